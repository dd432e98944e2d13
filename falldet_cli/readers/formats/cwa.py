"""Axivity's `.cwa`, from the AX3 and the AX6: a header, then blocks of 512 bytes that each stand alone.

The layout is that of the Open Movement project's `Docs/ax3/cwa.h`. Every block has its own time, rate, scale
and checksum, so the header, which may hold notes on the wearer, is skipped unread. The clock has no zone.

Not `actfast`, which gives the same samples: it takes only a path, and refuses a file for one damaged block.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from falldet_cli.readers.formats import logger
from falldet_cli.readers.formats.source import Source
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.readers.timing.repeats import Records
from falldet_cli.recording import Array

HEADER_BYTES = {b"MD\xfc\x03": 1024, b"MD\xfc\x01": 512}  # by the file's first bytes; the second is very old
BLOCK_BYTES = 512
BLOCK_PATTERN = re.compile(rb"AX\xfc\x01.{508}", re.DOTALL)
BLOCK = np.dtype(
    [
        ("mark", "<u4"),
        ("fraction", "<u2"),  # of a second, in 15 bits, if the top bit is set
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("time", "<u4"),
        ("light_and_scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_and_range", "u1"),
        ("layout", "u1"),
        ("stamped_sample", "<i2"),  # the one that was taken at `time`
        ("count", "<u2"),
        ("samples", "u1", 480),
        ("checksum", "<u2"),
    ]
)
# The layouts of a block's samples. All but the first have 16 bits an axis.
PACKED, UNPACKED, WITH_GYROSCOPE, WITH_COMPASS = 0x30, 0x32, 0x62, 0x92
SAMPLES_IN_BLOCK = {PACKED: 120, UNPACKED: 80, WITH_GYROSCOPE: 40, WITH_COMPASS: 26}
AXES_IN_SAMPLE = {UNPACKED: 3, WITH_GYROSCOPE: 6, WITH_COMPASS: 9}
FIRST_THREE, AFTER_GYROSCOPE = slice(0, 3), slice(3, 6)  # the axes that are acceleration
WORD_BITS, AXIS_BITS = 32, 10  # a packed word has x, y and z from the lowest bit, then their exponent
COUNTS_PER_G = 256  # doubled as often as `light_and_scales` says, from SCALE_BIT up
SCALE_BIT = 13
GYROSCOPE_BIT, WIDEST_DEG_S = 10, 8000  # three bits there say how often its range is halved
TICKS_A_SECOND = 1 << 15
TIME_BITS = {"second": 6, "minute": 6, "hour": 5, "day": 5, "month": 4, "year": 6}  # from the lowest
EPOCH = datetime(2000, 1, 1)
MONTHS = 12
# `rate_and_range` has a code for each, and each step of a code doubles the rate or halves the range.
RATE_BITS, LOWEST_RATE_CODE, LOWEST_RATE_HZ = 0x0F, 6, 6.25
RANGE_BIT, WIDEST_RANGE_G = 6, 16


def recognises(head: bytes) -> bool:
    """Whether a file that starts so is a `.cwa` file."""
    return head[:4] in HEADER_BYTES


def decode(source: Source, reading: Reading) -> Iterator[EvenSamples]:
    """The acceleration of every intact block."""
    reading.declared.place = "block"
    clock, origin_s = logger.BlockClock(), None
    for blocks, numbers in _intact_blocks(source, reading):
        scales = blocks["light_and_scales"] >> SCALE_BIT
        for alike in logger.runs(blocks["rate_and_range"], blocks["layout"], blocks["count"], scales):
            run = blocks[alike]
            code = int(run["rate_and_range"][0])
            nominal_hz = LOWEST_RATE_HZ * 2 ** ((code & RATE_BITS) - LOWEST_RATE_CODE)
            range_g = WIDEST_RANGE_G >> (code >> RANGE_BIT)
            starts_s = _starts_s(run, nominal_hz)
            if origin_s is None:
                origin_s = int(starts_s[0])
                logger.declare(reading, "Axivity", EPOCH + timedelta(seconds=origin_s), float(range_g))
            counts_per_g = COUNTS_PER_G << int(scales[alike.start])
            values = _gyroscope(run, reading) if reading.reads_gyroscope else _acceleration(run, counts_per_g)
            yield from clock.timed(values, starts_s - origin_s, numbers[alike], nominal_hz)
    if origin_s is None:
        raise reading.error("this Axivity file has no intact block of samples. Download it again.")


def _intact_blocks(source: Source, reading: Reading) -> Iterator[tuple[Array, Array]]:
    """Blocks with their numbers, from 1. They are found by their mark, so lost bytes shift nothing."""
    rest, offset = b"", -HEADER_BYTES[source.head[:4]]  # of `rest`, from the first block
    last_number, records = 0, Records(reading)
    for batch, is_last in logger.batches(source.chunks, reading):
        data, first = rest + batch, max(0, -offset)
        found = list(BLOCK_PATTERN.finditer(data, first))
        blocks = np.frombuffer(b"".join(match[0] for match in found), BLOCK)
        positions = offset + np.array([match.start() for match in found], int)
        intact = _is_intact(blocks)
        if not last_number and (blocks["rate_and_range"][intact] == 0).any():
            raise reading.error(
                "this is a very old Axivity file, whose layout of rate and time cannot be confirmed here. "
                "Export it as CSV with Axivity's own software."
            )
        blocks, numbers = blocks[intact], _number_at(positions[intact])
        used = found[-1].end() if found else first
        checked = np.append(last_number, numbers)
        if is_last:
            whole, cut = divmod(max(0, len(data) - used), BLOCK_BYTES)
            beyond_the_end = _number_at(offset + used) + whole
            checked = np.append(checked, beyond_the_end)
            if cut:
                logger.note_cut(reading, beyond_the_end)
        _note_missing(checked, reading)
        identities = zip(
            *(blocks[field].tolist() for field in ("sequence", "time", "stamped_sample", "checksum")),
            strict=True,
        )
        is_new = np.array(list(map(records.is_new, identities, numbers.tolist())), bool)
        filled = is_new & (blocks["count"] > 0) & (blocks["rate_and_range"] > 0)
        yield blocks[filled], numbers[filled]
        used = max(used, len(data) - BLOCK_BYTES)
        rest, offset, last_number = data[used:], offset + used, checked[-1]


def _number_at(offset: Any) -> Any:
    """The number of the block that should begin nearest to each offset from the first block."""
    return (offset + BLOCK_BYTES // 2) // BLOCK_BYTES + 1


def _note_missing(numbers: Array, reading: Reading) -> None:
    missing_after = (np.diff(numbers) - 1).clip(min=0)
    if missing_after.any():
        first_missing = numbers[np.argmax(missing_after > 0)] + 1
        reading.note_damage("Dropped {n} damaged block{s}", missing_after.sum(), first_missing)


def _is_intact(blocks: Array) -> Array:
    words = blocks.view("<u2").reshape(-1, BLOCK_BYTES // 2)
    capacity = np.full(len(blocks), -1)
    for layout, samples in SAMPLES_IN_BLOCK.items():
        capacity[blocks["layout"] == layout] = samples
    time = _time_fields(blocks)
    return (
        (words.sum(axis=1, dtype=np.uint16) == 0)
        & (blocks["count"] <= capacity)
        & ((blocks["rate_and_range"] & RATE_BITS >= LOWEST_RATE_CODE) | (blocks["rate_and_range"] == 0))
        & (time["month"] >= 1)
        & (time["month"] <= MONTHS)
        & (time["day"] >= 1)
    )


def _time_fields(blocks: Array) -> dict[str, Array]:
    packed, fields = blocks["time"].astype(np.int64), {}
    for name, bits in TIME_BITS.items():
        packed, fields[name] = np.divmod(packed, 1 << bits)
    return fields


def _starts_s(blocks: Array, nominal_hz: float) -> Array:
    """When each block's first sample was taken, in seconds from EPOCH."""
    time = _time_fields(blocks)
    months = np.datetime64(EPOCH, "M") + (MONTHS * time["year"] + time["month"] - 1).astype("timedelta64[M]")
    days = (months - np.datetime64(EPOCH, "D")).astype(np.int64) + time["day"] - 1
    seconds = ((days * 24 + time["hour"]) * 60 + time["minute"]) * 60 + time["second"]
    has_fraction, ticks = np.divmod(blocks["fraction"], TICKS_A_SECOND)
    fraction_s = np.where(has_fraction, ticks / TICKS_A_SECOND, 0)
    # For readers that know no fraction, the logger has moved the stamped sample back to the whole second.
    stamped_sample = blocks["stamped_sample"] + np.floor(fraction_s * nominal_hz)
    return seconds + fraction_s - stamped_sample / nominal_hz


def _gyroscope(blocks: Array, reading: Reading) -> Array:
    """The angular velocity in degrees a second of blocks with one layout and count."""
    layout, count = int(blocks["layout"][0]), int(blocks["count"][0])
    halvings = (blocks["light_and_scales"] >> GYROSCOPE_BIT) & 0b111
    if layout not in (WITH_GYROSCOPE, WITH_COMPASS) or not halvings.all():
        raise reading.error(
            "this method needs a gyroscope, and this logger did not record one, or its range."
        )
    axes = AXES_IN_SAMPLE[layout]
    samples = np.ascontiguousarray(blocks["samples"]).view("<i2")[:, : count * axes].reshape(-1, axes)
    return np.asarray(
        samples[:, FIRST_THREE] * np.repeat(WIDEST_DEG_S / 2.0**halvings / 2**15, count)[:, None]
    )


def _acceleration(blocks: Array, counts_per_g: int) -> Array:
    """The samples in g of blocks with one layout and count."""
    layout, count = int(blocks["layout"][0]), int(blocks["count"][0])
    payload = np.ascontiguousarray(blocks["samples"])
    if layout == PACKED:
        words = payload.view("<i4")[:, :count].ravel()
        exponents = (words >> 3 * AXIS_BITS) & 0b11
        # Shifting a field to the top and back extends its sign.
        spare_bits = WORD_BITS - AXIS_BITS
        topmost = np.array([words << (spare_bits - axis * AXIS_BITS) for axis in range(3)])
        return (((topmost >> spare_bits) << exponents) / COUNTS_PER_G).T
    axes, wanted = AXES_IN_SAMPLE[layout], FIRST_THREE if layout == UNPACKED else AFTER_GYROSCOPE
    samples = payload.view("<i2")[:, : count * axes].reshape(-1, axes)
    return (np.ascontiguousarray(samples[:, wanted].T) / counts_per_g).T
