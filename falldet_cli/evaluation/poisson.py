"""A rate of alarms with its exact Poisson interval (Garwood 1936, Biometrika 28, 437-442).

The limits are found here by bisection, because importing SciPy's quantile function takes longer than
`detect` needs to scan an hour of signal.
"""

import math
from typing import NamedTuple

import numpy as np

from falldet_cli.recording import HOURS_A_DAY

TAIL = 0.025  # on each side of a 95% interval
HALVINGS = 60  # enough for the precision of a float


class DailyRate(NamedTuple):
    """Alarms a worn day, and the ends of the 95% interval."""

    value: float
    low: float
    high: float


def alarms_per_day(alarms: float, worn_hours: float) -> DailyRate:
    """The rate that `alarms` in `worn_hours` make. Without worn time all three numbers are NaN.

    A mean over repeats is rounded down for the lower end, and up for the higher.

    >>> [round(number, 2) for number in alarms_per_day(2, worn_hours=48)]
    [1.0, 0.12, 3.61]
    """
    if worn_hours <= 0:
        return DailyRate(math.nan, math.nan, math.nan)
    days = worn_hours / HOURS_A_DAY
    low = _mean_that_gives(at_most=math.floor(alarms) - 1, chance=1 - TAIL) if alarms >= 1 else 0.0
    high = _mean_that_gives(at_most=math.ceil(alarms), chance=TAIL)
    return DailyRate(alarms / days, low / days, high / days)


def _mean_that_gives(at_most: int, chance: float) -> float:
    """The mean of the Poisson count that is `at_most` or less with the given chance."""
    counts = np.arange(at_most + 1)
    log_factorials = np.cumsum(np.log(counts.clip(min=1)))
    low, high = 0.0, 2.0 * at_most + 10  # the upper limit is 3.7 for no event, and nears the count
    for _ in range(HALVINGS):
        mean = (low + high) / 2
        if np.exp(counts * math.log(mean) - mean - log_factorials).sum() > chance:
            low = mean
        else:
            high = mean
    return mean
