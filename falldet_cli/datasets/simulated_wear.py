"""Simulated days without falls, for tests and benchmarks. They are no evidence of a false-alarm rate.

A wearer sways gently, and now and then does one of the simulated cohort's daily activities.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from falldet_cli.datasets.cache import short_hash
from falldet_cli.datasets.simulated import DAILY, TRIAL_S, Person, acted, gravity_at
from falldet_cli.recording import Array, Cohort, LongRecording, Signal
from falldet_cli.stages import LongDataset

SLOTS_IN_PIECE = 50  # of one trial's length each, so a piece lasts 10 minutes
SLOTS_IN_HOUR = round(3600 / TRIAL_S)
SWAY_RAD, SWAY_PERIOD_S = 0.15, 40.0  # enough to count as worn
NOISE_G = 0.012
BLEND_S = 1.5  # from rest into an activity's posture, and back


@dataclass(frozen=True)
class SimulatedWear(LongDataset):
    """SIMULATED wearers never fall, and do a daily activity now and then."""

    wearers: Annotated[int, Ge(1), Le(1000), "There are this many people."] = 4
    hours: Annotated[float, Gt(0), Le(10_000), "Each is recorded for this long."] = 2.0
    activities_per_hour: Annotated[float, Ge(0), Le(SLOTS_IN_HOUR), "This is the mean; the rest is calm."] = (
        20.0
    )
    rate_hz: Annotated[float, Ge(10), Le(1000), "The accelerometer has this rate."] = 20.0
    seed: Annotated[int, Ge(0), "It fixes the people and their movements."] = 0

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return "wrist"

    def load(self) -> Cohort:
        """One recording for each wearer, in `long_recordings`. No sample is made yet."""
        recordings = []
        for number in range(1, self.wearers + 1):
            days = _Days(number, self.hours, self.activities_per_hour, self.rate_hz, self.seed)
            name = f"simulated_wearer{number}"
            recordings.append(LongRecording(name, name, days, short_hash(days)))
        return Cohort((), long_recordings=tuple(recordings), simulated=True)


@dataclass(frozen=True)
class _Days:
    """One wearer's `LongRecording.pieces`."""

    wearer: int
    hours: float
    activities_per_hour: float
    rate_hz: float
    seed: int

    def __call__(self) -> Iterator[Signal]:
        # The third number keeps these people apart from the simulated cohort's of the same seed.
        rng = np.random.default_rng([self.seed, self.wearer, 1])
        person = Person.drawn(rng)
        total = max(1, round(self.hours * 3600 * self.rate_hz))
        slot = round(TRIAL_S * self.rate_hz)
        blend = _blend(slot, self.rate_hz)
        for offset in range(0, total, slot * SLOTS_IN_PIECE):
            values = self._calm(offset + np.arange(slot * SLOTS_IN_PIECE), rng)
            is_busy = rng.random(SLOTS_IN_PIECE) < self.activities_per_hour / SLOTS_IN_HOUR
            for start in np.flatnonzero(is_busy) * slot:
                movement, _ = acted(str(rng.choice(DAILY)), person, self.rate_hz, rng, wrist=True)
                calm = values[start : start + slot]
                calm += blend * (movement - calm)
            yield Signal(values[: total - offset], self.rate_hz, offset=offset)

    def _calm(self, samples: Array, rng: np.random.Generator) -> Array:
        phase = 2 * np.pi * samples / (SWAY_PERIOD_S * self.rate_hz)
        gravity = gravity_at(pitch=SWAY_RAD * np.sin(phase), roll=SWAY_RAD * np.cos(phase))
        return gravity + rng.normal(0, NOISE_G, gravity.shape)


def _blend(samples: int, rate_hz: float) -> Array:
    """A column that rises from 0 to 1, and sinks again at the end."""
    from_start_s = np.arange(samples) / rate_hz
    from_either_end_s = np.minimum(from_start_s, from_start_s[::-1])
    return (from_either_end_s / BLEND_S).clip(max=1)[:, None]
