"""The first stage of wristnet: the steps of `impact.py`, on a signal path that treats like devices alike.

The signal is kept at 32 Hz, where an impact still has a shape, and comes there through the filter of
`signals/polyphase.py`, which passes 8 Hz whole from any rate of 20 Hz or more.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.detectors.impact import Impact
from falldet_cli.recording import Array, Recording
from falldet_cli.stages import Detector, Positive, Rate
from falldet_cli.training_set import FALL, UNSURE


@dataclass(frozen=True)
class Jolt(Impact):
    """Finds wristnet's candidates: the peak of each jolt at 32 Hz, about 200 an hour in daily life."""

    threshold_g: Annotated[Positive, "A candidate's magnitude is above this."] = 1.5
    ceiling_g: Annotated[Positive, "Longer vectors are cut to about this, so range hardly matters."] = 8.0
    rate_hz: Annotated[Rate, "Every signal is resampled to this rate."] = 32.0

    resampler = "polyphase"

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The strongest candidate is the fall. Any other's window may hold it too, so they are unsure."""
        labels = Detector.label(self, recording, times_s, strengths)
        return np.where(labels == FALL, FALL, UNSURE)
