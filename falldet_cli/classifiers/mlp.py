"""The feed-forward network of Villar and Villar 2019, section 4.

The paper seeks "the best parameter subset" without naming the parameters. Here they are the size of
the hidden layer and the weight decay.
"""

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


@dataclass(eq=False)
class Mlp(Prepared):
    """A network with one hidden layer, its size and decay chosen inside the training side."""

    hidden: Annotated[Count | Annotated[tuple[Count, ...], MinLen(1)], "units; a list is searched"] = (5, 10)
    decay: Annotated[Decay | Annotated[tuple[Decay, ...], MinLen(1)], "L2; a list is searched"] = (0.1, 1.0)
    iterations: Annotated[Count, "of L-BFGS, at most"] = 300
    search_folds: Annotated[int, Ge(2), Le(100), "folds of the search, grouped by participant"] = 3

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        options = list(combinations(np.atleast_1d(self.hidden).tolist(), np.atleast_1d(self.decay).tolist()))
        if len(options) > 1:
            X, y = np.asarray(X), np.asarray(y)
            folds = participant_folds(y, groups, self.search_folds)
            options.sort(key=lambda option: -self._merit(option, X, y, folds))
        self.chosen_ = np.array(options[0])
        return super().fit(X, y)

    def _merit(self, option: tuple[int, float], X: Array, y: Array, folds: list[Array]) -> float:
        """Balanced accuracy out of fold; scaling and SMOTE see each inner training side only."""
        model = replace(self, hidden=option[0], decay=option[1])
        right = np.zeros(len(y), bool)
        for held in folds:
            right[held] = model.fit(X[~held], y[~held]).predict(X[held]) == y[held]
        return float(np.mean([right[y == label].mean() for label in np.unique(y)]))

    def learn(self, X: Array, y: Array) -> None:
        from sklearn.neural_network import MLPClassifier

        network = MLPClassifier(
            (int(self.chosen_[0]),),
            activation="tanh",
            solver="lbfgs",
            alpha=self.chosen_[1],
            max_iter=self.iterations,
            random_state=self.random_state,
        ).fit(X, y)
        self.weights_in_, self.weights_out_ = network.coefs_
        self.bias_in_, self.bias_out_ = network.intercepts_

    def scores(self, X: Array) -> Array:
        hidden = np.tanh(product(X, self.weights_in_) + self.bias_in_)
        logits = product(hidden, self.weights_out_) + self.bias_out_
        return softmax(logits if logits.shape[1] > 1 else np.column_stack([np.zeros(len(X)), logits]))

    def summary(self) -> dict[str, Any]:
        return {"hidden": int(self.chosen_[0]), "decay": float(self.chosen_[1])}
