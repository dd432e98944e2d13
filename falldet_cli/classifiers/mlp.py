"""The feed-forward network of Villar and Villar 2019, section 4.

Steps:
1. Split the training side's participants into a few folds.
2. Try each size of the hidden layer with each weight decay, in short trainings, and take the pair with the
   best balanced accuracy out of fold.
3. Train with that pair on the whole training side.
4. Optionally, move the decision point to where step 2's sensitivity met its specificity.

Where the paper is silent: it seeks "the best parameter subset" without naming the parameters, so steps 2
and 4 are our reading of that.

Reference: see `detectors/maxpeak.py`.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from annotated_types import Ge, Le, MinLen

from falldet_cli.classifiers.prepared import Prepared, logits_of, product, softmax
from falldet_cli.recording import Array
from falldet_cli.signals.folds import participant_folds
from falldet_cli.stages import Count

Decay = Annotated[float, Ge(0)]
TOLERANCE = 1e-3  # L-BFGS stops when no component of the gradient is larger
TIE_DIGITS = 9  # trials that are equal to this many digits tie, and the first wins
CUT_STEPS = 1000  # the rates of error at which the decision point is sought


class Option(NamedTuple):
    """One choice of the search. A model keeps it as the array `chosen_`."""

    hidden: int
    decay: float


@dataclass(eq=False)
class Mlp(Prepared):
    """This network has one hidden layer, whose size and decay are chosen inside the training side."""

    hidden: Annotated[
        Count | Annotated[tuple[Count, ...], MinLen(1)],
        "The hidden layer has this many units. A list is searched.",
    ] = (5, 10)
    decay: Annotated[
        Decay | Annotated[tuple[Decay, ...], MinLen(1)], "This is the L2 weight decay. A list is searched."
    ] = (0.1, 1.0)
    iterations: Annotated[Count, "L-BFGS takes at most this many iterations."] = 300
    search_folds: Annotated[int, Ge(2), Le(100), "The search has this many folds of participants."] = 2
    search_iterations: Annotated[Count, "Each trial of the search takes at most this many iterations."] = 25
    equal_errors: Annotated[bool, "With two classes, decide where sensitivity meets specificity."] = False

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Search, then train. `groups` numbers each row's participant, whom the search's folds keep whole."""
        sizes, decays = np.atleast_1d(self.hidden).tolist(), np.atleast_1d(self.decay).tolist()
        options = [Option(hidden, decay) for hidden in sizes for decay in decays]
        kinds, labels = np.unique(y, return_inverse=True)
        moves_cut = self.equal_errors and len(kinds) == 2
        needs_search = len(options) > 1 or moves_cut
        best, cut = 0, 0.0
        if needs_search and (folds := participant_folds(labels, groups, self.search_folds)):
            logits = self._trials(options, np.asarray(X), labels, folds)
            best = _most_accurate(logits, labels)
            if moves_cut:
                _, second_class = logits[best].T
                cut = _equal_errors(second_class, positive=labels == 1)
        self.chosen_ = np.array(options[best])
        super().fit(X, y)
        self.bias_out_ -= cut
        return self

    def _trials(self, options: list[Option], X: Array, y: Array, folds: list[Array]) -> Array:
        """Logits out of fold, as (options, rows, classes). Scaling and SMOTE never see the held rows."""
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

        hidden, decay = self.chosen_
        network = MLPClassifier(
            hidden_layer_sizes=(int(hidden),),
            activation="tanh",
            solver="lbfgs",
            alpha=decay,
            max_iter=self.iterations,
            tol=TOLERANCE,
            random_state=self.random_state,
        )
        centre = X.mean(axis=0)  # L-BFGS converges sooner on centred rows; the bias takes the centre back
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(X - centre, y)
        self.weights_in_, self.weights_out_ = network.coefs_
        centred_bias, self.bias_out_ = network.intercepts_
        self.bias_in_ = centred_bias - centre @ self.weights_in_

    def _logits(self, X: Array) -> Array:
        hidden = np.tanh(product(X, self.weights_in_) + self.bias_in_)
        return logits_of(product(hidden, self.weights_out_) + self.bias_out_)

    def scores(self, X: Array) -> Array:
        return softmax(self._logits(X))

    def summary(self) -> dict[str, Any]:
        hidden, decay = self.chosen_
        return {"hidden": int(hidden), "decay": float(decay)}


def _most_accurate(logits: Array, labels: Array) -> int:
    """The trial with the best balanced accuracy: each class counts alike, whatever its size."""
    is_right = logits.argmax(axis=2) == labels
    row_weights = 1 / np.bincount(labels)[labels]
    return int(np.where(is_right, row_weights, 0).sum(axis=1).round(TIE_DIGITS).argmax())


def _equal_errors(logits: Array, positive: Array) -> float:
    """The cut at which both classes err equally often; of several such, the nearest to 0."""
    error_rates = np.linspace(0, 1, CUT_STEPS + 1)
    missing = np.quantile(logits[positive], error_rates)  # the cut that misses this share of the positives
    alarming = np.quantile(logits[~positive], 1 - error_rates)  # and that passes this share of the others
    met = min(np.flatnonzero(missing >= alarming), default=CUT_STEPS)
    lowest, highest = sorted((alarming[met], missing[met]))
    return float(np.clip(0, lowest, highest))
