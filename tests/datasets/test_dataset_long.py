"""Data sets without falls: the public ones, a user's folder, and the simulated one."""

import gzip
import pickle
import tracemalloc
from pathlib import Path

import dataset_samples as samples
import numpy as np
import pytest
from dataset_samples import GRAVITY, inspected, install, movement, timed, write, zipped

from falldet_cli import load_dataset
from falldet_cli.config.components import build
from falldet_cli.errors import DataUnavailableError, InputError
from falldet_cli.workflow import inspecting
from falldet_cli.workflow.fetching import public_sets

PUBLIC = {  # what it holds, its wearers, its seconds
    "dailylife": ("free_living", ["P30_wrist100", "demo", "example_data", "small"], 32),
    "capture24": ("free_living", ["P001", "P002"], 8),
    "ichi14": ("nights", ["2", "9"], 9),
    "sphere": ("scripted", ["1", "10"], 16),
    "dsads": ("scripted", ["1", "2"], 120),
}


def day(seed=0):
    return timed(movement(seed=seed), 20)


def values(recording):
    return np.concatenate([piece.values for piece in recording.pieces()])


def wearers(**keys):
    return {r.id: r.participant for r in load_dataset("wear", path="days", **keys).long_recordings}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_set_reads_alike_from_a_zip_a_folder_and_a_pickle(falldet, name):
    holds, people, seconds = PUBLIC[name]
    install(name, files := getattr(samples, name)())
    write("unpacked/v1", files)
    zip_copy, folder_copy = load_dataset(name), load_dataset(name, path="unpacked")
    assert build("dataset", name).component.holds == holds
    assert (zip_copy.recordings, zip_copy.participants) == ((), people)
    assert zip_copy.fingerprint == folder_copy.fingerprint
    for packed, loose in zip(zip_copy.long_recordings, folder_copy.long_recordings, strict=True):
        assert packed.holds == holds
        assert np.array_equal(values(pickle.loads(pickle.dumps(packed))), values(loose))
    found = inspected(falldet, "unpacked")
    assert (found["Duration"], found["sources"][0]["data set"]) == (f"{seconds}.0 s", name)
    assert len(found["heading"]) == (1 if name == "dailylife" else 2)  # the others are incomplete


@pytest.mark.parametrize("name", public_sets())
def test_a_missing_set_names_the_command_that_fetches_it(falldet, name):
    dataset = build("dataset", name).component
    with pytest.raises(DataUnavailableError, match=f"`falldet data get {name}`"):
        dataset.load()
    assert dataset.files.search(f"/{dataset.example}") and dataset.citation and dataset.licence


def test_capture24_gives_the_samples_as_written():
    install("capture24", samples.capture24())
    _, second = load_dataset("capture24").long_recordings
    assert np.array_equal(values(second), movement(False, 100, 4, seed=2))
    assert {piece.rate_hz for piece in second.pieces()} == {100}


def test_ichi14_repeats_each_row_and_splits_where_the_clock_jumps(monkeypatch):
    monkeypatch.setattr("falldet_cli.datasets.ichi14.PIECE_SAMPLES", 4)
    rows = [(2, 128, 96, 160), (3, 0, 255, 129), (1, 128, 128, 96)]
    install("ichi14", {"p09a.npy": samples.night(rows), "p09b.npy": samples.night(rows, jump_s=60)})
    whole, split = load_dataset("ichi14", participants=["09"]).long_recordings
    assert [(r.id, r.participant) for r in (whole, split)] == [("p09a", "9"), ("p09b", "9")]
    expected = [[0, -1, 1]] * 2 + [[-4, 127 / 32, 1 / 32]] * 3 + [[0, 0, -1]]
    assert values(whole).tolist() == values(split).tolist() == expected
    pieces = split.pieces()
    assert [(p.offset, round(p.time_s(0), 3)) for p in pieces] == [(0, 0), (4, 0.04), (0, 60.05)]
    assert pieces.notes == ["ichi14 p09b: Split at 1 jump of the logger's clock."]


@pytest.mark.parametrize("damage", ["cut short", "text", "other numbers", "pickle"])
def test_a_file_that_is_no_night_of_ichi14_is_named_or_skipped(damage):
    write("_data/ichi14", samples.ichi14())
    path = Path("_data/ichi14/data/p002.npy")
    if damage in ("cut short", "text"):
        path.write_bytes(path.read_bytes()[:-5] if damage == "cut short" else b"t,x,y,z")
    else:
        np.save(path, np.ones((9, 3), object if damage == "pickle" else float))
    with pytest.raises(InputError, match=r"p002.npy (cannot be read|is no night)"):
        values(load_dataset("ichi14").long_recordings[0])
    pieces = load_dataset("ichi14", skip_unreadable=True).long_recordings[0].pieces()
    assert not list(pieces) and "skipped" in pieces.notes[0]


def test_a_folder_can_hold_nights_but_not_scripted_ones():
    write("days", {"anna.csv": day()})
    days, nights = (load_dataset("wear", path="days", night=night) for night in (False, True))
    assert [cohort.long_recordings[0].holds for cohort in (days, nights)] == ["free_living", "nights"]
    assert days.fingerprint != nights.fingerprint
    with pytest.raises(InputError, match="either scripted or nights"):
        load_dataset("wear", path="days", night=True, scripted=True)


def test_dailylife_has_one_fingerprint_gzipped_or_not():
    write("_data/dailylife", files := samples.dailylife())
    write("packed", {"demo.bin.gz": gzip.compress(files.pop("demo.bin")), **files})
    assert load_dataset("dailylife").fingerprint == load_dataset("dailylife", path="packed").fingerprint


def test_files_that_are_merely_named_like_a_public_sets_are_the_users_own(falldet):
    write("study", {"P001.csv": day(1), "example_data.csv": day(2)})
    assert "no manifest.csv" in inspected(falldet, "study")["heading"][0]


def test_dsads_joins_segments_but_not_on_stairs_or_over_a_missing_one():
    install("dsads", samples.dsads(people=[1], segments=(1, 2, 4)))
    recordings = {r.id: r for r in load_dataset("dsads").long_recordings}

    def starts_s(name):
        return [piece.time_s(0) for piece in recordings[name].pieces() if piece.offset == 0]

    assert starts_s("p1/running/right") == [0, 15]
    assert starts_s("p1/stairs_up/right") == [0, 5, 15]
    assert np.allclose(values(recordings["p1/running/left"])[::125, 0] * GRAVITY, [-0.01, -0.02, -0.04])
    assert [r.id for r in load_dataset("dsads", wrists="left", activities=["running"]).long_recordings] == [
        "p1/running/left"
    ]


def test_a_damaged_member_is_an_error_when_it_is_read():
    archive = zipped(samples.sphere())
    write("_data/sphere", {"copy.zip": archive.replace(b"\n0.05,", b"\n0.06,", 1)})
    damaged, _ = load_dataset("sphere").long_recordings
    with pytest.raises(InputError, match=r"00001/acceleration.csv cannot be read \(Bad CRC"):
        values(damaged)


def test_a_subfolder_is_a_wearer_and_so_is_a_file_beside_them(falldet):
    names = ["anna/mon.csv", "anna/week 2/tue.CSV", "ben.csv", "README.txt", "photo.jpg", ".hidden.csv"]
    write("days", {name: day(seed) for seed, name in enumerate(names)})
    assert wearers() == {"anna/mon.csv": "anna", "anna/week 2/tue.CSV": "anna", "ben.csv": "ben"}
    (note,) = inspected(falldet, "wear", "--set", "path=days")["notes"]
    assert "2 files left out" in note and "README.txt, photo.jpg" in note


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("{wearer}_day*.dat", ["P1", "P1", "P_2"]),
        ("raw/{wearer}_day1.*", ["P1", "P_2"]),
        ("{wearer}/**/*.DAT", ["raw", "raw", "raw"]),
        ("P?_day2.dat", ["raw"]),
    ],
)
def test_files_chooses_the_files_and_names_their_wearer(files, expected):
    names = ["raw/P1_day1.dat", "raw/P1_day2.dat", "raw/P_2_day1.dat", "diary.csv"]
    write("days", {name: day(seed) for seed, name in enumerate(names)})
    assert list(wearers(files=files).values()) == expected


@pytest.mark.parametrize(
    ("files", "keys", "message"),
    [
        ({"a.dat": day()}, {}, "holds no recording. It has a.dat. Name yours in dataset.files"),
        ({"a.csv": day()}, {"files": "*.cwa"}, "no file that matches"),
        ({"a.csv": day()}, {"files": "{person}.csv"}, "nothing else in braces"),
        ({"P01/a.csv": day(), "p1/a.csv": day(1)}, {}, "'p1' differs only in spelling from 'P01'"),
        ({"a.csv": day(), "manifest.csv": "file,participant,label\na.csv,1,fall\n"}, {}, "a.csv is a fall"),
        ({}, {}, "does not exist"),
    ],
)
def test_a_folder_that_would_give_a_wrong_rate_is_refused(files, keys, message):
    write("days", files)
    with pytest.raises(InputError, match=message):
        wearers(**keys)


def test_a_copy_of_a_file_is_counted_once():
    write("days", {"a.csv": day(), "b.csv": day()})
    cohort = load_dataset("wear", path="days")
    assert (cohort.participants, cohort.skipped) == (["a"], ("b.csv is left out: it is a copy of a.csv",))


def test_the_digest_follows_the_content_and_the_options_but_not_the_place():
    def digest(path, **keys):
        return load_dataset("wear", path=path, **keys).long_recordings[0].digest

    write(".", {"a.csv": day(), "elsewhere/b.csv": day()})
    before = digest("a.csv")
    assert digest("elsewhere") == before != digest("a.csv", units="g")
    Path("a.csv").write_text(day(1))
    assert digest("a.csv") != before


def test_loggers_files_and_read_options_are_taken(falldet, monkeypatch):
    write("days", samples.logger_files())
    assert inspected(falldet, "wear", "--set", "path=days")["Duration"] == "27.0 s"
    monkeypatch.setattr(inspecting, "MAX_LOGGER_BYTES", 1000)  # so that they count as too long to hold
    assert inspected(falldet, "days")["heading"] == ["days: 3 long recordings, 3 wearers"]
    write("bare", {"a.csv": samples.text(movement().tolist())})
    assert inspected(falldet, "wear", "--set", "path=bare", "--rate", "40")["Duration"] == "4.0 s"


def test_what_reading_repairs_or_leaves_out_is_said(falldet):
    lines = timed(movement(seconds=30), 20).splitlines(keepends=True)
    write(
        "days", {"gaps.csv": "".join(lines[:100] + lines[103:300] + lines[400:]), "text.csv": "Dear diary\n"}
    )
    gaps, text = load_dataset("wear", path="days").long_recordings
    pieces = gaps.pieces()
    assert sum(piece.offset == 0 for piece in pieces) == 2
    assert "gaps.csv: Bridged 1 short gap" in pieces.notes[0] and "1, of 5 s" in pieces.notes[-1]
    with pytest.raises(InputError, match=r"text\.csv.*skip_unreadable"):
        values(text)
    skipped = load_dataset("wear", path="days", skip_unreadable=True).long_recordings[1].pieces()
    assert list(skipped) == [] and "text.csv: skipped" in skipped.notes[0]
    notes = " ".join(inspected(falldet, "wear", "--set", "path=days")["notes"])
    assert all(note in notes for note in pieces.notes) and "text.csv" in notes


def test_simulated_wear_is_labelled_seeded_and_worn(falldet):
    found = inspected(falldet, "simulated_wear", "--set", "hours=1.25", "--set", "wearers=2")
    assert "SIMULATED" in found["heading"][1]
    assert [(row["hours"], row["worn_hours"]) for row in found["long_recordings"]] == [(1.25, 1.25)] * 2
    first, second = load_dataset("simulated_wear", hours=0.5, wearers=2).long_recordings
    (reseeded,) = load_dataset("simulated_wear", hours=0.5, wearers=1, seed=1).long_recordings
    assert np.array_equal(values(first), values(pickle.loads(pickle.dumps(first))))
    assert len({r.digest for r in (first, second, reseeded)}) == 3
    assert len({values(r).sum() for r in (first, second, reseeded)}) == 3
    assert [piece.offset for piece in first.pieces()] == [0, 12_000, 24_000]


def test_a_year_of_simulated_wear_is_never_held():
    (year,) = load_dataset("simulated_wear", hours=8760, wearers=1).long_recordings
    tracemalloc.start()
    next(iter(year.pieces()))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 << 20
