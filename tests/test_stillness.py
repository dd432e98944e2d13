"""`still_s` and `--min-still`, in files and on streams."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outputs import rows, save_signal

import falldet_cli
from falldet_cli import LongRecording, Pipeline, Signal
from falldet_cli.pipeline.candidates import candidates_of
from falldet_cli.readers import stream_recording

RATE_HZ, IMPACT_S = 20, 10


def knock(moves_at_s=None, ends_at_s=90):
    """A jolt of 5 g, and perhaps a second of waving later on. Times count from the jolt."""
    values = np.random.default_rng(0).normal([0, 0, 1], 0.01, ((IMPACT_S + ends_at_s) * RATE_HZ, 3))
    values[IMPACT_S * RATE_HZ, 2] = 5
    if moves_at_s is not None:
        start = round((IMPACT_S + moves_at_s) * RATE_HZ)
        values[start : start + RATE_HZ, 0] += 0.5 * np.sin(np.arange(RATE_HZ))
    return values


@pytest.fixture(scope="module")
def every_jolt(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "jolts.model"
    replace(Pipeline.load("multiphase"), threshold=0.0).save(path)
    return path


@pytest.mark.parametrize(
    ("moves_at_s", "ends_at_s", "still_s", "at_30"),
    [
        (3, 90, "60", "no"),  # before the wrist has settled
        (6.5, 90, "0", None),
        (28.5, 90, "28", None),
        (30.5, 90, "30", "no"),
        (None, 90, "60", "no"),
        (None, 45, "NA", "no"),
        (None, 20, "NA", "yes"),
        (12.5, 20, "12", None),
    ],
)
def test_each_alarm_says_how_long_the_wrist_stayed_still(
    falldet, every_jolt, moves_at_s, ends_at_s, still_s, at_30
):
    save_signal("a.csv", knock(moves_at_s, ends_at_s), RATE_HZ)
    command = f"detect a.csv --format csv --model {every_jolt}"
    assert [row["still_s"] for row in rows(falldet(command).stdout)] == [still_s]
    kept = rows(falldet(command, "--min-still", 30).stdout)
    assert [row["cut_short"] for row in kept] == ([at_30] if at_30 else [])


class Sensor(io.RawIOBase):
    """Gives a line at a time, as a live sensor would."""

    def __init__(self, path):
        self.lines, self.sent = Path(path).read_bytes().splitlines(keepends=True), 0

    def readable(self):
        return True

    def readinto(self, buffer):
        line = self.lines[self.sent] if self.sent < len(self.lines) else b""
        buffer[: len(line)], self.sent = line, self.sent + 1
        return len(line)


@pytest.mark.parametrize(("least_s", "within_s", "still_s"), [(0, 10, None), (30, 31, 30)])
def test_a_live_stream_reports_as_soon_as_it_can(every_jolt, least_s, within_s, still_s):
    save_signal("a.csv", knock(), RATE_HZ)
    stream = stream_recording(io.BufferedReader(sensor := Sensor("a.csv")))
    alarm = next(Pipeline.load(every_jolt).alarms(stream, least_s, stream.must_wait))
    assert least_s <= sensor.sent / RATE_HZ - IMPACT_S < within_s
    assert (alarm.still_s, alarm.cut_short) == (still_s, False)


@given(moves_at_s=st.floats(0, 70), piece=st.integers(30, 900))
def test_a_run_and_detect_measure_the_same_stillness_in_any_pieces(every_jolt, moves_at_s, piece):
    values, model = knock(moves_at_s), Pipeline.load(every_jolt)
    pieces = [Signal(values[i : i + piece], RATE_HZ, offset=i) for i in range(0, len(values), piece)]
    (whole,), (cut,) = model.alarms([Signal(values, RATE_HZ)]), model.alarms(pieces)
    assert cut == whole
    assert candidates_of(LongRecording("a", "a", lambda: pieces, ""), model.finder).still_s.tolist() == [
        whole.still_s
    ]


def test_evaluate_counts_the_still_alarms_and_keeps_only_those_on_request(every_jolt):
    Path("days").mkdir()
    save_signal("days/anna.csv", np.concatenate([knock(10), knock(), knock(20), knock(None, 15)]), RATE_HZ)
    (row,) = falldet_cli.evaluate(every_jolt, dataset="days").tables.datasets
    assert (row["alarms"], row["still_alarms"]) == (4, 2)
    assert row["still_alarms_per_week"] == pytest.approx(2 / row["hours"] * 168, rel=1e-4)
    assert falldet_cli.evaluate(every_jolt, dataset="days", min_still_s=16).tables.datasets[0]["alarms"] == 3


def test_the_page_says_for_how_long(falldet, every_jolt):
    save_signal("a.csv", np.concatenate([knock(12.5), knock()]), RATE_HZ)
    falldet(f"detect a.csv --report a.html --model {every_jolt}")
    page = Path("a.html").read_text()
    assert "stayed still for 12 s" in page and "stayed still for at least 60 s" in page


@pytest.mark.parametrize("seconds", ["-1", "61", "nan"])
def test_a_stillness_that_is_not_followed_is_refused(falldet, seconds):
    for command in ("detect a.csv", "evaluate --dataset simulated", "export --rate 50 --output watch"):
        assert "0 to 60 s" in falldet(f"{command} --min-still {seconds}", status=2).stderr
