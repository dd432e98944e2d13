"""`detect` with the shipped wristnet. No score is pinned, so that the model can be trained again."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from drawn import IMPACT_S, fall
from outputs import rows, save_signal
from scipy.stats import ortho_group

from falldet_cli import Pipeline
from falldet_cli.pipeline.thresholds import AlarmCurve
from falldet_cli.readers import stream_recording
from falldet_cli.recording import Signal

KEEN = "--alarms-per-day 16"  # a drawn fall need not convince the model at its strictest


@pytest.fixture(scope="module")
def shipped():
    return Pipeline.load("wristnet")


@pytest.fixture(scope="module")
def score(shipped):
    """The score of a signal's one jolt, whether or not it would raise an alarm."""
    model = replace(shipped, threshold=0)

    def of(values, rate_hz=50):
        (alarm,) = model.alarms([Signal(values, rate_hz)])
        return alarm.score

    return of


def alarms(falldet, line, **options):
    return rows(falldet(f"detect {line} --format csv", **options).stdout)


def test_the_default_is_wristnet_and_multiphase_is_the_released_model(falldet):
    save_signal("a.csv", fall(), 50)
    released = Path(__file__).parent / "released/format1/shipped.model"
    (default,), (old,) = alarms(falldet, f"a.csv {KEEN}"), alarms(falldet, "a.csv --model multiphase")
    assert alarms(falldet, f"a.csv {KEEN} --model wristnet") == [default]
    assert alarms(falldet, f"a.csv --model '{released}'") == [old]
    assert default["score"] != old["score"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mirror", [1, -1])
def test_no_rotation_or_mirror_changes_the_score(score, seed, mirror):
    values = fall(peak_g=2)  # a doubtful fall, whose score is free to move
    turned = values @ ortho_group.rvs(3, random_state=seed) * [1, 1, mirror]
    assert score(turned) == pytest.approx(score(values), abs=1e-5)
    assert abs(score(values) - score(fall())) > 1e-3


@pytest.mark.parametrize(("rate_hz", "range_g"), [(20, 16), (25, 4), (32, 8), (50, 4), (104, 8), (250, 4)])
def test_any_rate_and_range_finds_the_fall_without_a_warning(falldet, rate_hz, range_g):
    save_signal("a.csv", fall(rate_hz).clip(-range_g, range_g), rate_hz)
    printed = falldet(f"detect a.csv {KEEN} --format csv")
    assert [float(row["time_s"]) for row in rows(printed.stdout)] == pytest.approx([IMPACT_S], abs=0.1)
    assert "Warning" not in printed.stderr


@pytest.mark.parametrize("rate_hz", [20, 20.02, 31, 100, 238])
def test_the_score_hardly_depends_on_the_rate(score, rate_hz):
    assert score(fall(rate_hz, peak_g=3), rate_hz) == pytest.approx(score(fall(peak_g=3)), abs=0.1)


def test_an_alarm_says_its_impact_as_recorded_and_whether_the_wearer_got_up(falldet):
    falls = [fall(peak_g=12), fall(gets_up=True)]
    for name, values in zip("ab", falls, strict=True):
        save_signal(f"{name}.csv", values, 50)
    found = alarms(falldet, f"a.csv b.csv {KEEN}")
    assert [row["moved"] for row in found] == ["no", "yes"]
    peaks_g = [np.linalg.norm(values, axis=1).max() for values in falls]
    assert [float(row["impact_g"]) for row in found] == pytest.approx(peaks_g, abs=0.01)


def test_a_file_gives_the_same_alarms_in_any_chunks_and_on_standard_input(falldet):
    save_signal("a.csv", np.concatenate([fall(), fall(peak_g=6), fall(peak_g=8)]), 50)
    text = Path("a.csv").read_bytes()
    whole = [row | {"file": "-"} for row in alarms(falldet, f"a.csv {KEEN}")]
    assert len(whole) >= 3
    for chunk in (4000, 10**6):
        assert alarms(falldet, f"- {KEEN} --chunk-bytes {chunk}", input=text) == whole


class Live(io.RawIOBase):
    """A file that arrives a few lines at a time."""

    def __init__(self, path, lines_at_once):
        self.lines = Path(path).read_bytes().splitlines(keepends=True)
        self.lines_at_once, self.sent = lines_at_once, 0

    def readable(self):
        return True

    def readinto(self, buffer):
        packet = b"".join(self.lines[self.sent : self.sent + self.lines_at_once])
        self.sent += self.lines_at_once
        buffer[: len(packet)] = packet
        return len(packet)


@pytest.mark.parametrize(("name", "rate_hz"), [("wristnet", 20), ("wristnet", 100), ("multiphase", 50)])
def test_a_stream_reports_a_fall_within_ten_seconds_of_signal(shipped, name, rate_hz):
    save_signal("a.csv", fall(rate_hz), rate_hz)
    file = shipped.at_alarm_rate(16) if name == "wristnet" else Pipeline.load(name)
    live = Live("a.csv", lines_at_once=rate_hz // 10)
    next(file.alarms(stream := stream_recording(io.BufferedReader(live)), must_wait=stream.must_wait))
    assert live.sent / rate_hz < IMPACT_S + 10


def test_alarms_per_day_picks_its_threshold_from_the_models_curve(falldet, shipped, score):
    falls = {f"{peak_g}.csv": fall(peak_g=peak_g) for peak_g in (1.5, 2.5, 7)}
    for name, values in falls.items():
        save_signal(name, values, 50)
    ranked = sorted(falls, key=lambda name: -score(falls[name]))
    # Two worn days, in which each further false alarm would have come with one more of these falls.
    thresholds = (1.0, 1.0, *(score(falls[name]) - 1e-5 for name in ranked))
    replace(shipped, curve=AlarmCurve(thresholds, worn_hours=48)).save("a.model")
    for per_day, count in {0.5: 0, 1: 1, 1.4: 1, 1.5: 2, 16: 3}.items():
        found = alarms(falldet, f"{' '.join(ranked)} --model a.model --alarms-per-day {per_day}")
        assert [row["file"] for row in found] == ranked[:count]


def test_the_shipped_threshold_is_its_curves_for_one_alarm_a_day(shipped):
    one, four, sixteen = (shipped.at_alarm_rate(per_day).threshold for per_day in (1, 4, 16))
    assert shipped.threshold == one > four > sixteen


@pytest.mark.parametrize(
    ("option", "words"),
    [
        *((value, "Choose from") for value in ("0", "-1", "0.001", "10000", "nan", "inf")),
        ("many", "not a valid float"),
        ("4 --model multiphase", "threshold: false_alarms"),
    ],
)
def test_a_rate_that_the_model_cannot_give_is_refused_before_the_scan(falldet, option, words):
    printed = falldet(f"detect absent.csv --alarms-per-day {option}", status=2)
    assert words in printed.stderr and "--alarms-per-day" in printed.stderr
    assert "absent.csv" not in printed.output
