"""`falldet detect` on days of real daily activity."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from measuring import FALLDET, medians, memory_row, once, time_row
from pyarrow import csv

import falldet_cli

DAY = 24 * 3600 * 50


def save_days(path, days, activity):
    schema = pa.schema([(name, pa.float64()) for name in ("time", "x", "y", "z")])
    with csv.CSVWriter(path, schema) as file:
        for day in range(days):
            times = np.arange(day * DAY, (day + 1) * DAY) / 50
            file.write(pa.table([times, *activity.T], schema=schema))


def detect():
    """WEDA-FALL's daily activities over and over, with no rest: far more candidates than a real day has."""
    recordings = falldet_cli.load_dataset("wedafall", resample_hz=50).recordings
    activity = np.concatenate([s.values for r in recordings if not r.is_fall for s in r.signals])
    activity = np.resize(activity, (DAY, 3)).round(5)
    save_days("day.csv", 1, activity)
    ours, pandas = medians(
        5,
        lambda: once(FALLDET, "detect", "day.csv"),
        lambda: once(sys.executable, "-c", "import pandas; pandas.read_csv('day.csv')"),
    )
    assert "Scanned 24.00 hours" in ours.stdout
    yield time_row("detect, 24 hours at 50 Hz", ours, pandas, "pandas.read_csv", 2)
    yield memory_row("detect, 24 hours, memory", ours, 500, pandas)
    save_days("days.csv", 10, activity)
    yield memory_row("detect, ten days, memory", once(FALLDET, "detect", "days.csv"), 1.1 * ours.peak_mb)
    Path("days.csv").unlink()
