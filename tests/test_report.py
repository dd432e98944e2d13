import csv
import json
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from unseen_samples import SIMULATED, write_unseen

from falldet_cli import places
from falldet_cli.reporting.report import page as page_module

QUICK = ["--set", "classifier=knn", "--set", "task=falls"]
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
PAGE = Path("results/report.html")
MARKUP = "</script><!--<b id=x>\"'&amp;{{7*7}}"
PLUGIN = """
import numpy as np
from falldet_cli.stages import Detector

class Tall(Detector):
    name = "tall"

    def find(self, signal):
        return np.flatnonzero(signal.magnitude > 3)

    def limit(self, signal):
        return 3.0
"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (executable := next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)):
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser):
    """The report at a phone's width. It must fit, log nothing and ask for nothing."""
    page, noise, address = (
        browser.new_page(viewport={"width": 360, "height": 740}),
        [],
        PAGE.resolve().as_uri(),
    )
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)
    page.on("request", lambda request: request.url == address or noise.append(request.url))
    page.goto(address)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.close()
    assert not noise


def text():
    return PAGE.read_text(encoding="utf-8")


def cards(section="errors"):
    part = text().partition(f'<section id="{section}">')[2].partition("</section>")[0]
    return json.loads(re.search(r'application/json">(.*?)</script>', part)[1])


def folder_of(name):
    return next(
        path for path in (Path("results", f"{name}_simulated"), Path("results", name)) if path.is_dir()
    )


def table(name, file="predictions.csv"):
    with (folder_of(name) / file).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def wrong(name):
    return [row for row in table(name) if row["truth"] != row["decision"]]


def snapshot(name):
    return {path.name: path.read_bytes() for path in folder_of(name).iterdir()}


def write_own(rows, seconds=12, peaks_s=(5,), more=""):
    """own.yaml, for Abbate's detector alone. A row is a file, a participant, a label and an activity."""
    t = np.arange(seconds * 20) / 20
    with Path("manifest.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([("file", "participant", "label", "activity"), *rows])
    for number, (file, _, label, _) in enumerate(rows):
        z = 1 + 0.05 * np.sin(t * (5 + number))
        z[np.add.outer(np.array(peaks_s) * 20, np.arange(5))] = 6 if label == "adl" else 2  # all are errors
        np.savetxt(file, np.column_stack([t, 0 * t, 0 * t, z]), "%.3f", ",", header="time,x,y,z", comments="")
    Path("own.yaml").write_text("dataset: {name: csv, path: .}\ndetector: abbate\n" + more)


def test_two_methods_are_run_compared_and_filtered(falldet, small, browser):
    assert falldet("report abbate maxpeak --set detector.smoothing_s=0.1", small, QUICK).stdout == f"{PAGE}\n"
    errors = wrong("abbate_uma") + wrong("maxpeak_uma")
    assert sorted(card["recording"] for card in cards()) == sorted(row["recording"] for row in errors)
    pairs = zip(table("abbate_uma"), table("maxpeak_uma"), strict=True)
    differing = {a["recording"] for a, b in pairs if a["decision"] != b["decision"]}
    assert differing == {card["recording"] for card in cards("disagreements")}
    with opened(browser) as page:
        assert "paired with abbate " in page.inner_text("#comparison")
        for section in page.locator("section").all():
            assert "simulated" in section.inner_text()
        shown = page.locator("#errors .case")
        page.focus("#errors-participant")
        page.keyboard.press("ArrowDown")
        person = min(row["participant"] for row in errors)
        own = [row for row in errors if row["participant"] == person]
        assert shown.count() == shown.locator("svg").count() == len(own) < len(errors)
        page.select_option("#errors-activity", own[0]["activity"])
        assert shown.count() == sum(row["activity"] == own[0]["activity"] for row in own)
        page.press("#errors .clear", "Enter")
        assert page.inner_text("#errors .count").startswith(f"{len(errors)} of {len(errors)}")
        link = page.locator("#summary a").first
        count = link.inner_text().split()[0]
        link.press("Enter")
        assert page.inner_text("#errors .count").startswith(f"{count} of")


def test_the_curves_areas_are_scikit_learns(falldet, small):
    from sklearn.metrics import average_precision_score, roc_auc_score

    falldet("report abbate --set detector.threshold_g=1.5", small, QUICK)
    rows = table("abbate_uma")
    truth = [row["truth"] == "fall" for row in rows]
    scores = [float(row["score"]) if int(row["candidates"]) else -1 for row in rows]
    areas = roc_auc_score(truth, scores), average_precision_score(truth, scores)
    assert "<td>{:.3f}</td><td>{:.3f}</td>".format(*areas) in text()


def test_a_stored_result_is_reported_and_never_replaced(falldet, small):
    falldet("run abbate", small, QUICK)
    before = snapshot("abbate_uma")
    for names in ("abbate", "abbate abbate_uma results/abbate_uma", "abbate --dataset simulated"):
        falldet(f"report {names}")
        assert "60 recordings of 3 participants" in text() and before == snapshot("abbate_uma")
    assert "left as it is" in falldet("report abbate", small, QUICK, "--set", "dataset.trials=1").stderr
    assert "30 recordings" in text() and before == snapshot("abbate_uma")
    falldet("report abbate_uma .variants/abbate_uma --dataset simulated")
    assert "<h1>abbate, .variants/abbate_uma</h1>" in text()


def test_the_pages_config_repeats_the_result(falldet, small):
    from html import unescape

    falldet("report abbate", small, QUICK)
    Path("again.yaml").write_text(unescape(re.search(r"<pre.*?>(.*?)</pre>", text(), re.DOTALL)[1]), "utf-8")
    falldet("run again.yaml")
    assert table("again") == table("abbate_uma")
    assert json.loads(snapshot("again")["run.json"])["data"]["fingerprint"] in text()


def test_without_the_data_reference_results_are_labelled(falldet, browser):
    if not (places.shipped("results/reference") / "maxpeak_uma").is_dir():
        pytest.skip("there are no reference results")
    falldet("report abbate maxpeak")
    with opened(browser) as page:
        assert "STORED" in page.inner_text("header") and "Signals are not shown" in page.inner_text("#errors")
        assert page.locator("#tables td mark").count() and "Villar" in page.inner_text("#repeat")
        assert page.locator("#errors .case").count() == 12 and not page.locator(".case svg").count()


def test_changed_or_absent_data_gives_no_signals(falldet):
    write_own([("a.csv", "A", "fall", ""), ("b.csv", "B", "adl", "")])
    falldet("run own.yaml")
    falldet("report own")
    assert all("drawing" in card for card in cards())
    write_own([("a.csv", "A", "fall", ""), ("b.csv", "B", "adl", "")], seconds=13, more="seed: 1")
    assert "other settings" in falldet("report own.yaml").stderr
    assert "data has changed" in text() and not any("drawing" in card for card in cards())
    Path("manifest.csv").unlink()
    falldet("report own")
    assert "manifest.csv does not exist" in text() and len(cards()) == 2


def test_names_stay_text(falldet, browser):
    write_own([("<b id=x>.csv", MARKUP, "adl", MARKUP), ("b.csv", "All", "fall", "x" * 200)])
    falldet("report own.yaml --set", f"description={json.dumps(MARKUP)}")
    with opened(browser) as page:
        page.click("#activities a")
        page.select_option("#errors-participant", MARKUP)
        assert page.inner_text(".case h3") == f"{MARKUP}, participant {MARKUP}"
        assert page.inner_text(".case .name") == "<b id=x>.csv"
        assert all(MARKUP in page.inner_text(part) for part in ("#summary", "#tables", "#participants"))
        assert not page.locator("#x").count()
        page.select_option("#errors-participant", index=2)  # the participant who is named All
        assert page.inner_text(".count") == "No case matches these filters"


def test_every_kind_of_result_shares_one_page(falldet, small, browser):
    one, other = "{name: simulated, participants: 2, trials: 1}", "{name: simulated, trials: 1, seed: 1}"
    Path("pooled.yaml").write_text(f"dataset: [{one}, {other}]\ndetector: sliding_window")
    Path("across.yaml").write_text(
        f"dataset: {one}\ndetector: impact\nvalidation: {{name: cross_dataset, test: {other}}}"
    )
    falldet("run ta ata momot tags", small, "--set", "dataset.trials=1")
    falldet("report ta ata momot tags pooled.yaml across.yaml")
    events = sum(
        row["outcome"] != "TP"
        for name in ("momot", "tags")
        for row in table(f"{name}_localization", "events.csv")
    )
    assert len(cards()) == events + sum(
        len(wrong(name)) for name in ("ta_uma", "ata_uma", "pooled", "across")
    )
    with opened(browser) as page:
        assert "cannot be compared" in page.inner_text("#comparison")
        assert "paired with momot " in page.inner_text("#comparison")
        page.evaluate(
            "for (const more of document.querySelectorAll('.more')) while (!more.hidden) more.click()"
        )
        assert page.locator(".case svg").count() == len(cards()) + len(cards("disagreements"))


def test_a_plugins_result_is_shown_with_or_without_it(falldet, small):
    from falldet_cli.config import plugins, registry

    Path("tall.py").write_text(PLUGIN)
    Path("mine.yaml").write_text("dataset: simulated\ndetector: tall")
    falldet("report mine.yaml --plugin tall.py", small)
    assert cards()[0]["drawing"]["methods"][0]["limits"][0][2] == 3
    registry.added["detector"].clear()
    plugins.loaded.clear()
    falldet("report mine.yaml")
    assert "was not named with --plugin" in text()
    assert not cards()[0]["drawing"]["methods"][0]["limits"]


def test_long_recordings_and_many_errors_stay_within_the_limit(falldet, monkeypatch):
    rows = [("a.csv", "A", "adl", ""), ("b.csv", "B", "adl", "")]
    write_own(rows, seconds=3600, peaks_s=range(10, 3590, 12), more="task: events")
    Path("manifest.csv").write_text("file,participant,label,impact_s\na.csv,A,adl,\nb.csv,B,fall,16")
    falldet("report own.yaml")
    assert len(cards()) == 599 and PAGE.stat().st_size < 10_000_000
    assert all(np.ptp(card["drawing"]["span"]) < 25 for card in cards())
    monkeypatch.setattr(page_module, "LIMIT_BYTES", 150_000)
    falldet("report own")
    assert PAGE.stat().st_size < 152_000
    assert f"it lists {len(cards())} of the 599 cases" in text() and "have no signal" in text()
    assert {card["recording"] for card in cards() if "drawing" in card} == {"a.csv", "b.csv"}
    assert cards()[0]["filters"]["kind"] == ["Missed fall"] and "drawing" in cards()[0]


def test_false_alarms_in_daily_life_are_drawn_beside_the_tradeoff(falldet, browser):
    Path("near.yaml").write_text(SIMULATED)
    Path("bayes.yaml").write_text(SIMULATED.replace("knn", "naive_bayes"))
    falldet("report near.yaml bayes.yaml")
    raised = [row for name in ("near", "bayes") for row in table(name, "alarms.csv") if row["raised"] == "1"]
    assert len(cards("alarms")) == len(raised) > 0
    for card in cards("alarms"):  # each shows the jolt that raised it, which is over the detector's 1.7 g
        ((_time_s, height_g, _score, _called),) = card["drawing"]["methods"][0]["candidates"]
        assert height_g > 1.7
    with opened(browser) as page:
        assert page.locator("#tradeoff svg").count() == 3  # the mean, and two data sets
        assert page.locator("#tradeoff polyline").count() == 2 * 6
        assert "paired with near" in page.inner_text("#comparison")
        page.click("#summary a[href='#alarms']")
        own = sum(row["raised"] == "1" for row in table("near", "alarms.csv"))
        assert page.inner_text("#alarms .count").startswith(f"{own} of {len(raised)}")
        assert page.locator("#alarms .case svg").count() == page.locator("#alarms .case").count()


def test_without_the_data_alarms_are_listed_and_misses_broken_down_by_kind(falldet):
    folder = write_unseen("weak", north=[0.95, None], south=[0.7], missing=["bits2"])
    falldet("report", folder)
    assert ["At 1:02:05 from" in json.dumps(card) for card in cards("alarms")] == [True, False]
    assert not any("drawing" in card for card in cards("alarms"))
    assert "PARTIAL run" in text().partition("</header>")[0] and "falldet data get bits2" in text()
    kinds = text().partition("Missed falls by kind of fall")[2].partition("</table>")[0]
    assert re.findall(r"<td>(\d+) <span[^>]*>of (\d+)", kinds) == [("4", "4"), ("4", "8")]


def test_output_and_mistakes(falldet, small):
    assert falldet("report momot --out o --output p/a.html", small).stdout == "p/a.html\n"
    assert Path("p/a.html").is_file() and not Path("o/report.html").exists()
    assert "ends in .html" in falldet("report momot --output o/run.json", status=2).stderr
    assert "cannot be written" in falldet("report momot --out o --output p/a.html/b.html", status=2).stderr
    assert "Did you mean 'maxpeak'" in falldet("report maxpek", status=2).stderr
    Path("o/momot_localization_simulated/predictions.csv").unlink()
    assert "not a whole result folder" in falldet("report momot --out o", status=2).stderr
