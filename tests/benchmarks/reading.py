"""Starting up, and reading data sets."""

import csv
import io
import shutil
import sys
from pathlib import Path

import numpy as np
from measuring import BASELINES, DETECTOR_ONLY, FALLDET, Row, medians, memory_row, once, time_row

from falldet_cli.datasets.umafall import UmaFall

# These are a third above what is measured, since a shared machine's speed varies by that much.
MOST_COLD, MOST_WARM = 0.75, 0.35
MOST_HELP = 2.2  # importing NumPy as well would take it beyond this
MOST_TABLE1_MEMORY = 1.0  # times the baseline's, which holds pandas' frames
MOST_FOR_TEN_TIMES_THE_FILES = 11  # linear, with a tenth to spare


def start():
    ours, bare = medians(
        21, lambda: once(FALLDET, "--help"), lambda: once(sys.executable, "-c", "import click")
    )
    yield time_row("falldet --help", ours, bare, "import click", MOST_HELP)


def table1():
    archive = UmaFall().obtain()[0].origin
    command = [FALLDET, "run", "abbate", "maxpeak", *DETECTOR_ONLY, "--force", "--format", "csv"]

    def cold():
        shutil.rmtree("cache", ignore_errors=True)
        return once(*command, FALLDET_CACHE_DIR="cache")

    first, again, plain = medians(
        5,
        cold,
        lambda: once(*command, FALLDET_CACHE_DIR="cache"),
        lambda: once(sys.executable, BASELINES / "table1_pandas.py", archive),
    )
    rows = [r for r in csv.DictReader(io.StringIO(first.stdout)) if r["level"] == "detector"]
    ours = [
        ",".join(r[cell] for cell in ("TN", "FP", "FN", "TP")) for r in rows if r["participant"] != "Total"
    ]
    assert ours == plain.stdout.split(), "the baseline gives another table"
    yield time_row("Table 1, empty cache", first, plain, "pandas and SciPy", MOST_COLD)
    yield time_row("Table 1, warm cache", again, plain, "pandas and SciPy", MOST_WARM)
    yield memory_row("Table 1, memory", first, MOST_TABLE1_MEMORY * plain.peak_mb, plain)


def scaling():
    samples, runs = 3000, []
    for count in (1, 300, 3000):
        folder, rng = Path(f"own{count}"), np.random.default_rng(0)
        folder.mkdir()
        for i in range(count):
            table = np.column_stack([np.arange(samples) / 50, rng.normal([0, 0, 1], 0.2, (samples, 3))])
            np.savetxt(folder / f"{i}.csv", table, "%.4f", ",", header="time,x,y,z", comments="")
        lines = "".join(f"{i}.csv,{i % 10},{i % 3 == 0}\n" for i in range(count))
        (folder / "manifest.csv").write_text("file,participant,label\n" + lines)
        runs.append(
            once(FALLDET, "run", "abbate", *DETECTOR_ONLY, "--dataset", folder, FALLDET_CACHE_DIR="cache")
        )
    empty, few, many = runs
    yield time_row("3,000 own recordings of a minute", many, few, "300", MOST_FOR_TEN_TIMES_THE_FILES)
    growth = (many.peak_mb - empty.peak_mb) / (few.peak_mb - empty.peak_mb)
    yield Row(
        "The same, memory above one recording's",
        f"{many.peak_mb - empty.peak_mb:.0f} MB, {growth:.1f} times",
        f"300: {few.peak_mb - empty.peak_mb:.0f} MB",
        "at most 10 times, as the signals",
        growth <= 10,
    )
