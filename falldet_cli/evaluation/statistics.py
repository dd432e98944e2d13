"""95% intervals and paired tests that hold with few participants who contribute unevenly.

One person's recordings resemble each other, so the participant is the unit throughout.

- A rate's interval is Clopper and Pearson's, on the number of independent recordings that would be as
  informative as these are (Korn and Graubard, Survey Methodology 24, 1998). That number comes from leaving
  out one participant at a time, the jackknife.
- A mean of rates combines their intervals (Zou and Donner, Statistics in Medicine 27, 2008).
- A difference's interval and its p are Student's, with the jackknife's variance, so the two always agree.

Degrees of freedom count participants as Kish does: one who gives a quarter of the falls makes them fewer.
`tests/test_statistics.py` holds the intervals to their coverage.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.evaluation.metrics import defined, rates
from falldet_cli.recording import Array

TAIL = 0.025  # on each side of a 95% interval
NORMAL_QUANTILE = 1.959964  # leaves TAIL above it
LEAST_P = 1e-4  # no approximation can be trusted below this
# A dozen people can look alike by chance, since those with many errors are rare. So one person's recordings
# are taken to correlate at least this much, which keeps the simulated coverage above 93% at high rates.
LEAST_CORRELATION = 0.05


@dataclass(frozen=True)
class Estimate:
    """A figure, its 95% interval and, for a difference, its two-sided p. What is undefined is None."""

    value: float | None
    low: float | None = None
    high: float | None = None
    p: float | None = None

    def columns(self, name: str) -> dict[str, float | None]:
        """Return it as three columns of CSV."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


@dataclass(frozen=True, eq=False)
class Shares:
    """Each participant's part of a pooled rate: `hits` out of `totals`. Hits may be fractions."""

    hits: Array
    totals: Array

    @property
    def rate(self) -> float:
        """The pooled rate; NaN if there is nothing to count."""
        return float(self.hits.sum() / self.totals.sum()) if self.totals.sum() > 0 else np.nan


def estimates(counts: Array) -> dict[str, Estimate]:
    """Each pooled rate with its interval, from a row of TN, FP, FN, TP for each participant.

    A rate to which only one participant contributes has no interval.

    >>> found = estimates(np.array([[30, 1, 2, 16], [25, 0, 0, 12], [18, 2, 1, 17]]))["sensitivity"]
    >>> found.value, round(found.low, 2)
    (0.9375, 0.42)
    """
    found = {name: proportion(shares) for name, shares in _shares(counts).items()}
    found["f1"] = _f1_from_jaccard(found["f1"])
    found["balanced_accuracy"] = mean_of([found["sensitivity"], found["specificity"]])
    return found


def _shares(counts: Array) -> dict[str, Shares]:
    """F1 is no proportion, so Jaccard's index, of which it is a function, stands in its place."""
    tn, fp, fn, tp = np.asarray(counts, dtype=float).T
    return {
        "sensitivity": Shares(tp, tp + fn),
        "specificity": Shares(tn, tn + fp),
        "precision": Shares(tp, tp + fp),
        "f1": Shares(tp, tp + fp + fn),
        "accuracy": Shares(tp + tn, tp + tn + fp + fn),
    }


def _f1_from_jaccard(jaccard: Estimate) -> Estimate:
    figures = (jaccard.value, jaccard.low, jaccard.high)
    return Estimate(*(None if figure is None else 2 * figure / (1 + figure) for figure in figures))


def proportion(shares: Shares) -> Estimate:
    """One pooled rate with its interval."""
    from scipy.special import betaincinv

    rate, totals = shares.rate, shares.totals
    if np.isnan(rate) or np.count_nonzero(totals) < 2:
        return Estimate(defined(rate))
    cluster_size = (totals**2).sum() / totals.sum()  # of the participant of a recording drawn at random
    size = totals.sum() / (1 + LEAST_CORRELATION * (cluster_size - 1))
    if (variance := _variance_of(shares)) > 0:
        size = min(size, rate * (1 - rate) / variance)
    size *= (NORMAL_QUANTILE / _student_quantile(_freedom(totals))) ** 2
    hits, misses = rate * size, (1 - rate) * size
    low = betaincinv(hits, misses + 1, TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 1 - TAIL) if misses > 0 else 1.0
    return Estimate(rate, float(low), float(high))


def mean_of(parts: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates, such as several data sets' sensitivities, with its interval."""
    if not parts:
        return Estimate(None)
    values, lows, highs = np.array([[part.value, part.low, part.high] for part in parts], dtype=float).T
    mean = values.mean()
    below, above = np.linalg.norm(values - lows), np.linalg.norm(highs - values)
    return Estimate(defined(mean), defined(mean - below / len(parts)), defined(mean + above / len(parts)))


def differences(a: Array, b: Array) -> dict[str, Estimate]:
    """Each rate of method b minus that of a, with its interval and p.

    `a` and `b` are counts as for `estimates`, of the same participants in the same order.
    """
    pooled_a, pooled_b = rates(a.sum(axis=0)), rates(b.sum(axis=0))
    others_a, others_b = rates(a.sum(axis=0) - a), rates(b.sum(axis=0) - b)  # a row leaves out a person
    weights = {name: [shares.totals] for name, shares in _shares((a + b) / 2).items()}
    weights["balanced_accuracy"] = weights["sensitivity"] + weights["specificity"]
    found = {}
    for name, classes in weights.items():
        difference = float(pooled_b[name] - pooled_a[name])
        if np.isnan(difference):
            found[name] = Estimate(None)
            continue
        contributes = sum(classes) > 0
        variance = _jackknife((others_b[name] - others_a[name])[contributes], difference)
        one_recording = max(1 / totals.sum() for totals in classes) / len(classes)
        found[name] = _tested(difference, variance, one_recording, min(map(_freedom, classes)))
    return found


def mean_difference(a: Sequence[Shares], b: Sequence[Shares], known_variance: float = 0) -> Estimate:
    """Method b's mean rate over several data sets minus method a's, with its interval and p.

    Each method has one `Shares` for each data set, of the same participants in the same order. Data sets
    weigh equally, and it is their participants that are taken to be a sample, not the data sets themselves.
    `known_variance` is that of any further error, such as the thresholds'.
    """
    if not a:
        return Estimate(None)
    gains = [Shares(second.hits - first.hits, first.totals) for first, second in zip(a, b, strict=True)]
    one_recording = np.array([1 / gain.totals.sum() for gain in gains]) / len(gains)
    difference = float(np.mean([gain.rate for gain in gains]))
    variances = np.array([_variance_of(gain) for gain in gains]) / len(gains) ** 2
    freedoms, variance = np.array([_freedom(gain.totals) for gain in gains]), variances.sum() + known_variance
    # Welch and Satterthwaite's degrees of freedom of a sum
    freedom = variance**2 / (variances**2 / freedoms).sum() if variances.any() else freedoms.min()
    return _tested(difference, variance, one_recording.max(), freedom)


def _variance_of(shares: Shares) -> float:
    """The variance of a pooled rate; NaN unless two participants contribute."""
    hits, totals = shares.hits[shares.totals > 0], shares.totals[shares.totals > 0]
    if len(totals) < 2:
        return np.nan
    return _jackknife((hits.sum() - hits) / (totals.sum() - totals), shares.rate)


def _jackknife(without_each: Array, with_all: float) -> float:
    """A figure's variance, from its values with each participant left out in turn."""
    people = len(without_each)
    return float((people - 1) / people * ((without_each - with_all) ** 2).sum())


def _freedom(totals: Array) -> float:
    effective_people = totals.sum() ** 2 / (totals**2).sum()
    return max(1.0, effective_people - 1)


def _student_quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - TAIL))


def _tested(difference: float, variance: float, one_recording: float, freedom: float) -> Estimate:
    """The variance gains what one more disagreement would add: methods that tie are not proven equal."""
    from scipy.special import stdtr

    if np.isnan(variance):
        return Estimate(difference)
    error = float(np.sqrt(variance + one_recording**2))
    half, p = _student_quantile(freedom) * error, 2 * float(stdtr(freedom, -abs(difference) / error))
    return Estimate(difference, max(-1.0, difference - half), min(1.0, difference + half), max(p, LEAST_P))


def wilson(hits: float, total: float) -> Estimate:
    """One participant's rate with Wilson's 95% interval, which takes the recordings as independent."""
    if not total:
        return Estimate(None)
    z = NORMAL_QUANTILE
    centre = (hits + z * z / 2) / (total + z * z)
    half = z * (hits * (total - hits) / total + z * z / 4) ** 0.5 / (total + z * z)
    return Estimate(hits / total, max(0.0, centre - half), min(1.0, centre + half))
