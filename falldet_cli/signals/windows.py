"""Sliding-window functions. A result depends on nearby samples only, to the last bit."""

import numpy as np

from falldet_cli.recording import Array


def moving_average(values: Array, width: int) -> Array:
    """The centred mean of `width` samples; near an end, of those that exist."""
    if width <= 1 or not len(values):
        return values
    kernel = np.ones(width)
    keep = slice((width - 1) // 2, (width - 1) // 2 + len(values))
    return np.convolve(values, kernel)[keep] / np.convolve(np.ones(len(values)), kernel)[keep]


def running_max(values: Array, width: int) -> Array:
    """`result[i] = max(values[i : i + width])` for every whole window, by doubling."""
    if len(values) < width:
        return values[:0]
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values = np.maximum(values[:-step], values[step:])
        covered += step
    return values


def local_maxima(values: Array, radius: int) -> Array:
    """A mask of the samples that are highest within `radius`. The first of equals wins; NaN never."""
    filled = np.where(np.isnan(values), -np.inf, values)
    edge = np.full(radius, -np.inf)
    highest = running_max(np.concatenate([edge, filled, edge]), radius)
    return (filled > highest[: len(values)]) & (filled >= highest[radius + 1 :])


def followed_by_quiet(index: Array, quiet: int, length: int) -> Array:
    """Those of the ascending `index` after which `quiet` samples pass without another."""
    return index[np.diff(index, append=length) > quiet]


def mirrored(values: Array, index: Array, first: int, last: int) -> Array:
    """The samples from `first` to `last` relative to each index. Mirroring the ends invents no stillness."""
    at = index[:, None] + np.arange(first, last + 1)
    end = len(values) - 1
    if at.size and (at.min() < 0 or at.max() > end):
        at = end - np.abs(at % max(2 * end, 1) - end)
    return values.take(at, axis=0)
