"""One signal, written in many ways, gives the same samples, or a refusal that names an option which works."""

import gzip
from pathlib import Path

import logger_samples
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import motion, read, table

from falldet_cli.datasets.device import read_as_one_device
from falldet_cli.errors import InputError
from falldet_cli.readers import ReadOptions
from falldet_cli.signals.meter import Meter
from falldet_cli.workflow.detecting import files_to_scan

SEEDS = st.integers(0, 1000)
FEW = settings(max_examples=12)


def same(signals, values, rate_hz=50):
    (signal,) = signals
    return signal.rate_hz == pytest.approx(rate_hz, rel=0.01) and np.allclose(
        signal.values, values, atol=1e-3
    )


def doubts(facts):
    return " ".join(note.kind for note in facts.notes.values() if not note.routine)


@FEW
@given(
    SEEDS,
    st.sampled_from([("10ms", 100), ("0.1ms", 10_000), ("100ns", 1e7), ("1/32768", 32768), ("ms", 1000)]),
)
def test_any_tick_is_read_rightly_or_doubted(seed, tick):
    times, values = motion(1500, seed=seed)
    text = table(np.rint(times * tick[1]).astype(int), values)
    try:
        signals, facts = read(text)
        assert same(signals, values) or "--time-unit" in doubts(facts)
    except InputError as error:
        assert "--time-unit" in str(error)
    assert same(read(text, time_unit=tick[0])[0], values)


@FEW
@given(SEEDS, st.sampled_from([1, 2, 5, 20]))
def test_two_sensors_in_turns_are_never_one(seed, packet):
    times, wrist = motion(400, seed=seed, strength=0.03)
    order = np.argsort(np.tile(np.arange(400) // packet, 2), kind="stable")
    values = np.vstack(
        [np.column_stack([wrist, np.full(400, 7)]), np.column_stack([wrist[:, ::-1], np.full(400, 9)])]
    )
    text = table(np.tile(times, 2)[order], values[order], "time,x,y,z,k")
    with pytest.raises(InputError, match="--sensor"):
        read(text)
    assert same(read(text, sensor_id="k=7.0")[0], wrist)


@FEW
@given(SEEDS, st.integers(300, 900), st.integers(1, 290))
def test_rows_that_are_sent_again_count_once(seed, at, count):
    times, values = motion(1000, seed=seed)
    rows = np.r_[0:at, at - count : 1000]
    assert same(read(table(times[rows].round(2), values[rows]))[0], values)


@FEW
@given(SEEDS, st.integers(1, 8), st.integers(1, 3))
def test_a_loggers_repeated_blocks_count_once(seed, at, count):
    counts = np.rint(256 * motion(1440, 100, seed)[1]).astype(int)
    data, end = logger_samples.cwa(counts), 1024 + 512 * (at + count)
    assert same(read(data[:end] + data[1024 + 512 * at :])[0], counts / 256, 100)


def test_a_file_that_is_named_twice_is_scanned_once():
    Path("a.csv").write_text(table(*motion()))
    assert files_to_scan(["a.csv", ".", "./a.csv"], ReadOptions()) == ["a.csv"]


@FEW
@given(SEEDS, st.floats(1.5, 2.5))
def test_a_vigorous_trial_has_the_unit_of_its_folder(seed, strength):
    trials = [motion(300, seed=seed + n, strength=0.03) for n in range(5)] + [
        motion(150, seed=seed, strength=strength)
    ]
    paths = [Path(f"{n}.csv") for n in range(len(trials))]
    for path, (times, values) in zip(paths, trials, strict=True):
        path.write_text(table(times, (values * 9.80665).round(4)))
    signals, facts = read_as_one_device(paths, ReadOptions())[-1]
    assert same(signals, trials[-1][1]) and "--units" not in doubts(facts)


@settings(max_examples=4)
@given(SEEDS, st.sampled_from(["csv", "cwa"]))
def test_a_dead_sensor_is_not_worn_in_any_format(seed, form):
    times, values = motion(12_000, 100, seed)
    values[6000:] = 0
    data = table(times, values) if form == "csv" else logger_samples.cwa(np.rint(256 * values).astype(int))
    assert Meter.of(read(data)[0]).worn_hours * 3600 == pytest.approx(60, abs=1)


@FEW
@given(SEEDS, st.floats(0.3, 0.95), st.sampled_from([bytes, gzip.compress]))
def test_a_cut_logger_gives_its_first_samples_and_is_not_complete(seed, share, pack):
    counts = np.rint(256 * motion(6000, 100, seed)[1]).astype(int)
    data = pack(logger_samples.cwa(counts))
    signals, facts = read(data[: int(share * len(data)) | 1])
    assert same(signals, counts[: len(signals[0])] / 256, 100) and facts.is_damaged
