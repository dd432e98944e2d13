"""One SIMULATED fall on the wrist, for the examples. It is lifelike enough for wristnet to find."""

import numpy as np

from falldet_cli.datasets.simulated import gravity_at
from falldet_cli.recording import Array

STANDING_S, LYING_S = 3, 40  # before the impact, and after it
HARD_G, SOFT_G = 6.0, 0.8  # an impact that the shipped model finds, and one that it misses


def simulated_fall(impact_g: float, rate_hz: float, rng: np.random.Generator) -> Array:
    """Return x, y and z in g: the arm hangs, swings as the body drops, hits the floor, and lies still."""
    times_s = np.arange(-round(STANDING_S * rate_hz), round(LYING_S * rate_hz))[:, None] / rate_hz

    def pulse(at_s: float, width_s: float) -> Array:
        return np.asarray(np.exp(-(((times_s - at_s) / width_s) ** 2)))

    turned = 1 / (1 + np.exp(-(times_s.clip(max=2) + 0.2) / 0.15))
    gravity = gravity_at(pitch=1.4 * (1 - turned[:, 0]), roll=0.5 * turned[:, 0])
    load = 1 - 0.75 * pulse(-0.35, 0.25) + impact_g * (pulse(0, 0.05) + 0.4 * pulse(0.24, 0.06))
    shaking_g = 0.008 + 0.06 * impact_g * pulse(0.1, 0.5)
    return np.asarray(gravity * load + rng.normal(0, shaking_g, gravity.shape))
