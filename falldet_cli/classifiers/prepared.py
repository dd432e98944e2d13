"""Scaling, PCA and SMOTE in front of a model, all learned in `fit`.

scikit-learn trains the models. They predict from plain arrays, so that a model file needs no pickle
and opens under any later version of that library.
"""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Gt, Lt

from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier, Count


def product(rows: Array, matrix: Array) -> Array:
    """`rows @ matrix`, rounded the same way however many rows there are, which BLAS is not."""
    return np.einsum("ij,jk->ik", np.ascontiguousarray(rows), np.ascontiguousarray(matrix))


def softmax(logits: Array) -> Array:
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def squared_distances(rows: Array, others: Array) -> Array:
    return ((rows**2).sum(axis=1)[:, None] - 2 * product(rows, others.T) + (others**2).sum(axis=1)).clip(0)


@dataclass(eq=False, kw_only=True)
class Prepared(Classifier):
    scaling: Annotated[Literal["minmax", "standard", "none"], "fitted on the training side"] = "minmax"
    pca: Annotated[
        Count | Annotated[float, Gt(0), Lt(1)] | None, "components to keep, or their share of the variance"
    ] = None
    smote: Annotated[Count | None, "rows a class: SMOTE adds to small ones, large ones are sampled"] = 500
    random_state: int = 0

    takes = ("vectors", "correlations", "windows")

    def learn(self, X: Array, y: Array) -> None:
        raise NotImplementedError

    def scores(self, X: Array) -> Array:
        raise NotImplementedError

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self.learn(*self.prepare(X, y))  # an iteration limit is a parameter here
        return self

    def prepare(self, X: Array, y: Array) -> tuple[Array, Array]:
        """Learn the scaling and PCA, and give the balanced rows with their classes numbered from 0."""
        from sklearn.decomposition import PCA

        X = np.asarray(X, dtype=float).reshape(len(X), -1)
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
        X = self._projected(np.asarray(X, dtype=float).reshape(len(X), -1))
        return np.concatenate([self.scores(X[i : i + 1024]) for i in range(0, len(X), 1024)])

    def _projected(self, X: Array) -> Array:
        X = (X - self.shift_) / self.scale_
        return X if self.pca is None else product(X - self.centre_, self.components_)

    def _balanced(self, X: Array, y: Array) -> tuple[Array, Array]:
        if self.smote is None:
            return X, y
        from imblearn.over_sampling import SMOTE, RandomOverSampler
        from imblearn.under_sampling import RandomUnderSampler

        counts, seed = np.bincount(y), self.random_state
        if fewer := {c: self.smote for c, n in enumerate(counts) if n > self.smote}:
            X, y = RandomUnderSampler(sampling_strategy=fewer, random_state=seed).fit_resample(X, y)
        if more := {c: self.smote for c, n in enumerate(counts) if n < self.smote}:
            neighbours = int(min(5, counts.min() - 1))
            sampler = (
                SMOTE(sampling_strategy=more, k_neighbors=neighbours, random_state=seed)
                if neighbours
                else RandomOverSampler(sampling_strategy=more, random_state=seed)
            )
            X, y = sampler.fit_resample(X, y)
        return X, y
