"""The classifier of our own wrist detector: small networks and extra trees, with half the vote each.

The two err differently on a device that they have not met. The networks are the more accurate but
extrapolate boldly; the trees stay undecided about what is unlike all their training rows.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.classifiers.prepared import product, softmax
from falldet_cli.classifiers.trees import DecisionTree
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Count, Positive

Amount = Annotated[float, Ge(0), Le(100)]
BATCH = 128
ROUND = 100  # steps between two searches for hard rows
NOISE_ROWS = 1024  # drawn once and reused, because drawing costs more than a step
LIMIT = 5  # on an input, in standard deviations


@dataclass(eq=False, kw_only=True)
class Committee(DecisionTree):
    """Small networks trained on noisy inputs, averaged with extra trees."""

    scaling: Annotated[Literal["minmax", "standard", "none"], "fitted on the training side"] = "standard"
    smote: Annotated[Count | None, "rows a class: SMOTE adds to small ones, large ones are sampled"] = None
    trees: Annotated[Count, "how many"] = 32
    tree_rows: Annotated[Count, "drawn for each tree"] = 2000
    networks: Annotated[Count, "how many; their logits are averaged"] = 2
    hidden: Annotated[Count, "rectified units in each"] = 64
    steps: Annotated[Count, "of AdamW, on 128 rows each"] = 500
    learning_rate: Annotated[Positive, "at the start; it falls to 0"] = 0.015
    decay: Annotated[Amount, "of the weights"] = 0.1
    noise: Annotated[Amount, "added to the networks' scaled inputs in training"] = 0.7
    mining: Annotated[Amount, "extra weight of a misjudged row of the largest class"] = 8.0
    prior_power: Annotated[Amount, "odds of a fall are multiplied by min(1, x / knee) to this power"] = 0.0
    prior_column: Annotated[int, Ge(0), "the feature that is x; 0 is multiphase's peak in g"] = 0
    prior_knee: Annotated[Positive, "the x from which the prior changes nothing"] = 3.0

    def grow(self, X: Array, y: Array, **settings: Any) -> list[Any]:
        """Each tree has its own small sample, and one row of each class so that all know every class."""
        from sklearn.tree import ExtraTreeClassifier

        rng, rows = np.random.default_rng(settings.pop("random_state")), X.astype(np.float32)
        drawn = rng.choice(len(y), (self.trees, self.tree_rows), p=_chances(y, np.ones(len(y))))
        each_class = np.unique(y, return_index=True)[1]
        return [
            ExtraTreeClassifier(**settings, random_state=rng.integers(2**32)).fit(
                rows[sample], y[sample], check_input=False
            )
            for sample in (np.union1d(part, each_class) for part in drawn)
        ]

    def learn(self, X: Array, y: Array) -> None:
        super().learn(X, y)
        self._train_networks(X.clip(-LIMIT, LIMIT).astype(np.float32), y)

    def scores(self, X: Array) -> Array:
        hidden = product(X.clip(-LIMIT, LIMIT).astype(np.float32), self.weights_in_) + self.bias_in_
        logits = product(np.maximum(hidden, 0), self._averaged_out()) + self.bias_out_.mean(axis=0).T
        return (softmax(logits.astype(float)) + super().scores(X)) / 2

    def predict_proba(self, X: Array) -> Array:
        """The vote, corrected by Bayes' rule for soft jolts being far commoner in life than in trials."""
        scores = super().predict_proba(X)
        if not self.prior_power:
            return scores
        rows = np.reshape(X, (len(X), -1))
        if self.prior_column >= rows.shape[1]:
            raise InputError(
                f"classifier.prior_column must be below {rows.shape[1]}, the number of features."
            )
        scores[:, 1:] *= (rows[:, [self.prior_column]] / self.prior_knee).clip(1e-3, 1) ** self.prior_power
        return scores / scores.sum(axis=1, keepdims=True)

    def _train_networks(self, rows: Array, y: Array) -> None:
        """All side by side. Strong noise spreads their trust over many features, which carries over."""
        rng = np.random.default_rng(self.random_state)
        targets = np.eye(len(self.classes_), dtype=np.float32)[y]
        width, units = rows.shape[1], self.networks * self.hidden
        shape_out = (self.networks, len(self.classes_), self.hidden)
        weights = [
            rng.standard_normal((width, units), np.float32) / width**0.5,
            np.zeros(units, np.float32),
            rng.standard_normal(shape_out, np.float32) * (0.2 / self.hidden**0.5),
            np.zeros((*shape_out[:2], 1), np.float32),
        ]
        self.weights_in_, self.bias_in_, self.weights_out_, self.bias_out_ = weights
        moments = [np.zeros((2, *weight.shape), np.float32) for weight in weights]
        noise = rng.standard_normal((NOISE_ROWS + BATCH, width), np.float32) * self.noise
        for step in range(self.steps):
            if step % ROUND == 0:
                batches = rng.choice(len(y), (ROUND, BATCH), p=_chances(y, self._hardness(rows, y)))
            batch, at = batches[step % ROUND], rng.integers(NOISE_ROWS)
            gradients = self._gradients(rows[batch] + noise[at : at + BATCH], targets[batch])
            rate = self.learning_rate * min((step + 1) / 20, 1) * (1 - step / self.steps)
            for weight, gradient, (mean, square) in zip(weights, gradients, moments, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 + 1e-16 - square)
                weight -= rate * (1 - 0.99 ** (step + 1)) ** 0.5 * mean / np.sqrt(square)
            self.weights_in_ *= 1 - rate * self.decay
            self.weights_out_ *= 1 - rate * self.decay

    def _averaged_out(self) -> Array:
        """The output layer of the one wide network that gives the networks' mean logits."""
        return np.hstack(list(self.weights_out_)).T / self.networks

    def _hardness(self, rows: Array, y: Array) -> Array:
        """Only the largest class is mined: a fall that looks like none is often a faulty trial."""
        largest = np.bincount(y).argmax()
        hidden = np.maximum(rows @ self.weights_in_ + self.bias_in_, 0)
        scores = softmax(hidden @ self._averaged_out() + self.bias_out_.mean(axis=0).T).astype(float)
        return 1 + self.mining * (y == largest) * (1 - scores[:, largest])

    def _gradients(self, rows: Array, targets: Array) -> list[Array]:
        """Of each network's own cross-entropy. Arrays are (networks, units or classes, rows)."""
        hidden = np.maximum(rows @ self.weights_in_ + self.bias_in_, 0).T
        hidden = hidden.reshape(self.networks, self.hidden, -1)
        errors = (softmax(self.weights_out_ @ hidden + self.bias_out_) - targets.T) / len(rows)
        back = ((self.weights_out_.mT @ errors) * (hidden > 0)).reshape(-1, len(rows))
        return [rows.T @ back.T, back.sum(axis=1), errors @ hidden.mT, errors.sum(axis=2, keepdims=True)]


def _chances(y: Array, weights: Array) -> Array:
    """Of drawing each row. A class's share follows the square root of its size."""
    chances = weights * (np.sqrt(np.bincount(y)) / np.bincount(y, weights))[y]
    return chances / chances.sum()
