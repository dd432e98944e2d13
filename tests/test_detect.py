"""What `detect` says about alarms, worn time and accidents, over many files, and on its page."""

import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from manual import ROOT
from outputs import rows

import falldet_cli
from falldet_cli import Pipeline
from falldet_cli.recording import Signal
from falldet_cli.signals.aftermath import moved_afterwards

RATE_HZ = 20
EVENING = datetime(2024, 3, 9, 23, tzinfo=UTC).timestamp()
PLUGIN = """
import multiprocessing, os
import numpy as np
from falldet_cli.stages import Detector

class Tall(Detector):
    name = "tall"

    def find(self, signal):
        if signal.magnitude.max() > 14 and multiprocessing.parent_process():
            os._exit(1)
        if signal.magnitude.max() > 15.5:
            raise ValueError("too tall")
        return np.flatnonzero(signal.magnitude > 3)
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Arguments for a model that calls every knock of over 3 g a fall."""
    path = tmp_path_factory.mktemp("model") / "knock.model"
    small = {"dataset.participants": 2, "dataset.trials": 1, "features": None, "classifier": None}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FALLDET_CACHE_DIR", str(path.parent))
        falldet_cli.train("abbate", path, dataset="simulated", settings=small)
    return ["--model", path]


def wrist(seconds, knocks=(), moving=(), peak_g=6.0):
    """At rest, but for a knock at each of `knocks` and a swing through each span of `moving`."""
    times = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    values = np.random.default_rng(0).normal([0, 0, 1], 0.003, (len(times), 3))
    for start, end in moving:
        inside = (times >= start) & (times < end)
        values[inside, :2] += 0.3 * np.sin(5 * times[inside, None])
    for knock in knocks:
        values[round(knock * RATE_HZ) :][:4] = [0, 0.6 * peak_g, 0.8 * peak_g]
    return values


def save(name, values, times=None, tail=""):
    times = np.arange(len(values)) / RATE_HZ if times is None else times
    lines = (
        f"{t:.2f},{x:.4f},{y:.4f},{z:.4f}\n" for t, (x, y, z) in zip(times, values.tolist(), strict=True)
    )
    Path(name).write_text("time,x,y,z\n" + "".join(lines) + tail)


def save_damaged(name):
    """Two falls, the second just before the packed data goes wrong."""
    save(name, wrist(65, knocks=[10, 60]))
    Path(name).write_bytes(gzip.compress(Path(name).read_bytes()) + b"not gzip at all")


def as_json(falldet, line, *more, **options):
    return json.loads(falldet(f"detect --format json {line}", *more, **options).stdout)["tables"]


@pytest.mark.parametrize("chunk", [300, 10**6])
def test_an_alarm_says_its_impact_and_whether_the_wearer_moved(falldet, model, chunk):
    save("a.csv", wrist(75, knocks=[10, 30, 50, 70], moving=[(10.5, 12.5), (35, 37), (58, 60)], peak_g=7.25))
    printed = falldet(f"detect a.csv --format csv --chunk-bytes {chunk}", model).stdout
    assert printed.startswith("file,time_s,score,impact_g,moved,still_s,clock\n")
    found = [(row["impact_g"], row["moved"]) for row in rows(printed)]
    assert found == [("7.25", "no"), ("7.25", "yes"), ("7.25", "no"), ("7.25", "NA")]
    assert falldet_cli.detect("a.csv", model=model[1]).moved.tolist() == [False, True, False, None]


def test_movement_tells_fallallds_falls_with_recovery_from_the_others(real_data):
    real_data("fallalld")
    falls = [r for r in falldet_cli.load_dataset("fallalld").recordings if r.is_fall]
    page = " ".join((ROOT / "docs/detection.md").read_text(encoding="utf-8").split())
    for recovers in (True, False):
        group = [r for r in falls if ("with recovery" in r.traits) == recovers]
        moved = sum(bool(moved_afterwards(r.signals[0], r.signals[0].samples(r.impact_s))) for r in group)
        assert f"{moved} of the {len(group)}" in page


def test_the_rate_is_for_worn_time_and_has_its_interval(falldet, model):
    save("a.csv", wrist(2 * 3600, knocks=[600, 1200], moving=[(0, 3600)]))
    total = as_json(falldet, "a.csv", model)["total"][0]
    assert list(total.values()) == pytest.approx([2, 1, 2, 48, 5.813, 173.39], abs=0.01)
    assert (
        "Scanned 2.00 hours, 1.00 of them worn. Alarms: 2, or 48.00 a day of wear (95% Poisson interval 5.81"
        in falldet("detect a.csv", model).stdout
    )


def copies(file, count):
    return [shutil.copy(file, f"{number}{file}") for number in range(count)]


def test_minutes_give_no_daily_rate(falldet, model):
    save("a.csv", wrist(30, knocks=[10]))
    printed = falldet("detect a.csv", model).stdout
    assert "Alarms: 1. " in printed and "a day" not in printed
    assert as_json(falldet, "a.csv", model)["total"][0]["alarms_per_day"] is None
    (pooled,) = as_json(falldet, " ".join(copies("a.csv", 130)), model)["total"]
    assert (pooled["worn_hours"] > 1, pooled["alarms"], pooled["alarms_per_day"]) == (True, 130, None)


def test_the_summary_names_breaks_and_left_out_stretches_with_their_lines(falldet, model):
    values, times = wrist(150, knocks=[10, 140]), EVENING + np.arange(3000) / RATE_HZ
    times[600:] -= 3600
    times[1200:] += 30
    values[1800:2400] *= 10
    save("a.csv", values, times)
    printed = falldet("detect a.csv", model).stdout
    assert "Breaks: 2. Stretches scanned: 4." in printed and "Stretches left out: 1 (30.0 s)." in printed
    assert "clock change: 1, at line 602 (an hour back)." in printed and "gap: 1, at line 1202" in printed
    tables = as_json(falldet, "a.csv", model)
    assert [row["line"] for row in tables["breaks"] + tables["left_out"]] == [602, 1202, 1802]
    assert [row["clock"] for row in tables["falls"]] == [
        "2024-03-09 23:00:10+00:00",
        "2024-03-09 22:02:50+00:00",
    ]


@pytest.mark.parametrize(
    ("chunk", "style"), [(200, "table"), (5000, "csv"), (10**6, "csv"), (200, "json"), (10**6, "markdown")]
)
def test_alarms_before_an_error_are_printed_and_counted(falldet, model, chunk, style):
    save_damaged("a.csv")
    printed = falldet(f"detect a.csv --chunk-bytes {chunk} --format {style}", model, status=2)
    assert "gzip data is damaged" in printed.stderr
    assert re.findall(r"\b([16]0)\.[0-2]", printed.stdout) == ["10", "60"]
    assert "Alarms: 2." in printed.output and "could not be read to the end" in printed.output


def test_python_raises_the_error_with_the_alarms_before_it(model):
    save_damaged("a.csv")
    with pytest.raises(falldet_cli.InputError, match="gzip data is damaged") as raised:
        falldet_cli.detect("a.csv", model=model[1])
    assert (len(raised.value.found), raised.value.found.attrs["complete"]) == (2, False)


def test_ctrl_c_on_a_stream_gives_the_alarm_that_was_waiting_for_its_aftermath(model):
    def pieces():
        yield Signal(wrist(14, knocks=[10]), RATE_HZ)
        raise KeyboardInterrupt

    alarms = Pipeline.load(model[1]).alarms(pieces())
    assert next(alarms).moved is None
    with pytest.raises(KeyboardInterrupt):
        next(alarms)


def test_each_kind_of_warning_is_said_once_with_its_count(falldet, model):
    for name in "abc":
        save(f"{name}.csv", wrist(20), tail="the end\n" + "really\n" * (name == "c"))
    save("d.csv", wrist(20))
    assert falldet("detect d.csv a.csv b.csv c.csv", model).stderr.splitlines() == [
        "Warning: 3 files: Skipped 4 unreadable lines (first in a.csv, line 402: "
        "the row has 1 cell where 4 are expected)."
    ]
    assert [row["file"] for row in as_json(falldet, "d.csv a.csv c.csv", model)["warnings"]] == [
        "a.csv",
        "c.csv",
    ]


def test_jobs_change_nothing_that_is_printed(falldet, model):
    save("long.csv", wrist(900, knocks=[10, 800]))
    save("short.csv", wrist(20, knocks=[5]), tail="the end\n")
    line = [
        "detect",
        "long.csv",
        "absent.csv",
        "short.csv",
        *copies("long.csv", 1),
        *map(str, model),
        "--jobs",
    ]
    alone = falldet("", [*line, 1], status=2)
    assert re.findall(r"^(\w+)\.csv ", alone.stdout, re.MULTILINE) == [
        "long",
        "long",
        "short",
        "0long",
        "0long",
    ]
    forked = subprocess.run([sys.executable, "-m", "falldet_cli", *line, "3"], capture_output=True, text=True)
    assert (forked.stdout, forked.stderr, forked.returncode) == (alone.stdout, alone.stderr, 2)


def test_a_dead_worker_loses_no_file_and_a_failing_plug_in_no_alarm(falldet):
    Path("tall.py").write_text(PLUGIN)
    Path("a.yaml").write_text("{dataset: {name: simulated, participants: 2, trials: 1}, detector: tall}")
    falldet("train a.yaml --plugin tall.py --output a.model")
    for name, peak_g in {"a": 6, "b": 15, "c": 6, "d": 16}.items():
        save(f"{name}.csv", wrist(20, knocks=[10], peak_g=peak_g))
    line = "detect a.csv b.csv c.csv d.csv --model a.model --plugin tall.py --jobs 2 --format json"
    printed = falldet(line, status=1)
    assert [row["file"] for row in json.loads(printed.stdout)["tables"]["falls"]] == [
        "a.csv",
        "b.csv",
        "c.csv",
    ]
    assert "a worker failed" in printed.stderr and "too tall" in printed.stderr


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_prints_the_summary_of_the_alarms_so_far(model, jobs):
    save("a.csv", wrist(600, knocks=[10]))
    line = [sys.executable, "-m", "falldet_cli", "detect", *copies("a.csv", 300), *model, "--format", "csv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    by_default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*line, "--jobs", jobs], preexec_fn=by_default, **pipes) as process:
        first = process.stdout.readline() + process.stdout.readline()
        os.kill(process.pid, signal.SIGINT)
        found, said = rows(first + process.stdout.read()), process.stderr.read()
    assert (process.returncode, "Traceback" in said) == (130, False)
    assert f"Alarms: {len(found)}" in said and len(found) < 300


@pytest.fixture
def page(falldet, model):
    """From 23:00 to 02:00 with the last hour off the wrist, beside a short file without a clock."""
    values = wrist(3 * 3600, knocks=[1800, 5400], moving=[(0, 1800), (1900, 7200)])
    save("<b>&night.csv", values, EVENING + np.arange(len(values)) / RATE_HZ)
    save("short.csv", wrist(20))
    falldet("detect '<b>&night.csv' short.csv absent.csv --report out/page.html", model, status=2)
    return Path("out/page.html")


def test_the_page_has_a_strip_for_each_day_and_each_alarms_signal(page):
    text = page.read_text(encoding="utf-8")
    assert "<b>&night" not in text and "SIMULATED" in text and "absent.csv: cannot be read" in text
    days = re.findall(r'<div class="day">\s*<b>(.*?)</b>.*?"tally">(.*?)<', text, re.DOTALL)
    assert days == [
        ("Sat 2024-03-09", "1.0 h worn, 1 alarm"),
        ("Sun 2024-03-10", "1.0 h worn, 1 alarm"),
        ("Day 1", "0.0 h worn, 0 alarms"),
    ]
    assert "Hour, UTC" in text and "<h3>Sat 2024-03-09 23:30:00 " in text
    api = pytest.importorskip("playwright.sync_api")
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--no-sandbox"])
        tab, noise, address = (
            browser.new_page(viewport={"width": 360, "height": 740}),
            [],
            page.resolve().as_uri(),
        )
        tab.on("console", lambda message: noise.append(message.text))
        tab.on("request", lambda request: request.url == address or noise.append(request.url))
        tab.goto(address)
        strip, mark = tab.locator(".strip").first.bounding_box(), tab.locator("a.mark.still").bounding_box()
        hour = 24 * (mark["x"] + mark["width"] / 2 - strip["x"]) / strip["width"]
        assert hour == pytest.approx(23.5, abs=0.1)
        tab.locator("a.mark.still").click()
        assert (
            "Impact 6.0 g, the wrist stayed still for at least 60 s"
            in tab.locator(".alarm:target").inner_text()
        )
        assert tab.locator(".alarm:target polyline").count() == 4
        assert (tab.evaluate("document.documentElement.scrollWidth"), noise) == (360, [])
        browser.close()


def test_the_page_never_replaces_a_recording_and_is_refused_before_the_scan(falldet, model):
    save("a.csv", wrist(20, knocks=[10]))
    assert ".html" in falldet("detect --report a.csv a.csv", model, status=2).stderr
    printed = falldet("detect a.csv --report a.csv/page.html", model, status=2)
    assert "cannot be written" in printed.stderr and not printed.stdout
