"""`falldet study`, on a SIMULATED study and on real days with real staged falls spliced in."""

import csv
import json
import shutil
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from manual import blocks
from outputs import rows

import falldet_cli
from falldet_cli.errors import InputError
from falldet_cli.recording import Signal, cut
from falldet_cli.signals.spans import within, without
from falldet_cli.studies.diary import read_diary
from falldet_cli.workflow.example_study import write_example

OUTCOMES = ["detected", "missed", "detected", "not worn", "not recorded"]
RERUN = "study example --out reviewed"
OUT = Path("reviewed")


@pytest.fixture(scope="module")
def scanned_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_example(folder / "example")
    falldet_cli.study(folder / "example", out=folder / OUT, diary=folder / "example/diary.csv", jobs=1)
    return folder


@pytest.fixture
def study(scanned_once):
    """The example and its first run, moved here together."""
    shutil.copytree(scanned_once, ".", dirs_exist_ok=True)


def table(name):
    with (OUT / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def figures():
    return {row["figure"]: row["value"] for row in table("figures")}


def judge(word_for, **saving):
    """Fill in verdicts.csv in a spreadsheet, which rewrites the clock."""
    sheet = pd.read_csv(OUT / "verdicts.csv", keep_default_na=False, dtype=str)
    sheet["verdict"] = [word_for(row) for row in sheet.itertuples()]
    sheet["clock"] = "14/03/2025 09:25"
    sheet.assign(reviewer=["Zoë" * bool(word) for word in sheet.verdict]).to_csv(
        OUT / "verdicts.csv", index=False, **saving
    )


def truly(row):
    is_staged = (
        row.time_s and abs(float(row.time_s) % 300 - 3) < 1
    )  # the example's falls come on round minutes
    return "" if not row.time_s else "Fall" if is_staged else "Not a fall"


def verdicts_by_time():
    return {(row["participant"], round(float(row["time_s"]), -1)): row["verdict"] for row in table("alarms")}


def test_the_manuals_commands_run_and_the_diary_has_each_outcome(falldet):
    first, *_later = blocks("docs/study.md", "sh")
    printed = [falldet(line.partition("#")[0].removeprefix("falldet ")) for line in first.splitlines()][-1]
    assert "SIMULATED" in printed.stdout and "SIMULATED" in (OUT / "review.html").read_text(encoding="utf-8")
    assert [row["outcome"] for row in table("diary")] == OUTCOMES
    assert table("diary")[1]["clock"].startswith("2025-03-14 10:10:0")
    assert [row["worn_hours"] for row in table("participants")] == ["3.0", "3.0", "1.0"]
    assert (figures()["false_alarms"], figures()["false_alarms_per_day"]) == ("0", "NA")


def test_another_rate_needs_no_scan_and_gives_the_alarms_of_detect(falldet, study):
    printed = falldet(RERUN, "--alarms-per-day", 30)
    assert "Scanning 0 files" in printed.stderr and "the last run used" in printed.stderr
    found = falldet("detect example/P01 example/P02 example/P03 --alarms-per-day 30 --format csv").stdout
    columns = ("time_s", "clock", "score", "impact_g", "moved", "still_s")
    detected = [[row[column] for column in columns] for row in csv.DictReader(found.splitlines())]
    assert [[row[column] for column in columns] for row in table("alarms")] == detected != []


@pytest.mark.parametrize("saving", [{"sep": ";", "encoding": "cp1252"}, {"sep": "\t", "encoding": "utf-16"}])
def test_verdicts_from_a_spreadsheet_reach_the_figures(falldet, study, saving):
    falldet(RERUN, "--alarms-per-day", 30)
    judge(truly, **saving)
    falldet(RERUN, "--alarms-per-day", 30)
    found = figures()
    assert (found["falls"], found["unreported_falls"], found["unreviewed"]) == ("4", "2", "0")
    assert float(found["false_alarms_per_day"]) == pytest.approx(
        (int(found["alarms"]) - 4) / 7 * 24, abs=1e-4
    )
    assert {row["reviewer"] for row in table("verdicts") if row["verdict"]} == {"Zoë"}


def test_a_forgotten_rate_and_an_unsure_share_are_pointed_out(falldet, study):
    first = falldet(RERUN)
    assert "the last run used" not in first.stderr
    assert "only 2 fell" in first.stdout and "2 alarms that no verdict confirms" in first.stdout
    judge(truly)
    assert "no verdict confirms" not in falldet(RERUN, "--alarms-per-day", 2).stdout
    assert "by --alarms-per-day 2" in falldet(RERUN).stderr
    assert "evaluate --dataset reviewed" in falldet("report reviewed", status=2).stderr


def test_no_new_name_file_or_model_loses_a_verdict(falldet, study):
    judge(truly)
    falldet(RERUN)
    before = verdicts_by_time()
    old = next(Path("example/P01").iterdir())
    shutil.copy(old, "example/P01/a copy of the download.parquet")
    old.rename("example/P01/renamed.parquet")
    later = pd.read_parquet("example/P03/2025-03-14.parquet")[15_000:]  # exported anew, without ten minutes
    later.to_parquet("example/P03/2025-03-14.parquet", index=False)
    Path("example/P02/broken.csv").write_text("no samples here")
    falldet(RERUN, "--model", "multiphase", status=2)
    assert {row["file"]: row["status"] for row in table("files") if row["status"] != "scanned"} == {
        "P02/broken.csv": "unreadable",
        "P01/a copy of the download.parquet": "left out",
    }
    (OUT / "verdicts.csv").write_text("participant,file,time_s,verdict\n")  # as an old copy would
    assert "back from" in falldet(RERUN, status=2).stderr
    shifted = {(name, time_s - 600 * (name == "P03")): word for (name, time_s), word in before.items()}
    assert verdicts_by_time() == shifted and all(shifted.values())


def test_a_rejected_alarm_is_not_the_reported_fall_and_a_conflict_is_refused(falldet, study):
    alarm = next(row for row in table("alarms") if row["diary_line"] == "2")
    by_hand = f"participant,file,time_s,verdict\np1,{alarm['file']},{alarm['time_s']},no\n"
    (OUT / "verdicts.csv").write_text(by_hand + f"p1,{alarm['file']},{alarm['time_s']},fall\n")
    assert "line 3" in falldet(RERUN, status=2).stderr
    (OUT / "verdicts.csv").write_text(by_hand)
    falldet(RERUN)
    assert (table("diary")[0]["outcome"], figures()["false_alarms"]) == ("missed", "1")


def test_a_reviewed_study_is_a_data_set(falldet, study):
    falldet(RERUN, "--alarms-per-day", 30)
    judge(lambda row: "unsure" if row.participant == "P03" else truly(row))
    falldet("evaluate --dataset reviewed --out scored")
    (folder,) = Path("scored").glob("wristnet*")
    trials, days = rows(folder / "datasets.csv")
    assert (trials["dataset"], trials["TP"], trials["FN"], days["dataset"]) == (
        "reviewed",
        "3",
        "1",
        "reviewed_days",
    )
    raised = [row for row in rows(folder / "alarms.csv") if row["raised"] == "1"]
    assert len(raised) == int(trials["FP"])
    assert raised and {truly(SimpleNamespace(**row)) for row in raised} == {"Not a fall"}
    assert float(days["hours"]) == pytest.approx(7 - 5 / 60, abs=0.1)  # without a minute at each fall
    found = falldet_cli.calibrate(dataset="reviewed", output="mine.model")
    assert found["old_alarms"] == len(raised)
    falldet(
        "run multiphase --dataset reviewed --set augmentation=null --set threshold=0.5",
        "--set",
        "classifier={name: extra_trees, smote: null}",
    )
    (folder,) = Path("results").glob("multiphase*")
    folds = {
        (row["participant"], row["fold"])
        for name in ("wearers", "predictions")
        for row in rows(folder / f"{name}.csv")
    }
    assert len(folds) == 3  # each participant's days and trials are tested in one fold


def test_the_users_files_are_never_replaced(falldet, study):
    assert "writes" in falldet(RERUN, "--diary", OUT / "diary.csv", status=2).stderr
    assert "holds the recordings" in falldet("study example --out example", status=2).stderr
    Path("mine").mkdir()
    Path("mine/alarms.csv").write_text("mine")
    assert "would be replaced" in falldet("study example --out mine", status=2).stderr


def test_a_logger_that_missed_the_change_to_summer_time_is_matched_by_the_zone(falldet, study):
    day = pd.read_parquet("example/P01/2025-03-14.parquet")
    day["time"] += datetime(2025, 3, 30) - datetime(2025, 3, 14, 9)  # its second fall is at 02:20 GMT
    Path("spring").mkdir()
    day.to_parquet("spring/P01.parquet", index=False)
    Path("diary.csv").write_text("participant,time,uncertainty_min\nP01,2025-03-30 03:20,2\n")
    for zone, outcome in ((None, "not recorded"), ("Europe/London", "detected")):
        found = falldet_cli.study("spring", out="zoned", diary="diary.csv", timezone=zone, alarms_per_day=4)
        assert found["diary"].outcome.tolist() == [outcome]


def test_plot_takes_a_model_and_clock_times(falldet, study):
    file = "example/P01/2025-03-14.parquet"
    falldet("plot wristnet --output fall.svg --from 9:24:50 --to '2025-03-14 09:25:30'", file)
    picture = Path("fall.svg").read_text(encoding="utf-8")
    assert "09:25:00" in picture and "called a fall" in picture
    assert "begins at 2025-03-14 09:00" in falldet("plot wristnet --from 2025-03-15", file, status=2).stderr


def test_the_page_is_reviewed_by_keyboard_over_two_days(falldet, study, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    note, noise, address = '=1+1, "</script><b>" é', [], (OUT / "review.html").resolve().as_uri()
    with api.sync_playwright() as playwright:

        def opened():
            browser = playwright.chromium.launch_persistent_context(
                tmp_path / "profile",
                executable_path=executable,
                args=["--no-sandbox"],
                viewport={"width": 360, "height": 740},
            )
            tab = browser.pages[0]
            tab.on("pageerror", lambda error: noise.append(error))
            tab.on("request", lambda request: request.url == address or noise.append(request.url))
            tab.goto(address)
            return browser, tab

        browser, tab = opened()
        first = tab.inner_text("#title")
        tab.keyboard.press("t")
        tab.keyboard.type(note)
        for key in ("Enter", "f", "u"):
            tab.keyboard.press(key)
        browser.close()

        browser, tab = opened()
        assert tab.inner_text("#position").startswith("3 of") and tab.inner_text("#progress").startswith(
            "2 of"
        )
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        tab.keyboard.press("n")
        tab.select_option("#participant", "P03")
        assert tab.inner_text("#title").startswith("P03")
        with tab.expect_download() as download:
            tab.keyboard.press("s")
        download.value.save_as(OUT / "verdicts.csv")
        falldet(RERUN)
        tab.reload()
        assert tab.is_hidden("#pending") and tab.inner_text("#progress").startswith("3 of")
        browser.close()
    assert not noise
    assert [figures()[name] for name in ("falls", "unsure", "false_alarms")] == ["1", "1", "1"]
    (fall,) = (row for row in table("alarms") if row["verdict"] == "fall")
    assert (f"{fall['participant']}, {fall['clock']}", fall["note"]) == (first, f"'{note}")


FORMS = (
    "{:%Y-%m-%d %H:%M}",
    "{:%d/%m/%Y %H:%M}",
    "{:%m/%d/%y %I:%M %p}",
    "{:%d.%m.%Y %H.%M}",
    "{:%a %d %b %Y, %H:%M:%S}",
    "{:%B %d, %Y at %I:%M%p}",
)


@given(
    st.integers(1, 10**6),
    st.sampled_from(FORMS),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_diary_gives_its_time_however_it_is_saved_or_names_the_option(minutes, form, separator, encoding):
    moment = datetime(2024, 1, 1) + timedelta(minutes=minutes)
    with Path("diary.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            [
                ["Falls diary"],
                [" Participant ID", "Time", "Uncertainty (min)", ""],
                ["Zoë", form.format(moment), "7,5"],
                ["", ""],
            ]
        )
    try:
        (entry,) = read_diary(Path("diary.csv"), None)
    except InputError as error:
        assert "--date-order" in str(error) and moment.day <= 12
        (entry,) = read_diary(Path("diary.csv"), "month" if "%m/%d" in form else "day")
    assert (entry.participant, entry.time, entry.uncertainty_min) == ("Zoë", moment, 7.5)


@pytest.mark.parametrize("cells", ["2025-03-14,16:30", "2025-04-01,2025-03-14 16:30"])
def test_a_diarys_other_columns_do_not_change_its_time(cells):
    Path("diary.csv").write_text(f"participant,subject,when,date,time\na,a trip,at tea,{cells}\n")
    (entry,) = read_diary(Path("diary.csv"), None)
    assert (entry.participant, entry.text) == ("a", "2025-03-14 16:30:00")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("a,14/03/2025\na,03/14/2025", "line 3: '03/14/2025' is no date with the day first"),
        ("a,yesterday", "line 2: 'yesterday' has no date"),
        ("a,2025-03-14 25:00", "no time of day"),
        ("a,", "line 2: the participant or the time is empty"),
        ('a,"2025-03-14\nb,2025-03-15', "close the quote"),
    ],
)
def test_an_unclear_diary_is_refused_with_its_line(lines, cause):
    Path("diary.csv").write_text(f"participant,time\n{lines}\n")
    with pytest.raises(InputError, match=cause):
        read_diary(Path("diary.csv"), None)


@given(st.integers(1, 90), st.lists(st.tuples(st.integers(0, 40), st.integers(0, 9)), max_size=3))
def test_spans_are_kept_or_left_out_alike_in_pieces_of_any_size(size, starts_and_lengths):
    whole = Signal(np.arange(600.0).reshape(-1, 3), rate_hz=4, start_s=2)
    pieces = [cut(whole, first, first + size) for first in range(0, len(whole), size)]
    spans = [(start_s, start_s + length_s) for start_s, length_s in starts_and_lengths]

    def timed(signals):
        return {(float(s.time_s(i)), s.values[i, 0]) for s in signals for i in range(len(s))}

    inside = {pair for pair in timed([whole]) if any(start <= pair[0] <= end for start, end in spans)}
    assert timed(s for stretches in within(pieces, spans) for s in stretches) == inside
    rest = list(without(pieces, spans))
    assert timed(rest) == timed([whole]) - inside
    for before, after in pairwise(rest):
        assert (after.offset == 0) == (after.time_s(0) - before.time_s(len(before) - 1) > 0.3)


def test_real_days_and_nights_with_staged_falls_spliced_in_give_the_known_answer(real_data):
    """The falls are UMAFall's, which the model has learned. This tests the study, and not the model."""
    for name in ("dailylife", "ichi14", "umafall"):
        real_data(name)
    falls = [r for r in falldet_cli.load_dataset("umafall", participants=[2]).recordings if r.is_fall]
    fall = max(falls, key=lambda r: r.signals[0].magnitude.max()).signals[0]
    Path("spliced").mkdir()
    for name, dataset in (("day", "dailylife"), ("night", "ichi14")):
        (hours,) = within(falldet_cli.load_dataset(dataset).long_recordings[0].pieces(), [(0, 3600)])
        signal = max(hours, key=len)
        values = signal.values[:: round(signal.rate_hz / 20)][:36_000].copy()  # half an hour, taken as 20 Hz
        values[12_000 : 12_000 + len(fall)] = fall.values  # at 10 minutes
        on_a_table = np.random.default_rng(0).normal([0, 0, 1], 0.002, (108_000, 3))
        frame = pd.DataFrame(np.vstack([values, on_a_table]), columns=list("xyz"))
        frame.assign(time=pd.date_range("2025-03-14 09:00", periods=len(frame), freq="50ms")).to_parquet(
            f"spliced/{name}.parquet"
        )
    Path("diary.csv").write_text(
        "participant,time,uncertainty_min,note\nDAY,2025-03-14 09:11,2,a staged fall was spliced in\n"
        "night,2025-03-14 09:24,2,\nday,2025-03-14 10:30,5,\nnight,2025-03-20,,\n"
    )
    found = falldet_cli.study("spliced", out=OUT, diary="diary.csv", alarms_per_day=4, jobs=1)
    assert found["diary"].outcome.tolist() == ["detected", "missed", "not worn", "not recorded"]
    assert found["alarms"].query("600 < time_s < 615").participant.tolist() == ["day", "night"]
    assert json.loads((OUT / "study.json").read_bytes())["model"]["name"] == "wristnet"
