"""The next step that Momot and others propose: the tags' heights and their motion relative to each other.

The paper names no features, so these are ours: the median of each of five curves in each of four phases.

Reference: see `detectors/momot.py`.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.tags import FLOOR, HEIGHT, tracks
from falldet_cli.signals.windows import mirrored
from falldet_cli.stages import Features

PHASES_S = {"before": (-4.0, -1.0), "into": (-1.0, 0.0), "out_of": (0.0, 1.0), "after": (1.0, 4.0)}
CURVES = ("chest_height", "belt_height", "feet_height", "chest_above_feet", "chest_beside_feet")


@dataclass(frozen=True)
class TagMotion(Features):
    """Gives the tags' heights and the body's extent in four phases around a candidate."""

    median_radius: Annotated[
        int, Ge(0), Le(100), "The median filter takes this many reports on each side."
    ] = 4

    measures = "positions"

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column that `extract` gives. All are in metres."""
        return tuple(f"{curve}_{phase}" for phase in PHASES_S for curve in CURVES)

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a row of features for each node in `index`."""
        left_ankle, right_ankle, chest, belt = tracks(signal, self.median_radius).swapaxes(0, 1)
        feet = (left_ankle + right_ankle) / 2
        body = chest - feet
        heights = [part[:, HEIGHT] for part in (chest, belt, feet, body)]
        curves = np.column_stack([*heights, np.linalg.norm(body[:, FLOOR], axis=1)])
        medians = []
        for start_s, end_s in PHASES_S.values():
            first, last = round(start_s * signal.rate_hz), round(end_s * signal.rate_hz)
            medians.append(np.median(mirrored(curves, index, first, last), axis=1))
        return np.hstack(medians)
