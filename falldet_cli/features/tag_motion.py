"""The next step that Momot and others propose: the tags' heights and their motion relative to each other."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.tags import tracks
from falldet_cli.signals.windows import mirrored
from falldet_cli.stages import Features

PHASES_S = ((-4.0, -1.0), (-1.0, 0.0), (0.0, 1.0), (1.0, 4.0))


@dataclass(frozen=True)
class TagMotion(Features):
    """Heights and the body's extent in four phases around a candidate, wherever in the room it is."""

    median_radius: Annotated[int, Ge(0), Le(100), "reports on each side in the outlier filter"] = 4

    measures = "positions"

    def extract(self, signal: Signal, index: Array) -> Array:
        left, right, chest, belt = tracks(signal, self.median_radius).transpose(1, 0, 2)
        feet = (left + right) / 2
        reach = np.linalg.norm((chest - feet)[:, :2], axis=1)  # along the floor
        curves = np.column_stack([chest[:, 2], belt[:, 2], feet[:, 2], (chest - feet)[:, 2], reach])
        spans = [(round(start * signal.rate_hz), round(end * signal.rate_hz)) for start, end in PHASES_S]
        return np.hstack([np.median(mirrored(curves, index, *span), axis=1) for span in spans])
