"""How an experiment's time and memory grow with its hours of daily life."""

import gzip
import io
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import yaml
from measuring import FALLDET, Row, once, time_row
from pyarrow import csv

import falldet_cli

RATE_HZ, HOUR_S = 100, 3600
WEARERS = 4
FEW_HOURS, MANY_HOURS = 1.5, 15  # for each wearer
CAPTURE24_HOURS = 3900
MOST_TIMES = 11  # for ten times the hours: linear, with a tenth to spare
MOST_MEMORY_TIMES = 1.2  # long recordings are never held whole, so only their candidates add to it
ANNOTATION = "7030 sleeping;MET 0.95"

# Few simulated trials and hardly any training, so that the daily life is what takes the time.
CONFIG = {
    "extends": "wristnet_pooled",
    "dataset": ["simulated", "capture24"],
    "classifier": {"steps": 5},
}


def real_day():
    """The samples of the longest recording of daily life, which is at 100 Hz."""
    recordings = falldet_cli.load_dataset("dailylife").long_recordings
    (demo,) = (recording for recording in recordings if "demo" in recording.id)
    return np.concatenate([piece.values for piece in demo.pieces()])


def save_imitation(values, folder):
    """Files in CAPTURE-24's layout. Each ends with a row of its own, or they would be left out as copies."""
    times = np.datetime64("2016-11-13T02:18", "ms") + np.arange(len(values) + 1) * (1000 // RATE_HZ)
    columns = {"time": times[:-1]} | dict(zip("xyz", values.T.round(6), strict=True))
    text = io.BytesIO()
    csv.write_csv(pa.table(columns | {"annotation": pa.repeat(ANNOTATION, len(values))}), text)
    packed = gzip.compress(text.getbuffer(), compresslevel=1)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for wearer in range(1, WEARERS + 1):
        last_row = f'{str(times[-1]).replace("T", " ")},0.0{wearer},0,1,"{ANNOTATION}"\n'
        (folder / f"P{wearer:03}.csv.gz").write_bytes(packed + gzip.compress(last_row.encode()))


def daily_life():
    Path("growth.yaml").write_text(yaml.safe_dump(CONFIG), encoding="utf-8")
    values, runs = real_day(), []
    for hours in (FEW_HOURS, MANY_HOURS):
        save_imitation(values[: round(hours * HOUR_S * RATE_HZ)], Path("capture24"))
        places = {"FALLDET_DATA_DIR": str(Path.cwd()), "FALLDET_CACHE_DIR": f"cache{hours}"}
        runs.append(once(FALLDET, "run", "growth.yaml", **places))
    few, many = runs
    few_hours, many_hours = WEARERS * FEW_HOURS, WEARERS * MANY_HOURS
    what = f"An experiment with {many_hours:g} hours of daily life"
    yield time_row(what, many, few, f"{few_hours:g} hours", MOST_TIMES)
    growth = many.peak_mb / few.peak_mb
    yield Row(
        "The same, memory",
        f"{many.peak_mb:.0f} MB, {growth:.2f} times",
        f"{few_hours:g} hours: {few.peak_mb:.0f} MB",
        f"at most {MOST_MEMORY_TIMES} times",
        growth <= MOST_MEMORY_TIMES,
    )
    # Start-up is scaled with the rest. The difference of the two runs would be too noisy to leave it out.
    minutes = CAPTURE24_HOURS * (many.seconds / many_hours) / 60
    yield Row(f"CAPTURE-24's {CAPTURE24_HOURS:,} hours at that pace, estimated", f"{minutes:.0f} minutes")
