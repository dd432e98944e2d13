"""The unit of the acceleration. Gravity is the yardstick: it gives the unit, or checks the stated one.

The opening is judged second by second, until it is clear. A second has a size, the RMS of its magnitude, and
a pull, the length of its mean vector. Where the two are alike the sensor is quiet, and the pull is gravity.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers.gravity import HEAVIEST_G, LIGHTEST_G
from falldet_cli.readers.options import COUNTS, PER_G, UNITS
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import LINE, XYZ, Piece
from falldet_cli.recording import Array

EVIDENCE_S = 3  # quiet seconds at 1 g settle the unit
AMPLE_S = 10  # still seconds at 1 g settle it, whatever the others show
PATIENCE_S = 8  # after which a likely unit will do, so that a live stream gets going
JUDGED_FROM_MOVEMENT = f"No quiet part shows the unit, so it was judged from movement: set {UNITS} to be sure"
OPENING_S = 120  # after which the file is refused

_QUIET, _STILL = 0.95, 0.995  # pull over size, as in walking and at rest
_SURE_G = (0.8, 1.25)  # what a poorly calibrated sensor shows at rest
_LIKELY_G = (0.65, 1.6)  # short of 512 and 2,048 counts a g, taken for mg
_MG_G = (0.85, 1.15)  # unless it is stated: sensors also have 819 or 1,365 counts a g
_MOVING_G = (0.7, 5.0)  # the size of a second of movement with gravity in it
_LEAST_SIZE_G = 0.9  # over several seconds, movement only adds to gravity
_EXACT_G = (0.9, 1.1)
_TURNING_G = (0.65, 2.5)  # between pull and size, where the wrist turns all the time
_TURNING_MEAN_G = 0.3  # even then, gravity does not cancel out over the whole opening...
_TURNING_NEAR_SHARE = 0.35  # ...or else the magnitude is often about 1 g
_ONE_WAY = 0.5  # the mean vector over the size, in movement that has gravity in it
_POWER_OF_TWO_MISS = 0.15  # most sensors have a power of two for their counts a g


def find_scale(pieces: Iterator[Piece], reading: Reading) -> tuple[float, Iterator[Piece]]:
    """What the file writes for 1 g, and all the pieces again. Sets the facts' unit."""
    declared, options, facts = reading.declared, reading.options, reading.facts
    if declared.format and declared.units and (declared.per_g or not options.counts_per_g):
        facts.units, facts.units_from = declared.units, declared.format
        if options.counts_per_g or options.units not in (None, declared.units):
            reading.note(f"Used the unit of {declared.format} files, not the stated one")
        return declared.per_g or PER_G[declared.units], pieces
    if options.counts_per_g:
        units, facts.units_from = {f"1/{options.counts_per_g:g} g": options.counts_per_g}, "config"
    elif stated := options.units or declared.units:
        units, facts.units_from = {stated: PER_G[stated]}, "config" if options.units else "header"
    else:
        units, facts.units_from = PER_G, "gravity"
    seen: list[Piece] = []
    for opening, is_final in _openings(pieces, seen):
        line = seen[0].rows[LINE, 0]
        if unit := _judge(opening, units, reading, is_final=is_final):
            facts.units = unit
            pieces = chain(seen, pieces)
            is_provisional = facts.units_from == "gravity" and not opening.is_sure(units[unit])
            return units[unit], _confirming(pieces, units[unit], reading) if is_provisional else pieces
        if is_final:
            raise _refusal(opening, units, reading, line)
    return 1.0, pieces  # there are none


@dataclass(frozen=True)
class _Opening:
    """The first whole seconds, in the file's unit."""

    magnitudes: Array  # of each sample
    means: Array  # x, y and z of each second
    pull: Array
    size: Array

    @classmethod
    def of(cls, values: Array, width: int) -> "_Opening":
        seconds = values.reshape(len(values), -1, width)
        magnitudes, means = np.linalg.norm(seconds, axis=0), seconds.mean(axis=-1)
        return cls(magnitudes, means, np.linalg.norm(means, axis=0), np.sqrt((magnitudes**2).mean(axis=-1)))

    @property
    def is_quiet(self) -> Array:
        return self.pull > _QUIET * self.size

    @property
    def quiet_level(self) -> float | None:
        """Gravity in the quiet seconds, if they are most, or enough of them are still."""
        is_still = self.pull > _STILL * self.size
        if is_still.sum() >= EVIDENCE_S:
            return _middle(self.pull[is_still])
        return _middle(self.pull[self.is_quiet]) if self.is_quiet.mean() > 1 / 2 else None

    @property
    def mean_level(self) -> float:
        """The length of the mean of all samples."""
        return float(np.linalg.norm(self.means.mean(axis=1)))

    @property
    def steady_level(self) -> float:
        """What would be gravity, in whatever unit: the quiet level, or else a mean that has one direction."""
        return self.quiet_level or (self.mean_level if self.mean_level > _ONE_WAY * _middle(self.size) else 0)

    @property
    def likely_unit(self) -> str | None:
        """The usual unit in which the steady level is gravity."""
        return next(
            (unit for unit, per_g in PER_G.items() if self.steady_level and self.is_likely(per_g)), None
        )

    @property
    def seems_counts(self) -> bool:
        """Whether the steady level can be gravity in a sensor's own counts."""
        return self.steady_level > 1 and _middle(self.size) < _MOVING_G[-1] * self.steady_level

    @property
    def may_be_a_dead_start(self) -> bool:
        """Whether it has no gravity in any unit, but is only the start: the sensor may come to life later."""
        return len(self.pull) >= OPENING_S and not (self.likely_unit or self.seems_counts)

    def is_sure(self, per_g: float) -> bool:
        """Whether quiet seconds show 1 g: a few at rest, or the latest few in one posture."""
        fits = self.is_quiet & _within(self.pull / per_g, _SURE_G)
        at_rest = np.count_nonzero(fits & (self.pull > _STILL * self.size))
        weightless = np.count_nonzero(self.size < LIGHTEST_G * per_g)
        latest_level = np.linalg.norm(self.means[:, -EVIDENCE_S:].mean(axis=1))
        holds_posture = fits[-EVIDENCE_S:].all() and _within(latest_level / per_g, _SURE_G)
        return bool(at_rest >= AMPLE_S or (not weightless and (at_rest >= EVIDENCE_S or holds_posture)))

    def is_likely(self, per_g: float) -> bool:
        """Whether gravity is about 1 g in the quiet seconds or, without them, in the mean."""
        level = self.quiet_level or (self.mean_level if self._is_movement(per_g) else 0)
        return self._can_be_worn(per_g) and bool(_within(level / per_g, _LIKELY_G))

    def is_possible(self, per_g: float) -> bool:
        """Whether this can be a wrist that never rests: movement adds to the size, turning cuts the pull."""
        if self.quiet_level or not (self._can_be_worn(per_g) and self._is_movement(per_g)):
            return False
        keeps_direction = self.mean_level > _TURNING_MEAN_G * per_g
        keeps_magnitude = _within(self.magnitudes / per_g, _SURE_G).mean() > _TURNING_NEAR_SHARE
        level = _middle(np.sqrt(self.pull * self.size))
        return bool(_within(level / per_g, _TURNING_G) and (keeps_direction or keeps_magnitude))

    def is_impossible(self, per_g: float) -> bool:
        """Whether enough seconds, and most, are weightless or far too heavy."""
        wild = (self.size < LIGHTEST_G * per_g) | (self.pull > HEAVIEST_G * per_g)
        return bool(wild.sum() >= EVIDENCE_S and wild.mean() > 1 / 2)

    def _is_movement(self, per_g: float) -> bool:
        """Whether the size is that of gravity and movement, and not of half or twice this unit."""
        _, most = _LIKELY_G
        if _middle(self.size) < _LEAST_SIZE_G * per_g or self.mean_level > most * per_g:
            return False
        may_be_counts = per_g == PER_G["mg"] and self.size.min() > most * per_g
        return not may_be_counts or bool(_within(self.mean_level / per_g, _EXACT_G))

    def _can_be_worn(self, per_g: float) -> bool:
        lightest, heaviest = _MOVING_G
        too_light = np.count_nonzero(self.size < lightest * per_g)
        at_one_g = np.count_nonzero(self.is_quiet & _within(self.pull / per_g, _LIKELY_G))
        return bool(too_light <= at_one_g / 2 and _middle(self.size) < heaviest * per_g)


def _openings(pieces: Iterator[Piece], seen: list[Piece]) -> Iterator[tuple[_Opening, bool]]:
    """Ever longer openings, and whether each is the last. The pieces that they use are put in `seen`."""
    seconds, samples = EVIDENCE_S, 0
    for piece in chain(pieces, [None]):
        if piece:
            seen.append(piece)
            samples += piece.rows.shape[1]
        if not seen:
            return
        width = max(1, round(seen[0].rate_hz))
        if not piece:
            width = min(width, samples)
            seconds = samples // width
        while seconds * width <= samples:
            end = seconds * width
            values = np.hstack([held.rows[XYZ, :end] for held in seen])[:, :end]
            yield _Opening.of(values, width), not piece or seconds == OPENING_S
            seconds += 1


def _judge(opening: _Opening, units: dict[str, float], reading: Reading, *, is_final: bool) -> str | None:
    """The one of these units that the opening bears out, with a note if it leaves a doubt."""
    if reading.facts.units_from == "gravity" and not _within((opening.quiet_level or 1000) / 1000, _MG_G):
        units = {unit: per_g for unit, per_g in units.items() if unit != "mg"}
    for unit, per_g in units.items():
        if opening.is_sure(per_g):
            return unit
    if len(opening.pull) < PATIENCE_S and not is_final:
        return None
    by_user, level = reading.facts.units_from == "config", opening.quiet_level
    for unit, per_g in units.items():
        fits = opening.is_likely(per_g) or ((is_final or by_user) and opening.is_possible(per_g))
        if fits and level and not _within(level / per_g, _SURE_G):
            detail = f"{level / per_g:.2f} g, read in {unit}"
            reading.note(f"Gravity is not 1 g at rest: check the calibration, or set {COUNTS}", detail=detail)
        if fits:
            return unit
        is_doubt = not opening.is_impossible(per_g) or opening.may_be_a_dead_start
        if by_user and is_doubt and (is_final or not level):
            sentence = "The signal does not show gravity in the unit that it is read in: falls may be missed"
            reading.note(sentence, detail=f"its steady part measures {_middle(opening.pull) / per_g:.2g} g")
            return unit
    return None


def _confirming(pieces: Iterator[Piece], per_g: float, reading: Reading) -> Iterator[Piece]:
    """The same pieces, and a note if no quiet part of the whole opening bears out the unit."""
    width = max(1, round(reading.facts.rate_hz))
    parts, wanted = [], OPENING_S * width
    for piece in pieces:
        parts.append(piece.rows[XYZ, :wanted].copy())
        wanted -= parts[-1].shape[1]
        yield piece
        if not wanted:
            break
    values = np.hstack(parts)
    width = min(width, values.shape[1])
    opening = _Opening.of(values[:, : values.shape[1] // width * width], width)
    levels = opening.pull[opening.is_quiet] / per_g
    if not (len(levels) and _within(_middle(levels), _LIKELY_G)):
        reading.note(JUDGED_FROM_MOVEMENT, detail=f"read in {reading.facts.units}")
    yield from pieces


def _refusal(opening: _Opening, units: dict[str, float], reading: Reading, line: float) -> InputError:
    """Why none of these units fits, and what would."""
    source, size, level = reading.facts.units_from, _middle(opening.size), opening.steady_level
    rounded = float(f"{level or _middle(opening.pull):.4g}")
    seen = f"the steady part of the signal measures {rounded:g}"
    if (fitting := opening.likely_unit) and source != "gravity":
        remedy = f"Remove {COUNTS}" if reading.options.counts_per_g else f"Set {UNITS} to {fitting}"
        cause = (
            f"the unit is {', '.join(units)} by the {source}, but {seen}, "
            f"which is gravity in {fitting}. {remedy}."
        )
    elif opening.seems_counts:
        power = 2 ** round(math.log2(level))
        counts = power if abs(level / power - 1) < _POWER_OF_TWO_MISS else float(f"{level:.4g}")
        cause = (
            f"{seen}, which is not gravity in {' or '.join(units)}. These seem to be a sensor's raw counts: "
            f"set {COUNTS} to its counts per g, likely --counts-per-g {counts:g}."
        )
    else:
        cause = (
            f"gravity seems to have been removed (linear acceleration), or this is no accelerometer: {seen}, "
            f"in a magnitude of {size:.3g}. Export the raw acceleration, which apps call total, uncalibrated "
            "or with g."
        )
        if len(opening.pull) < EVIDENCE_S:
            cause = (
                f"gravity does not show in this recording of under {EVIDENCE_S} s: {seen}. Export more of it."
            )
        candidates = [unit for unit in units if unit in PER_G and not opening.is_impossible(PER_G[unit])]
        if candidates and source != "config":
            cause += f" To read it as it is, with a warning, state its unit with {UNITS}."
        elif opening.may_be_a_dead_start:
            cause += f" If only its first minutes are so, state its unit with {UNITS} to read the rest."
    return reading.error(cause, line)


def _within(values: Array | float | np.floating, bounds: tuple[float, float]) -> Array:
    low, high = bounds
    return np.asarray((values > low) & (values < high))


def _middle(values: Array) -> float:
    """The upper median."""
    return float(np.sort(values)[len(values) // 2])
