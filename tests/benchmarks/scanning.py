"""`falldet detect` on days of real daily activity, as text and in loggers' own files."""

import gzip
import json
import math
import shutil
import sys
import zipfile
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from measuring import FALLDET, PEERS_PYTHON, Run, cpu_row, medians, memory_row, once, time_row
from pyarrow import csv

import falldet_cli
from falldet_cli.datasets.dailylife import DailyLife
from falldet_cli.readers import read_recording

sys.path.append(str(Path(__file__).parents[1] / "readers"))
import logger_samples

DAY_S = 24 * 3600
WEEK_S = 7 * DAY_S
CSV_HZ, LOGGER_HZ = 50, 100
PAGE_S = 3
GT3X_COUNTS_PER_G = 256
MOST_MB = 300  # docs/detection.md promises it for a file of any length
MOST_GROWTH = 1.2  # of memory with length: the peak comes when all threads happen to hold a chunk
MOST_TIMES_WITHOUT_REST = 3.5  # the network, not reading, then takes most of the time
# These two are a third above what is measured, since a shared machine's speed varies by that much.
MOST_TIMES_A_DAY, MOST_TIMES_IN_TURN = 2.6, 1.3
MOST_PIPED_CPU = 1.5  # of a file's: a pipe gives small chunks, and each has a fixed cost
MOST_TIMES_ACTFAST = 2  # that reader is compiled, and only reads
STUDY_PARTICIPANTS = 20
MOST_STUDY = 1.15  # of detect's time: keeping the scans and writing the page should add little
MOST_RERUN = 0.2  # of the first run: one file in 21, and the start-up
READ_CSV = "import pandas, sys\nfor name in sys.argv[1:]: pandas.read_csv(name)"
READ_BIN = "import actfast, sys; actfast.read(sys.argv[1])"


def scan(*files, hours):
    run = once(FALLDET, "detect", *files, "--format", "json")
    (total,) = json.loads(run.stdout)["tables"]["total"]
    assert round(total["hours"]) == hours, f"{total['hours']} hours were scanned, not {hours}"
    return run


def save_days(path, days, activity):
    schema = pa.schema([(name, pa.float64()) for name in ("time", "x", "y", "z")])
    with csv.CSVWriter(path, schema) as file:
        for day in range(days):
            times = (day * len(activity) + np.arange(len(activity))) / CSV_HZ
            file.write(pa.table([times, *activity.T], schema=schema))


def save_demo():
    """21 hours of one wearer's life on a GENEActiv."""
    (source,) = (
        member.origin for member in DailyLife().obtain() if member.origin.name.startswith("demo.bin")
    )
    with (gzip.open if source.suffix == ".gz" else open)(source, "rb") as file:
        Path("demo.bin").write_bytes(file.read())
    return Path("demo.bin")


def detect():
    """A real day as text: one file, eight files, and ten days in one file."""
    day = real_day()
    save_days("day.csv", 1, day)
    one, pandas = beside_pandas("day.csv")
    yield time_row("detect, a day of CSV at 50 Hz", one, pandas, "pandas.read_csv", MOST_TIMES_A_DAY)
    yield cpu_row(one, pandas)
    yield memory_row("The same, memory", one, MOST_MB, pandas)

    copies = [shutil.copy("day.csv", f"day{number}.csv") for number in range(8)]
    eight, in_turn, looped = medians(
        3,
        lambda: scan(*copies, hours=24 * len(copies)),
        lambda: one_after_another([read_csv(copy) for copy in copies]),
        lambda: read_csv(*copies),
    )
    yield time_row(
        "detect, eight such files", eight, in_turn, "eight runs of pandas.read_csv", MOST_TIMES_IN_TURN
    )
    yield cpu_row(eight, in_turn)
    yield time_row("The same", eight, looped, "one run that reads all eight", math.inf)
    yield memory_row("The same, memory of the largest process", eight, MOST_MB, in_turn)
    for copy in copies:
        Path(copy).unlink()

    save_days("day.csv", 10, day)
    ten = scan("day.csv", hours=240)
    yield memory_row("detect, ten days in one file, memory", ten, min(MOST_MB, MOST_GROWTH * one.peak_mb))


def piped():
    """A real day from standard input, and a week at the lowest rate, which is resampled the most."""
    day = real_day()
    save_days("day.csv", 1, day)
    ours, from_file = medians(
        3, lambda: once("sh", "-c", f"cat day.csv | '{FALLDET}' detect -"), lambda: scan("day.csv", hours=24)
    )
    row = cpu_row(ours, from_file)
    holds = ours.cpu_s <= MOST_PIPED_CPU * from_file.cpu_s
    yield replace(
        row, what="detect, a day from a pipe, CPU time", bound=f"{MOST_PIPED_CPU} times", holds=holds
    )
    np.savetxt("week.csv", np.tile(day[::CSV_HZ], (7, 1)), "%.3f", ",", header="x,y,z", comments="")
    yield memory_row("detect, a week at 1 Hz, memory", scan("week.csv", "--rate", 1, hours=7 * 24), MOST_MB)


def study():
    """Participants with a real day each, and then one more."""
    save_days("day.csv", 1, real_day())
    Path("days").mkdir()
    for number in range(STUDY_PARTICIPANTS):
        shutil.copy("day.csv", f"days/p{number}.csv")
    plain = scan("days", hours=24 * STUDY_PARTICIPANTS)
    first = once(FALLDET, "study", "days", "--out", "reviewed")
    yield time_row(
        f"study, {STUDY_PARTICIPANTS} participants with a day each", first, plain, "detect", MOST_STUDY
    )
    yield memory_row("The same, memory of the largest process", first, MOST_MB, plain)
    shutil.copy("day.csv", "days/new.csv")
    again = once(FALLDET, "study", "days", "--out", "reviewed")
    yield time_row("The same again, with one new file", again, first, "the first run", MOST_RERUN)


def real_day():
    (signal,), _ = read_recording(save_demo())
    return np.resize(signal.values[:: LOGGER_HZ // CSV_HZ], (DAY_S * CSV_HZ, 3)).round(5)


def busy():
    """WEDA-FALL's daily activities over and over, with no rest: far more candidates than a real day has."""
    recordings = falldet_cli.load_dataset("wedafall", resample_hz=CSV_HZ).recordings
    activity = np.concatenate([s.values for r in recordings if not r.is_fall for s in r.signals])
    save_days("day.csv", 1, np.resize(activity, (DAY_S * CSV_HZ, 3)).round(5))
    ours, pandas = beside_pandas("day.csv")
    yield time_row(
        "detect, a day of CSV without a rest", ours, pandas, "pandas.read_csv", MOST_TIMES_WITHOUT_REST
    )
    yield cpu_row(ours, pandas)
    yield memory_row("The same, memory", ours, MOST_MB, pandas)


def read_csv(*files):
    return once(sys.executable, "-c", READ_CSV, *files)


def beside_pandas(file):
    return medians(5, lambda: scan(file, hours=24), lambda: read_csv(file))


def one_after_another(runs):
    seconds, cpu_s = sum(run.seconds for run in runs), sum(run.cpu_s for run in runs)
    return Run(seconds, max(run.peak_mb for run in runs), stdout="", cpu_s=cpu_s)


def loggers():
    """A real GENEActiv file, and its samples over and over for a week at 100 Hz."""
    demo = save_demo()
    ours, actfast = medians(5, lambda: scan(demo, hours=21), lambda: once(PEERS_PYTHON, "-c", READ_BIN, demo))
    yield time_row("detect, 21 hours of GENEActiv .bin", ours, actfast, "actfast.read", MOST_TIMES_ACTFAST)
    yield cpu_row(ours, actfast)
    yield memory_row("The same, memory", ours, MOST_MB, actfast)
    for week, save in {Path("week.bin"): save_bin_week, Path("week.gt3x"): save_gt3x_week}.items():
        save(week, demo)
        run = scan(week, hours=WEEK_S // 3600)
        yield memory_row(
            f"detect, a week of {week.suffix} at 100 Hz ({run.seconds:.1f} s), memory", run, MOST_MB
        )
        week.unlink()


def save_bin_week(path, demo):
    header, *pages = demo.read_bytes().split(b"Recorded Data")
    samples = [page.split()[-1] for page in pages]
    with path.open("wb") as file:
        file.write(header)
        for number, digits in enumerate(islice(cycle(samples), WEEK_S // PAGE_S)):
            file.write(logger_samples.geneactiv_page(digits, number * PAGE_S))


def save_gt3x_week(path, demo):
    (signal,), _ = read_recording(demo)
    day = np.resize(np.rint(signal.values * GT3X_COUNTS_PER_G).astype(np.int16), (DAY_S * LOGGER_HZ, 3))
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w") as log:
            for first_second in range(0, WEEK_S, DAY_S):
                log.write(logger_samples.activity(day, LOGGER_HZ, first_second))
        archive.writestr("info.txt", logger_samples.gt3x_info(LOGGER_HZ, WEEK_S))
