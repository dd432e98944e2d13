"""TA and ATA: section 3.1.3 of Andò and others 2019.

A row is one correlation for each class, then the direction of gravity after the event.

Steps:
1. A class's threshold is where its sensitivity meets its specificity on the training side.
2. TA answers every class whose correlation reaches its threshold.
3. ATA lets the posture after the event choose among TA's answers, or among all classes if TA has none.

Departure from the paper: a correlation equal to its threshold passes, as Table 4 requires.
Where the paper is silent: it gives no rule for step 3. Here it is the nearest of the classes' mean resting
directions, with left and right counted as one.

Reference: see `features/signatures.py`.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from falldet_cli.classifiers.prepared import product
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier

AXES = 3
TINY = 1e-12  # the least divisor


def crossing(values: Array, positive: Array) -> float:
    """The threshold where the sensitivity and specificity curves meet.

    `positive` marks the `values` of the class itself.

    >>> crossing(np.array([0.2, 0.4, 0.7, 0.9]), positive=np.array([False, False, True, True]))
    0.7
    """
    options = np.unique(values)
    sensitivity = 1 - np.searchsorted(np.sort(values[positive]), options) / positive.sum()
    specificity = np.searchsorted(np.sort(values[~positive]), options) / (~positive).sum()
    return float(options[np.abs(sensitivity - specificity).argmin()])


@dataclass(eq=False)
class Ta(Classifier):
    """Answers every class whose correlation reaches its threshold: one, none or several."""

    random_state: int = 0

    takes = ("correlations",)

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Learn a threshold for each class of `y`. Returns itself."""
        self.classes_ = np.unique(y)
        columns = zip(self.classes_, self.predict_proba(X).T, strict=True)
        self.thresholds_ = np.array([crossing(values, positive=y == label) for label, values in columns])
        return self

    def predict_proba(self, X: Array) -> Array:
        """The correlations themselves."""
        return X[:, : len(self.classes_)]

    def answers(self, X: Array) -> Array:
        return self.predict_proba(X) >= self.thresholds_

    def summary(self) -> dict[str, Any]:
        return {"thresholds": dict(zip(map(str, self.classes_), self.thresholds_.tolist(), strict=True))}


@dataclass(eq=False)
class Posture(Classifier):
    """Answers the class whose mean resting direction is nearest, which is ATA's second step on its own."""

    random_state: int = 0

    takes = ("correlations",)

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Learn each class's mean resting direction. Returns itself.

        Falls to the left and to the right would cancel in a mean, so one axis may lose its sign. Which one
        depends on how the sensor is worn: the one, if any, that fits the training side best.
        """
        self.classes_ = np.unique(y)
        no_axis, each_axis = np.zeros(AXES, bool), np.eye(AXES, dtype=bool)
        best = max([no_axis, *each_axis], key=lambda sideways: self._orient(sideways, X, y))
        self._orient(best, X, y)
        return self

    def _orient(self, sideways: Array, X: Array, y: Array) -> int:
        """Learn the directions with the `sideways` axis unsigned, and count the rows that they get right."""
        self.sideways_ = sideways
        means = np.array([self._resting(X[y == label]).mean(axis=0) for label in self.classes_])
        self.directions_ = means / np.linalg.norm(means, axis=1, keepdims=True).clip(min=TINY)
        nearest = self.classes_[self._nearness(X).argmax(axis=1)]
        return int(np.count_nonzero(nearest == y))

    def _resting(self, X: Array) -> Array:
        correlations = len(self.classes_)
        resting = X[:, correlations : correlations + AXES]
        return np.where(self.sideways_, np.abs(resting), resting)

    def _nearness(self, X: Array) -> Array:
        cosines = product(self._resting(X), self.directions_.T)
        return ((1 + cosines) / 2).clip(0, 1)

    def predict_proba(self, X: Array) -> Array:
        """For each class, 1 where the posture is its own and 0 where it is the opposite."""
        return self._nearness(X)


@dataclass(eq=False)
class Ata(Ta, Posture):
    """The posture after the event decides where TA answers no class or several."""

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Learn the resting directions and the thresholds. Returns itself."""
        Posture.fit(self, X, y)
        return super().fit(X, y)

    def answers(self, X: Array) -> Array:
        """For each row, true for exactly one class."""
        passed = super().answers(X)
        allowed = passed | ~passed.any(axis=1, keepdims=True)
        nearest = np.where(allowed, self._nearness(X), -np.inf).argmax(axis=1)
        return nearest[:, None] == np.arange(len(self.classes_))

    def predict(self, X: Array) -> Array:
        return self.classes_[self.answers(X).argmax(axis=1)]
