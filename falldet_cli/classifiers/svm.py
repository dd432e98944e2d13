"""A support vector machine with a Gaussian kernel, trained by scikit-learn.

Reference: C. Cortes and V. Vapnik, Support-vector networks, Machine Learning, 1995.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.classifiers.prepared import Prepared, product, softmax, squared_distances
from falldet_cli.recording import Array
from falldet_cli.stages import Positive


@dataclass(eq=False)
class Svm(Prepared):
    """Trains a Gaussian-kernel SVM for each class against the rest. Its scores are not calibrated."""

    c: Annotated[Positive, "A training error costs this much."] = 10.0
    gamma: Annotated[Positive | None, "The kernel's gamma is 1 / (features x variance) by default."] = None

    def learn(self, X: Array, y: Array) -> None:
        from sklearn.svm import SVC

        (rows, features), classes = X.shape, len(self.classes_)
        spread = features * X.var() or 1
        self.gamma_ = np.array(self.gamma or 1 / spread)
        weights, self.bias_ = np.zeros((rows, classes)), np.zeros(classes)
        labels = [1] if classes == 2 else range(classes)  # two classes need one machine
        for label in labels:
            machine = SVC(C=self.c, gamma=float(self.gamma_)).fit(X, y == label)
            weights[machine.support_, label] = machine.dual_coef_.ravel()
            self.bias_[label] = machine.intercept_.item()
        used = weights.any(axis=1)
        self.vectors_, self.weights_ = X[used], weights[used]

    def scores(self, X: Array) -> Array:
        kernel = np.exp(-self.gamma_ * squared_distances(X, self.vectors_))
        return softmax(product(kernel, self.weights_) + self.bias_)
