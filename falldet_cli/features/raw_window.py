"""The samples themselves: the inputs XYZ, M and XYZM of García and others 2022.

Reference: see `classifiers/cnn_lstm.py`.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored
from falldet_cli.stages import Duration, Features, Positive

DEGREES_A_TURN = 360  # so that the gyroscope is of about the size of the acceleration
CHANNELS = {"xyz": slice(0, 3), "m": slice(3, 4), "xyzm": slice(0, 4)}  # of x, y, z and the magnitude


@dataclass(frozen=True)
class RawWindow(Features):
    """Gives a window of raw samples, centred on the candidate."""

    inputs: Annotated[Literal["xyz", "m", "xyzm"], "The window holds the axes, their magnitude, or both."] = (
        "xyzm"
    )
    length_s: Annotated[Duration, "The window is this long."] = 3.0
    range_g: Annotated[
        Positive | None, "This sensor range is scaled to [0, 1]. By default, values stay in g."
    ] = None

    gyroscope: Annotated[bool, "Add the gyroscope's three axes, in turns a second, as the last channels."] = (
        False
    )

    gives = "windows"
    fixed_rate = True

    @property
    def needs_gyroscope(self) -> bool:
        return self.gyroscope

    @property
    def reach_s(self) -> tuple[float, float]:
        return self.length_s / 2, self.length_s / 2

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a window for each of `index`, with the shape (candidates, samples, channels)."""
        channels = np.column_stack([signal.values, signal.magnitude])[:, CHANNELS[self.inputs]]
        if self.range_g is not None:
            channels = (channels + self.range_g) / (2 * self.range_g)
        if self.gyroscope and signal.gyroscope is not None:
            channels = np.column_stack([channels, signal.gyroscope / DEGREES_A_TURN])
        length = signal.samples(self.length_s)
        return mirrored(channels.astype(np.float32), index, first=-(length // 2), last=(length - 1) // 2)
