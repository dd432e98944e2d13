"""The example in the help of each base class."""

from dataclasses import dataclass, replace

import numpy as np

from falldet_cli import (
    Augmentation,
    Classifier,
    Cohort,
    Dataset,
    Detector,
    Features,
    LongDataset,
    LongRecording,
    Recording,
    Signal,
)


@dataclass(frozen=True)
class Still(Dataset):
    name = "still"
    rate_hz: float = 50

    def load(self):
        signal = Signal(np.tile([0.0, 0, 1], (500, 1)), self.rate_hz)
        return Cohort((Recording("a1", "anna", "standing", False, (signal,)),), simulated=True)


def an_hour():
    minute = np.tile([0.0, 0, 1], (3000, 1))
    return (Signal(minute, rate_hz=50, offset=n * len(minute)) for n in range(60))


@dataclass(frozen=True)
class Shelf(LongDataset):
    name = "shelf"

    def load(self):
        recording = LongRecording("a1", "anna", pieces=an_hour, digest="version 1")
        return Cohort((), long_recordings=(recording,), simulated=True)


@dataclass(frozen=True)
class Above(Detector):
    name = "above"
    threshold_g: float = 2.0

    def find(self, signal):
        return np.flatnonzero(signal.magnitude > self.threshold_g)


@dataclass(frozen=True)
class Peak(Features):
    name = "peak"

    def extract(self, signal, index):
        return signal.magnitude[index, None]


@dataclass
class Midway(Classifier):
    name = "midway"

    def fit(self, X, y, groups=None):
        self.classes_ = np.unique(y)
        self.cut_ = (X[y == 0, 0].mean() + X[y == 1, 0].mean()) / 2
        return self

    def predict_proba(self, X):
        fall = 1 / (1 + np.exp(self.cut_ - X[:, 0]))
        return np.column_stack([1 - fall, fall])


@dataclass(frozen=True)
class Mirror(Augmentation):
    name = "mirror"
    uses_partners = False

    def plan(self, recording, training, rng):
        signals = tuple(replace(s, values=s.values * [-1, 1, 1]) for s in recording.signals)
        return [lambda: replace(recording, signals=signals)]
