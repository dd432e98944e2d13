"""A plug-in with features, a classifier and a SIMULATED data set. See docs/own-method.md."""

from dataclasses import dataclass

import numpy as np

from falldet_cli import Classifier, Cohort, Dataset, Features, Recording, Signal


@dataclass(frozen=True)
class Stillness(Features):
    """The peak, and how still the wrist is afterwards."""

    name = "stillness"

    def extract(self, signal, index):
        a = signal.magnitude
        return np.array([[a[i], a[i : i + signal.samples(3.0)][-signal.samples(2.0) :].std()] for i in index])


@dataclass
class Centroids(Classifier):
    """The nearest class mean."""

    name = "centroids"

    def fit(self, X, y, groups=None):
        self.classes_ = np.unique(y)
        self.scale_ = X.std(axis=0) + 1e-9
        self.means_ = np.array([X[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict_proba(self, X):
        closeness = 1 / (1e-9 + (((X[:, None] - self.means_) / self.scale_) ** 2).sum(axis=2))
        return closeness / closeness.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Toy(Dataset):
    """Made-up signals, in the place of your own loader."""

    name = "toy"
    people: int = 3

    def load(self):
        rng, recordings = np.random.default_rng(0), []
        for number in range(4 * self.people):
            is_fall = number % 2 == 0
            values = rng.normal([0, 0, 1], 0.02 if is_fall else 0.2, (500, 3))
            values[240:252, 2] = [0.2] * 10 + [4, 3]
            signals = (Signal(values, rate_hz=50),)
            recordings.append(Recording(f"r{number}", f"p{number // 4}", "toy", is_fall, signals))
        return Cohort(tuple(recordings), simulated=True)
