"""Scaling, PCA and SMOTE in front of a model, all learned in `fit`.

scikit-learn trains the models. They predict from plain arrays, so that a model file needs no pickle,
opens under any later version of that library, and is spared the 1.2 s of CPU time that importing it takes.

Reference: N. V. Chawla, K. W. Bowyer, L. O. Hall and W. P. Kegelmeyer, SMOTE: synthetic minority
over-sampling technique, Journal of Artificial Intelligence Research, 2002.
"""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Gt, Lt

from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier, Count

BLOCK = 1024  # rows scored at a time, which bounds a table of distances
SMOTE_NEIGHBOURS = 5  # as in its paper


def product(rows: Array, matrix: Array) -> Array:
    """`rows @ matrix`, rounded the same way however many rows there are, which BLAS is not."""
    return np.einsum("ij,jk->ik", np.ascontiguousarray(rows), np.ascontiguousarray(matrix))


def softmax(logits: Array) -> Array:
    """Scores that add up to 1 along the second axis, which holds the classes.

    >>> softmax(np.log([[1.0, 3.0]]))
    array([[0.25, 0.75]])
    """
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def logits_of(margins: Array) -> Array:
    """A logit for each class, from a model that gives two classes only one: the second's, against 0."""
    columns = margins.reshape(len(margins), -1)
    return columns if columns.shape[1] > 1 else np.column_stack([np.zeros(len(columns)), columns])


def squared_distances(rows: Array, others: Array) -> Array:
    """From each of `rows` to each of `others`, with the shape (rows, others)."""
    row_squares, other_squares = (rows**2).sum(axis=1), (others**2).sum(axis=1)
    return (row_squares[:, None] - 2 * product(rows, others.T) + other_squares).clip(min=0)


@dataclass(eq=False, kw_only=True)
class Prepared(Classifier):
    """A classifier whose rows are scaled, projected and balanced first. It defines `learn` and `scores`."""

    scaling: Annotated[
        Literal["minmax", "standard", "none"], "The features are scaled so, as measured on the training side."
    ] = "minmax"
    pca: Annotated[
        Count | Annotated[float, Gt(0), Lt(1)] | None,
        "Keep this many principal components, or this share of the variance.",
    ] = None
    smote: Annotated[Count | None, "Each class is brought to this many rows, by SMOTE or by sampling."] = 500
    random_state: int = 0

    takes = ("vectors", "correlations", "windows")

    def learn(self, X: Array, y: Array) -> None:
        """Train on prepared rows, whose classes `y` are numbered from 0."""
        raise NotImplementedError

    def scores(self, X: Array) -> Array:
        """A score for each class, for rows that are already scaled and projected."""
        raise NotImplementedError

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Learn the preparation and the model from rows `X` with the labels `y`. Returns itself."""
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self.learn(*self.prepare(X, y))  # an iteration limit is a parameter here
        return self

    def prepare(self, X: Array, y: Array) -> tuple[Array, Array]:
        """Learn the scaling and PCA, and give the balanced rows with their classes numbered from 0."""
        from sklearn.decomposition import PCA

        X = _flat(X)
        self.classes_, y = np.unique(y, return_inverse=True)
        self.shift_, scale = {
            "minmax": (X.min(axis=0), np.ptp(X, axis=0)),
            "standard": (X.mean(axis=0), X.std(axis=0)),
            "none": (np.zeros(X.shape[1]), np.ones(X.shape[1])),
        }[self.scaling]
        self.scale_ = np.where(scale > 0, scale, 1)
        if self.pca is not None:
            if self.pca > min(X.shape):
                raise InputError(
                    f"classifier.pca is {self.pca}, but at most {min(X.shape)} components exist."
                )
            pca = PCA(self.pca, svd_solver="full").fit((X - self.shift_) / self.scale_)
            self.centre_, self.components_ = pca.mean_, pca.components_.T
        return self._balanced(self._projected(X), y)

    def predict_proba(self, X: Array) -> Array:
        """A score from 0 to 1 for each row of `X` and each of `classes_`."""
        X = self._projected(_flat(X))
        return np.concatenate([self.scores(X[start : start + BLOCK]) for start in range(0, len(X), BLOCK)])

    def _projected(self, X: Array) -> Array:
        X = (X - self.shift_) / self.scale_
        return X if self.pca is None else product(X - self.centre_, self.components_)

    def _balanced(self, X: Array, y: Array) -> tuple[Array, Array]:
        if self.smote is None:
            return X, y
        from imblearn.over_sampling import SMOTE, RandomOverSampler
        from imblearn.under_sampling import RandomUnderSampler

        counts, seed = np.bincount(y), self.random_state
        too_large = {label: self.smote for label, count in enumerate(counts) if count > self.smote}
        too_small = {label: self.smote for label, count in enumerate(counts) if count < self.smote}
        if too_large:
            X, y = RandomUnderSampler(sampling_strategy=too_large, random_state=seed).fit_resample(X, y)
        if too_small:
            if neighbours := int(min(SMOTE_NEIGHBOURS, counts.min() - 1)):
                sampler = SMOTE(sampling_strategy=too_small, k_neighbors=neighbours, random_state=seed)
            else:  # a class of one row can only be repeated
                sampler = RandomOverSampler(sampling_strategy=too_small, random_state=seed)
            X, y = sampler.fit_resample(X, y)
        return X, y


def _flat(X: Array) -> Array:
    """A window of samples becomes one long row."""
    return np.asarray(X, dtype=float).reshape(len(X), -1)
