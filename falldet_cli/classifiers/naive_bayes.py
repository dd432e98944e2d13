"""Gaussian naive Bayes, one of the two classifiers that Momot and others propose for their next step.

Reference: see `detectors/momot.py`.
"""

from dataclasses import dataclass

import numpy as np

from falldet_cli.classifiers.prepared import Prepared, softmax
from falldet_cli.recording import Array

LEAST_VARIANCE = 1e-12  # where every feature is constant


@dataclass(eq=False)
class NaiveBayes(Prepared):
    """Fits one Gaussian to each feature in each class."""

    def learn(self, X: Array, y: Array) -> None:
        from sklearn.naive_bayes import GaussianNB

        model = GaussianNB().fit(X, y)
        self.means_, self.priors_ = model.theta_, model.class_prior_
        self.variances_ = model.var_.clip(min=LEAST_VARIANCE)

    def scores(self, X: Array) -> Array:
        misfit = (X[:, None] - self.means_) ** 2 / self.variances_ + np.log(self.variances_)
        return softmax(np.log(self.priors_) - misfit.sum(axis=2) / 2)
