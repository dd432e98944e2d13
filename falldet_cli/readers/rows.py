"""The rows of a table on their way through the steps, and the means to look ahead in them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from falldet_cli.recording import Array

# A block of rows is a float array that has these fields along its first axis and the rows along its second.
# INDEX numbers the samples, so it skips those that are known to be missing.
X, Y, Z, TIME, LINE, INDEX = range(6)
XYZ = slice(X, Z + 1)
XYZ_AND_TIME = slice(X, TIME + 1)
AXES, FIELDS = 3, 6
NO_ROWS = np.empty((FIELDS, 0))


class Piece(NamedTuple):
    """Evenly spaced rows, still in the file's unit."""

    rows: Array
    rate_hz: float
    begins_stretch: bool


class RowQueue:
    """Blocks of rows, of which those that were taken too early can be put back."""

    def __init__(self, blocks: Iterator[Array]) -> None:
        self._blocks = blocks
        self._returned: list[Array] = []

    def take(self) -> Array | None:
        """The next block, which is never empty, or None after the last."""
        if self._returned:
            return self._returned.pop()
        return next((rows for rows in self._blocks if rows.size), None)

    def put_back(self, rows: Array) -> None:
        """Make these rows the next block."""
        if rows.size:
            self._returned.append(rows)

    def peek(self, count: int) -> Array:
        """The next `count` rows, or all that are left. They stay in the queue."""
        rows = NO_ROWS
        while rows.shape[1] < count and (block := self.take()) is not None:
            rows = joined(rows, block)
        self.put_back(rows)
        return rows[:, :count]

    def __iter__(self) -> Iterator[Array]:
        while (rows := self.take()) is not None:
            yield rows


def joined(earlier: Array, later: Array) -> Array:
    """Two blocks as one, without a copy if the first is empty."""
    return np.hstack([earlier, later]) if earlier.size else later


def has_reading(rows: Array) -> Array:
    """Which rows have all three axes. Devices write 0, 0, 0 when they have no reading."""
    size = np.abs(rows[X]) + np.abs(rows[Y]) + np.abs(rows[Z])
    return (size > 0) & (size < np.inf)


def runs(labels: Array) -> tuple[Array, Array]:
    """The first index and the end of each run of equal labels, other than 0 or False."""
    if not labels.any():
        return np.empty(0, int), np.empty(0, int)
    edges = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    firsts, ends = np.append(0, edges), np.append(edges, len(labels))
    labelled = labels[firsts] != 0
    return firsts[labelled], ends[labelled]
