"""One figure of a result by its key, as `verify.at_least` and the manual name them.

    [LEVEL.]COLUMN                      candidate.sensitivity
    datasets[.DATASET].COLUMN           datasets.fallalld.sensitivity
    tradeoff[.RATE][.DATASET].COLUMN    tradeoff.4.sensitivity
    tradeoff_night[.RATE]...            tradeoff_night.0.5.sensitivity

Without a RATE, the figure is the mean over the rates. Without a DATASET, sensitivity and specificity are
means over the data sets and counts are sums; hours and alarms are those of all free living together,
or of all nights.
"""

from statistics import fmean

from falldet_cli.errors import InputError, nearest
from falldet_cli.evaluation.metrics import COUNTS, RATES, defined
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.results import unseen
from falldet_cli.results.folder import Result

LEVELS = ("detector", "recording", "candidate", "event")
COLUMNS = {
    "datasets": (*COUNTS, "sensitivity", "specificity", "hours", "alarms", "alarms_per_day", "still_alarms"),
    "tradeoff": ("sensitivity", "specificity", "hours", "alarms", "still_alarms"),
    "tradeoff_night": ("sensitivity", "specificity", "hours", "alarms", "still_alarms"),
}
OF_WEARERS = ("hours", "alarms", "still_alarms", "alarms_per_day")


def check_key(key: str) -> None:
    """Raise InputError, with the nearest valid word, if no result can have this figure."""
    *path, column = key.split(".")
    table = path[0] if path else LEVELS[0]
    if table not in (tables := (*LEVELS, *COLUMNS)):
        raise InputError(f"there is no level or table '{table}'. {nearest(table, tables)}")
    if column not in (columns := COLUMNS.get(table, (*COUNTS, *RATES))):
        raise InputError(f"there is no figure '{column}'. {nearest(column, columns)}")


def figure(result: Result, key: str) -> float | None:
    """The figure, or None if it is undefined or this result has no such row."""
    *path, column = key.split(".")
    if path and path[0] in COLUMNS:
        table, *choices = path
        return _over_datasets(result, table, choices, column)
    level = ".".join(path) or None
    return result.figure(column, level) if result.rows(result.targets[0], level) else None


def _over_datasets(result: Result, table: str, choices: list[str], column: str) -> float | None:
    rows, datasets = getattr(result.tables, table), [word for word in choices if not word.isdecimal()]
    if rate := ".".join(filter(str.isdecimal, choices)):  # its decimal point has split it
        rows = [row for row in rows if table != "datasets" and f"{row['alarms_per_day']:g}" == rate]
    if not datasets and column in OF_WEARERS:
        holds = "nights" if table == "tradeoff_night" else "free_living"
        datasets = [row["dataset"] for row in unseen.holding(result, holds)]
        if not datasets:
            return None
    rows = [
        row for row in rows if row.get(column) is not None and (not datasets or row["dataset"] in datasets)
    ]
    if not rows:
        return None
    if column == "alarms_per_day":
        alarms, hours = sum(row["alarms"] for row in rows), sum(row["hours"] for row in rows)
        return defined(alarms_per_day(alarms, hours).value)
    values = [row[column] for row in rows]
    if column in RATES:
        return fmean(values)
    rates = len({row["alarms_per_day"] for row in rows}) if table != "datasets" else 1
    return sum(values) if rates == 1 else sum(values) / rates
