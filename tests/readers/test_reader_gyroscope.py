"""The gyroscope, from users' files and public data sets to a model's alarms."""

from pathlib import Path

import logger_samples
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reader_samples import read

import falldet_cli
from falldet_cli.errors import InputError
from falldet_cli.readers import ReadOptions, read_recording, stream_recording

WANTED = ReadOptions(gyroscope=True)


def turning(names="gyro_#", per_degree=1.0, turns_deg=90, seed=0):
    """Twelve seconds at 50 Hz, in which the sensor turns about x. The gyroscope reads 0, 0, 0 at rest."""
    times = np.arange(600) / 50
    velocity = np.outer((times >= 6) & (times < 6.5), [2 * turns_deg, 0, 0])
    angle = np.radians(velocity[:, 0].cumsum() / 50)
    values = (
        np.column_stack([0 * angle, np.sin(angle), np.cos(angle)]) * np.where(times == 6.5, 4, 1)[:, None]
    )
    values += np.random.default_rng(seed).normal(0, 0.01, values.shape)
    table = pd.DataFrame(np.column_stack([times, values, velocity * per_degree]).round(5))
    return table.set_axis(
        ["time", "ax", "ay", "az", *(names.replace("#", axis) for axis in "xyz")], axis=1
    ), velocity


@given(
    st.sampled_from([("gyro_#", 1), ("g#", 1), ("Gyroscope # (rad/s)", np.pi / 180), ("gyro#", 1)]),
    st.sampled_from(["csv", "parquet"]),
    st.integers(200, 5000),
)
def test_each_sample_gets_its_own_rows_gyroscope_in_degrees(naming, form, chunk_bytes):
    table, velocity = turning(*naming)
    table.loc[:2, ["ax", "ay", "az"]] = 0  # the accelerometer starts late
    getattr(table, f"to_{form}")("turn", index=False)
    pieces = list(stream_recording(Path("turn"), WANTED, chunk_bytes=chunk_bytes))
    assert np.vstack([piece.gyroscope for piece in pieces]) == pytest.approx(velocity[3:], abs=0.01)
    (plain,), _ = read_recording(Path("turn"))
    assert plain.gyroscope is None and np.array_equal(plain.values, np.vstack([p.values for p in pieces]))


@pytest.mark.parametrize(
    ("names", "per_degree", "unit"), [("gyro_#", np.pi / 180, "rad/s"), ("gyro_# rad/s", 1, "deg/s")]
)
def test_a_wrong_unit_is_refused_with_an_option_that_works(names, per_degree, unit):
    table, velocity = turning(names, per_degree)
    table.to_csv("turn.csv", index=False)
    with pytest.raises(InputError, match="--gyroscope-units"):
        read_recording(Path("turn.csv"), WANTED)
    (signal,), _ = read_recording(Path("turn.csv"), ReadOptions(gyroscope=True, gyroscope_units=unit))
    assert signal.gyroscope == pytest.approx(velocity, abs=0.01)


def test_what_has_no_gyroscope_is_refused():
    turning("spin #")[0].to_csv("turn.csv", index=False)
    Path("ax3.cwa").write_bytes(
        logger_samples.cwa(np.tile([0, 3, 256], (1200, 1)) + np.arange(1200)[:, None] % 3)
    )
    for source, cause in (
        (Path("turn.csv"), "gx=NAME"),
        (Path("ax3.cwa"), "did not record"),
        (Path("turn.csv").read_bytes(), "files only"),
    ):
        with pytest.raises(InputError, match=cause):
            read(source, gyroscope=True)
    (signal,), _ = read_recording(
        Path("turn.csv"), ReadOptions(gyroscope=True, columns={"gx": 5, "gy": 6, "gz": 7})
    )
    assert signal.gyroscope.max() == 180


def test_a_method_that_needs_it_runs_from_a_folder_to_alarms(falldet):
    lines = ["file,participant,label"]
    for number in range(12):
        table, _ = turning(turns_deg=90 * (number % 2), seed=number)
        table.to_csv(f"{number}.csv", index=False)
        lines.append(f"{number}.csv,p{number // 4},{number % 2}")
    Path("manifest.csv").write_text("\n".join(lines))
    method = "detector: strongest_peak\nfeatures: {name: signatures, gyroscope: true}\n"
    method += "classifier: {name: extra_trees, smote: null}\n"
    Path("mine.yaml").write_text(f"dataset: {{name: csv, path: ., resample_hz: 25}}\n{method}")
    assert "needs a gyroscope" in falldet("run mine.yaml --dataset simulated", status=2).stderr
    assert falldet_cli.run("mine.yaml").figure("balanced_accuracy") == 1
    falldet("train mine.yaml --output mine.model")
    assert [len(falldet_cli.detect(f"{number}.csv", model="mine.model")) for number in (0, 1)] == [0, 1]


def turned_as_gravity_says(signals):
    """The ratio of the gyroscope's turn to gravity's, across gravity. It is 1 if the unit is right."""
    measured = seen = 0
    for signal in signals:
        width = signal.samples(0.25)
        blocks = len(signal) // width
        down, velocity = (
            a[: blocks * width].reshape(blocks, width, 3).mean(axis=1)
            for a in (signal.values, signal.gyroscope)
        )
        is_calm = np.abs(np.linalg.norm(down, axis=1) - 1) < 0.1
        across = np.linalg.norm(np.cross(velocity, down), axis=1)[1:-1] * width / signal.rate_hz
        turn = np.degrees(np.linalg.norm(down[2:] - down[:-2], axis=1)) / 2
        chosen = is_calm[2:] & is_calm[:-2] & (turn > 3)
        measured, seen = measured + across[chosen].sum(), seen + turn[chosen].sum()
    return measured / seen


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("umafall", {"participants": [13]}),
        ("umafall", {"participants": [3]}),
        ("sisfall", {"participants": ["SA01"]}),
        ("ucifall", {"activities": [901]}),
    ],
)
def test_a_public_sets_gyroscope_is_in_degrees_a_second(real_data, name, part):
    real_data(name)
    recordings = falldet_cli.load_dataset(name, gyroscope=True, **part).recordings
    assert 0.5 < turned_as_gravity_says(s for r in recordings for s in r.signals) < 2


def test_an_ax6s_gyroscope_is_in_degrees_a_second(real_data):
    signals, _ = read_recording(real_data("devices") / "ax6.cwa", WANTED)
    assert 0.5 < turned_as_gravity_says(signals) < 2
