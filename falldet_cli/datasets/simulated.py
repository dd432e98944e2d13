"""A simulated cohort, for trying configs with no download. It is no evidence of accuracy.

An accelerometer reads gravity, turned by the body's tilt, plus the movement's own acceleration.
Each activity is a script of those two. Axes at rest: x forward, y up, z to the side.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import FALL_TYPES, TAGS, Array, Cohort, Recording, Signal
from falldet_cli.stages import Dataset, Measure

TRIAL_S = 12.0
DAILY = ("walking", "jogging", "sitting", "lying_down", "jumping", "clapping", "hitting_table")
TILT = {"forward": (1.5, 0.0), "backward": (-1.5, 0.0), "lateral": (0.0, 1.45)}  # pitch, roll in radians
BRACING = {"forward": (-0.25, 0.5), "backward": (0.3, 0.6), "lateral": (0.15, 0.25)}  # second impact: s, size

# Each tag's distance along the floor and height, in metres, in the order of TAGS.
POSES = {
    "standing": ((0, 0.15), (0.1, 0.15), (0, 1.3), (0, 0.95)),
    "sitting": ((0.4, 0.15), (0.5, 0.15), (0, 0.95), (0, 0.55)),
    "in_bed": ((0, 0.55), (0.1, 0.55), (1.2, 0.65), (0.8, 0.6)),
    "on_floor": ((0, 0.1), (0.1, 0.1), (1.2, 0.25), (0.8, 0.2)),
}


@dataclass(frozen=True)
class Simulated(Dataset):
    """SIMULATED people: walking, hard daily activities and three fall directions."""

    sensor: Annotated[Literal["wrist", "waist", "tags"], "an accelerometer, or four position tags"] = "wrist"
    participants: Annotated[int, Ge(2), Le(1000), "how many people"] = 6
    trials: Annotated[int, Ge(1), Le(100), "repetitions of each activity"] = 3
    rate_hz: Annotated[float, Ge(10), Le(1000), "the accelerometer's rate"] = 20.0
    seed: Annotated[int, Ge(0), "fixes the people and their movements"] = 0

    @property
    def measures(self) -> Measure:
        return "positions" if self.sensor == "tags" else "acceleration"

    def load(self) -> Cohort:
        recordings = []
        for person in range(1, self.participants + 1):
            rng = np.random.default_rng([self.seed, person])
            vigour, cadence_hz = rng.uniform(0.85, 1.2), rng.uniform(1.6, 2.0)
            for trial in range(1, self.trials + 1):
                if self.sensor == "tags":
                    recordings.append(_tag_session(f"sim{person}", trial, rng))
                    continue
                for activity in DAILY + FALL_TYPES:
                    recordings.append(self._trial(f"sim{person}", activity, trial, vigour, cadence_hz, rng))
        unit = "m" if self.sensor == "tags" else "g"
        return Cohort(tuple(recordings), units={unit: len(recordings)}, simulated=True)

    def _trial(
        self, person: str, activity: str, trial: int, vigour: float, step_hz: float, rng: np.random.Generator
    ) -> Recording:
        t = np.arange(round(TRIAL_S * self.rate_hz)) / self.rate_hz
        at = rng.uniform(4.5, 7.0)
        wrist = self.sensor == "wrist"
        is_fall = activity in FALL_TYPES
        force = vigour * rng.uniform(0.75, 1.25)
        load, tilt = _script(activity, t - at, force, step_hz * rng.uniform(0.95, 1.05), wrist)
        slack = 0.35 if wrist else 0.12  # an arm comes to rest less predictably than a trunk
        settled = _ramp(t - at, -0.6, 0.2)[:, None] * (activity not in ("walking", "jogging"))
        pitch, roll = (tilt + rng.normal(0, 0.06, 2) + settled * rng.normal(0, slack, 2)).T
        up = np.column_stack([-np.sin(pitch) * np.cos(roll), np.cos(pitch) * np.cos(roll), np.sin(roll)])
        noise = rng.normal(0, 1, up.shape) * (0.012 + 0.08 * np.abs(load - 1))[:, None]
        signal = Signal((up * load[:, None] + noise).clip(-16, 16), self.rate_hz)
        return Recording(
            f"simulated_{person}_{activity}_{trial}",
            person,
            f"fall_{activity}" if is_fall else activity,
            is_fall,
            (signal,),
            activity if is_fall else "",
            ((at - 0.6, at + 0.6),) if is_fall else (),
            activity if activity in ("walking", "sitting") else "",
        )


def _ramp(t: Array, start: float, end: float) -> Array:
    u = ((t - start) / (end - start)).clip(0, 1)
    return u * u * (3 - 2 * u)


def _pulse(t: Array, at: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _script(activity: str, t: Array, force: float, step_hz: float, wrist: bool) -> tuple[Array, Array]:
    """The load in g and the pitch and roll, with the activity's main event at t = 0."""
    load, tilt = np.ones_like(t), np.zeros((len(t), 2))
    if activity in ("walking", "jogging", *FALL_TYPES):
        usual, hz = (1.0 * force, 1.45 * step_hz) if activity == "jogging" else (0.22 * force, step_hz)
        size = usual * (1 + 0.35 * np.sin(0.9 * t))  # no two strides are alike
        on = _ramp(t, -4.5, -3.5) * (1 - _ramp(t, -0.9, -0.6) * (activity in FALL_TYPES))
        load += on * size * (np.sin(2 * np.pi * hz * t) + 0.3 * np.sin(4 * np.pi * hz * t))
        tilt[:, 0] += on * (0.35 if wrist else 0.05) * np.sin(np.pi * hz * t)
    if activity in FALL_TYPES:
        delay, share = BRACING[activity]
        load += force * 3.6 * (_pulse(t, 0, 0.085) + share * _pulse(t, delay, 0.06))
        load += 0.3 * force * _pulse(t, 0.7, 0.2) * np.sin(25 * t) - 0.75 * _pulse(t, -0.45, 0.14)
        tilt += _ramp(t, -0.7, 0.1)[:, None] * TILT[activity]
    elif activity == "sitting":
        load += force * 1.3 * _pulse(t, 0, 0.09) - 0.4 * _pulse(t, -0.4, 0.18)
        tilt[:, 0] += 0.5 * _pulse(t, -0.3, 0.4) + (0.9 if wrist else -0.2) * _ramp(t, -0.5, 0.5)
    elif activity == "lying_down":
        load += force * 0.6 * _pulse(t, 0, 0.15) - 0.2 * _pulse(t, -0.8, 0.4)
        tilt[:, 0] -= 1.5 * _ramp(t, -2.0, 0.5)
    elif activity == "jumping":
        load += force * (1.2 * _pulse(t, -0.65, 0.1) + 3.0 * _pulse(t, 0, 0.08)) - _pulse(t, -0.3, 0.1)
    elif activity == "clapping":
        claps = sum(_pulse(t, at, 0.035) for at in np.arange(-1.6, 1.7, 0.4))
        load += force * (3.0 if wrist else 0.1) * claps
        tilt[:, 0] += wrist * 1.3 * (_ramp(t, -2.6, -1.9) - _ramp(t, 1.9, 2.6))
    elif activity == "hitting_table":
        load += force * (4.5 if wrist else 0.15) * _pulse(t, 0, 0.05) - wrist * 0.5 * _pulse(t, -0.2, 0.08)
        tilt[:, 0] += wrist * (1.4 + 0.5 * _pulse(t, -0.5, 0.25))
    return load.clip(0.05), tilt


def _tag_session(person: str, trial: int, rng: np.random.Generator) -> Recording:
    """Two minutes in a room: sitting, lying down and two falls, seen by noisy, irregular tags."""
    knots, poses, falls = [0.0], ["standing"], []
    for pose in rng.permutation(["sitting", "in_bed", "on_floor", "on_floor"]):
        start = knots[-1] + rng.uniform(8, 14)
        end = start + (rng.uniform(0.7, 1.1) if pose == "on_floor" else rng.uniform(2, 3.5))
        rise = end + rng.uniform(8, 14)
        knots += [start, end, rise, rise + 3]
        poses += ["standing", pose, pose, "standing"]
        if pose == "on_floor":
            falls.append((start, end))
    times = np.cumsum(rng.choice([0.027, 0.054], round((knots[-1] + 6) / 0.03), p=[0.9, 0.1]))
    times -= times[0]
    tags = rng.permuted(np.tile(np.arange(len(TAGS)), (len(times), 1)), axis=1).ravel()[: len(times)]
    layout = np.array([POSES[pose] for pose in poses])
    walked = np.cumsum(np.interp(times, knots, [pose == "standing" for pose in poses])) * 0.01
    values = np.column_stack([2.5 + 1.5 * np.cos(walked), 2 + 1.5 * np.sin(walked), np.zeros_like(times)])
    for tag in range(len(TAGS)):
        for axis, column in ((0, 0), (2, 1)):
            values[tags == tag, axis] += np.interp(times[tags == tag], knots, layout[:, tag, column])
    values += rng.normal(0, 0.06, values.shape) * np.where(rng.random((len(times), 1)) < 0.01, 12, 1)
    signal = Signal(values, 10.0, stamps_s=times, tags=tags)
    return Recording(f"simulated_{person}_{trial}", person, "session", True, (signal,), falls_s=tuple(falls))
