"""A SIMULATED recording that goes with an export, so that a build of the C can be checked against Python."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from falldet_cli.datasets.simulated_fall import HARD_G, simulated_fall
from falldet_cli.firmware.plan import Plan
from falldet_cli.pipeline.alarms import Alarm
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.recording import Array, Signal

DECIMALS = 3  # of g


@dataclass(frozen=True)
class Sample:
    """The samples of one fall at the export's rate, and the alarms that its model raises on them."""

    values: Array
    alarms: list[Alarm]

    @classmethod
    def of(cls, model: Pipeline, plan: Plan) -> Self:
        """Simulate the fall, and scan it as `detect` would with the export's settings."""
        values = simulated_fall(HARD_G, plan.rate_hz, np.random.default_rng(0)).round(DECIMALS)
        alarms = model.alarms([Signal(values, plan.rate_hz)], min_still_s=plan.min_still_s)
        return cls(values, list(alarms))
