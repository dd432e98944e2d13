"""GENEActiv's `.bin`, which is text: a header, then pages of 300 samples in hexadecimal.

A sample has 48 bits: x, y and z in 12 bits each, then the light and the button. Of the header only the
calibration, the range, the time zone and the number of pages are read; the rest describes the wearer.

Not `actfast`, which gives the same samples: fed slices as temporary files, it takes twice as long.
"""

import binascii
import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np

from falldet_cli.readers.formats import logger
from falldet_cli.readers.formats.dates import zone_of
from falldet_cli.readers.formats.source import Source
from falldet_cli.readers.options import MAX_RATE_HZ, MIN_RATE_HZ
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.readers.timing.repeats import Records
from falldet_cli.recording import Array

MAGIC = b"Device Identity"
PAGE_MARK = b"\nRecorded Data"
PAGE_HEAD = re.compile(
    rb"Page Time: *(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?)[:.](\d{1,3})\s"
    rb".{0,400}?Measurement Frequency: *(\d{1,5}(?:[.,]\d{1,6})?)[^\n]{0,20}\n",
    re.DOTALL,
)
SAMPLES_IN_PAGE, DIGITS_IN_SAMPLE = 300, 12
PAGE_DIGITS = SAMPLES_IN_PAGE * DIGITS_IN_SAMPLE
PAGE_BYTES = PAGE_DIGITS + 200  # about, with the lines above the samples
MAX_PART_BYTES = 64 << 10  # of the header or a page
CALIBRATION_SCALE = 100  # gains and offsets are in hundredths of a count
MOST_DAMAGED = 10_000
DAMAGED = "Dropped {n} damaged page{s}"
REMEDY = "Extract the recording from the device again."


@dataclass(frozen=True)
class _Header:
    gains: Array
    offsets: Array
    range_g: float | None
    zone: timezone | None
    pages: int


class _Page(NamedTuple):
    number: int
    time: datetime
    rate_hz: float
    samples: bytes


def recognises(head: bytes) -> bool:
    """Whether a file that starts so is a GENEActiv `.bin` file."""
    return head.removeprefix(codecs.BOM_UTF8).startswith(MAGIC)


def decode(source: Source, reading: Reading) -> Iterator[EvenSamples]:
    """The calibrated acceleration of every intact page."""
    reading.declared.place = "page"
    clock, header, origin = logger.BlockClock(), None, None
    seen, intact, records = 0, 0, Records(reading)
    for texts, is_last in _parts(source, reading):
        if header is None:
            header = _header(texts.pop(0) if texts else b"", reading)
        pages = []
        for text in texts:
            seen += 1
            page, is_whole = _page(text, seen)
            is_cut = is_last and text is texts[-1] and not is_whole
            if page and (is_whole or is_cut):
                intact += 1
                pages += [page] if records.is_new((page.time, page.samples), seen) else []
            elif not is_cut:
                reading.note_damage(DAMAGED, line=seen)
            if seen > MOST_DAMAGED + 2 * intact:
                raise reading.error(
                    f"most pages are damaged, and over the limit of {MOST_DAMAGED}. {REMEDY}", seen
                )
            if is_cut:
                logger.note_cut(reading, seen)
            if (unmarked := round(len(text) / PAGE_BYTES) - 1) > 0:  # pages whose mark is damaged
                reading.note_damage(DAMAGED, unmarked, seen + 1)
                seen += unmarked
        if pages and origin is None:
            origin = pages[0].time
            logger.declare(reading, "GENEActiv", origin.replace(tzinfo=header.zone), header.range_g)
        if origin:
            yield from _timed(pages, origin, header, clock)
    if header is None or origin is None:
        raise reading.error(f"this GENEActiv file has no intact page of samples. {REMEDY}")
    if seen < header.pages:
        logger.note_cut(reading, seen)


def _parts(source: Source, reading: Reading) -> Iterator[tuple[list[bytes], bool]]:
    """The text of the header and then of each page, a batch at a time, and whether the file ends there."""
    rest = b""
    for batch, is_last in logger.batches(source.chunks, reading):
        texts = (rest + batch).split(PAGE_MARK)
        if not is_last:
            rest = texts.pop()
            if len(rest) > MAX_PART_BYTES:  # the end is kept, since a mark may have begun there
                texts.append(rest[: -len(PAGE_MARK)])
                rest = rest[-len(PAGE_MARK) :]
        yield texts, is_last


def _header(text: bytes, reading: Reading) -> _Header:
    def field(pattern: str) -> re.Match[bytes] | None:
        """The last such line, because the free notes come before the calibration."""
        found = list(re.finditer(rf"^{pattern}\s*$".encode(), text[:MAX_PART_BYTES], re.MULTILINE))
        return found[-1] if found else None

    def calibration(name: str) -> Array:
        found = [field(rf"{axis} {name}: *(?P<number>-?\d{{1,9}})") for axis in "xyz"]
        numbers = np.array([int(line["number"]) for line in found if line], float)
        if len(numbers) < len(found) or (name == "gain" and not numbers.all()):
            raise reading.error(f"the calibration in this GENEActiv file's header is damaged. {REMEDY}")
        return numbers

    zone = field(r"Time Zone: *GMT *(?P<offset>[-+][01]?\d(?::?[0-5]\d)?)")
    range_g = field(r"Accelerometer Range: *-\d+ to (?P<g>[1-9]\d?)")
    pages = field(r"Number of Pages: *(?P<count>\d{1,9})")
    return _Header(
        gains=calibration("gain"),
        offsets=calibration("offset"),
        range_g=float(range_g["g"]) if range_g else None,
        zone=zone_of(zone["offset"].decode()) if zone else None,
        pages=int(pages["count"]) if pages else 0,
    )


def _page(text: bytes, number: int) -> tuple[_Page | None, bool]:
    """The page with the samples that it has, if it can be read, and whether it has its full length."""
    head = PAGE_HEAD.search(text, endpos=PAGE_DIGITS)
    if head is None:
        return None, len(text) > PAGE_DIGITS
    line_end = text.find(b"\n", head.end())
    digits = text[head.end() : line_end if line_end > 0 else None].rstrip()
    is_whole = len(digits) >= PAGE_DIGITS
    *clock, rate = head.groups()
    year, month, day, hour, minute, second, millisecond = map(int, clock)
    rate_hz = float(rate.replace(b",", b"."))
    if not DIGITS_IN_SAMPLE <= len(digits) <= PAGE_DIGITS or not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return None, is_whole
    try:
        time = datetime(year, month, day, hour, minute, second, 1000 * millisecond)
        samples = binascii.unhexlify(digits[: len(digits) - len(digits) % DIGITS_IN_SAMPLE])
    except ValueError:
        return None, is_whole
    return _Page(number, time, rate_hz, samples), is_whole


def _timed(
    pages: list[_Page], origin: datetime, header: _Header, clock: logger.BlockClock
) -> Iterator[EvenSamples]:
    rates_hz, sizes = np.array([p.rate_hz for p in pages]), np.array([len(p.samples) for p in pages])
    for alike in logger.runs(rates_hz, sizes):
        run = pages[alike]
        values = _acceleration(b"".join(page.samples for page in run), header)
        starts_s = np.array([(page.time - origin).total_seconds() for page in run])
        yield from clock.timed(values, starts_s, np.array([page.number for page in run]), run[0].rate_hz)


def _acceleration(samples: bytes, header: _Header) -> Array:
    first, second, third = np.frombuffer(samples, ">u2").reshape(-1, 3).T.astype(np.uint16, order="C")
    # Each axis is brought to the top of 16 bits, from where a signed shift extends its sign.
    topmost = np.array([first, (first << 12) | (second >> 4), (second << 8) | (third >> 8)])
    values = (topmost.view(np.int16) >> 4) * (CALIBRATION_SCALE / header.gains)[:, None]
    values -= (header.offsets / header.gains)[:, None]
    return values.T
