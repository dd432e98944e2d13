"""The last checks, whatever the format: does this look like one person's movement, at this rate?"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from falldet_cli.readers.options import SENSOR, TIME_UNIT
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import AXES, LINE, NO_ROWS, XYZ, Piece, joined, runs
from falldet_cli.recording import Array

OPENING_S = 3  # in which several sensors must show; no longer than the unit takes to be known
_MOST_SENSORS, _FEWEST_TURNS = 4, 6
_LEAST_TURN_G, _TURN_FACTOR = 0.03, 3  # a step to another sensor's row, and its size over one sensor's own
_LEAST_PACKET_TURN_G, _FEWEST_PACKET_ROWS = 0.2, 2

ODD_TICKS = {"min": 60, "10ms": 1e-2, "0.1ms": 1e-4, "100ns": 1e-7, "1/32768": 1 / 32768, "1/1024": 1 / 1024}
_USUAL_HZ, _WEARABLES_HZ = (10, 125), (12, 256)  # a guessed unit is not doubted; another guess is possible
# Nobody goes from 1 g in one posture, through a jolt, to rest in another in a third of a second.
_BLOCK_S, _FASTEST_FALL_S, _SETTLING_BLOCKS = 0.04, 0.17, 2
_JOLT_G, _UPRIGHT_G, _TURN_G, _REST_G = 0.4, 0.15, 0.5, 0.05
_HUM_G, _HUM_SHARE = 0.15, 0.9  # of the blocks swing this much inside BLOCK_S, as no limb does
_MOVING_G, _SMOOTH, _SMOOTH_BLOCKS = 0.05, 0.45, 12  # from block to block; a limb swings less inside one
_IMPACT_G, _LONGEST_IMPACT_S, _FALLING_G, _LONGEST_FALLING_S = 1.8, 0.6, 0.6, 1.5

_FEWEST_LEAPS, _LEAP_SHARE, _HELD_SHARE = 20, 0.5, 0.3
_FEWEST_COUNTS_PER_G, _LEAST_OFFSET_G = 100, 0.3  # equal offsets on the axes give 0.58 g on each


def from_one_sensor(pieces: Iterator[Piece], reading: Reading) -> Iterator[Piece]:
    """Return the same pieces, unless their opening shows sensors that take turns. Its unit may be any."""
    seen: list[Piece] = []
    rows = NO_ROWS
    for piece in pieces:
        seen.append(piece)
        wanted = round(OPENING_S * seen[0].rate_hz)
        if (rows := joined(rows, piece.rows[:, : wanted - rows.shape[1]])).shape[1] == wanted:
            break
    values = rows[XYZ].T
    if len(values) > _FEWEST_TURNS * _MOST_SENSORS and _takes_turns(values / np.median(_lengths(values))):
        raise reading.error(
            "the rows jump between two or more postures and back, so several sensors seem to take turns. If "
            f"a column tells them apart, choose one with {SENSOR} as COLUMN=VALUE. If not, export one alone.",
            rows[LINE, 0],
        )
    return chain(seen, pieces)


def _takes_turns(values: Array) -> bool:
    """Row by row, or packet by packet, the signal is nearer to itself a round later than to the next turn."""
    steps = _lengths(np.diff(values, axis=0))
    packets = np.split(
        values, np.flatnonzero(steps > max(_LEAST_PACKET_TURN_G, _TURN_FACTOR**2 * np.median(steps))) + 1
    )
    are_packets = min(map(len, packets[1:-1]), default=0) >= _FEWEST_PACKET_ROWS  # and no claps
    for turns in (values, np.array([packet.mean(axis=0) for packet in packets if are_packets])):
        if len(turns) >= _FEWEST_TURNS:
            to_next, *rounds = (
                np.median(_lengths(turns[n:] - turns[:-n])) for n in range(1, _MOST_SENSORS + 1)
            )
            if to_next > max(_LEAST_TURN_G, _TURN_FACTOR * min(rounds)):
                return True
    return False


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def at_a_human_speed(pieces: Iterator[Piece], per_g: float, reading: Reading) -> Iterator[Piece]:
    """Yield the same pieces. Where another unit of time is as likely as the guessed one, say so.

    Movement that nobody can make at the guessed rate, as too fast or too slow, ends the reading.
    """
    rate_hz, tick_s = reading.facts.rate_hz, reading.declared.guessed_tick_s
    rivals = {name: rate_hz * tick_s / seconds for name, seconds in ODD_TICKS.items()} if tick_s else {}
    rivals = {
        name: hz
        for name, hz in rivals.items()
        if _WEARABLES_HZ[0] <= hz <= _WEARABLES_HZ[1] and abs(hz / rate_hz - 1) > 0.1
    }
    if not rivals or _USUAL_HZ[0] <= rate_hz < _USUAL_HZ[1]:
        yield from pieces
        return
    likeliest = min(rivals, key=lambda name: abs(rivals[name] / round(rivals[name] / 5) / 5 - 1))
    remedy = f"set {TIME_UNIT}, perhaps to --time-unit {likeliest} for {rivals[likeliest]:.3g} Hz"
    doubt = f"The unit of the times is a guess, and another is as likely: set {TIME_UNIT}"
    reading.note(
        doubt, detail=f"read as {rate_hz:g} Hz; --time-unit {likeliest} gives {rivals[likeliest]:.3g}"
    )
    is_human = _is_slow_enough if rate_hz > _USUAL_HZ[0] else _is_quick_enough
    width, rows = round(max(OPENING_S * rate_hz, 100)), NO_ROWS
    for piece in pieces:
        rows = joined(rows, piece.rows) if doubt in reading.facts.notes else NO_ROWS
        while rows.shape[1] >= width:  # in windows that overlap by half
            if (verdict := is_human(rows[XYZ, :width].T / per_g, rate_hz)) is False:
                message = (
                    f"nobody moves like this at the {rate_hz:g} Hz that the times seem to give: {remedy}."
                )
                raise reading.error(message, rows[LINE, 0])
            if verdict:
                del reading.facts.notes[doubt]
            rows = NO_ROWS if verdict else rows[:, width // 2 :]
        yield piece


def _is_slow_enough(values: Array, rate_hz: float) -> bool | None:
    """Return True for a limb's smooth movement, False for what no limb can do, and None for neither."""
    width = round(_BLOCK_S * rate_hz)
    blocks = values[: len(values) // width * width].reshape(-1, width, AXES)
    postures, swings = blocks.mean(axis=1), np.sqrt(blocks.var(axis=1).sum(axis=1))
    steps = _lengths(np.diff(postures, axis=0))
    is_smooth = (swings[1:] < _SMOOTH * steps)[steps > _MOVING_G]
    if is_smooth.sum() >= max(_SMOOTH_BLOCKS, len(is_smooth) / 2):
        return True
    for first, end in zip(*runs(swings > _JOLT_G), strict=True):
        before, after = first - _SETTLING_BLOCKS, slice(end + _SETTLING_BLOCKS, end + 3 * _SETTLING_BLOCKS)
        if before >= 0 and after.stop <= len(blocks) and (end - first) * _BLOCK_S <= _FASTEST_FALL_S:
            is_upright = abs(_lengths(postures[before]) - 1) < _UPRIGHT_G and (swings[after] < _REST_G).all()
            if is_upright and _lengths(postures[after.start] - postures[before]) > _TURN_G:
                return False
    hums = np.mean(swings > _HUM_G) > _HUM_SHARE and np.median(swings) ** 2 > postures.var(axis=0).sum()
    return False if hums else None


def _is_quick_enough(values: Array, rate_hz: float) -> bool | None:
    """Return False for an impact or a free fall in slow motion."""
    magnitude = _lengths(values)
    for state, most_s in (
        (magnitude > _IMPACT_G, _LONGEST_IMPACT_S),
        (magnitude < _FALLING_G, _LONGEST_FALLING_S),
    ):
        firsts, ends = runs(state)
        if (ends - firsts >= max(3, most_s * rate_hz)).any():
            return False
    return None


def noting_faults(pieces: Iterator[Piece], per_g: float, reading: Reading) -> Iterator[Piece]:
    """Yield the same pieces of a table. After the last, notes name two faults of the whole.

    - An app writes rows faster than its sensor measures. A value is held, and then all three axes leap at
      once, whereas a coarse sensor at rest changes one axis at a time.
    - Raw counts have their zero in the middle of their range. That passes for gravity (512 on each axis is
      887 mg), but no axis ever goes below zero.
    """
    last, was_repeat = np.full((AXES, 1), np.nan), False
    samples = changes = leaps = held_leaps = 0
    sums, may_have_offset = np.zeros(AXES), per_g >= _FEWEST_COUNTS_PER_G
    for piece in pieces:
        values = piece.rows[XYZ]
        moved = np.hstack([values[:, :1] != last, values[:, 1:] != values[:, :-1]])
        is_repeat, is_leap = ~np.logical_or.reduce(moved), np.logical_and.reduce(moved)
        samples += len(is_repeat)
        changes += int(np.count_nonzero(~is_repeat))
        leaps += int(np.count_nonzero(is_leap))
        held_leaps += int(np.count_nonzero(is_leap & np.append(was_repeat, is_repeat[:-1])))
        last, was_repeat = values[:, -1:].copy(), is_repeat[-1]
        if may_have_offset := may_have_offset and bool((values >= 0).all()):
            sums += values.sum(axis=1)
        yield piece
    if leaps >= max(_FEWEST_LEAPS, _LEAP_SHARE * changes) and held_leaps > _HELD_SHARE * leaps:
        rate_hz = reading.facts.rate_hz
        reading.note(
            "Values repeat because the sensor is slower than the rows, so falls may be missed",
            detail=f"it measures at about {rate_hz * changes / samples:.0f} Hz, the rows come at {rate_hz:g}",
        )
    if may_have_offset and (sums > _LEAST_OFFSET_G * per_g * samples).all():
        reading.note(
            "No axis is ever negative, so these may be counts with an offset, in which falls are missed. "
            "If so, subtract what each axis reads at 0 g"
        )
