"""How the score that counts as a fall is chosen.

A learned threshold comes from out-of-fold recording scores inside the training side.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from falldet_cli.recording import Array
from falldet_cli.stages import Share


@dataclass(frozen=True)
class Fixed:
    """A score of at least this value is a fall."""

    value: Annotated[Share, "from 0 to 1"] = 0.5


@dataclass(frozen=True)
class Learned:
    folds: Annotated[int, Ge(2), Le(100), "inner folds, grouped by participant"] = 3

    def choose(self, scores: Array, is_fall: Array) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class BalancedAccuracy(Learned):
    """The threshold with the best mean of sensitivity and specificity on the training side."""

    softness: Annotated[float, Gt(0), Le(1), "blurs each score, so that no single one decides"] = 0.1

    def choose(self, scores: Array, is_fall: Array) -> float:
        options = np.arange(1, 200) / 200
        called = np.tanh((scores[:, None] - options) / (2 * self.softness))
        return float(options[(called[is_fall].mean(axis=0) - called[~is_fall].mean(axis=0)).argmax()])


@dataclass(frozen=True)
class Sensitivity(Learned):
    """The highest threshold that reaches a sensitivity on the training side, or comes nearest to it."""

    target: Annotated[float, Gt(0), Le(1), "the share of falls to catch"] = 0.95

    def choose(self, scores: Array, is_fall: Array) -> float:
        falls = np.sort(scores[is_fall])[::-1]
        wanted = falls[: max(1, int(np.ceil(self.target * len(falls) - 1e-9)))]
        return float(wanted[wanted > 0].min(initial=1))  # no threshold catches a fall without a candidate
