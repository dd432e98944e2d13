"""The real data sets, where they are present. A part is checked against the counts of our own copy."""

import re
import zipfile
from pathlib import Path

import pytest
from dataset_samples import inspected, write

import falldet_cli
from falldet_cli.signals.meter import Meter

RENAMED = {"Aplausing": "Clapping", "GoUpstairs": "WalkingUp", "Walking": "Walk", "forwardFall": "fall_front"}


@pytest.mark.parametrize(
    ("name", "recordings", "falls", "people"),
    [
        ("umafall", 746, 208, 19),
        ("wedafall", 969, 350, 25),
        ("sisfall", 464, 344, 23),
        ("ucifall", 301, 301, 6),
        ("localization", 10, 30, 2),
    ],
)
def test_counts(falldet, real_data, name, recordings, falls, people):
    real_data(name)
    found = inspected(falldet, name)
    incomplete = len(found["heading"]) > 1
    if (
        name not in ("umafall", "wedafall")
        and not incomplete
        and found["participants"][-1]["recordings"] > 2 * recordings
    ):
        pytest.skip(f"these counts are of a part of {name}, and this is the whole")
    assert found["heading"][0] == f"{name}: {recordings} recordings, {falls} falls, {people} participants"
    assert incomplete == (name not in ("umafall", "wedafall"))
    assert found["Duplicate recordings"] == (11 if name == "ucifall" else 0)


def test_a_quiet_night_of_ichi14_is_worn_nearly_throughout(real_data):
    real_data("ichi14")
    meter = Meter.of(falldet_cli.load_dataset("ichi14").long_recordings[0].pieces())
    assert 5 < meter.hours < 14 and meter.worn_hours > 0.9 * meter.hours


def test_umafall_with_commas_or_renamed_activities_gives_the_same_tables(falldet, real_data):
    archives = sorted(real_data("umafall").glob("*.zip")) or pytest.skip("UMAFall is not there as a zip")
    with zipfile.ZipFile(archives[0]) as archive:
        names = [n for n in archive.namelist() if any(f"Subject_{s}_" in n for s in ("08", "13", "16"))]
        files = {name: archive.read(name).decode("latin-1") for name in names}

    def renamed(text):
        for old, new in reversed(RENAMED.items()):
            text = text.replace(old, new)
        return text

    copies = {
        "original": files,
        "commas": {name: content.replace(";", ",") for name, content in files.items()},
        "names": {renamed(name): content for name, content in files.items()},
        "headers": {renamed(name): renamed(content) for name, content in files.items()},
    }
    tables = set()
    for copy, contents in copies.items():
        write(copy, contents)
        settings = [f"dataset.path={copy}", "classifier=knn", "task.by_type=false"]
        falldet("run maxpeak_uma", *(["--set", setting] for setting in settings))
        folder = Path("results/maxpeak_uma")
        tables.add(((folder / "detection.csv").read_text(), (folder / "classification.csv").read_text()))
    assert len(tables) == 1


@pytest.mark.parametrize(("name", "wearers", "hours"), [("dailylife", 4, 41), ("sphere", 10, 4.3)])
def test_every_long_recording_is_read_to_its_end(falldet, real_data, name, wearers, hours):
    real_data(name)
    found = inspected(falldet, name)
    assert found["heading"] == [f"{name}: {wearers} long recordings, {wearers} wearers"]
    assert found["wearers"][-1]["hours"] == pytest.approx(hours, rel=0.08)
    assert not [note for note in found["notes"] if note.startswith("Not read")]


def test_ucifalls_stand_ins_are_known_by_their_samples(falldet, real_data):
    archive = next(real_data("ucifall").glob("*part.zip"), None) or pytest.skip(
        "this is not the mirror's copy"
    )
    numbers = {"191": "107", "192": "101", "193": "110", "291": "209", "292": "203", "293": "204"}
    with zipfile.ZipFile(archive) as mirror:
        first_falls = [name for name in mirror.namelist() if "/901" in name and name.endswith(".txt")]
        write(
            "copy",
            {
                re.sub(r"[12]9[123]", lambda n: numbers[n[0]], it, count=1): mirror.read(it)
                for it in first_falls
            },
        )
    part = ["--set", "activities=901", "--set", f"participants={','.join(numbers)}"]
    renumbered = inspected(falldet, "ucifall", "--set", "path=copy", *part)
    assert renumbered["Fingerprint"] == inspected(falldet, "ucifall", *part)["Fingerprint"]
