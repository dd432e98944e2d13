"""Worn time: the part of a recording in which the sensor was on someone.

The rule is GGIR's present one (`nonwear_approach = "2023"`), which comes from van Hees and others (2013),
"Separating movement and gravity components in an acceleration signal and implications for the assessment of
human daily physical activity", PLoS ONE 8(4), e61691. A window of 60 minutes moves in steps of 15. All of it
is non-wear if at least two axes have both a standard deviation under 13 mg and a range under 150 mg.

Departures, and choices where those are silent:

- Short wear between long non-wear stays wear. GGIR removes it as transport by post, but a detector
  can raise alarms in it, and those are counted.
- Windows run over the scanned signal with its gaps closed. A gap is neither scanned nor worn.
- A recording of less than an hour has no window, so all of it is worn.
- A logger's idle sleep arrives as the last value repeated, and is judged like any other stillness. Sleep in
  bed is therefore worn time, as long as the sleeper moves once an hour.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from falldet_cli.recording import Array, Signal

BLOCK_S = 15 * 60
BLOCKS_IN_WINDOW = 4
STILL_DEVIATION_G = 0.013
STILL_RANGE_G = 0.150
STILL_AXES = 2
ROUNDING = 1e-6  # of a sample: a block's edge that falls on a sample must not slip past it


@dataclass
class _Block:
    """What the rule needs of 15 minutes of signal, for each axis."""

    count: int = 0
    total: Array = field(default_factory=lambda: np.zeros(3))
    squares: Array = field(default_factory=lambda: np.zeros(3))
    low: Array = field(default_factory=lambda: np.full(3, np.inf))
    high: Array = field(default_factory=lambda: np.full(3, -np.inf))

    def add(self, values: Array) -> None:
        axes = np.asarray(values.T, dtype=float)
        if not axes[0].flags.contiguous:  # reducing along memory is many times faster
            axes = axes.copy()
        self.count += len(values)
        self.total += axes.sum(axis=1)
        self.squares += np.einsum("ij,ij->i", axes, axes)
        self.low = np.minimum(self.low, axes.min(axis=1))
        self.high = np.maximum(self.high, axes.max(axis=1))


def _is_still(window: list[_Block]) -> bool:
    count = sum(block.count for block in window)
    mean = sum(block.total for block in window) / count
    variance = sum(block.squares for block in window) / count - mean**2
    highs, lows = [block.high for block in window], [block.low for block in window]
    value_range = np.max(highs, axis=0) - np.min(lows, axis=0)
    is_still = (variance < STILL_DEVIATION_G**2) & (value_range < STILL_RANGE_G)
    return bool(np.count_nonzero(is_still) >= STILL_AXES)


@dataclass
class _Part:
    """The samples that one block has of one stretch."""

    block: int
    stretch: int
    rate_hz: float
    start_s: float
    end_s: float = 0.0
    count: int = 0

    @property
    def seconds(self) -> float:
        return self.count / self.rate_hz


class WearMeter:
    """Measures the worn time of one recording, piece by piece. It keeps a few numbers for each 15 minutes.

    The result does not depend on the size of the pieces, and can be asked for at any time.

        meter = WearMeter()
        for piece in pieces:
            meter.add(piece)
        print(meter.worn_s / meter.scanned_s, meter.worn_spans())
    """

    def __init__(self) -> None:
        self._blocks: list[_Block] = []
        self._parts: list[_Part] = []
        self._stretch = 0
        self._before_stretch_s = 0.0
        self._in_stretch = 0  # samples
        self.scanned_s = 0.0

    def add(self, piece: Signal) -> None:
        """Take the next piece of acceleration in g. One whose `offset` is 0 begins a stretch."""
        if piece.offset == 0:
            self._stretch += 1
            self._before_stretch_s, self._in_stretch = self.scanned_s, 0
        start = 0
        while start < len(piece):
            block_ends_s = len(self._blocks) * BLOCK_S - self._before_stretch_s
            room = math.ceil(block_ends_s * piece.rate_hz - ROUNDING) - self._in_stretch
            if room <= 0:
                self._blocks.append(_Block())
                continue
            stop = min(len(piece), start + room)
            self._take(piece, start, stop)
            start = stop
        self.scanned_s = self._before_stretch_s + self._in_stretch / piece.rate_hz

    def _take(self, piece: Signal, start: int, stop: int) -> None:
        block = len(self._blocks) - 1
        self._blocks[block].add(piece.values[start:stop])
        if not self._parts or (self._parts[-1].block, self._parts[-1].stretch) != (block, self._stretch):
            self._parts.append(_Part(block, self._stretch, piece.rate_hz, float(piece.time_s(start))))
        part = self._parts[-1]
        part.count += stop - start
        part.end_s = float(piece.time_s(stop - 1)) + 1 / piece.rate_hz
        self._in_stretch += stop - start

    def _worn_parts(self) -> list[_Part]:
        whole_blocks = math.floor(self.scanned_s / BLOCK_S + ROUNDING)
        windows = [
            range(first, first + BLOCKS_IN_WINDOW) for first in range(whole_blocks - BLOCKS_IN_WINDOW + 1)
        ]
        if windows:  # the last minutes are judged with the hour before them
            windows.append(range(windows[-1].start, len(self._blocks)))
        not_worn: set[int] = set()
        for window in windows:
            if _is_still([self._blocks[block] for block in window]):
                not_worn.update(window)
        return [part for part in self._parts if part.block not in not_worn]

    @property
    def worn_s(self) -> float:
        """Seconds of the signal so far in which the sensor was worn."""
        worn = self._worn_parts()
        return self.scanned_s if len(worn) == len(self._parts) else math.fsum(part.seconds for part in worn)

    def worn_spans(self) -> list[tuple[float, float]]:
        """The start and end of each unbroken worn period, in seconds from the start of the recording."""
        return _joined(self._worn_parts())

    def scanned_spans(self) -> list[tuple[float, float]]:
        """The start and end of each stretch, worn or not."""
        return _joined(self._parts)


def _joined(parts: list[_Part]) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    previous = None
    for part in parts:
        start_s = part.start_s
        if previous and (part.stretch, part.block) == (previous.stretch, previous.block + 1):
            start_s, _ = spans.pop()
        spans.append((start_s, part.end_s))
        previous = part
    return spans
