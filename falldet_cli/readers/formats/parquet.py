"""The rows of a Parquet file."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from typing import Any

import numpy as np

from falldet_cli.readers.formats import arrow, columns
from falldet_cli.readers.formats.dates import Dates
from falldet_cli.readers.formats.sensors import SensorChoice
from falldet_cli.readers.formats.source import Source
from falldet_cli.readers.formats.table import SURVEY_ROWS, choose_time, survey
from falldet_cli.readers.options import COLUMNS, PER_SECOND
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import FIELDS, LINE, TIME, XYZ
from falldet_cli.readers.timing.time_unit import EPOCH
from falldet_cli.recording import Array

MAGIC = b"PAR1"
MAX_ROWS = 2_000_000_000
_BATCH_ROWS = 1 << 16
_BUFFER_BYTES = 1 << 20
_CAUSE_CHARS = 200  # of the library's message


def recognises(head: bytes) -> bool:
    """Whether a file starts as Parquet does."""
    return head.startswith(MAGIC)


def decode(source: Source, reading: Reading) -> Iterator[Array]:
    """The rows of a Parquet file."""
    import pyarrow as pa
    from pyarrow import parquet

    reading.declared.place = "row"
    try:
        with source.seekable() as file:
            yield from _rows(parquet.ParquetFile(file, buffer_size=_BUFFER_BYTES, pre_buffer=False), reading)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise reading.error(
            f"the Parquet data cannot be read ({str(error).strip()[:_CAUSE_CHARS]}). "
            f"Export it again, or choose numeric columns with {COLUMNS}."
        ) from None


def _rows(file: Any, reading: Reading) -> Iterator[Array]:
    import pyarrow as pa

    if file.metadata.num_rows > MAX_ROWS:
        raise reading.error(f"the file has over the limit of {MAX_ROWS:,} rows. Split it.")
    schema = file.schema_arrow
    # pandas stores an unnamed index of dates under a name of its own.
    names = [
        "time" if f.name.startswith("__index") and pa.types.is_temporal(f.type) else f.name for f in schema
    ]
    chosen = columns.choose(names, reading, None)
    if not (first := next(file.iter_batches(SURVEY_ROWS, use_threads=False), None)):
        return
    table = [_as_cells(column) for column in first.columns]
    extras = survey(names, table, chosen, reading, line=1)
    reading.declared.units = chosen.units
    clocks = [
        c for c in chosen.times if pa.types.is_timestamp(schema.types[c]) or pa.types.is_time(schema.types[c])
    ]
    times, dates = (clocks[:1], None) if clocks else choose_time(chosen, names, table, reading)
    reading.declared.has_time = bool(times)
    wanted = {*chosen.axes, *extras.gravity, *times, *(extras.sensors.wanted if extras.sensors else ())}
    done = kept = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=[schema.names[c] for c in wanted], use_threads=False):
        found = {column: batch.column(schema.names[column]) for column in wanted}
        rows = np.full((FIELDS, len(batch)), np.nan)
        rows[XYZ] = [_floats(found[column]) for column in chosen.axes]
        if extras.gravity:
            rows[XYZ] += [extras.gravity_scale * _floats(found[column]) for column in extras.gravity]
        if dates:
            rows[TIME] = sum(_text_times(found[column].cast(pa.string()), dates) for column in times)
        elif times:
            rows[TIME] = _temporal(found[times[0]], reading) if clocks else _floats(found[times[0]])
        rows[LINE] = np.arange(done, done + len(batch)) + 1
        done += len(batch)
        if extras.sensors:
            rows = rows[:, _of_sensor(found, extras.sensors, rows[LINE], reading)]
        kept += rows.shape[1]
        yield rows
    if extras.sensors and not kept:
        raise extras.sensors.nothing_found(reading)


def _as_cells(column: Any) -> list[str]:
    """A column as it would stand in a text file. Blank if it holds Arrow's own times, or lists."""
    import pyarrow as pa

    if pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
        return [""] * len(column)
    return ["" if value is None else str(value).strip() for value in column.to_pylist()]


def _floats(column: Any) -> Array:
    return arrow.numbers(column.cast("float64", safe=False))


def _of_sensor(found: dict[int, Any], sensors: SensorChoice, lines: Array, reading: Reading) -> Array:
    """Which rows of a batch come from the chosen sensor."""
    keep = np.ones(len(lines), bool)
    for column in sensors.wanted:
        values, codes = arrow.categories(found[column].cast("string").dictionary_encode("encode"))
        _, first_rows = np.unique(codes, return_index=True)
        kept = [
            sensors.keeps({column: v}, reading, lines[at]) for v, at in zip(values, first_rows, strict=True)
        ]
        keep &= np.array(kept)[codes]
    return keep


def _temporal(column: Any, reading: Reading) -> Array:
    import pyarrow as pa

    declared, kind = reading.declared, column.type
    ticks = arrow.numbers(column.cast(f"int{kind.bit_width}").cast(pa.int64()), np.int64)
    if not declared.dated and len(known := ticks[np.isfinite(ticks)]):
        declared.dated, declared.time_unit = True, kind.unit
        if pa.types.is_timestamp(kind):
            since = timedelta(seconds=known[0] / PER_SECOND[kind.unit])
            declared.start = EPOCH.replace(tzinfo=UTC if kind.tz else None) + since
    return ticks


def _text_times(column: Any, dates: Dates) -> Array:
    try:
        return arrow.micros(column, dates)
    except ValueError:
        return np.array([dates.micros(cell.strip()) if cell else np.nan for cell in column.to_pylist()])
