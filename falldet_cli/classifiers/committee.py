"""The classifier of the multiphase detector: small networks and extra trees, with half the vote each.

Steps:
1. Grow each tree on a small sample of its own.
2. Train the networks on noisy rows. Strong noise spreads their trust over many features, and such trust
   carries over to other devices. Rows of the largest class that they misjudge are drawn more often.
3. A row's score is the mean of the trees' and the networks'.
4. Optionally, lower the odds of a fall where the impact is soft.

The two err differently on a device that they have not met. The networks are the more accurate but
extrapolate boldly; the trees stay undecided about what is unlike all their training rows.

The method is ours. For extra trees see `trees.py`, and for the optimiser `small_networks.py`.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.classifiers.forest import Forest
from falldet_cli.classifiers.prepared import Prepared, softmax
from falldet_cli.classifiers.small_networks import AdamW, Networks
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Count, Positive

Amount = Annotated[float, Ge(0), Le(100)]
BATCH = 128
ROUND = 100  # steps between two searches for hard rows
WARM_UP = 20  # steps in which the learning rate rises to its height
NOISE_ROWS = 1024  # drawn once and reused, because drawing costs more than a step
LIMIT = 5  # on an input of the networks, in standard deviations
LEAST_PRIOR = 1e-3  # of x / knee, so that no odds become zero or negative
SEEDS = 2**32  # scikit-learn takes a seed below this


@dataclass(eq=False, kw_only=True)
class Committee(Prepared):
    """Averages extra trees with small networks that are trained on noisy inputs."""

    scaling: Annotated[
        Literal["minmax", "standard", "none"], "The features are scaled so, as measured on the training side."
    ] = "standard"
    smote: Annotated[Count | None, "Each class is brought to this many rows, by SMOTE or by sampling."] = None
    trees: Annotated[Count, "There are this many trees."] = 32
    tree_rows: Annotated[Count, "This many rows are drawn for each tree."] = 2000
    max_depth: Annotated[Count | None, "A tree is at most this deep. By default there is no limit."] = None
    min_leaf: Annotated[Count, "A leaf has at least this many training rows."] = 1
    networks: Annotated[Count, "The logits of this many networks are averaged."] = 2
    hidden: Annotated[Count, "Each network has this many rectified units."] = 64
    steps: Annotated[Count, "AdamW takes this many steps, on 128 rows each."] = 500
    learning_rate: Annotated[Positive, "The learning rate starts here, and falls to 0."] = 0.015
    decay: Annotated[Amount, "This is the weight decay."] = 0.1
    noise: Annotated[Amount, "Noise of this size is added to the networks' scaled inputs in training."] = 0.7
    mining: Annotated[Amount, "Hard-negative mining gives a misjudged row this much extra weight."] = 8.0
    prior_power: Annotated[Amount, "The odds of a fall are multiplied by min(1, x / knee) to this power."] = (
        0.0
    )
    prior_column: Annotated[int, Ge(0), "This feature is x. Column 0 is multiphase's peak in g."] = 0
    prior_knee: Annotated[Positive, "From this x upward, the prior changes nothing."] = 3.0

    def learn(self, X: Array, y: Array) -> None:
        self.roots_, self.children_, self.feature_, self.threshold_, self.shares_ = self._grow_forest(X, y)
        networks = self._train_networks(_limited(X), y)
        self.weights_in_, self.bias_in_, self.weights_out_, self.bias_out_ = networks

    def scores(self, X: Array) -> Array:
        forest = Forest(self.roots_, self.children_, self.feature_, self.threshold_, self.shares_)
        networks = Networks(self.weights_in_, self.bias_in_, self.weights_out_, self.bias_out_)
        logits = networks.mean_logits(_limited(X))
        return (softmax(logits.astype(float)) + forest.scores(X)) / 2

    def predict_proba(self, X: Array) -> Array:
        """The vote, corrected by Bayes' rule for soft jolts being far commoner in life than in trials."""
        scores = super().predict_proba(X)
        if not self.prior_power:
            return scores
        rows = np.reshape(X, (len(X), -1))
        if self.prior_column >= (features := rows.shape[1]):
            raise InputError(f"classifier.prior_column must be below {features}, the number of features.")
        hardness = (rows[:, [self.prior_column]] / self.prior_knee).clip(LEAST_PRIOR, 1)
        scores[:, 1:] *= hardness**self.prior_power  # the first class is "no fall"
        return scores / scores.sum(axis=1, keepdims=True)

    def _grow_forest(self, X: Array, y: Array) -> Forest:
        """Each tree's sample also has one row of each class, so that all trees know every class."""
        from sklearn.tree import ExtraTreeClassifier

        rng, rows = np.random.default_rng(self.random_state), X.astype(np.float32)
        drawn = rng.choice(len(y), (self.trees, self.tree_rows), p=_chances(y, weights=np.ones(len(y))))
        _, first_of_each_class = np.unique(y, return_index=True)
        grown = []
        for own in drawn:
            sample = np.union1d(own, first_of_each_class)
            tree = ExtraTreeClassifier(
                max_depth=self.max_depth, min_samples_leaf=self.min_leaf, random_state=rng.integers(SEEDS)
            )
            grown.append(tree.fit(rows[sample], y[sample], check_input=False))
        return Forest.of(grown)

    def _train_networks(self, rows: Array, y: Array) -> Networks:
        rng = np.random.default_rng(self.random_state)
        features, classes = rows.shape[1], len(self.classes_)
        networks = Networks.random(
            rng, networks=self.networks, features=features, units=self.hidden, classes=classes
        )
        optimiser = AdamW(networks, self.decay)
        targets = np.eye(classes, dtype=np.float32)[y]
        noise = rng.standard_normal((NOISE_ROWS + BATCH, features), np.float32) * self.noise
        for step in range(self.steps):
            if step % ROUND == 0:
                chances = _chances(y, weights=self._mining_weights(networks, rows, y))
                batches = rng.choice(len(y), (ROUND, BATCH), p=chances)
            batch, noise_start = batches[step % ROUND], rng.integers(NOISE_ROWS)
            noisy = rows[batch] + noise[noise_start : noise_start + BATCH]
            warmed, remaining = min((step + 1) / WARM_UP, 1), 1 - step / self.steps
            optimiser.step(networks.gradients(noisy, targets[batch]), self.learning_rate * warmed * remaining)
        return networks

    def _mining_weights(self, networks: Networks, rows: Array, y: Array) -> Array:
        """Only the largest class is mined: a fall that looks like none is often a faulty trial."""
        largest = np.bincount(y).argmax()
        scores = softmax(networks.mean_logits(rows, multiply=np.matmul)).astype(float)
        errors = np.where(y == largest, 1 - scores[:, largest], 0)
        return 1 + self.mining * errors


def _limited(X: Array) -> Array:
    return X.clip(-LIMIT, LIMIT).astype(np.float32)


def _chances(y: Array, weights: Array) -> Array:
    """The chance of drawing each row. A class's share follows the square root of its size."""
    class_shares, class_weights = np.sqrt(np.bincount(y)), np.bincount(y, weights)
    chances = weights * (class_shares / class_weights)[y]
    return chances / chances.sum()
