"""The feed-forward network of Villar and Villar 2019, section 4.

The paper seeks "the best parameter subset" without naming the parameters. Here they are the size of
the hidden layer and the weight decay, tried in short trainings, and optionally the decision point.
"""

import warnings
from dataclasses import dataclass, replace
from itertools import product as combinations
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge, Le, MinLen

from falldet_cli.classifiers.prepared import Prepared, product, softmax
from falldet_cli.recording import Array
from falldet_cli.signals.folds import participant_folds
from falldet_cli.stages import Count

Decay = Annotated[float, Ge(0)]
TOLERANCE = 1e-3  # L-BFGS stops when no component of the gradient is larger


@dataclass(eq=False)
class Mlp(Prepared):
    """A network with one hidden layer, its size and decay chosen inside the training side."""

    hidden: Annotated[Count | Annotated[tuple[Count, ...], MinLen(1)], "units; a list is searched"] = (5, 10)
    decay: Annotated[Decay | Annotated[tuple[Decay, ...], MinLen(1)], "L2; a list is searched"] = (0.1, 1.0)
    iterations: Annotated[Count, "of L-BFGS, at most"] = 300
    search_folds: Annotated[int, Ge(2), Le(100), "folds of the search, grouped by participant"] = 2
    search_iterations: Annotated[Count, "of L-BFGS for each trial of the search, at most"] = 25
    equal_errors: Annotated[bool, "of two classes, decide where sensitivity meets specificity"] = False

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        options = list(combinations(np.atleast_1d(self.hidden).tolist(), np.atleast_1d(self.decay).tolist()))
        kinds, labels = np.unique(y, return_inverse=True)
        shifted = self.equal_errors and len(kinds) == 2
        best, cut = 0, 0.0
        if (options[1:] or shifted) and (folds := participant_folds(labels, groups, self.search_folds)):
            logits = self._trials(options, np.asarray(X), labels, folds)
            right = logits.argmax(axis=2) == labels
            best = int(
                (right / np.bincount(labels)[labels]).sum(axis=1).round(9).argmax()
            )  # balanced accuracy
            cut = _equal_errors(logits[best, :, 1], labels == 1) if shifted else 0.0
        self.chosen_ = np.array(options[best])
        super().fit(X, y)
        self.bias_out_ -= cut
        return self

    def _trials(self, options: list[tuple[int, float]], X: Array, y: Array, folds: list[Array]) -> Array:
        """(options, rows, classes) of logits out of fold. Scaling and SMOTE never see the held rows."""
        logits = np.zeros((len(options), len(y), y.max() + 1))
        trial = replace(self, iterations=min(self.iterations, self.search_iterations))
        for held in folds:
            prepared = trial.prepare(X[~held], y[~held])
            unseen = trial._projected(X[held].reshape(held.sum(), -1))
            for table, option in zip(logits, options, strict=True):
                trial.chosen_ = np.array(option)
                trial.learn(*prepared)
                table[held] = trial._logits(unseen)
        return logits

    def learn(self, X: Array, y: Array) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        network = MLPClassifier(
            (int(self.chosen_[0]),),
            activation="tanh",
            solver="lbfgs",
            alpha=self.chosen_[1],
            max_iter=self.iterations,
            tol=TOLERANCE,
            random_state=self.random_state,
        )
        centre = X.mean(axis=0)  # L-BFGS converges sooner on centred rows; the bias takes the centre back
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(X - centre, y)
        self.weights_in_, self.weights_out_ = network.coefs_
        self.bias_in_ = network.intercepts_[0] - centre @ self.weights_in_
        self.bias_out_ = network.intercepts_[1]

    def _logits(self, X: Array) -> Array:
        hidden = np.tanh(product(X, self.weights_in_) + self.bias_in_)
        logits = product(hidden, self.weights_out_) + self.bias_out_
        return logits if logits.shape[1] > 1 else np.column_stack([np.zeros(len(X)), logits])

    def scores(self, X: Array) -> Array:
        return softmax(self._logits(X))

    def summary(self) -> dict[str, Any]:
        return {"hidden": int(self.chosen_[0]), "decay": float(self.chosen_[1])}


def _equal_errors(logits: Array, positive: Array) -> float:
    """The cut at which both classes err equally often; of several such, the nearest to 0."""
    shares = np.linspace(0, 1, 1001)
    above, below = np.quantile(logits[positive], shares), np.quantile(logits[~positive], 1 - shares)
    at = int((above >= below).argmax()) if above[-1] >= below[-1] else -1
    return float(np.clip(0, *sorted((below[at], above[at]))))
