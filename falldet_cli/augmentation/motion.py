"""These functions simulate movements of an arm, as an accelerometer on the wrist reads them.

Values are in g, with the shape (samples, 3). The ranges of the random draws are our own choices, not
measurements. A seed's copies depend on the order of the draws.

Reference, for the path of a reach: T. Flash and N. Hogan, The coordination of arm movements: an
experimentally confirmed mathematical model, Journal of Neuroscience, 1985.
"""

import numpy as np
from numpy.random import Generator

from falldet_cli.recording import STANDARD_GRAVITY, Array, Signal
from falldet_cli.signals.windows import moving_average

RATE_HZ = 40  # of a gesture or an outline...
BEFORE_S, AFTER_S = 4, 5  # ...which lasts this long around its time 0
UP, SIDEWAYS = (0.0, 0.0, 1.0), (1.0, 0.0, 0.0)
TURN_HZ, FIDGET_HZ, TREMOR_HZ = 0.5, 2, 7  # how fast an arm wanders
GRAVITY_RADIUS_S = 0.5  # of the average that finds gravity
LEAST_GRAVITY_G = 0.3  # a shorter average, as in free fall, has no sure direction and is not made whole
SHAKEN = 0.3  # of gestures
KNOCKED = 0.5  # of the others
TINY = 1e-12  # the least divisor


def direction(rng: Generator) -> Array:
    """Draw a unit vector, with every direction equally likely."""
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def smoothed(values: Array, width: int) -> Array:
    """Apply a moving average of `width` samples twice to each axis."""
    return np.column_stack([moving_average(moving_average(axis, width), width) for axis in values.T])


def gravity(signal: Signal) -> Array:
    """Estimate gravity at each sample as the direction of the slow part of the signal."""
    slow = smoothed(signal.values, width=2 * signal.samples(GRAVITY_RADIUS_S) + 1)
    return slow / np.linalg.norm(slow, axis=1, keepdims=True).clip(min=LEAST_GRAVITY_G)


def rotated(values: Array, turns: Array) -> Array:
    """Rotate by Rodrigues' formula. Each row of `turns` is an axis whose length is the angle in radians."""
    angle = np.linalg.norm(turns, axis=1, keepdims=True)
    axis = turns / np.maximum(angle, TINY)
    along = axis * (axis * values).sum(axis=1, keepdims=True)
    return along + (values - along) * np.cos(angle) + np.cross(axis, values) * np.sin(angle)


def progress(elapsed: Array) -> Array:
    """Return the minimum-jerk path of a reach, from 0 to 1, at the `elapsed` share of its time.

    >>> progress(np.array([-1.0, 0.5, 2.0]))
    array([0. , 0.5, 1. ])
    """
    u = elapsed.clip(0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)


def bell(time_s: Array, at_s: float, width_s: float) -> Array:
    """Return a Gaussian curve of height 1."""
    return np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)


def wander(time_s: Array, hz: float, rng: Generator) -> Array:
    """Draw a smooth random path of unit size that swings about `hz` times a second."""
    position = (time_s - time_s.min()) * 2 * hz + rng.random()  # in knots, of which a swing has two
    knot = position.astype(int)
    knots = rng.normal(size=(knot.max() + 2, 3))
    return knots[knot] + (knots[knot + 1] - knots[knot]) * progress(position - knot)[:, None]


def add_fidgeting(values: Array, time_s: Array, rng: Generator) -> Array:
    """Make the arm turn and fidget from soon after time 0."""
    start_s, rise_s = rng.uniform(0.3, 2), 0.7
    active = progress((time_s - start_s) / rise_s)[:, None]
    turns_rad = wander(time_s, TURN_HZ, rng) * rng.uniform(0, 0.6)
    fidget_g = wander(time_s, FIDGET_HZ, rng) * rng.uniform(0, 0.25)
    tremor_g = wander(time_s, TREMOR_HZ, rng) * rng.uniform(0, 0.12)
    return rotated(values, active * turns_rad) + active * (fidget_g + tremor_g)


def knock(time_s: Array, strength_g: float, rng: Generator) -> Array:
    """Simulate a knock: a ringing that starts at time 0 and dies within a few tenths of a second."""
    decay_s, ring_hz = rng.uniform(0.03, 0.12), rng.uniform(2, 8)
    envelope = np.exp(-np.abs(time_s) / decay_s)
    envelope[time_s < 0] = 0
    return np.outer(envelope * np.cos(2 * np.pi * ring_hz * time_s), strength_g * direction(rng))


def shake(time_s: Array, rng: Generator) -> Array:
    """Simulate a hand shaken for about a second from time 0, along a line, an ellipse or an eight."""
    duration_s, shake_hz, start_turns = rng.uniform(0.4, 1.5), rng.uniform(3, 7), rng.random()
    flatness = 0.7  # a power below 1 keeps the shake near its full strength for longer
    envelope = np.sin(np.pi * (time_s / duration_s).clip(0, 1)).clip(min=0) ** flatness
    phase = 2 * np.pi * (shake_hz * time_s + start_turns)
    strength_g = rng.uniform(1, 3)
    main = np.outer(np.sin(phase), strength_g * direction(rng))
    harmonic, lag_turns = rng.integers(1, 3), rng.random()  # 1 draws an ellipse, 2 an eight
    side = np.outer(np.sin(harmonic * phase + 2 * np.pi * lag_turns), direction(rng))
    side_g = rng.random()
    return envelope[:, None] * (main + side_g * side)


def gesture(rng: Generator) -> Array:
    """Simulate a resting arm that makes one to three quick reaches, perhaps with a shake or a knock."""
    time_s = _times_s()
    values = np.tile(UP, (len(time_s), 1))
    turns_rad, effort, start_s = np.zeros_like(values), np.zeros_like(time_s), 0.0
    for _ in range(rng.integers(1, 4)):
        duration_s, distance_m, most_g = rng.uniform(0.3, 0.8), rng.uniform(0.1, 0.6), rng.uniform(0.5, 1.6)
        u = ((time_s - start_s) / duration_s).clip(0, 1)
        push = 60 * u * (1 - u) * (1 - 2 * u)  # the second derivative of `progress`
        gain_g = min(distance_m / duration_s**2 / STANDARD_GRAVITY, most_g / push.max())
        values += np.outer(push, gain_g * direction(rng))
        turn_rad = rng.uniform(0, 1.8)
        turns_rad += np.outer(progress(u), turn_rad * direction(rng))
        effort = np.maximum(effort, 4 * u * (1 - u))  # 1 in the middle of a reach
        start_s += duration_s * rng.uniform(0.5, 1)  # the next may begin before this one ends

    tremor = smoothed(rng.normal(size=values.shape), width=int(rng.integers(2, 7)))
    straining_g, resting_g = rng.uniform(0.05, 0.5), _resting_tremor_g(rng)
    tremor_g = effort * straining_g + resting_g
    values = rotated(values, turns_rad) + tremor / tremor.std() * tremor_g[:, None]

    if rng.random() < SHAKEN:
        shake_start_s = rng.uniform(-0.2, 0.3)
        return values + shake(time_s - shake_start_s, rng)
    if rng.random() < KNOCKED:
        return values + knock(time_s - start_s, strength_g=rng.uniform(0.5, 2), rng=rng)
    return values


def outline(is_fall: bool, rng: Generator) -> Array:
    """Simulate a bare fall (a drop, an impact, a new posture), or a blow with little drop or turn."""
    time_s = _times_s()
    if is_fall:
        drop_s, turn_rad = rng.uniform(0.25, 0.6), rng.uniform(1, 2)
    else:
        drop_s, turn_rad = rng.uniform(0.05, 0.3), rng.uniform(0, 0.7)
    load_g = _load_g(time_s, drop_s, rng)

    turn_middle_s, turn_s = rng.uniform(-0.4, 0.15), rng.uniform(0.2, 1.2)
    turned = progress(0.5 + (time_s - turn_middle_s) / turn_s)
    values = rotated(np.outer(load_g, UP), np.outer(turned * turn_rad, SIDEWAYS))

    jolting, most_jolt_g = rng.random() ** 2, 0.6  # a square, so mostly slight
    jolts_g = bell(time_s, at_s=0, width_s=0.3) * jolting * most_jolt_g + _resting_tremor_g(rng)
    return values + jolts_g[:, None] * wander(time_s, TREMOR_HZ, rng)


def _load_g(time_s: Array, drop_s: float, rng: Generator) -> Array:
    """Return an outline's magnitude: perhaps steps, then the drop, the impact at time 0 and a lesser one."""
    force_g, weight_lost = rng.uniform(2.2, 6), rng.uniform(0.5, 1)
    lead_s, overshoot = 0.1, 1.3  # the drop ends a little before the impact, and has a flat bottom
    dropping = np.minimum(overshoot * bell(time_s, at_s=-drop_s / 2 - lead_s, width_s=drop_s / 2.5), 1)
    load_g = 1 - weight_lost * dropping
    load_g += force_g * bell(time_s, at_s=0, width_s=rng.uniform(0.04, 0.1))

    second_g = force_g * rng.uniform(0, 0.5)
    load_g += second_g * bell(time_s, at_s=rng.uniform(-0.25, 0.4), width_s=0.06)

    step_g, step_hz = rng.random() ** 2 * 0.4, rng.uniform(1.5, 2)
    return load_g + np.where(time_s < -drop_s, step_g * np.sin(2 * np.pi * step_hz * time_s), 0)


def _resting_tremor_g(rng: Generator) -> float:
    return rng.uniform(0, 0.25) ** 2  # a square, so most arms are nearly still


def _times_s() -> Array:
    return np.arange(-BEFORE_S * RATE_HZ, AFTER_S * RATE_HZ) / RATE_HZ
