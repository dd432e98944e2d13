"""The classifier of our own wrist detector: a few small networks, trained side by side in NumPy.

Strong noise on the inputs makes a network spread its trust over many features, which is what carries
over to another device. Most daily activities are easy, so those it gets wrong are drawn more often.
"""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from annotated_types import Ge

from falldet_cli.classifiers.prepared import product, softmax
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier, Count, Positive

Amount = Annotated[float, Ge(0)]
BATCH = 128
ROUND = 100  # steps between two searches for hard rows
NOISE_ROWS = 4096  # drawn once and reused, because drawing costs more than a step


@dataclass(eq=False)
class Committee(Classifier):
    """Small networks trained on noisy inputs and hard negatives, with their logits averaged."""

    members: Annotated[Count, "networks"] = 4
    hidden: Annotated[Count, "rectified units in each"] = 32
    steps: Annotated[Count, "of AdamW, on 128 rows each"] = 600
    learning_rate: Annotated[Positive, "at the start; it falls to 0"] = 0.015
    decay: Annotated[Amount, "of the weights"] = 0.1
    noise: Annotated[Amount, "added to the inputs in training, in standard deviations"] = 0.7
    mining: Annotated[Amount, "extra weight of a misjudged row of the largest class"] = 10.0
    weak_below: Annotated[float, "a row is weak if its first feature is below this"] = 0.0
    weak_penalty: Annotated[Amount, "log odds that a weak row gives the first class, per unit short"] = 0.0
    random_state: int = 0

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        rng = np.random.default_rng(self.random_state)
        X = np.asarray(X, dtype=float)
        self.classes_, y = np.unique(y, return_inverse=True)
        self.shift_, self.scale_ = X.mean(axis=0), X.std(axis=0) + 1e-6
        rows = self._scaled(X).astype(np.float32)
        targets = np.eye(len(self.classes_), dtype=np.float32)[y]
        width, units = rows.shape[1], self.members * self.hidden
        shape_out = (self.members, len(self.classes_), self.hidden)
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
                batches = rng.choice(len(y), (ROUND, BATCH), p=self._chances(rows, y))
            batch, at = batches[step % ROUND], rng.integers(NOISE_ROWS)
            gradients = self._gradients(rows[batch] + noise[at : at + BATCH], targets[batch])
            rate = self.learning_rate * min((step + 1) / 20, 1) * (1 - step / self.steps)
            for weight, gradient, (mean, square) in zip(weights, gradients, moments, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 + 1e-16 - square)
                weight -= rate * (1 - 0.99 ** (step + 1)) ** 0.5 * mean / np.sqrt(square)
            self.weights_in_ *= 1 - rate * self.decay
            self.weights_out_ *= 1 - rate * self.decay
        return self

    def predict_proba(self, X: Array) -> Array:
        X = np.asarray(X, dtype=float)
        hidden = np.maximum(product(self._scaled(X), self.weights_in_.astype(float)) + self.bias_in_, 0)
        logits = product(hidden, self._averaged_out().astype(float)) + self.bias_out_.mean(axis=0).T
        logits[:, 0] += self.weak_penalty * np.maximum(self.weak_below - X[:, 0], 0)
        return softmax(logits)

    def _scaled(self, X: Array) -> Array:
        return ((X - self.shift_) / self.scale_).clip(-5, 5)

    def _averaged_out(self) -> Array:
        """The output layer of the one wide network that gives the members' mean logits."""
        return np.hstack(list(self.weights_out_)).T / self.members

    def _chances(self, rows: Array, y: Array) -> Array:
        """Of drawing each row. A class's share follows the square root of its size.

        Only the largest class is mined: a fall that looks like none is often a cut or mislabelled trial.
        """
        counts = np.bincount(y)
        hidden = np.maximum(rows @ self.weights_in_ + self.bias_in_, 0)
        scores = softmax(hidden @ self._averaged_out() + self.bias_out_.mean(axis=0).T).astype(float)
        chances = 1 + self.mining * (y == counts.argmax()) * (1 - scores[:, counts.argmax()])
        chances *= (np.sqrt(counts) / np.bincount(y, chances))[y]
        return chances / chances.sum()

    def _gradients(self, rows: Array, targets: Array) -> list[Array]:
        """Of each member's own cross-entropy. Arrays are (members, units or classes, rows)."""
        hidden = np.maximum(rows @ self.weights_in_ + self.bias_in_, 0).T.reshape(
            self.members, self.hidden, -1
        )
        errors = (softmax(self.weights_out_ @ hidden + self.bias_out_) - targets.T) / len(rows)
        back = ((self.weights_out_.mT @ errors) * (hidden > 0)).reshape(-1, len(rows))
        return [rows.T @ back.T, back.sum(axis=1), errors @ hidden.mT, errors.sum(axis=2, keepdims=True)]
