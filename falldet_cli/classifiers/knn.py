"""Nearest neighbours, one of the two classifiers that Momot and others propose for their next step.

Of rows equally near, the earlier votes. In scikit-learn that depends on its algorithm.

Reference: see `detectors/momot.py`.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.classifiers.prepared import Prepared, squared_distances
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Count


@dataclass(eq=False)
class Knn(Prepared):
    """The nearest training rows vote."""

    neighbours: Annotated[Count, "This many neighbours vote."] = 5

    def learn(self, X: Array, y: Array) -> None:
        if self.neighbours > len(X):
            raise InputError(f"classifier.neighbours is {self.neighbours}, above the {len(X)} training rows.")
        self.rows_, self.labels_ = X, y

    def scores(self, X: Array) -> Array:
        by_distance = np.argsort(squared_distances(X, self.rows_), axis=1, kind="stable")
        voters = self.labels_[by_distance[:, : self.neighbours]]
        votes = np.eye(len(self.classes_))[voters]  # (rows, neighbours, classes)
        return votes.mean(axis=1)
