"""Reading what falldet wrote, with none of its own code."""

import csv
import io
import json
from pathlib import Path

import numpy as np

TABLES = ("detection.csv", "classification.csv", "predictions.csv", "tables.md")


def rows(source):
    text = source.read_text(encoding="utf-8") if isinstance(source, Path) else source
    return list(csv.DictReader(io.StringIO(text)))


def run_json(folder):
    return json.loads(Path(folder, "run.json").read_text())


def tables(folder):
    return {name: Path(folder, name).read_text(encoding="utf-8") for name in TABLES}


def save_signal(path, values, rate_hz):
    table = np.column_stack([np.arange(len(values)) / rate_hz, values])
    np.savetxt(path, table, "%.17g", ",", header="time,x,y,z", comments="")


def save_cohort(folder, cohort, label=lambda r: r.is_fall, participant=lambda r: r.participant):
    """A cohort as a user's own folder."""
    Path(folder).mkdir()
    with Path(folder, "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        manifest = csv.writer(file)
        manifest.writerow(["file", "participant", "label", "activity"])
        for r in cohort.recordings:
            save_signal(Path(folder, f"{r.id}.csv"), r.signals[0].values, r.signals[0].rate_hz)
            manifest.writerow([f"{r.id}.csv", participant(r), "fall" if label(r) else "adl", r.activity])
