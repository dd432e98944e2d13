"""Pieces as signals in g, for as long as gravity makes sense.

A magnitude that stays far from 1 g is odd, as in a banking aircraft: after a while that begins a new stretch.
One that stays weightless or very heavy is no worn sensor in this unit, and is left out.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from falldet_cli.readers.facts import Break, LeftOut
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import LINE, NO_ROWS, TIME, XYZ, Piece, joined, runs
from falldet_cli.recording import Array, Signal

ODD_G = 0.3  # from 1 g
LIGHTEST_G, HEAVIEST_G = 0.5, 3.0  # that a wearer can keep up
MAX_G = 500  # beyond any wearable sensor: an error code, or a number that lost its decimal mark
NOTED_S = 3  # of odd gravity on end are longer than any fall or jump
LASTING_S = 20  # of it end a stretch

_WILD = "gravity is absent or far too large"
_ABSURD = f"values over {MAX_G} g, which no wearable sensor gives"


def signals_in_g(pieces: Iterator[Piece], per_g: float, reading: Reading) -> Iterator[Signal]:
    """The pieces divided by `per_g`, split where gravity is odd, and without what cannot be used."""
    stretch = None
    for piece in chain(pieces, [None]):
        if stretch and (piece is None or piece.begins_stretch):
            yield from stretch.extend(NO_ROWS, ended=True)
        if piece:
            if stretch is None or piece.begins_stretch:
                stretch = _Stretch(piece.rate_hz, per_g, reading)
            yield from stretch.extend(piece.rows, ended=False)


class _Stretch:
    """Samples that are even in time. Only a run of wild ones is held back, until it ends or has lasted."""

    def __init__(self, rate_hz: float, per_g: float, reading: Reading) -> None:
        self.rate_hz, self.per_g, self.reading = rate_hz, per_g, reading
        self.lasting = round(LASTING_S * rate_hz)
        self.held = NO_ROWS
        self.dropping = False  # the last sample was wild, and left out
        self.start_s = self.last_s = 0.0
        self.offset = 0
        self.odd_samples, self.odd_line = 0, 0.0  # of the run of odd gravity that the last sample is in

    def extend(self, block: Array, *, ended: bool) -> Iterator[Signal]:
        """The signal that these further rows make certain."""
        rows = joined(self.held, block)
        values = rows[XYZ] if self.per_g == 1 else rows[XYZ] / self.per_g
        squares = np.einsum("an,an->n", values, values)
        count = len(squares)
        firsts, ends = runs(~((squares > LIGHTEST_G**2) & (squares < HEAVIEST_G**2)))
        ready, drop = count, ~(squares < MAX_G**2)
        has_lasted = (ends - firsts >= self.lasting) | ((firsts == 0) & self.dropping)
        is_wild = np.zeros(count, bool)
        for first, end in zip(firsts[has_lasted], ends[has_lasted], strict=True):
            drop[first:end] = is_wild[first:end] = True
        if len(ends) and ends[-1] == count and not has_lasted[-1] and not ended:
            ready = firsts[-1]
        self.held, done = rows[:, ready:], 0
        for first, end in zip(*runs(drop[:ready]), strict=True):
            yield from self._kept(rows[:, done:first], values[:, done:first], squares[done:first])
            reason = _WILD if is_wild[first] else _ABSURD
            start_s, duration_s = float(rows[TIME, first]), (end - first) / self.rate_hz
            part = LeftOut(reason, int(rows[LINE, first]), start_s, duration_s)
            self.reading.leave_out(part, continues=bool(first == 0 and self.dropping))
            self._end_odd_run()
            self.offset, done = 0, end
        yield from self._kept(rows[:, done:ready], values[:, done:ready], squares[done:ready])
        if count:
            self.dropping = bool(is_wild[-1])
        if ended:
            self._end_odd_run()

    def _kept(self, rows: Array, values: Array, squares: Array) -> Iterator[Signal]:
        """Samples to pass on, split where odd gravity has lasted."""
        if not len(squares):
            return
        is_odd = (squares < (1 - ODD_G) ** 2) | (squares > (1 + ODD_G) ** 2)
        if not is_odd[0]:
            self._end_odd_run()
        firsts, ends = runs(is_odd)
        notable = (ends - firsts >= NOTED_S * self.rate_hz) | (firsts == 0) | (ends == len(squares))
        done = 0
        for first, end in zip(firsts[notable], ends[notable], strict=True):
            if not self.odd_samples:
                self.odd_line = rows[LINE, first]
            if first <= (cut := first + self.lasting - self.odd_samples) < end:
                yield from self._signal(rows[:, done:cut], values[:, done:cut])
                detail = f"{np.sqrt(squares[cut]):.2g} g for over {LASTING_S} s"
                event = Break("odd gravity", int(self.odd_line), self.last_s, float(rows[TIME, cut]), detail)
                self.reading.add_break(event)
                self.offset, done = 0, cut
            self.odd_samples += end - first
            if end < len(squares):
                self._end_odd_run()
        yield from self._signal(rows[:, done:], values[:, done:])

    def _end_odd_run(self) -> None:
        if NOTED_S * self.rate_hz <= self.odd_samples <= self.lasting:
            seconds = round(self.odd_samples / self.rate_hz)
            self.reading.note(
                "Gravity is absent or the wrong size for {n} s", seconds, self.odd_line, routine=True
            )
        self.odd_samples = 0

    def _signal(self, rows: Array, values: Array) -> Iterator[Signal]:
        if not rows.size:
            return
        if not self.offset:
            self.start_s = float(rows[TIME, 0])
        timed, offset = self.reading.declared.has_time, self.offset
        self.offset += rows.shape[1]
        self.last_s = float(rows[TIME, -1])
        stamps_s, gyroscope_at = rows[TIME].copy() if timed else None, self.reading.gyroscope_at
        gyroscope = gyroscope_at(rows, values.T, self.rate_hz) if gyroscope_at else None
        yield Signal(values.T, self.rate_hz, self.start_s, offset, stamps_s, timed, gyroscope=gyroscope)
