"""The figures of a run that leaves out each data set in turn, or that has long recordings.

Data sets weigh equally in a mean, however many falls each has. The figures here are at the run's own
thresholds; `Result.tradeoff` has those at equal false alarms.
"""

from typing import Any

import numpy as np

from falldet_cli.evaluation.metrics import defined
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.evaluation.statistics import Estimate, Shares, mean_difference, mean_of, proportion
from falldet_cli.evaluation.tables import Row
from falldet_cli.evaluation.tradeoff import falls_by_dataset, shares_of
from falldet_cli.results.folder import Result

TRAIT_SEPARATOR = "; "


def is_by_dataset(result: Result) -> bool:
    """Return whether it has figures by data set."""
    return bool(result.tables.datasets)


def left_out(*results: Result) -> bool:
    """Return whether in all of these, each data set was tested by a model that never met it."""
    return all(result.config["validation"]["name"] == "leave_one_dataset_out" for result in results)


def missing(data: dict[str, Any]) -> dict[str, str]:
    """Return the data sets that a run had to do without, each with its remedy, from `data` of run.json."""
    return {absent["name"]: absent["remedy"] for absent in data.get("missing", ())}


def holding(result: Result, *contents: str) -> list[Row]:
    """Return the rows of datasets.csv whose `holds` is one of these."""
    return [row for row in result.tables.datasets if row["holds"] in contents]


def falls(result: Result) -> list[Row]:
    """Return the predictions for the recordings of falls."""
    return [row for row in result.tables.predictions if row["truth"] == "fall"]


def traits(prediction: Row) -> list[str]:
    """Return what the data set says of a fall, such as `from walking` and `with recovery`."""
    return list(filter(None, prediction.get("traits", "").split(TRAIT_SEPARATOR)))


def _shares(result: Result) -> dict[str, Shares]:
    return {
        name: shares_of(rows, np.array([row["decision"] == "fall" for row in rows]), result.tables.repeats)
        for name, rows in falls_by_dataset(result.tables).items()
    }


def sensitivities(result: Result) -> dict[str, Estimate]:
    """Return each data set's sensitivity."""
    return {name: proportion(shares) for name, shares in _shares(result).items()}


def mean_sensitivity(result: Result) -> Estimate:
    """Return the mean of `sensitivities`."""
    return mean_of(list(sensitivities(result).values()))


def sensitivity_gain(base: Result, other: Result) -> Estimate:
    """Return the `mean_sensitivity` of `other` minus that of `base`, paired by participant, with its p."""
    return mean_difference(list(_shares(base).values()), list(_shares(other).values()))


def alarms_and_hours(result: Result, holds: str = "free_living") -> tuple[float, float]:
    """Return the alarms and the worn hours of all the long recordings of one kind."""
    rows = holding(result, holds)
    return sum(row["alarms"] for row in rows), sum(row["hours"] for row in rows)


def daily_alarms(result: Result, holds: str = "free_living") -> Estimate:
    """Return the false alarms in 24 worn hours of free living, or of nights."""
    return Estimate(*map(defined, alarms_per_day(*alarms_and_hours(result, holds))))
