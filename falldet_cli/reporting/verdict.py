"""The sentences with which a comparison ends: which method is ahead, by how much, and if by chance."""

from collections.abc import Callable, Mapping

from falldet_cli.evaluation.statistics import LEAST_P, Estimate
from falldet_cli.results.folder import Result

SIGNIFICANT = 0.05


def verdict(
    measure: str, values: Mapping[Result, float | None], gain: Callable[[Result, Result], Estimate]
) -> str:
    """Set the best method against the next. `gain(a, b)` is b's paired difference from a."""
    known = {result: value for result, value in values.items() if value is not None}
    if len(known) < 2:
        return ""
    best, second, *others = sorted(known, key=lambda result: -known[result])
    found = gain(second, best)
    if known[best] == known[second]:
        return f"{best.name} and {second.name} are level, with a {measure} of {known[best]:.3f}."
    lead = (
        f"{best.name} is ahead{' of the others' if others else ''}, with a {measure} of "
        f"{known[best]:.3f} against {known[second]:.3f} for {second.name}."
    )
    if found.p is None or found.low is None:
        return f"{lead} There are too few participants to tell whether that could be chance."
    p = f"p < {LEAST_P}" if found.p <= LEAST_P else f"p = {found.p:.2g}"
    size = f"The difference is {found.value:.3f} (95% interval {found.low:.3f} to {found.high:.3f})."
    chance = "is unlikely to be chance" if found.p < SIGNIFICANT else "could be chance"
    return (
        f"{lead} {size} That {chance} ({p}{', not corrected for the number of methods' if others else ''})."
    )
