"""TA and ATA: section 3.1.3 of Andò and others 2019.

A row is one correlation for each class, then the direction of gravity after the event.

Deviations: a correlation equal to its threshold passes, as Table 4 requires. The paper gives no
post-fall rule; here it is the nearest of the classes' mean resting directions, with left and
right counted as one.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from falldet_cli.classifiers.prepared import product
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier


def crossing(values: Array, positive: Array) -> float:
    """The threshold where the sensitivity and specificity curves meet."""
    options = np.unique(values)
    sensitivity = 1 - np.searchsorted(np.sort(values[positive]), options) / positive.sum()
    specificity = np.searchsorted(np.sort(values[~positive]), options) / (~positive).sum()
    return float(options[np.abs(sensitivity - specificity).argmin()])


@dataclass(eq=False)
class Ta(Classifier):
    """Every class whose correlation reaches its threshold: one, none or several."""

    random_state: int = 0

    takes = ("correlations",)

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        self.classes_ = np.unique(y)
        self.thresholds_ = np.array([crossing(X[:, i], y == label) for i, label in enumerate(self.classes_)])
        return self

    def predict_proba(self, X: Array) -> Array:
        return X[:, : len(self.classes_)]

    def answers(self, X: Array) -> Array:
        return self.predict_proba(X) >= self.thresholds_

    def summary(self) -> dict[str, Any]:
        return {"thresholds": dict(zip(map(str, self.classes_), self.thresholds_.tolist(), strict=True))}


@dataclass(eq=False)
class Posture(Classifier):
    """The class whose mean resting direction is nearest: ATA's second step on its own."""

    random_state: int = 0

    takes = ("correlations",)

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        self.classes_ = np.unique(y)
        # Falls to the left and to the right would cancel in a mean, so one axis may lose its sign.
        # Which one depends on how the sensor is worn: the one, if any, that fits the training side best.
        options = np.eye(4, 3, -1, dtype=bool)
        self._orient(max(options, key=lambda sideways: self._orient(sideways, X, y)), X, y)
        return self

    def _orient(self, sideways: Array, X: Array, y: Array) -> int:
        """Learn the directions with the `sideways` axis unsigned, and count the rows that they get right."""
        self.sideways_ = sideways
        means = np.array([self._resting(X[y == label]).mean(axis=0) for label in self.classes_])
        self.directions_ = means / np.linalg.norm(means, axis=1, keepdims=True).clip(1e-12)
        return int((self.classes_[Posture.predict_proba(self, X).argmax(axis=1)] == y).sum())

    def _resting(self, X: Array) -> Array:
        resting = X[:, len(self.classes_) : len(self.classes_) + 3]
        return np.where(self.sideways_, np.abs(resting), resting)

    def predict_proba(self, X: Array) -> Array:
        return ((1 + product(self._resting(X), self.directions_.T)) / 2).clip(0, 1)


@dataclass(eq=False)
class Ata(Ta, Posture):
    """TA, with the posture after the event deciding where TA answers no class or several."""

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        Posture.fit(self, X, y)
        return super().fit(X, y)

    def answers(self, X: Array) -> Array:
        passed = super().answers(X)
        allowed = passed | ~passed.any(axis=1, keepdims=True)
        nearest = np.where(allowed, Posture.predict_proba(self, X), -1).argmax(axis=1)
        return nearest[:, None] == np.arange(len(self.classes_))

    def predict(self, X: Array) -> Array:
        return self.classes_[self.answers(X).argmax(axis=1)]
