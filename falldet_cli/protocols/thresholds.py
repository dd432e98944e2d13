"""These rules choose the score from which a candidate counts as a fall.

A learned threshold comes from out-of-fold scores inside the training side: those of its trials, or for
`FalseAlarms` those of its long recordings.
"""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Le

from falldet_cli.recording import Array
from falldet_cli.stages import Share

STEPS = 200  # thresholds that are tried between 0 and 1
ROUNDING = 1e-9  # so that 0.95 of 20 falls is a whole 19
MOST_ALARMS_A_DAY = 100


@dataclass(frozen=True)
class Fixed:
    """A score of at least this value is a fall."""

    value: Annotated[Share, "This is the threshold, from 0 to 1."] = 0.5


@dataclass(frozen=True)
class Learned:
    """A learned rule chooses the threshold from the training recordings' scores."""

    folds: Annotated[int, Ge(2), Le(100), "It is chosen in this many inner folds of participants."] = 3

    def choose(self, scores: Array, is_fall: Array) -> float:
        """Return the threshold, given each recording's highest score and whether it is a fall."""
        raise NotImplementedError


@dataclass(frozen=True)
class BalancedAccuracy(Learned):
    """Chooses the threshold with the best mean of sensitivity and specificity on the training side."""

    softness: Annotated[
        float, Gt(0), Le(1), "Each score is blurred by this, so that no single one decides."
    ] = 0.1

    def choose(self, scores: Array, is_fall: Array) -> float:
        options = np.arange(1, STEPS) / STEPS
        called = np.tanh((scores[:, None] - options) / (2 * self.softness))
        separation = called[is_fall].mean(axis=0) - called[~is_fall].mean(axis=0)
        return float(options[separation.argmax()])


@dataclass(frozen=True)
class Sensitivity(Learned):
    """Chooses the highest threshold that reaches a sensitivity on the training side, or comes nearest."""

    target: Annotated[float, Gt(0), Le(1), "This share of the falls is to be found."] = 0.95

    def choose(self, scores: Array, is_fall: Array) -> float:
        falls = np.sort(scores[is_fall])[::-1]
        to_catch = max(1, int(np.ceil(self.target * len(falls) - ROUNDING)))
        wanted = falls[:to_catch]
        return float(wanted[wanted > 0].min(initial=1))  # no threshold catches a fall without a candidate


@dataclass(frozen=True)
class FalseAlarms:
    """Chooses the lowest threshold that keeps the training wearers within a rate of false alarms."""

    per_day: Annotated[
        float, Gt(0), Le(MOST_ALARMS_A_DAY), "This many alarms are allowed in 24 worn hours."
    ] = 1.0
    folds: Annotated[int, Ge(2), Le(100), "The wearers in free living make this many inner folds."] = 2
    tail: Annotated[
        int, Ge(0), Le(1000), "A rate that allows fewer alarms is extrapolated from this many."
    ] = 0


Threshold: TypeAlias = Fixed | Learned | FalseAlarms
