"""Simulated movements of an arm, as an accelerometer on the wrist reads them. Values are in g."""

import numpy as np
from numpy.random import Generator

from falldet_cli.recording import STANDARD_GRAVITY, Array, Signal
from falldet_cli.signals.windows import moving_average

RATE_HZ = 40  # of a gesture or an outline


def direction(rng: Generator) -> Array:
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def smoothed(values: Array, width: int) -> Array:
    return np.column_stack([moving_average(moving_average(axis, width), width) for axis in values.T])


def gravity(signal: Signal) -> Array:
    """Taken to be the direction of the slow part of the signal."""
    slow = smoothed(signal.values, signal.samples(0.5) * 2 + 1)
    return slow / np.linalg.norm(slow, axis=1, keepdims=True).clip(0.3)


def rotated(values: Array, turns: Array) -> Array:
    """Rodrigues' formula. Each row of `turns` is an axis whose length is the angle in radians."""
    angle = np.linalg.norm(turns, axis=1, keepdims=True)
    axis = turns / np.maximum(angle, 1e-12)
    along = axis * (axis * values).sum(axis=1, keepdims=True)
    return along + (values - along) * np.cos(angle) + np.cross(axis, values) * np.sin(angle)


def progress(u: Array) -> Array:
    """The minimum-jerk path of a human reach, from 0 to 1 as `u` goes from 0 to 1."""
    u = u.clip(0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)


def wander(time_s: Array, hz: float, rng: Generator) -> Array:
    """A smooth random path of unit size that swings about `hz` times a second."""
    position = (time_s - time_s.min()) * 2 * hz + rng.random()
    knot = position.astype(int)
    knots = rng.normal(size=(knot.max() + 2, 3))
    return knots[knot] + (knots[knot + 1] - knots[knot]) * progress(position - knot)[:, None]


def stirred(values: Array, time_s: Array, rng: Generator) -> Array:
    """With an arm that turns and fidgets from soon after time 0 on."""
    active = progress((time_s - rng.uniform(0.3, 2)) / 0.7)[:, None]
    turns = wander(time_s, 0.5, rng) * rng.uniform(0, 0.6)
    fidget = wander(time_s, 2, rng) * rng.uniform(0, 0.25) + wander(time_s, 7, rng) * rng.uniform(0, 0.12)
    return rotated(values, active * turns) + active * fidget


def knock(time_s: Array, strength_g: float, rng: Generator) -> Array:
    """A ringing that starts at time 0 and dies within a few tenths of a second."""
    decay = (time_s >= 0) * np.exp(-np.abs(time_s) / rng.uniform(0.03, 0.12))
    return np.outer(decay * np.cos(2 * np.pi * rng.uniform(2, 8) * time_s), strength_g * direction(rng))


def shake(time_s: Array, rng: Generator) -> Array:
    """A hand shaken for about a second from time 0, along a line, an ellipse or a figure of eight."""
    envelope = np.sin(np.pi * (time_s / rng.uniform(0.4, 1.5)).clip(0, 1)).clip(0) ** 0.7
    phase = 2 * np.pi * (rng.uniform(3, 7) * time_s + rng.random())
    main = np.outer(np.sin(phase), rng.uniform(1, 3) * direction(rng))
    side = np.outer(np.sin(rng.integers(1, 3) * phase + 2 * np.pi * rng.random()), direction(rng))
    return envelope[:, None] * (main + rng.random() * side)


def gesture(rng: Generator) -> Array:
    """A resting arm makes one to three quick reaches, perhaps with a shake or a knock, and rests again."""
    time_s = np.arange(-4 * RATE_HZ, 5 * RATE_HZ) / RATE_HZ
    values = np.tile([0.0, 0.0, 1.0], (len(time_s), 1))
    turns, effort, start_s = np.zeros_like(values), np.zeros_like(time_s), 0.0
    for _ in range(rng.integers(1, 4)):
        duration_s = rng.uniform(0.3, 0.8)
        u = ((time_s - start_s) / duration_s).clip(0, 1)
        push = 60 * u * (1 - u) * (1 - 2 * u)  # the second derivative of `progress`
        gain_g = min(
            rng.uniform(0.1, 0.6) / duration_s**2 / STANDARD_GRAVITY, rng.uniform(0.5, 1.6) / push.max()
        )
        values += np.outer(push, gain_g * direction(rng))
        turns += np.outer(progress(u), rng.uniform(0, 1.8) * direction(rng))
        effort = np.maximum(effort, 4 * u * (1 - u))
        start_s += duration_s * rng.uniform(0.5, 1)
    tremor = smoothed(rng.normal(size=values.shape), int(rng.integers(2, 7)))
    tremor_g = effort * rng.uniform(0.05, 0.5) + rng.uniform(0, 0.25) ** 2
    values = rotated(values, turns) + tremor / tremor.std() * tremor_g[:, None]
    if rng.random() < 0.3:
        return values + shake(time_s - rng.uniform(-0.2, 0.3), rng)
    return values + knock(time_s - start_s, rng.uniform(0.5, 2), rng) if rng.random() < 0.5 else values


def outline(is_fall: bool, rng: Generator) -> Array:
    """A bare fall: a drop, an impact, and rest in another posture. Or a blow, with little drop or turn."""
    time_s = np.arange(-4 * RATE_HZ, 5 * RATE_HZ) / RATE_HZ

    def bell(at_s: float, width_s: float) -> Array:
        return np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)

    drop_s, turn = rng.uniform((0.25, 1), (0.6, 2)) if is_fall else rng.uniform((0.05, 0), (0.3, 0.7))
    force_g = rng.uniform(2.2, 6)
    load = 1 - rng.uniform(0.5, 1) * np.minimum(1.3 * bell(-drop_s / 2 - 0.1, drop_s / 2.5), 1)
    load += force_g * bell(0, rng.uniform(0.04, 0.1))
    load += force_g * rng.uniform(0, 0.5) * bell(rng.uniform(-0.25, 0.4), 0.06)
    load += (time_s < -drop_s) * rng.random() ** 2 * 0.4 * np.sin(2 * np.pi * rng.uniform(1.5, 2) * time_s)
    done = progress(0.5 + (time_s - rng.uniform(-0.4, 0.15)) / rng.uniform(0.2, 1.2))
    values = rotated(np.outer(load, (0, 0, 1)), np.outer(done, (turn, 0, 0)))
    jolts = bell(0, 0.3)[:, None] * rng.random() ** 2 * 0.6 + rng.uniform(0, 0.25) ** 2
    return values + jolts * wander(time_s, 7, rng)
