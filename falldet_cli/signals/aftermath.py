"""What a carer asks about an alarm: how hard the impact was, and whether the wearer moved afterwards.

Both are read off the samples as they were recorded, whatever the model, and neither affects the alarm.
"""

import numpy as np

from falldet_cli.recording import Array, Signal

IMPACT_S = (-1.0, 2.0)  # from the alarm, which a swing of the arm may raise before the wearer lands
AFTERWARDS_S = (3.0, 7.0)  # the fall has settled by then, and a stream's alarm is still prompt
EXCERPT_S = (-4.0, AFTERWARDS_S[1])  # the signal that comes with an alarm
MOVING_G = 0.1  # a wrist at rest gives about 0.01 g, and getting up about 0.5 g


def between(signal: Signal, at: int, span_s: tuple[float, float]) -> slice:
    """The samples of `span_s`, which counts from sample `at`, as far as they follow the signal's start."""
    first, last = (at + round(seconds * signal.rate_hz) for seconds in span_s)
    return slice(max(0, first), last + 1)


def impact_g(signal: Signal, at: int) -> float:
    """The highest magnitude around sample `at`, gravity included. A sensor that clips understates it."""
    return float(np.linalg.norm(signal.values[between(signal, at, IMPACT_S)], axis=1).max())


def moved_afterwards(signal: Signal, at: int) -> bool | None:
    """Whether the wearer moved in the seconds after sample `at`; None if the signal ends before they do.

    Movement is the root mean square distance of the acceleration from its mean, so a slow turn counts too.
    """
    afterwards = between(signal, at, AFTERWARDS_S)
    values: Array = signal.values[afterwards]
    if len(values) and np.sqrt(values.var(axis=0).sum()) > MOVING_G:
        return True
    return False if afterwards.stop <= len(signal) else None
