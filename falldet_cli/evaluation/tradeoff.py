"""Sensitivity at a rate of false alarms, with the uncertainty of the threshold for that rate.

A threshold is the score of one of a few alarms, raised by a few wearers who differ. So each figure is worked
out again for DRAWS plausible thresholds, and their spread is added to that of the participants who fell.

One draw gives each listed moment of `alarms.csv` the rate at which such scores might truly come:

1. Each moment gets a random weight with a mean of 1, as in Rubin's Bayesian bootstrap. Summed from the
   highest score down, the weights are plausible counts. A knock has one weight in every repeat and method.
2. Those counts are scaled by a factor for the wearers. Its logarithm follows Student's distribution, with
   the variance between these wearers' rates. Since four people can look alike by chance, that variance is
   averaged with a prior one. It also shifts the factor up: a few people raise most of the alarms, and a
   small sample usually lacks them.

`tests/test_tradeoff.py` holds the intervals to their coverage.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from falldet_cli.evaluation.statistics import (
    NORMAL_QUANTILE,
    TAIL,
    Estimate,
    Shares,
    mean_difference,
    mean_of,
    proportion,
)
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.pipeline.thresholds import DECIMALS, FEW_ALARMS, ROUNDING
from falldet_cli.recording import HOURS_A_DAY, Array

PER_DAY = {"free_living": (1, 2, 4, 8, 16), "nights": (0.25, 0.5, 1, 2, 4)}
TABLE = {"free_living": "tradeoff", "nights": "tradeoff_night"}
LISTED = 4  # alarms.csv goes down to this many times the highest rate, as far as a draw is likely to
DRAWS = 400
MOST_MOMENTS = 20_000  # that get weights of their own; so many make the count's error negligible
SAME_KNOCK_S = 10
PRIOR_SPREAD, PRIOR_FREEDOM = 1.2, 3  # wearers' rates differ by this many times their mean, as if seen in 4
TAIL_ALARMS = 20  # whose log-odds give the slope beyond the highest


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """One result's trade-off against the false alarms of "free_living" or of "nights"."""

    tables: Tables
    holds: str = "free_living"

    @property
    def rows(self) -> list[Row]:
        """Its table. It is empty if the run had no worn time of this kind."""
        return list(vars(self.tables)[TABLE[self.holds]])

    @cached_property
    def thresholds(self) -> dict[float, float]:
        """The threshold for each number of false alarms a day."""
        return {row["alarms_per_day"]: row["threshold"] for row in self.rows}

    @cached_property
    def hours(self) -> float:
        """The worn hours behind the thresholds. Repeats do not add to them."""
        return sum(row["hours"] for row in self.tables.datasets if row["holds"] == self.holds)

    def allowed(self, per_day: float) -> int:
        """Return how many alarms this rate allows in those hours."""
        return int(per_day * self.hours / HOURS_A_DAY + ROUNDING)

    def has_few_alarms(self, per_day: float) -> bool:
        """Return whether the rate allows so few alarms that its threshold is mostly luck."""
        return self.allowed(per_day) < FEW_ALARMS

    @property
    def leading_rates(self) -> list[float]:
        """The rates that allow enough alarms, over which methods are ranked. If none does, all of them."""
        return [rate for rate in self.thresholds if not self.has_few_alarms(rate)] or list(self.thresholds)

    def sensitivities(self, per_day: Sequence[float]) -> dict[str, Estimate]:
        """Return each data set's sensitivity, averaged over these rates of false alarms."""
        return {
            name: _widened(proportion(shares), self._drawn(name, per_day))
            for name, shares in self._shares(per_day).items()
        }

    def mean_sensitivity(self, per_day: Sequence[float]) -> Estimate:
        """Return the mean of `sensitivities`, in which data sets weigh equally."""
        if not self._falls:
            return Estimate(None)
        return _widened(
            mean_of(list(map(proportion, self._shares(per_day).values()))), self._drawn_mean(per_day)
        )

    def gain_over(self, base: "Tradeoff", per_day: Sequence[float]) -> Estimate:
        """Return its `mean_sensitivity` less that of `base`, paired by participant and by wearer."""
        if not self._falls:
            return Estimate(None)
        low, high = np.quantile(self._drawn_mean(per_day) - base._drawn_mean(per_day), [TAIL, 1 - TAIL])
        variance = ((high - low) / (2 * NORMAL_QUANTILE)) ** 2
        before, after = (list(each._shares(per_day).values()) for each in (base, self))
        return mean_difference(before, after, variance)

    @cached_property
    def _falls(self) -> dict[str, list[Row]]:
        return falls_by_dataset(self.tables)

    def _shares(self, per_day: Sequence[float]) -> dict[str, Shares]:
        limits = np.array([self.thresholds[rate] for rate in per_day])
        return {
            name: shares_of(rows, (_scores(rows)[:, None] >= limits).mean(axis=1), self.tables.repeats)
            for name, rows in self._falls.items()
        }

    def _drawn_mean(self, per_day: Sequence[float]) -> Array:
        return np.asarray(np.mean([self._drawn(name, per_day) for name in self._falls], axis=0))

    def _drawn(self, dataset: str, per_day: Sequence[float]) -> Array:
        """Return the data set's sensitivity in each draw."""
        scores = np.sort(_scores(self._falls[dataset]))
        missed = [np.searchsorted(scores, self._drawn_thresholds[rate]) for rate in per_day]
        return np.asarray(1 - np.mean(missed, axis=0) / len(scores))

    @cached_property
    def _drawn_thresholds(self) -> dict[float, Array]:
        datasets = {row["dataset"] for row in self.tables.datasets if row["holds"] == self.holds}
        moments = sorted(
            (row for row in self.tables.alarms if row["dataset"] in datasets), key=lambda row: -row["score"]
        )
        if not moments:
            return {rate: np.full(DRAWS, threshold) for rate, threshold in self.thresholds.items()}
        scores = np.array([row["score"] for row in moments]).clip(10**-DECIMALS, 1 - 10**-DECIMALS)
        log_odds = np.log(scores / (1 - scores))
        knocks = [(row["recording"], round(row["time_s"] / SAME_KNOCK_S)) for row in moments[:MOST_MOMENTS]]
        weights = np.array([_generator(knock).standard_exponential(DRAWS) for knock in knocks])
        factors = self._wearers_factors(moments, datasets) / self.tables.repeats
        tail = log_odds[: TAIL_ALARMS * self.tables.repeats + 1]
        slope = tail.mean() - tail[-1]
        expected = np.array(list(self.thresholds)) * self.hours / HOURS_A_DAY
        drawn = np.empty((DRAWS, len(expected)))
        for draw, (own, factor) in enumerate(zip(weights.T, factors, strict=True)):
            counts = factor * np.pad(own, (0, len(moments) - len(own)), constant_values=1).cumsum()
            beyond_highest = slope * np.log(counts[0] / expected).clip(min=0)
            drawn[draw] = np.interp(expected, counts, log_odds) + beyond_highest
        return dict(zip(self.thresholds, ((1 + np.tanh(drawn / 2)) / 2).T, strict=True))

    def _wearers_factors(self, moments: Sequence[Row], datasets: set[str]) -> Array:
        """Return, for each draw, how many times as many alarms new wearers would raise as these did."""
        hours: dict[str, float] = defaultdict(float)
        for row in self.tables.wearers:
            if row["dataset"] in datasets and row["hours"]:
                hours[row["participant"]] += row["hours"]
        highest = self.thresholds[max(self.thresholds)]
        alarms = Counter(row["participant"] for row in moments if row["score"] >= highest)
        alarm_shares = np.array([alarms[wearer] for wearer in hours]) / max(1, alarms.total())
        hour_shares = np.array(list(hours.values())) / sum(hours.values())
        wearers = 1 / (hour_shares**2).sum()  # as Kish counts them
        freedom = wearers - 1 + PRIOR_FREEDOM
        # The seen variance is wearers / (wearers - 1) times the sum of squares, and has wearers - 1 degrees.
        seen = np.sqrt(wearers / freedom) * (alarm_shares - hour_shares)
        errors = dict(zip(hours, seen, strict=True)) | {
            None: PRIOR_SPREAD * np.sqrt(PRIOR_FREEDOM / freedom / wearers)
        }
        normal = sum(error * _generator(wearer).standard_normal(DRAWS) for wearer, error in errors.items())
        student = normal / np.sqrt(_generator("scale").chisquare(freedom, DRAWS) / freedom)
        skew = sum(error**2 for error in errors.values())
        return np.asarray(np.exp(student + skew))


def _generator(name: object) -> np.random.Generator:
    """Whatever has one name gets the same random numbers, which is what pairs two methods' draws."""
    return np.random.default_rng(zlib.crc32(ascii(name).encode()))


def _scores(predictions: Sequence[Row]) -> Array:
    """A recording without a candidate is below every threshold."""
    return np.array([round(row["score"], DECIMALS) if row["candidates"] else -1 for row in predictions])


def _widened(estimate: Estimate, drawn: Array) -> Estimate:
    """Add the draws' spread to an interval, as Zou and Donner add two independent errors."""
    if estimate.value is None or estimate.low is None or estimate.high is None:
        return estimate
    value, (lowest, highest) = estimate.value, np.quantile(drawn, [TAIL, 1 - TAIL])
    below = np.hypot(value - estimate.low, max(0, value - lowest))
    above = np.hypot(estimate.high - value, max(0, highest - value))
    return Estimate(value, float(max(0, value - below)), float(min(1, value + above)))


def falls_by_dataset(tables: Tables) -> dict[str, list[Row]]:
    """Return the predictions for each data set's falls."""
    grouped = defaultdict(list)
    for row in tables.predictions:
        if row["truth"] == "fall":
            grouped[row["dataset"]].append(row)
    return dict(grouped)


def shares_of(predictions: Sequence[Row], hits: Array, repeats: int) -> Shares:
    """Return each participant's hits among these predictions, as a mean over the repeats."""
    _, people = np.unique([row["participant"] for row in predictions], return_inverse=True)
    return Shares(np.bincount(people, hits) / repeats, np.bincount(people) / repeats)
