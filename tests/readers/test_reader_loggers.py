"""ActiGraph's, Axivity's and GENEActiv's own files."""

import gzip
import io
import zipfile
from datetime import timedelta
from pathlib import Path

import logger_samples as write
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from falldet_cli.errors import InputError
from falldet_cli.readers import ReadOptions, read_recording, stream_recording
from falldet_cli.readers.formats import logger

SEEDS = st.integers(0, 2**32 - 1)


def counts(samples, seed=0, limit=2048, per_g=280):
    """Counts from all over the range, to test the decoding. Every tenth sample is at rest, as on a person."""
    raw = np.random.default_rng(seed).integers(-limit, limit, (samples, 3))
    raw[::10] = raw[::10] % 8 + [0, 0, min(per_g, limit - 8)]
    return raw


def read(data, chunk_bytes=1 << 20, **options):
    """The samples, their times and the facts."""
    stream = stream_recording(io.BytesIO(data), ReadOptions(**options), "file", chunk_bytes)
    pieces = list(stream)
    times = [piece.time_s(np.arange(len(piece))) for piece in pieces]
    return np.vstack([piece.values for piece in pieces]), np.concatenate(times), stream.facts


def calibrated(raw):
    return (100 * raw - write.OFFSETS) / write.GAINS


FILES = {
    "cwa": write.cwa(counts(2400, limit=512)),
    "bin": write.geneactiv(counts(2400)),
    "gt3x": write.gt3x(write.PARAMETERS + write.activity(counts(2400), 30), write.gt3x_info(30)),
    "packed gt3x": write.gt3x(
        write.PARAMETERS + write.activity(counts(2400), 30, kind=0),
        write.gt3x_info(30),
        method=zipfile.ZIP_DEFLATED,
    ),
    "old gt3x": write.gt3x(write.twelve_bits(counts(2400)), write.gt3x_info(30, 0, "NEO1"), "activity.bin"),
}


@given(SEEDS, st.integers(1, 500), st.sampled_from([(0x32, 0), (0x62, 3), (0x62, 4), (0x92, 6)]))
def test_unpacked_cwa_gives_the_accelerometer_at_its_scale(seed, samples, kind):
    layout, scale = kind
    raw = counts(samples, seed, limit=32768, per_g=256 << scale)
    values, times, facts = read(write.cwa(raw, layout=layout, scale=scale))
    assert np.array_equal(values, raw / (256 << scale))
    assert times == pytest.approx(np.arange(samples) / 100, abs=1e-3)
    assert (facts.range_g, facts.repairs) == (8, [])


@given(SEEDS, st.integers(0, 3))
def test_packed_cwa_applies_each_samples_exponent(seed, exponent):
    raw = counts(300, seed, limit=511) << exponent
    assert np.array_equal(read(write.cwa(raw))[0], raw / 256)


@pytest.mark.parametrize("fraction", [True, False])
def test_cwa_times_follow_the_clock_and_not_the_nominal_rate(fraction):
    _, times, facts = read(write.cwa(counts(12000, limit=512), true_hz=96, fraction=fraction))
    assert times == pytest.approx(np.arange(12000) / 96, abs=0.01)
    assert facts.rate_hz == pytest.approx(96, abs=0.1)
    assert abs(facts.start - write.START) < timedelta(seconds=0.01)
    assert not facts.breaks


@pytest.mark.parametrize("damage", [b"\1", b"", b"\1\2\3"], ids=["changed", "lost", "inserted"])
def test_a_damaged_cwa_block_is_counted_and_leaves_a_gap(damage):
    data, at = FILES["cwa"], 1024 + 5 * 512 + 100
    values, times, facts = read(data[:at] + damage + data[at + 1 :])
    dropped = 1 if damage else 2  # a short block takes in the mark of the next
    assert np.array_equal(values, np.delete(read(data)[0], slice(600, 600 + 120 * dropped), axis=0))
    assert times[600] == pytest.approx(6 + 1.2 * dropped, abs=1e-3)
    assert facts.repairs[0].startswith(f"Dropped {dropped} damaged block")
    assert "block 6" in facts.repairs[0]


@given(SEEDS, st.sampled_from([("100.0", 3.0), ("85.7", 3.5), ("66,7", 4.5), ("10", 30.0)]))
def test_geneactiv_is_calibrated_and_timed_by_its_pages(seed, kind):
    raw, (rate, page_s) = counts(900, seed), kind
    values, times, facts = read(write.geneactiv(raw, rate, page_s))
    assert values == pytest.approx(calibrated(raw), abs=1e-12)
    assert times == pytest.approx(np.arange(900) * page_s / 300, abs=1e-4)
    assert (facts.start.isoformat(), facts.range_g, facts.repairs) == ("2024-02-29T23:59:50-03:30", 8, [])


@pytest.mark.parametrize(
    ("old", "new"), [(b"Recorded", b"Rec?rded"), (b"2024-02", b"2024-13"), (b"ABC", b"AZC"), (b"ABC", b"")]
)
def test_a_damaged_geneactiv_page_is_counted_and_leaves_a_gap(old, new):
    data = FILES["bin"]
    at = data.index(b"Recorded Data", len(data) // 4)
    values, _, facts = read(data[:at] + data[at:].replace(old, new, 1))
    assert np.array_equal(values, np.delete(read(data)[0], slice(600, 900), axis=0))
    assert facts.repairs == ["Dropped 1 damaged page (page 3)."]
    assert [event.kind for event in facts.breaks] == ["gap"]


def test_geneactiv_without_calibration_is_refused():
    with pytest.raises(InputError, match="calibration"):
        read(FILES["bin"].replace(b"y gain:25870", b"y gain:0"))


@given(SEEDS, st.sampled_from([0, 26, 27]), st.sampled_from([25, 30, 100]), st.sampled_from(["CLE1", "MOS2"]))
def test_each_kind_of_gt3x_record_gives_x_y_z_to_a_milli_g(seed, kind, rate_hz, serial):
    raw = counts(3 * rate_hz, seed)
    data = write.gt3x(write.activity(raw, rate_hz, kind=kind), write.gt3x_info(rate_hz, 3, serial))
    values, _, facts = read(data)
    per_g, range_g = (341, 6) if serial == "CLE1" else (256, 8)
    assert values == pytest.approx(raw / per_g, abs=0.00050001)
    assert (facts.start.isoformat(), facts.rate_hz) == ("2024-02-29T23:59:50-05:00", rate_hz)
    assert (facts.range_g, facts.repairs) == (range_g, [])


def test_the_first_generation_of_gt3x_gives_its_makers_worked_example():
    samples = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    values, _, _ = read(write.gt3x(samples, write.gt3x_info(30, serial="NEO1"), "activity.bin"))
    assert values.tolist() == [[0.023, 0.018, -0.947], [0.026, 0.021, -0.941], [0.023, 0.021, -0.941]]


def test_idle_sleep_repeats_the_last_sample_and_usb_leaves_a_gap():
    awake = counts(61)[1:]  # which ends at rest
    log = write.activity(awake, 30) + write.record(3, 2, b"\x08") + bytes(5) + write.record(3, 9, b"\x09")
    log += write.activity(awake, 30, 9) + write.record(26, 11, b"Z")
    log += write.activity(awake, 30, 20) + write.record(3, 22, b"\x08")
    values, _, facts = read(write.gt3x(log, write.gt3x_info(30, seconds=25)))
    assert len(values) == 30 * (11 + 5)
    assert (values[60:270] == values[59]).all()
    assert np.array(facts.idle) == pytest.approx(np.array([(2, 9), (22, 25)]))
    assert ([(event.kind, event.end_s) for event in facts.breaks], facts.repairs) == ([("gap", 20)], [])


def test_neither_damage_nor_a_clock_set_by_years_passes_for_sleep():
    log = bytearray(write.activity(counts(300), 30) + write.activity(counts(30), 30, 10**8))
    log[4 * 189 + 50] ^= 1
    values, _, facts = read(write.gt3x(bytes(log), write.gt3x_info(30)))
    assert (len(values), facts.idle, len(facts.breaks)) == (300, [], 2)
    assert facts.repairs == ["Dropped 1 damaged part of the log (record 5)."]


def test_a_gt3x_of_epoch_counts_is_refused_with_that_cause():
    with pytest.raises(InputError, match="only counts by epoch"):
        read(write.gt3x(write.record(9, 0, bytes(12)), write.gt3x_info(30)))


@pytest.mark.parametrize("kind", FILES)
def test_gzip_chunks_and_batches_change_no_sample(kind, monkeypatch):
    values, times, _ = read(FILES[kind])
    Path("any name").write_bytes(gzip.compress(FILES[kind]))
    (signal,), facts = read_recording(Path("any name"))
    assert (np.array_equal(signal.values, values), facts.repairs) == (True, [])
    monkeypatch.setattr(logger, "BATCH_BYTES", 5000)
    again, times_again, facts = read(FILES[kind], chunk_bytes=77)
    assert (np.array_equal(again, values), facts.repairs) == (True, [])
    assert times_again == pytest.approx(times, abs=1e-3)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", ["cwa", "bin", "gt3x", "packed gt3x"])
def test_a_cut_file_gives_what_it_has_and_says_so(kind, pack):
    data = pack(FILES[kind])
    values, _, facts = read(data[: len(data) * 3 // 5])
    assert 1000 < len(values) < 1600
    assert np.array_equal(values, read(FILES[kind])[0][: len(values)])
    assert ["cut short" in sentence for sentence in facts.repairs] == [True]


@pytest.mark.parametrize("kind", FILES)
def test_a_mangled_file_gives_samples_or_a_clear_error_and_never_the_wearer(kind, rounds=120):
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(rounds):
        data = bytearray(FILES[kind])
        for _ in range(random.integers(1, 4)):
            near = random.choice(
                [random.integers(400), random.integers(len(data) + 1), -random.integers(400)]
            )
            at, size = near % (len(data) + 1), random.choice([1, 1, 4, 700, 10**6])
            data[at : at + size] = [b"", random.bytes(min(size, 700)), b"9"][random.integers(3)]
        try:
            values, times, facts = read(bytes(data))
        except InputError as error:
            said = str(error)
            outcomes.add("refused")
        else:
            said = repr(facts)
            outcomes.add("read")
            assert np.isfinite(values).all() and (np.diff(times) >= 0).all() and len(values) < 5000
        assert write.WEARER not in said
    assert outcomes == {"read", "refused"}


def test_a_stated_rate_does_not_overrule_a_logger():
    _, _, facts = read(FILES["bin"], rate_hz=50)
    assert (facts.rate_hz, "ignored" in facts.repairs[0]) == (100, True)


def test_gt3x_equals_actilifes_own_export(real_data):
    folder = real_data("devices")
    export = pd.read_csv(folder / "link-actilife.csv.gz", skiprows=10).to_numpy()
    values, times, _ = read((folder / "link.gt3x").read_bytes())
    rows = np.rint(100 * times).astype(int)
    assert np.array_equal(values, export[rows])
    assert not np.delete(export, rows, axis=0).any()


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("idle-sleep.gt3x", 9000),
        ("ax3.cwa", 17400),
        ("ax6.cwa", 11320),
        ("geneactiv.bin", 31200),
        ("geneactiv-cut-short.bin", 5031),
    ],
)
def test_real_loggers_files_are_one_stretch_with_gravity(real_data, name, samples):
    (signal,), facts = read_recording(real_data("devices") / name)
    assert len(signal) == samples
    assert np.median(signal.magnitude) == pytest.approx(1, abs=0.1)
    assert any(not note.routine for note in facts.notes.values()) == ("cut" in name)
