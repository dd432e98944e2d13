"""ActiGraph's `.gt3x` and `.agdc`: a zip archive with `info.txt` and the samples.

The layouts are those of ActiGraph's descriptions "GT3X-File-Format" (`log.bin`, a record for each second) and
"NHANES-GT3X-File-Format" (`activity.bin`, bare samples, up to firmware 2.5). As in ActiLife's own export,
values are rounded to 1 mg, and the seconds in which the log says that it slept repeat the last sample. Other
missing seconds, as on USB, are a gap. Nothing about the wearer is taken from the file.
"""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone
from functools import lru_cache

import numpy as np

from falldet_cli.readers.formats import logger
from falldet_cli.readers.formats.dates import zone_of
from falldet_cli.readers.formats.gt3x_archive import MARK, Archive
from falldet_cli.readers.formats.gt3x_records import DAMAGE, Record, records
from falldet_cli.readers.formats.source import Source
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.readers.timing.repeats import Records
from falldet_cli.readers.timing.time_unit import EPOCH
from falldet_cli.recording import Array

EVENT, PARAMETERS = 3, 21  # types of record
ACTIVITY, ACTIVITY2, ACTIVITY3 = 0, 26, 27  # 12 bits as y, x, z; 16 bits as x, y, z; 12 bits as x, y, z
BITS_IN_SAMPLE = {ACTIVITY: 36, ACTIVITY2: 48, ACTIVITY3: 36}
AXIS_ORDER = {ACTIVITY: [1, 0, 2], ACTIVITY2: [0, 1, 2], ACTIVITY3: [0, 1, 2]}  # where x, y and z stand
FALLS_ASLEEP = b"\x08"  # an event's payload
SCALE_KEY = (0, 55)  # the address space and the identifier of a parameter
FRACTION_BITS = 23  # of a parameter's number, below its sign
COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}  # by serial number
FULL_SCALE_COUNTS = 2048
PLAUSIBLE_COUNTS_PER_G = (32, 32768)
MAX_RATE_HZ = 512
TICKS_A_SECOND, EPOCH_TICKS = 10**7, 621_355_968 * 10**9  # .NET counts from the year 1
# Idle sleep gets this many samples, and this many more for each recorded one. Beyond that it is a gap.
SLEEP_SAMPLES, SLEEP_FACTOR = 10_000_000, 2000
BLOCK_SAMPLES = 1 << 17
REMEDY = "Download the recording from the device again."


@dataclass(frozen=True)
class _Info:
    """What `info.txt` says. It may come last in the archive, and so be lost when that is cut."""

    rate_hz: int | None = None
    counts_per_g: float | None = None
    range_g: float | None = None
    zone: timezone | None = None
    start_s: int | None = None  # local times, in seconds from 1970
    end_s: int | None = None
    calibration: tuple[Array, Array] | None = None  # offsets in counts, and a matrix from those to g


def recognises(head: bytes) -> bool:
    """Whether a file that starts so is a zip archive, which only its members show to be ActiGraph's."""
    return head.startswith(MARK)


def decode(source: Source, reading: Reading) -> Iterator[EvenSamples]:
    """The acceleration of every intact second, and of idle sleep."""
    reading.declared.place = "record"
    with replace(source, chunks=logger.until_cut(source.chunks, reading)).seekable() as file:
        archive = Archive(file, reading)
        info = _info(text := _small_member(archive, "info.txt"))
        if not any(name in archive for name in ("info.txt", "log.bin", "activity.bin")):
            raise reading.error(
                "this is an Excel workbook (.xlsx) or a zip archive, not text. Save it as CSV, or unpack it."
            )
        if re.search(
            r'"isCalibrated"\s*:\s*false', calibration := _small_member(archive, "calibration.json")
        ):
            info = _with_calibration(info, calibration, reading)
        if re.search(r"(?ms)^Serial Number: *MOS.*^Firmware: *1\.6\.0\s*$", text):
            reading.note("This firmware, 1.6.0, turns the x and y axes, and they are read as it wrote them")
        if "log.bin" in archive:
            yield from _Log(info, reading).samples(archive)
        elif "activity.bin" in archive:
            yield from _bare_samples(archive, info, reading)
    if reading.declared.format is None:
        raise reading.error(
            "this ActiGraph file has no raw acceleration. Either the device was set to keep only "
            f"counts by epoch, or the file is damaged. {REMEDY}"
        )


def _small_member(archive: Archive, name: str) -> str:
    text = b""
    for chunk in archive.chunks(name) if name in archive else ():
        text = (text + chunk)[: logger.BATCH_BYTES]
    return text.decode("utf-8-sig", errors="replace")


def _info(text: str) -> _Info:
    def field(name: str, pattern: str) -> str | None:
        found = re.search(rf"^{name}: *({pattern})", text, re.MULTILINE | re.ASCII)
        return found[1] if found else None

    def number(name: str, low: float, high: float) -> float | None:
        digits = field(name, r"\d{1,9}([.,]\d{1,9})?")
        return value if digits and low <= (value := float(digits.replace(",", "."))) <= high else None

    def time_s(name: str) -> int | None:
        ticks = field(name, r"6\d{17}")
        return (int(ticks) - EPOCH_TICKS) // TICKS_A_SECOND if ticks else None

    zone = field("TimeZone", r"[-+]?[01]\d:[0-5]\d")
    rate_hz = number("Sample Rate", 1, MAX_RATE_HZ)
    usual_scale = COUNTS_PER_G.get(field("Serial Number", "[A-Z]{3}") or "")
    return _Info(
        rate_hz=round(rate_hz) if rate_hz else None,
        counts_per_g=number("Acceleration Scale", *PLAUSIBLE_COUNTS_PER_G) or usual_scale,
        range_g=number("Acceleration Max", 1, 64),
        zone=zone_of(zone if zone.startswith("-") else f"+{zone}") if zone else None,
        start_s=time_s("Start Date"),
        end_s=time_s("Last Sample Time"),
    )


def _with_calibration(info: _Info, text: str, reading: Reading) -> _Info:
    """CentrePoint's loggers leave their counts uncalibrated, and state what to apply at each rate."""
    stated = {
        name: float(value) for name, value in re.findall(rf'"(\w+)_{info.rate_hz}"\s*:\s*(-?\d+\.?\d*)', text)
    }
    try:
        offsets = np.array([stated[f"offset{axis}"] for axis in "XYZ"])
        gains = [[stated["sensitivity" + "".join(sorted(a + b))] / 100 for b in "XYZ"] for a in "XYZ"]
        matrix = [
            [1 / gain if i == j else 1 / (gain + 250) - 0.004 for j, gain in enumerate(row)]
            for i, row in enumerate(gains)
        ]
    except (KeyError, ZeroDivisionError):
        reading.note("The logger left its samples uncalibrated, so an axis may be off by a tenth of a g")
        return info
    if not info.counts_per_g or info.zone is None:  # as in an .agdc
        reading.note("Clock times are taken to be in UTC, which ActiGraph does not document", routine=True)
        info = replace(info, zone=UTC)
    return replace(info, counts_per_g=gains[0][0], calibration=(offsets, np.array(matrix)))


def _declare(info: _Info, start_s: int, counts_per_g: float, reading: Reading) -> None:
    start = (EPOCH + timedelta(seconds=start_s)).replace(tzinfo=info.zone)
    logger.declare(reading, "ActiGraph", start, info.range_g or round(FULL_SCALE_COUNTS / counts_per_g, 1))


def _bare_samples(archive: Archive, info: _Info, reading: Reading) -> Iterator[EvenSamples]:
    if not info.rate_hz or not info.start_s:
        raise reading.error(f"its info.txt, with the rate and the start, is missing or damaged. {REMEDY}")
    counts_per_g = info.counts_per_g or COUNTS_PER_G["NEO"]
    pair_bytes = 2 * BITS_IN_SAMPLE[ACTIVITY] // 8
    rest, done = b"", 0
    for batch, is_last in logger.batches(archive.chunks("activity.bin"), reading):
        data = rest + batch
        usable = len(data) if is_last else len(data) - len(data) % pair_bytes
        rest = data[usable:]
        if 8 * usable >= BITS_IN_SAMPLE[ACTIVITY]:
            if not done:
                _declare(info, info.start_s, counts_per_g, reading)
            values = _acceleration([data[:usable]], ACTIVITY, counts_per_g)
            yield EvenSamples(values, float(info.rate_hz), done / info.rate_hz)
            done += len(values)


class _Log:
    """Turns records into blocks of consecutive seconds, and the seconds that they lack into idle sleep."""

    def __init__(self, info: _Info, reading: Reading) -> None:
        self.info, self.reading = info, reading
        self.rate_hz, self.counts_per_g = info.rate_hz or 0, info.counts_per_g or 0.0
        self.run: list[Record] = []  # consecutive seconds of one type, not yet yielded
        self.origin_s: int | None = None
        self.next_s = 0  # the second after the last that was read or filled
        self.held: Array | None = None  # the last sample, unless the logger is known to have missed some
        self.is_asleep, self.room = False, SLEEP_SAMPLES

    def samples(self, archive: Archive) -> Iterator[EvenSamples]:
        """The blocks of the archive's log, in order."""
        seen = Records(self.reading)
        for record in records(archive.chunks("log.bin"), self.reading):
            kind = record.type
            if kind in BITS_IN_SAMPLE and len(record.payload) <= 1:  # the logger was put on USB
                self.is_asleep |= record.time_s == self.next_s + 1  # ActiLife fills that one second too
                yield from self._sleep(record.time_s, record.number)
                self.held = None
            elif kind in BITS_IN_SAMPLE and self._is_a_second(record):
                if not seen.is_new((record.time_s, record.payload), record.number):
                    continue
                run = self.run
                if record.time_s != self.next_s or not run or kind != run[0].type:
                    yield from self._sleep(record.time_s, record.number)
                elif len(run) * self.rate_hz >= BLOCK_SAMPLES:
                    yield from self._flush()
                self.run.append(record)
                self.next_s, self.is_asleep = record.time_s + 1, False
            elif kind in BITS_IN_SAMPLE or kind == DAMAGE:
                yield from self._flush()
                self.held = None
                self.reading.note_damage("Dropped {n} damaged part{s} of the log", line=record.number)
            elif kind == EVENT and record.payload == FALLS_ASLEEP:
                self.is_asleep = True
            elif kind == PARAMETERS:
                self.counts_per_g = _stated_scale(record.payload) or self.counts_per_g
        yield from self._flush()
        if self.is_asleep and archive.is_whole and self.info.end_s:
            yield from self._sleep(self.info.end_s, record.number)

    def _is_a_second(self, record: Record) -> bool:
        """Whether it has one second's samples. Without info.txt, the first record gives the rate."""
        count = 8 * len(record.payload) // BITS_IN_SAMPLE[record.type]
        if not self.rate_hz and count <= MAX_RATE_HZ:
            self.rate_hz = count
        return count > 0 and len(record.payload) == math.ceil(self.rate_hz * BITS_IN_SAMPLE[record.type] / 8)

    def _flush(self) -> Iterator[EvenSamples]:
        if not self.run:
            return
        run, self.run = self.run, []
        first = run[0]
        if not self.counts_per_g:
            raise self.reading.error(f"neither info.txt nor the log gives the scale of the samples. {REMEDY}")
        if self.origin_s is None:
            self.origin_s = first.time_s
            _declare(self.info, first.time_s, self.counts_per_g, self.reading)
        values = _acceleration(
            [record.payload for record in run], first.type, self.counts_per_g, self.info.calibration
        )
        self.held, self.room = values[-1].copy(), self.room + SLEEP_FACTOR * len(values)
        yield EvenSamples(values, float(self.rate_hz), first.time_s - self.origin_s, first.number)

    def _sleep(self, until_s: int, number: int) -> Iterator[EvenSamples]:
        """What has been read, and then its last sample over and over."""
        yield from self._flush()
        if not self.is_asleep or self.held is None or self.origin_s is None or until_s <= self.next_s:
            return
        if (samples := (until_s - self.next_s) * self.rate_hz) > self.room:
            return
        self.room -= samples
        block_s = BLOCK_SAMPLES // self.rate_hz
        for start_s in range(self.next_s, until_s, block_s):
            values = np.repeat(self.held[:, None], min(block_s, until_s - start_s) * self.rate_hz, axis=1).T
            yield EvenSamples(values, float(self.rate_hz), start_s - self.origin_s, number, idle=True)
        self.next_s = until_s


def _stated_scale(parameters: bytes) -> float | None:
    """The counts in a g. A parameter's number is a fraction in three bytes, times a power of two."""
    entry = struct.Struct("<HH3sb")
    whole = len(parameters) - len(parameters) % entry.size
    for space, identifier, fraction, exponent in entry.iter_unpack(parameters[:whole]):
        if (space, identifier) == SCALE_KEY:
            scale = int.from_bytes(fraction, "little", signed=True) / 2**FRACTION_BITS * 2.0**exponent
            low, high = PLAUSIBLE_COUNTS_PER_G
            return scale if low <= scale <= high else None
    return None


def _acceleration(
    payloads: list[bytes], kind: int, counts_per_g: float, calibration: tuple[Array, Array] | None = None
) -> Array:
    """The samples in g of equally long payloads."""
    data = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), -1)
    counts = data.view("<i2") if kind == ACTIVITY2 else _twelve_bit(data)
    axes = counts.reshape(-1, 3).T[AXIS_ORDER[kind]]
    if calibration:
        offsets, matrix = calibration
        return np.einsum("ij,jn->ni", matrix, axes - offsets[:, None])
    return _in_g(counts_per_g).take(np.ascontiguousarray(axes).view(np.uint16)).T


def _twelve_bit(rows: Array) -> Array:
    """The signed numbers of each row's whole samples. Three bytes hold two, the highest bits first."""
    wanted = 3 * (8 * rows.shape[1] // BITS_IN_SAMPLE[ACTIVITY])
    padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % 3)]).astype(np.uint16)
    first, shared, last = padded[:, 0::3], padded[:, 1::3], padded[:, 2::3]
    topmost = np.stack([(first << 8) | shared, (shared << 12) | (last << 4)], axis=-1)
    return (topmost.view(np.int16) >> 4).reshape(len(rows), -1)[:, :wanted]


@lru_cache(maxsize=2)
def _in_g(counts_per_g: float) -> Array:
    """Each 16-bit pattern in g, to three decimals with halves rounded away from zero, as ActiLife does."""
    counts = np.arange(1 << 16).astype(np.int16)
    return np.trunc(counts * 1000.0 / counts_per_g + np.copysign(0.5, counts)) / 1000
