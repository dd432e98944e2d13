"""The gyroscope of a table or an AX6, for the methods that ask for it.

The file is decoded a second time, in step with the first, with the gyroscope in place of the acceleration.
Each sample then takes the angular velocity of its own row, so nothing that reads acceleration alone changes.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from falldet_cli.readers import formats
from falldet_cli.readers.formats.source import open_source
from falldet_cli.readers.options import GYROSCOPE_UNITS
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import LINE, NO_ROWS, TIME, XYZ, joined
from falldet_cli.readers.timing.logger_blocks import logger_pieces
from falldet_cli.recording import Array

DEGREES = {"deg/s": 1.0, "rad/s": math.degrees(1)}
MOST_DEG_S = 4500  # beyond the range of any wearable gyroscope
KEPT_ROWS = 20_000  # before the latest one, since rows can come out of order
LIFT = 2.0**14  # keeps a logger's gyroscope at rest from reading 0, 0, 0, which means no reading
POSTURE_S = 0.5  # over which gravity's direction is averaged
TELLING_TURN_DEG, LEAST_SHARE = 30, 0.1  # of a turn between two postures must be seen by the gyroscope


class Gyroscope:
    """Gives the angular velocity for the rows of the acceleration, as they pass."""

    def __init__(self, origin: Path | BinaryIO, chunk_bytes: int, first: Reading, is_logger: bool) -> None:
        if not (isinstance(origin, Path) and origin.is_file()):
            raise first.error(
                "this method needs the gyroscope, which is read from files only. Save the stream."
            )
        if is_logger and first.declared.format != "Axivity":
            raise first.error("this method needs a gyroscope, and this logger has none.")
        self._first, self._key = first, TIME if is_logger else LINE
        self._second = second = Reading(first.name, first.options, reads_gyroscope=True)
        blocks: Iterator[Any] = formats.decode(open_source(origin, chunk_bytes, second), second)
        if is_logger:
            lifted = (replace(block, values=block.values + LIFT) for block in blocks)
            blocks = (_lowered(piece.rows) for piece in logger_pieces(lifted, second))
        self._blocks, self._held = blocks, NO_ROWS
        self._turned_deg = self._measured_deg = 0.0

    def at(self, rows: Array, values: Array, rate_hz: float) -> Array:
        """Return degrees a second for these rows, whose acceleration is `values`."""
        keys = rows[self._key]
        while not self._held.size or self._held[self._key, -1] < keys.max():
            if (block := next(self._blocks, None)) is None:
                break
            is_whole = np.isfinite(block[XYZ]).all(axis=0)
            self._first.note(
                "Interpolated the gyroscope in {n} row{s} without it", (~is_whole).sum(), routine=True
            )
            self._held = joined(self._held, block[:, is_whole])
        if not self._held.size:
            raise self._first.error("the gyroscope's columns are empty, and this method needs them.")
        known = self._held[self._key]
        unit = self._first.options.gyroscope_units or self._second.declared.gyroscope_units or "deg/s"
        velocity = DEGREES[unit] * np.column_stack([np.interp(keys, known, axis) for axis in self._held[XYZ]])
        self._held = self._held[:, max(0, np.searchsorted(known, keys.max()) - KEPT_ROWS) :]
        self._check(velocity, values, rate_hz, unit, rows[LINE, 0])
        return velocity

    def _check(self, velocity: Array, values: Array, rate_hz: float, unit: str, line: float) -> None:
        """A wrong unit is off by a factor of 57, which shows beside the turns of gravity."""
        if (fastest := np.abs(velocity).max()) > MOST_DEG_S:
            raise self._first.error(
                f"read in {unit}, the gyroscope gives {fastest:,.0f} degrees a second, which none can. "
                f"Set {GYROSCOPE_UNITS}, or convert raw counts first.",
                line,
            )
        width = max(1, round(POSTURE_S * rate_hz))
        if (count := len(values) // width) < 2:
            return
        postures = values[: count * width].reshape(count, width, 3).mean(axis=1)
        postures /= np.linalg.norm(postures, axis=1, keepdims=True).clip(min=1e-9)
        turns_deg = np.degrees(np.arccos((postures[1:] * postures[:-1]).sum(axis=1).clip(-1, 1)))
        swept_deg = (
            np.linalg.norm(velocity[: count * width], axis=1).reshape(count, width).sum(axis=1) / rate_hz
        )
        is_telling = turns_deg > TELLING_TURN_DEG
        self._turned_deg += turns_deg[is_telling].sum()
        self._measured_deg += (swept_deg[1:] + swept_deg[:-1])[is_telling].sum()
        if self._measured_deg < LEAST_SHARE * self._turned_deg and not self._first.options.gyroscope_units:
            raise self._first.error(
                f"the sensor turns by {self._turned_deg:.0f} degrees, but its gyroscope, read in {unit}, by "
                f"{self._measured_deg:.1f}. It is probably in rad/s: set {GYROSCOPE_UNITS}.",
                line,
            )


def _lowered(rows: Array) -> Array:
    rows = rows.copy()
    rows[XYZ] -= LIFT
    return rows
