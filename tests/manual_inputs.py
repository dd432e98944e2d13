"""What the manual's commands expect: small SIMULATED copies of the public data, and a user's files."""

import gzip
from pathlib import Path

import numpy as np
from datasets import dataset_samples as formats
from readers import logger_samples

from falldet_cli import load_dataset

PEOPLE = 3
UMAFALL_ACTIVITIES = {
    "walking": "Walking",
    "sitting": "Sitting_GettingUpOnAChair",
    "jumping": "Hopping",
    "clapping": "Aplausing",
    "forward": "forwardFall",
    "backward": "backwardFall",
    "lateral": "lateralFall",
}
WEDAFALL_CODES = {"walking": "D01", "jumping": "D08", "clapping": "D10", "forward": "F01", "lateral": "F02"}
SISFALL_CODES = {"sitting": "D08", "forward": "F01", "backward": "F02", "lateral": "F03"}
UMAFALL_SUBJECTS = (2, 4, 5)  # of the first release
PLOTTED = "2016-06-15_21-07-01"  # the recording that docs/report.md draws
TAGS = ("010-000-024-033", "010-000-030-096", "020-000-033-111", "020-000-032-221")


def trials(names, **settings):
    """Yield each simulated trial's person (from 0), its name among `names`, its number, and its samples."""
    cohort = load_dataset("simulated", participants=PEOPLE, trials=2, **settings)
    for number, recording in enumerate(cohort.recordings):
        if name := names.get(recording.fall_type or recording.activity):
            values = recording.signals[0].values.round(3)
            yield cohort.participants.index(recording.participant), name, number, values


def umafall():
    files = {
        formats.uma_name(UMAFALL_SUBJECTS[person], activity, number % 60): formats.uma_file(activity, values)
        for person, activity, number, values in trials(UMAFALL_ACTIVITIES, rate_hz=20)
    }
    last = next(reversed(files))
    files[f"{last[: -len(PLOTTED + '.csv')]}{PLOTTED}.csv"] = files.pop(last)
    return files


def wedafall():
    files, falls = {}, ["filename,start,end"]
    for person, code, number, values in trials(WEDAFALL_CODES, rate_hz=50):
        name = f"{code}/U{person + 1:02}_R{number:02}"
        files[f"dataset/50Hz/{name}_accel.csv"] = formats.weda_file(values)
        if code.startswith("F"):
            impact_s = np.linalg.norm(values, axis=1).argmax() / 50
            falls.append(f"{name},{impact_s - 0.5},{impact_s + 0.5}")
    return files | {"dataset/fall_timestamps.csv": "\n".join(falls)}


def sisfall():
    files = {}
    for person, code, number, values in trials(SISFALL_CODES, rate_hz=200, sensor="waist"):
        rows = [[*counts, 0, 0, 0, *counts] for counts in (values * 256).astype(int).tolist()]
        files[f"SA{person + 1:02}/{code}_SA{person + 1:02}_R{number:02}.txt"] = formats.text(rows, end=";\n")
    return files


def localization():
    """Two minutes a sequence, in which the chest and the belt sink to the floor or to a chair by turns."""
    rng, rows = np.random.default_rng(0), []
    for sequence in ("A01", "A02", "B01", "B02"):
        for report in range(4800):
            tag, time_s = report % len(TAGS), report / 40
            is_down, is_fall = time_s % 20 > 10, time_s % 40 < 20
            upper_m = (0.2 if is_fall else 0.8) if is_down else 1.3
            position = rng.normal([1, 2, upper_m if tag >= 2 else 0.1], 0.03).round(3)
            doing = "falling" if is_fall and 9.5 < time_s % 20 < 10.5 else "walking"
            ticks = 633790226051280329 + report * 250_000
            rows.append([sequence, TAGS[tag], ticks, "27.05.2009 14:03:25:127", *position, doing])
    return {"ConfLongDemo_JSI.txt": formats.text(rows)}


def labfalls():
    codes = {"walking": "walk", "jumping": "walk", "forward": "trip"}  # jumps give a classifier its negatives
    return {
        f"S{person + 1:02}/{code}_{number}.csv": formats.text((values * 1000).tolist())
        for person, code, number, values in trials(codes, rate_hz=50)
        if person < 2
    }


def lab():
    """Labelled trials, as docs/own-data.md lays them out."""
    files, manifest = {}, ["file,participant,label,activity"]
    for person, activity, number, values in trials(UMAFALL_ACTIVITIES, rate_hz=50):
        name = ("anna", "ben", "cara")[person]
        file = f"{name}/{'walk' if not files else number}.csv"
        files[file] = formats.timed(values * formats.GRAVITY, 50, header="t,ax,ay,az")
        manifest.append(f"{file},{name},{'fall' if 'Fall' in activity else 'adl'},{activity}")
    return files | {"manifest.csv": "\n".join(manifest)}


def own_files():
    wearers = load_dataset("simulated_wear", wearers=2, hours=1.1, rate_hz=20).long_recordings
    hours = [np.concatenate([piece.values for piece in wearer.pieces()]).round(3) for wearer in wearers]
    minute = formats.movement(fall=True, rate_hz=50, seconds=60)
    log = logger_samples.PARAMETERS + logger_samples.activity((minute * 256).astype(int), 50)
    labelled = lab()
    return {
        **{f"{folder}/{name}": text for folder in ("lab", "my-folder") for name, text in labelled.items()},
        "days/anna/monday.csv": formats.timed(hours[0], 20),
        "days/ben/monday.csv": formats.timed(hours[1], 20),
        "week.gt3x": logger_samples.gt3x(log, logger_samples.gt3x_info(50)),
        "watch.csv": formats.timed(minute, 50),
        "day1.csv.gz": gzip.compress(formats.timed(minute, 50).encode()),
        "day2.csv.gz": gzip.compress(formats.timed(minute[::-1], 50).encode()),
        "mine.yaml": "dataset: simulated\ndetector: abbate\n",
        "bin/my-sensor": f"#!/bin/sh\ncat <<END\n{formats.text(minute.tolist())}END\n",
    }


def write_inputs(data_folder, working_folder):
    for release in (umafall, wedafall, sisfall, localization, labfalls):
        formats.write(data_folder / release.__name__, release())
    formats.write(working_folder, own_files())
    Path(working_folder, "bin/my-sensor").chmod(0o755)
