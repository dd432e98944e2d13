"""Signals and rows whose answers can be worked out by hand."""

import numpy as np

from falldet_cli.recording import Recording, Signal


def upright(magnitude, rate_hz=20.0):
    """A signal with the given magnitude, all on the z axis."""
    return Signal(np.outer(magnitude, [0.0, 0.0, 1.0]), rate_hz)


def spikes(heights, seconds=12.0, rate_hz=20.0):
    """1 g, but for one sample at each time in `heights`."""
    magnitude = np.ones(round(seconds * rate_hz))
    for time_s, height in heights.items():
        magnitude[round(time_s * rate_hz)] = height
    return upright(magnitude, rate_hz)


def recording(signal, activity="walking", participant="1", is_fall=False, **more):
    return Recording(f"{participant}_{activity}", participant, activity, is_fall, (signal,), **more)


def tagged(position, seconds=20.0, seed=0):
    """Four tags reporting in turn at uneven times. `position(tag, times)` gives their x, y and z."""
    times = np.cumsum(np.random.default_rng(seed).uniform(0.01, 0.04, round(seconds * 40)))
    times -= times[0]
    tags, values = np.arange(len(times)) % 4, np.zeros((len(times), 3))
    for tag in range(4):
        values[tags == tag] = np.column_stack(np.broadcast_arrays(*position(tag, times[tags == tag])))
    return Signal(values, 10.0, stamps_s=times, tags=tags)


def blobs(sizes, columns=4, spread=1.0, seed=0):
    """Rows around one centre for each class, and their labels."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    return np.random.default_rng(seed).normal(0, spread, (len(y), columns)) + 2 * np.eye(columns)[y], y
