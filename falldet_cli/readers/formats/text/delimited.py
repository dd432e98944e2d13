"""The rows of a text table. Arrow parses clean blocks; only the others are read line by line."""

import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers.formats import arrow, cells
from falldet_cli.readers.formats.dates import AmbiguousError
from falldet_cli.readers.formats.sensors import several_sensors
from falldet_cli.readers.formats.source import Source
from falldet_cli.readers.formats.text.encodings import decode_narrow
from falldet_cli.readers.formats.text.layout import Layout, find_layout
from falldet_cli.readers.formats.text.lines import as_utf8, count_lines, line_blocks
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import FIELDS, LINE, TIME, XYZ, XYZ_AND_TIME, X
from falldet_cli.recording import Array
from falldet_cli.threads import with_results
from falldet_cli.wording import counted

MAX_UNREAD_LINES = 20  # more may be skipped only while the samples outnumber them
MAX_IDLE_LINES = 100_000  # in a row without a sample
_ARROW_FROM_LINES = 24  # fewer are faster without it
_HALVE_FROM_BYTES = 8 << 10
_THREADS = 2


Block: TypeAlias = tuple[bytes, range]  # whole lines, and their numbers


def recognises(head: bytes) -> bool:
    """Anything may be text. Known binaries are refused by name once it is decoded."""
    return True


def decode(source: Source, reading: Reading) -> Iterator[Array]:
    """The rows of a text table."""
    blocks = reading.until_failure(map(_without_arrows, line_blocks(as_utf8(source, reading), reading)))
    seen = []

    def lines() -> Iterator[str]:
        for block, numbers in blocks:
            seen.append((block, numbers))
            yield from (decode_narrow(match[1]) for match in re.finditer(b"(.*)\n", block))

    def body() -> Iterator[Block]:
        for block, numbers in chain((seen.pop(0) for _ in range(len(seen))), blocks):
            if (skip := parser.layout.first_line - numbers.start) > 0:
                block, numbers = block.split(b"\n", skip)[-1], numbers[skip:]
            if numbers:
                yield block, numbers

    parser = _Parser(find_layout(lines(), reading), reading)
    threads = _THREADS if source.is_long_file else 0
    for block, parsed in with_results(lambda block: parser.with_arrow(*block), body(), threads):
        yield from (
            parser.of_one_sensor(rows, block) for rows in parser.complete(*block, parsed) if rows.size
        )
    parser.finish()


def _without_arrows(block: Block) -> Block:
    """Arduino's serial monitor writes its own clock before each line, as in `09:30:00.020 -> x,y,z`."""
    text, numbers = block
    if b">" in text:
        text = re.sub(rb"(?m)^([\d:.]+) -> (?=[^,;\t\n]*([,;\t])?)", lambda m: m[1] + (m[2] or b" "), text)
    return text, numbers


class _Parser:
    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.layout, self.reading = layout, reading
        self.sensors = layout.extras.sensors
        self.samples = self.unread = 0  # lines
        self.first_unread = (0, "")  # the line and the cause
        self.fatal: tuple[int, str] | None = None  # likewise; a footer if no sample follows
        self.last_sample, self.last_time = layout.first_line, -math.inf
        # Lines that are skipped without a word; emptied, they no longer stop Arrow.
        blank = re.escape(layout.separator if layout.times else "").encode()
        self.remarks = re.compile(rb"\n(?:(?:# |//|%%).*|[ %b]+(?=\n))" % blank)

    def of_one_sensor(self, rows: Array, block: Block) -> Array:
        """Return the rows, unless their time goes back just where a column that was steady changes."""
        if steady := self.layout.extras.steady:
            back = rows[LINE, np.diff(rows[TIME], prepend=self.last_time) < 0].astype(int)
            self.last_time, lines = rows[TIME, -1], block[0].split(b"\n") if len(back) else []
            for line in back:
                row = dict(
                    enumerate(cells.split(decode_narrow(lines[line - block[1].start]), self.layout.separator))
                )
                for column, (name, value) in steady.items():
                    if row.get(column, value) != value:
                        raise several_sensors({name: [value, row[column]]}, self.reading, line)
        return rows

    def complete(self, block: bytes, lines: range, parsed: Array | None) -> Iterator[Array]:
        """The block's rows, given what `with_arrow` made of it."""
        if self.fatal or len(lines) < _ARROW_FROM_LINES:
            yield from self._by_line(block, lines)
        elif parsed is not None:
            if not (self.samples or parsed.size):  # so that the other sensors' names can be told
                yield from self._by_line(block, lines[:_ARROW_FROM_LINES])
            self.samples += parsed.shape[1]
            self.last_sample = int(parsed[LINE, -1]) if parsed.size and not self.sensors else lines[-1]
            yield parsed
        elif (bare := self.remarks.sub(b"\n", block)) != block:
            yield from self.complete(bare, lines, self.with_arrow(bare, lines))
        elif len(block) > _HALVE_FROM_BYTES and (cut := block.rfind(b"\n", 0, len(block) // 2) + 1):
            count = count_lines(block[:cut])
            for half in (block[:cut], lines[:count]), (block[cut:], lines[count:]):
                yield from self.complete(*half, self.with_arrow(*half))
        else:
            yield from self._by_line(block, lines)

    def with_arrow(self, block: bytes, lines: range) -> Array | None:
        """None unless the result is sure to be what `_by_line` would give. It changes no state."""
        if len(lines) < _ARROW_FROM_LINES:
            return None
        layout = self.layout
        try:
            if (table := _arrow_table(block, layout)) is None:
                return None
            rows = _arrow_rows(table, layout)
        except ValueError:  # as Arrow's errors are
            return None
        if np.isnan(rows[X]).any() and np.isnan(rows[XYZ_AND_TIME]).all(axis=0).any():
            return None  # perhaps a row of bare separators
        numbers = np.arange(lines.start, lines.stop, dtype=float)
        if table.num_rows != len(lines):
            lengths = np.diff(np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")), prepend=-1)
            numbers = numbers[lengths > 1]
        if table.num_rows != len(numbers) or len(lines) - len(numbers) > MAX_IDLE_LINES:
            return None  # a stray quote joined lines
        rows[LINE] = numbers
        if sensors := self.sensors:
            keep = np.ones(len(numbers), bool)
            for column in sensors.wanted:
                values, codes = arrow.categories(table.column(str(column)))
                keep &= np.array([sensors.accepts(column, value) for value in values])[codes]
            if not keep.all():
                return rows[:, keep] if sensors.by_user else None
        return rows

    def _by_line(self, block: bytes, lines: range) -> Iterator[Array]:
        """The rows of a block in one array, which comes before any error."""
        rows, failure = [], None
        try:
            for sample in self._samples(block, lines):
                rows.append(sample)
        except InputError as error:
            failure = error
        yield np.array(rows, float).reshape(-1, FIELDS).T.copy()
        if failure:
            raise failure

    def _samples(self, block: bytes, lines: range) -> Iterator[list[float]]:
        layout, reading = self.layout, self.reading
        for line, data in zip(lines, block.split(b"\n"), strict=False):
            if line - self.last_sample > MAX_IDLE_LINES:
                raise reading.error(f"{MAX_IDLE_LINES} lines in a row have no sample. Remove them.", line)
            text = decode_narrow(data).strip("\ufeff\x1a\0")
            row = cells.split(text, layout.separator)
            if not any(row):
                if len(row) > 1 and not layout.times:
                    reading.note("Skipped {n} row{s} of bare separators", line=line)
            elif row == layout.header:
                reading.note("Skipped {n} repeat{s} of the header", line=line, routine=True)
            elif not cells.is_comment(text) and (sample := self._sample(row, line)):
                yield sample

    def _sample(self, row: list[str], line: int) -> list[float] | None:
        """The fields of a row, unless it is unreadable or another sensor's."""
        try:
            values = _values(row, self.layout)
        except ValueError as error:
            if not (self.sensors and self.sensors.by_user and not self._is_chosen(row, line)):
                self._skip(line, error)
            return None
        self.last_sample = line
        if not self._is_chosen(row, line):
            return None
        if self.fatal:  # it was no footer
            raise self._refusal(*self.fatal)
        self.samples += 1
        return [*values, line, 0]

    def _is_chosen(self, row: list[str], line: int) -> bool:
        if not self.sensors:
            return True
        found = {column: row[column] if column < len(row) else "" for column in self.sensors.wanted}
        return self.sensors.keeps(found, self.reading, line)

    def _skip(self, line: int, error: ValueError) -> None:
        self.unread += 1
        if self.unread == 1:
            self.first_unread = (line, str(error))
        if (self.reading.strict or isinstance(error, AmbiguousError)) and not self.fatal:
            self.fatal = (line, str(error))
        if self.unread > max(MAX_UNREAD_LINES, 0 if self.fatal else self.samples):
            raise self._refusal(*(self.fatal or self.first_unread))
        self.reading.note_damage("Skipped {n} unreadable line{s}", line=line, detail=str(error))

    def finish(self) -> None:
        """Refuse a table that has no sample, with the cause."""
        if not self.samples and self.unread:
            raise self._refusal(*self.first_unread)
        if not self.samples and self.sensors:
            raise self.sensors.nothing_found(self.reading)

    def _refusal(self, line: int, cause: str) -> InputError:
        return self.reading.error(f"{cause}. Correct this line and those like it.", line)


def _values(row: list[str], layout: Layout) -> list[float]:
    """The x, y, z and time of a row of cells."""
    if len(row) < layout.widths.start or cells.width(row) > layout.widths[-1]:
        raise ValueError(f"the row has {counted(len(row), 'cell')} where {layout.widths[-1]} are expected")
    values = [cells.number(row[column], layout.decimal) for column in layout.axes]
    for axis, column in enumerate(layout.extras.gravity):
        values[axis] += layout.extras.gravity_scale * cells.number(row[column], layout.decimal)
    times = [row[column] for column in layout.times]
    if not times or any(map(cells.is_missing, times)):
        return [*values, math.nan]
    if layout.dates:
        return [*values, sum(map(layout.dates.micros, times))]
    return [*values, cells.number(times[0], layout.time_decimal)]


def _number_type(decimal: str) -> type:
    return np.int64 if decimal == cells.WHOLE else np.float64


def _arrow_table(block: bytes, layout: Layout) -> Any:
    """The needed columns of a block, named by their numbers. None if Arrow might misread it."""
    import pyarrow as pa
    from pyarrow import csv

    marks = {layout.decimal, layout.time_decimal} - {cells.WHOLE} or {"."}
    if layout.cells < layout.widths.start or len(marks) > 1 or _has_comment(block):
        return None
    if layout.separator == cells.SPACES:
        block = _single_spaced(block)
    elif layout.separator == "," and b";" in block:
        block = block.replace(b";\n", b"\n")
    time_type = pa.binary() if layout.dates else pa.from_numpy_dtype(_number_type(layout.time_decimal))
    types = {
        **dict.fromkeys(range(layout.widths[-1], layout.cells), pa.null()),  # after a trailing separator
        **dict.fromkeys(
            (*layout.axes, *layout.extras.gravity), pa.from_numpy_dtype(_number_type(layout.decimal))
        ),
        **dict.fromkeys(layout.times, time_type),
    }
    if sensors := layout.extras.sensors:
        types |= dict.fromkeys(sensors.wanted, pa.dictionary(pa.int32(), pa.string()))
    if max(types) >= layout.cells:
        return None
    table = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(
            column_names=list(map(str, range(layout.cells))), use_threads=False, block_size=len(block) + 1
        ),
        csv.ParseOptions(delimiter=layout.separator),
        csv.ConvertOptions(
            column_types={str(column): kind for column, kind in types.items()},
            include_columns=list(map(str, types)),
            null_values=cells.MISSING,
            decimal_point=marks.pop(),
            check_utf8=False,
        ),
    )
    return table.combine_chunks().to_batches()[0] if table.num_rows else None


def _arrow_rows(table: Any, layout: Layout) -> Array:
    """Arrow's columns as a block of rows, without their lines."""
    rows, axis_type = np.empty((FIELDS, table.num_rows)), _number_type(layout.decimal)
    for axis, column in zip(rows[XYZ], layout.axes, strict=True):
        axis[:] = arrow.numbers(table.column(str(column)), axis_type)
    for axis, column in zip(rows[XYZ], layout.extras.gravity, strict=False):
        axis += layout.extras.gravity_scale * arrow.numbers(table.column(str(column)), axis_type)
    times = [table.column(str(column)) for column in layout.times]
    if layout.dates:
        rows[TIME] = sum(arrow.micros(column, layout.dates) for column in times)
    else:
        rows[TIME] = arrow.numbers(times[0], _number_type(layout.time_decimal)) if times else np.nan
    return rows


def _has_comment(block: bytes) -> bool:
    marks = b"#%/"
    if not any(mark in block for mark in marks):
        return False
    data = np.frombuffer(block, np.uint8)
    line_starts = data[1:][data[:-1] == ord("\n")]
    return block[0] in marks or bool(np.isin(line_starts, list(marks)).any())


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
