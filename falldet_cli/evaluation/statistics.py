"""Intervals and a paired test. Both resample participants, since one person's recordings are alike."""

from dataclasses import dataclass

import numpy as np

from falldet_cli.evaluation.scoring import defined, rates
from falldet_cli.recording import Array

RESAMPLES = 10_000
EXACT_UP_TO = 14  # participants; every swap is tried


@dataclass(frozen=True)
class Estimate:
    value: float | None
    low: float | None = None
    high: float | None = None
    p: float | None = None


def _bootstrap(counts: Array) -> dict[str, Array]:
    """The same draws at every call, so two methods are resampled in pairs."""
    people = len(counts)
    return rates(
        np.random.default_rng(0).multinomial(people, np.full(people, 1 / people), RESAMPLES) @ counts
    )


def _interval(draws: Array, people: int) -> tuple[float | None, float | None]:
    if people < 2 or np.isnan(draws).all():
        return None, None
    low, high = np.nanpercentile(draws, [2.5, 97.5])
    return float(low), float(high)


def estimates(counts: Array) -> dict[str, Estimate]:
    """Pooled rates with 95% percentile intervals, from one row of counts for each participant."""
    draws = _bootstrap(counts)
    pooled = rates(counts.sum(axis=0))
    return {name: Estimate(defined(pooled[name]), *_interval(draws[name], len(counts))) for name in pooled}


def differences(a: Array, b: Array) -> dict[str, Estimate]:
    """b minus a. p is two-sided: how often swapping participants' results gives as large a difference."""
    people = len(a)
    exact = people <= EXACT_UP_TO
    if exact:
        swaps = (np.arange(2**people)[:, None] >> np.arange(people)) & 1
    else:
        swaps = np.random.default_rng(0).integers(0, 2, (RESAMPLES, people))
    swaps[0] = 0  # the observed arrangement is one of them
    moved = swaps @ (b - a)
    first, second = rates(a.sum(axis=0) + moved), rates(b.sum(axis=0) - moved)
    draws_a, draws_b = _bootstrap(a), _bootstrap(b)
    result = {}
    for name in first:
        swapped = second[name] - first[name]
        observed = defined(swapped[0])
        p = None if observed is None else float(np.mean(~(np.abs(swapped) < abs(observed) - 1e-12)))
        result[name] = Estimate(observed, *_interval(draws_b[name] - draws_a[name], people), p)
    return result


def wilson(hits: int, total: int) -> Estimate:
    """One participant's rate with Wilson's 95% interval."""
    if not total:
        return Estimate(None)
    z = 1.959964
    centre = (hits + z * z / 2) / (total + z * z)
    half = z * (hits * (total - hits) / total + z * z / 4) ** 0.5 / (total + z * z)
    return Estimate(hits / total, max(0.0, centre - half), min(1.0, centre + half))
