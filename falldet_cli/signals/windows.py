"""Sliding-window functions. A result depends on nearby samples only, to the last bit."""

import numpy as np

from falldet_cli.recording import Array


def moving_average(values: Array, width: int) -> Array:
    """The centred mean of `width` samples; near an end, of those that exist.

    >>> moving_average(np.array([0.0, 3.0, 6.0]), width=3)
    array([1.5, 3. , 4.5])
    """
    if width <= 1 or not len(values):
        return values
    kernel, lead = np.ones(width), (width - 1) // 2
    sums, counts = np.convolve(values, kernel), np.convolve(np.ones(len(values)), kernel)
    centred = slice(lead, lead + len(values))
    return sums[centred] / counts[centred]


def running_max(values: Array, width: int) -> Array:
    """`result[i] = max(values[i : i + width])` for every whole window.

    By doubling, not by scipy.ndimage, whose import alone takes longer than this does on a day of samples.
    """
    if len(values) < width:
        return values[:0]
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values = np.maximum(values[:-step], values[step:])
        covered += step
    return values


def local_maxima(values: Array, radius: int) -> Array:
    """A mask of the samples that are highest within `radius`. The first of equals wins; NaN never.

    >>> local_maxima(np.array([1, 3, 3, 1, 2]), radius=1)
    array([False,  True, False, False,  True])
    """
    filled = np.where(np.isnan(values), -np.inf, values)
    edge = np.full(radius, -np.inf)
    highest = running_max(np.concatenate([edge, filled, edge]), radius)
    before, after = highest[: len(values)], highest[radius + 1 :]
    return (filled > before) & (filled >= after)


def peaks_above(values: Array, threshold: float, radius: int) -> Array:
    """Return the sample numbers of the `local_maxima` that are above `threshold`."""
    return np.flatnonzero(local_maxima(values, radius) & (values > threshold))


def runs(mask: Array) -> Array:
    """A row (start, stop) for each run of true values, as in `mask[start:stop]`.

    >>> runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def followed_by_quiet(index: Array, quiet: int, length: int) -> Array:
    """Those of the ascending `index` after which `quiet` samples pass without another, before `length`."""
    return index[np.diff(index, append=length) > quiet]


def mirrored(values: Array, index: Array, first: int, last: int) -> Array:
    """For each index, the samples from `first` to `last` relative to it, both included.

    Past an end the samples are mirrored, which invents no stillness.

    >>> mirrored(np.array([10, 11, 12, 13]), np.array([0, 2]), first=-1, last=1).tolist()
    [[11, 10, 11], [11, 12, 13]]
    """
    at = index[:, None] + np.arange(first, last + 1)
    end = len(values) - 1
    if at.size and (at.min() < 0 or at.max() > end):
        there_and_back = max(2 * end, 1)
        at = end - np.abs(at % there_and_back - end)
    return values.take(at, axis=0)
