"""The figures of a run that leaves out each data set in turn, or that has long recordings.

Data sets weigh equally in a mean, however many falls each has. Intervals take the participants as a
sample and the thresholds as given.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from falldet_cli.evaluation.metrics import defined
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.evaluation.statistics import Estimate, Shares, mean_difference, mean_of, proportion
from falldet_cli.evaluation.tables import Row
from falldet_cli.results.folder import Result

TRAIT_SEPARATOR = "; "


def is_by_dataset(result: Result) -> bool:
    """Whether it has figures by data set."""
    return bool(result.tables.datasets)


def left_out(*results: Result) -> bool:
    """Whether in all of these, each data set was tested by a model that never met it."""
    return all(result.config["validation"]["name"] == "leave_one_dataset_out" for result in results)


def missing(data: dict[str, Any]) -> dict[str, str]:
    """The data sets that a run had to do without, each with the way to get it, from `data` of run.json."""
    return {absent["name"]: absent["remedy"] for absent in data.get("missing", ())}


def holding(result: Result, *contents: str) -> list[Row]:
    """The rows of datasets.csv that hold `trials`, `free_living` or `scripted` recordings."""
    return [row for row in result.tables.datasets if row["holds"] in contents]


def thresholds(result: Result) -> dict[int, float]:
    """The threshold for each number of false alarms a day. There are none without free living."""
    return {row["alarms_per_day"]: row["threshold"] for row in result.tables.tradeoff}


def falls(result: Result) -> list[Row]:
    """The predictions for the recordings of falls."""
    return [row for row in result.tables.predictions if row["truth"] == "fall"]


def traits(prediction: Row) -> list[str]:
    """What the data set says of a fall, such as `from walking` and `with recovery`."""
    return list(filter(None, prediction.get("traits", "").split(TRAIT_SEPARATOR)))


def found(result: Result, per_day: Sequence[int] = ()) -> Callable[[Row], float]:
    """A function from a prediction to the share of the alarm rates `per_day` at which it is called a fall.

    Without rates, that is 1 or 0 by the run's own threshold.
    """
    if not per_day:
        return lambda row: float(row["decision"] == "fall")
    threshold_at = thresholds(result)
    limits = [threshold_at[rate] for rate in per_day]
    return lambda row: (
        sum(row["score"] >= limit for limit in limits) / len(limits) if row["candidates"] else 0
    )


def shares(predictions: Iterable[Row], hit: Callable[[Row], float]) -> Shares:
    """Each participant's hits among these predictions."""
    people = defaultdict(list)
    for row in predictions:
        people[row["participant"]].append(hit(row))
    return Shares(np.array([*map(sum, people.values())]), np.array([*map(len, people.values())]))


def _by_dataset(result: Result, per_day: Sequence[int]) -> dict[str, Shares]:
    grouped = defaultdict(list)
    for row in falls(result):
        grouped[row["dataset"]].append(row)
    return {name: shares(rows, found(result, per_day)) for name, rows in grouped.items()}


def sensitivities(result: Result, per_day: Sequence[int] = ()) -> dict[str, Estimate]:
    """Each data set's sensitivity, averaged over the alarm rates `per_day` or else at its own threshold."""
    return {name: proportion(part) for name, part in _by_dataset(result, per_day).items()}


def mean_sensitivity(result: Result, per_day: Sequence[int] = ()) -> Estimate:
    """The mean of `sensitivities`. Over all of a result's alarm rates, it is what methods are ranked by."""
    return mean_of(list(sensitivities(result, per_day).values()))


def sensitivity_gain(base: Result, other: Result, per_day: Sequence[int] = ()) -> Estimate:
    """The `mean_sensitivity` of `other` minus that of `base`, paired by participant, with its p."""
    return mean_difference(*(list(_by_dataset(result, per_day).values()) for result in (base, other)))


def free_living(result: Result) -> tuple[int, float]:
    """The alarms at the run's own thresholds, and the worn hours, of all free living together."""
    rows = holding(result, "free_living")
    return sum(row["alarms"] for row in rows), sum(row["hours"] for row in rows)


def daily_alarms(result: Result) -> Estimate:
    """False alarms a worn day of free living, at the run's own thresholds."""
    return Estimate(*map(defined, alarms_per_day(*free_living(result))))
