"""A simulated cohort, for trying configs with no download. It is no evidence of accuracy.

An accelerometer reads gravity, turned by the body's tilt, plus the movement's own acceleration.
Each activity is a script of those two. Axes at rest: x forward, y up, z to the side.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.datasets.activity import Activity
from falldet_cli.recording import FALL_TYPES, TAGS, Array, Cohort, Recording, Signal
from falldet_cli.stages import Dataset, Measure

TRIAL_S = 12.0
EVENT_S = (4.5, 7.0)  # when a trial's main event can be
FALL_S = 1.2
RANGE_G = 16
GAITS = ("walking", "jogging")
DAILY = ("walking", "jogging", "sitting", "lying_down", "jumping", "clapping", "hitting_table")
TILT = {"forward": (1.5, 0.0), "backward": (-1.5, 0.0), "lateral": (0.0, 1.45)}  # pitch, roll in radians
BRACING = {"forward": (-0.25, 0.5), "backward": (0.3, 0.6), "lateral": (0.15, 0.25)}  # second impact: s, size

TAG_RATE_HZ = 10.0
REPORT_S = 0.027  # from one tag's report to the next tag's, as in the Localization data
# Each tag's distance along the floor and height, in metres, in the order of TAGS.
POSES = {
    "standing": ((0, 0.15), (0.1, 0.15), (0, 1.3), (0, 0.95)),
    "sitting": ((0.4, 0.15), (0.5, 0.15), (0, 0.95), (0, 0.55)),
    "in_bed": ((0, 0.55), (0.1, 0.55), (1.2, 0.65), (0.8, 0.6)),
    "on_floor": ((0, 0.1), (0.1, 0.1), (1.2, 0.25), (0.8, 0.2)),
}


@dataclass(frozen=True)
class Person:
    """What differs from one simulated person to the next."""

    vigour: float  # scales every movement
    step_hz: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Person":
        """A person at random."""
        return cls(vigour=rng.uniform(0.85, 1.2), step_hz=rng.uniform(1.6, 2.0))


@dataclass(frozen=True)
class Simulated(Dataset):
    """SIMULATED people walk, do hard daily activities and fall in three directions."""

    sensor: Annotated[
        Literal["wrist", "waist", "tags"], "They wear an accelerometer here, or four position tags."
    ] = "wrist"
    participants: Annotated[int, Ge(2), Le(1000), "There are this many people."] = 6
    trials: Annotated[int, Ge(1), Le(100), "Each activity is repeated this many times."] = 3
    rate_hz: Annotated[float, Ge(10), Le(1000), "The accelerometer has this rate."] = 20.0
    seed: Annotated[int, Ge(0), "It fixes the people and their movements."] = 0

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return self.sensor

    @property
    def measures(self) -> Measure:
        """Tags give positions."""
        return "positions" if self.sensor == "tags" else "acceleration"

    def load(self) -> Cohort:
        """Every person's trials. The same parameters always give the same samples."""
        recordings = []
        for number in range(1, self.participants + 1):
            rng = np.random.default_rng([self.seed, number])
            name, person = f"sim{number}", Person.drawn(rng)
            for trial in range(1, self.trials + 1):
                if self.sensor == "tags":
                    recordings.append(_tag_session(name, trial, rng))
                else:
                    recordings += [self._trial(name, person, it, trial, rng) for it in DAILY + FALL_TYPES]
        unit = "m" if self.sensor == "tags" else "g"
        return Cohort(tuple(recordings), units={unit: len(recordings)}, simulated=True)

    def _trial(
        self, name: str, person: Person, script: str, trial: int, rng: np.random.Generator
    ) -> Recording:
        values, event_s = acted(script, person, self.rate_hz, rng, wrist=self.sensor == "wrist")
        if script in FALL_TYPES:
            activity = Activity(f"fall_{script}", fall_type=script)
        else:
            activity = Activity(script, role=script if script in ("walking", "sitting") else "")
        falls_s = ((event_s - FALL_S / 2, event_s + FALL_S / 2),) if activity.is_fall else ()
        signal = Signal(values, self.rate_hz)
        return activity.recording(f"simulated_{name}_{script}_{trial}", name, (signal,), falls_s)


def acted(
    activity: str, person: Person, rate_hz: float, rng: np.random.Generator, *, wrist: bool
) -> tuple[Array, float]:
    """One trial of one of DAILY or FALL_TYPES: its x, y and z in g, and the time of its main event."""
    event_s = rng.uniform(*EVENT_S)
    t = np.arange(round(TRIAL_S * rate_hz)) / rate_hz - event_s
    force = person.vigour * rng.uniform(0.75, 1.25)
    load, tilt = _script(activity, t, force, person.step_hz * rng.uniform(0.95, 1.05), wrist=wrist)
    strap_rad = rng.normal(0, 0.06, 2)
    resting_rad = rng.normal(0, 0.35 if wrist else 0.12, 2)  # an arm comes to rest less predictably
    tilt += strap_rad
    if activity not in GAITS:
        tilt += _ramp(t, -0.6, 0.2)[:, None] * resting_rad
    gravity = gravity_at(*tilt.T)
    noise_g = 0.012 + 0.08 * np.abs(load - 1)  # movement shakes the sensor
    values = gravity * load[:, None] + rng.normal(0, 1, gravity.shape) * noise_g[:, None]
    return values.clip(-RANGE_G, RANGE_G), event_s


def gravity_at(pitch: Array, roll: Array) -> Array:
    """What the sensor reads at rest, in g, for each pair of angles in radians."""
    return np.column_stack([-np.sin(pitch) * np.cos(roll), np.cos(pitch) * np.cos(roll), np.sin(roll)])


def _ramp(t: Array, start: float, end: float) -> Array:
    """A smooth step from 0 at `start` to 1 at `end`."""
    u = ((t - start) / (end - start)).clip(0, 1)
    return u * u * (3 - 2 * u)


def _pulse(t: Array, at: float, width: float) -> Array:
    """A bell curve of height 1."""
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _script(activity: str, t: Array, force: float, step_hz: float, *, wrist: bool) -> tuple[Array, Array]:
    """The load in g and the pitch and roll, with the activity's main event at t = 0.

    The sizes (g, radians) and times (s) were chosen to look like the activity. None is a measurement.
    """
    load, tilt = np.ones_like(t), np.zeros((len(t), 2))
    pitch, _roll = tilt.T  # views
    if activity in (*GAITS, *FALL_TYPES):
        usual, hz = (1.0 * force, 1.45 * step_hz) if activity == "jogging" else (0.22 * force, step_hz)
        size = usual * (1 + 0.35 * np.sin(0.9 * t))  # no two strides are alike
        striding = _ramp(t, -4.5, -3.5)
        if activity in FALL_TYPES:
            striding *= 1 - _ramp(t, -0.9, -0.6)
        load += striding * size * (np.sin(2 * np.pi * hz * t) + 0.3 * np.sin(4 * np.pi * hz * t))
        pitch += striding * (0.35 if wrist else 0.05) * np.sin(np.pi * hz * t)
    if activity in FALL_TYPES:
        delay, share = BRACING[activity]
        load += force * 3.6 * (_pulse(t, 0, 0.085) + share * _pulse(t, delay, 0.06))
        load += 0.3 * force * _pulse(t, 0.7, 0.2) * np.sin(25 * t) - 0.75 * _pulse(t, -0.45, 0.14)
        tilt += _ramp(t, -0.7, 0.1)[:, None] * TILT[activity]
    elif activity == "sitting":
        load += force * 1.3 * _pulse(t, 0, 0.09) - 0.4 * _pulse(t, -0.4, 0.18)
        pitch += 0.5 * _pulse(t, -0.3, 0.4) + (0.9 if wrist else -0.2) * _ramp(t, -0.5, 0.5)
    elif activity == "lying_down":
        load += force * 0.6 * _pulse(t, 0, 0.15) - 0.2 * _pulse(t, -0.8, 0.4)
        pitch -= 1.5 * _ramp(t, -2.0, 0.5)
    elif activity == "jumping":
        load += force * (1.2 * _pulse(t, -0.65, 0.1) + 3.0 * _pulse(t, 0, 0.08)) - _pulse(t, -0.3, 0.1)
    elif activity == "clapping":
        claps = sum(_pulse(t, at, 0.035) for at in np.arange(-1.6, 1.7, 0.4))
        load += force * (3.0 if wrist else 0.1) * claps
        if wrist:
            pitch += 1.3 * (_ramp(t, -2.6, -1.9) - _ramp(t, 1.9, 2.6))
    elif activity == "hitting_table" and wrist:
        load += force * 4.5 * _pulse(t, 0, 0.05) - 0.5 * _pulse(t, -0.2, 0.08)
        pitch += 1.4 + 0.5 * _pulse(t, -0.5, 0.25)
    elif activity == "hitting_table":
        load += force * 0.15 * _pulse(t, 0, 0.05)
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
    reports = round((knots[-1] + 6) / 0.03)
    times = np.cumsum(rng.choice([REPORT_S, 2 * REPORT_S], reports, p=[0.9, 0.1]))  # one in ten is lost
    times -= times[0]
    rounds = np.tile(np.arange(len(TAGS)), (reports, 1))
    tags = rng.permuted(rounds, axis=1).ravel()[:reports]  # each round has every tag, in any order
    along_m, height_m = np.array([POSES[pose] for pose in poses]).T  # by tag, then by knot
    circled_rad = np.cumsum(np.interp(times, knots, [pose == "standing" for pose in poses])) * 0.01
    x, y, z = 2.5 + 1.5 * np.cos(circled_rad), 2 + 1.5 * np.sin(circled_rad), np.zeros_like(times)
    for tag in range(len(TAGS)):
        own = tags == tag
        x[own] += np.interp(times[own], knots, along_m[tag])
        z[own] += np.interp(times[own], knots, height_m[tag])
    noise_m = rng.normal(0, 0.06, (reports, 3))
    is_outlier = rng.random((reports, 1)) < 0.01
    values = np.column_stack([x, y, z]) + noise_m * np.where(is_outlier, 12, 1)
    signal = Signal(values, TAG_RATE_HZ, stamps_s=times, tags=tags)
    name = f"simulated_{person}_{trial}"
    return Recording(name, person, "session", is_fall=True, signals=(signal,), falls_s=tuple(falls))
