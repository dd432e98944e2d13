"""The shape of a text table, from its first few rows: separator, header, columns, decimal mark."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

from falldet_cli.readers.formats import cells, columns
from falldet_cli.readers.formats.columns import Columns
from falldet_cli.readers.formats.dates import Dates, is_date
from falldet_cli.readers.formats.table import SURVEY_ROWS, Extras, choose_time, counts_up, survey
from falldet_cli.readers.formats.text import devices
from falldet_cli.readers.options import COLUMNS
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import AXES

SAMPLE_ROWS = 12
MAX_HEAD_LINES = 2000
_SEPARATORS = ("\t", ";", "|", ",", cells.SPACES)  # a comma may be a decimal mark, so it comes late
_HEADER_LABELS = ("header", "headers", "columns", "fields")  # with which some loggers begin their header
_SMALL_NUMBER = 10  # whole numbers up to this may be in g or seconds, and need no grouping later


@dataclass(frozen=True)
class Layout:
    """How to read the lines of one text table. Columns are numbered from 0."""

    separator: str
    first_line: int  # of the samples
    header: list[str]
    axes: tuple[int, ...]
    times: tuple[int, ...]  # none, one, or a date and a time of day
    extras: Extras
    dates: Dates | None
    decimal: str
    time_decimal: str
    cells: int  # in a usual row
    widths: range  # what a row may have


def find_layout(lines: Iterator[str], reading: Reading) -> Layout:
    """Takes no more lines than it needs, so a pipe and a file give the same answer."""
    head, separator, numeric = _read_head(lines, reading)
    rows = [cells.split(line, separator) for line in head]
    at = None if devices.is_geneactiv(head[0]) else _find_header(head, rows, numeric, separator, reading)
    first = _first_sample(head, rows, at, numeric, reading)
    header, names = ([], []) if at is None else (rows[at], _names(rows, at, reading))
    devices.read_preamble("\n".join(head[:first]), reading)
    sample = [rows[i] for i in numeric if i >= first]
    if names and not sample:  # so that the first bad cell is named
        sample = [row for row in rows[first:] if any(row)][:SAMPLE_ROWS]
    if not sample:
        if names:
            columns.choose(names, reading, first)
        raise reading.error("no rows with numbers for x, y and z. Export the samples as CSV, one a line.")
    usual, filled = _commonest(map(len, sample)), _commonest(map(cells.width, sample))
    if names and filled == len(names) + 1 and counts_up([row[0] for row in sample]):
        names = ["", *names]  # R leaves its row numbers out of the header
    if len(names) == filled + 1 and columns.words(names[0]) in _HEADER_LABELS:
        names = names[1:]
    if not names:
        names = [""] * max(filled, usual)
        if not reading.declared.format:
            _check_no_row_skipped(rows[:first], head, filled, reading)
    table, line = _by_column(sample, len(names)), first + 1 if at is None else at + 1
    chosen = _choose(names, table, reading, line)
    times, dates = choose_time(chosen, names, table, reading)
    extras = Extras()
    if len(names) > AXES + len(times) or reading.options.sensor_id is not None:
        further = (cells.split(text, separator) for text in islice(lines, SURVEY_ROWS - SAMPLE_ROWS))
        sample += filter(_is_numeric, further)
        extras = survey(names, _by_column(sample, len(names)), chosen, reading, line)
    decimal = _decimal([cell for column in chosen.axes for cell in table[column]], reading)
    time_decimal = decimal or "."
    if times and not dates:
        mark = cells.decimal_mark(table[times[0]])
        time_decimal = cells.WHOLE if _may_be_grouped(table[times[0]]) else mark or time_decimal
    if reading.declared.format is None:
        reading.declared.units = chosen.units
    numbers = [column for column in range(len(names)) if all(map(cells.is_number, table[column]))]
    widths = range(max([*chosen.axes, *extras.gravity, *times, *numbers]) + 1, len(names) + 1)
    return Layout(
        separator, first + 1, header, chosen.axes, times, extras, dates, decimal, time_decimal, usual, widths
    )


def _commonest(counts: Iterator[int]) -> int:
    ((count, _),) = Counter(counts).most_common(1)
    return count


def _by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    return [[row[column] if column < len(row) else "" for row in rows] for column in range(width)]


def _is_numeric(row: list[str]) -> bool:
    return sum(map(cells.is_number, row)) >= AXES


def _read_head(lines: Iterator[str], reading: Reading) -> tuple[list[str], str, list[int]]:
    """The first lines, their separator, and which of them hold three numbers or more."""
    head: list[str] = []
    votes: dict[str, list[int]] = {}
    for line in lines:
        head.append(line.lstrip("\ufeff"))
        fitting = (mark for mark in _SEPARATORS if mark in line and _is_numeric(cells.split(line, mark)))
        if not cells.is_comment(line) and (separator := next(fitting, None)):
            votes.setdefault(separator, []).append(len(head) - 1)
        if len(head) == MAX_HEAD_LINES or any(len(found) == SAMPLE_ROWS for found in votes.values()):
            break
    if not votes and (binary := [number for number, line in enumerate(head, 1) if "\0" in line]):
        raise reading.error("a zero byte marks this as a binary file. Export it as CSV.", binary[0])
    if not any(map(str.strip, head)) and len(head) < MAX_HEAD_LINES:
        raise reading.error("the file is empty. Export the recording again.")
    if "".join(head).lstrip()[:1] in ("{", "[", "<") and any(re.search('":|</', line) for line in head):
        raise reading.error("this is JSON or XML, not a table. Export it as CSV.")
    if not votes:
        return head, max(_SEPARATORS[:-1], key="".join(head).count), []
    separator = max(votes, key=lambda key: len(votes[key]))
    return head, separator, votes[separator]


def _first_sample(
    head: list[str], rows: list[list[str]], header_at: int | None, numeric: list[int], reading: Reading
) -> int:
    """The row in which the samples begin."""
    if header_at is not None:
        first = header_at + 1
        while first < len(rows) and (_is_units_row(rows[first]) or _is_marker(head[first], rows[first])):
            first += 1
        return first
    for row in numeric[:2]:  # an E4's start may be written as numbers or as dates
        if row and devices.read_empatica(rows[row - 1 : row + 1], reading):
            return row + 1
    if numeric and [cell for cell in rows[numeric[0]] if cell] in (list("012"), list("0123")):
        reading.note("Took the row of column numbers for a header", line=numeric[0] + 1)  # as pandas writes
        return numeric[0] + 1
    return numeric[0] if numeric else len(rows)


def _is_marker(text: str, row: list[str]) -> bool:
    """Whether a row under the header is a comment, or only announces the samples as @DATA does."""
    return cells.is_comment(text) or (len(row) <= 1 and not re.search(r"\d", text))


def _find_header(
    head: list[str], rows: list[list[str]], numeric: list[int], separator: str, reading: Reading
) -> int | None:
    """The last line that names the axes; else a row of words, as wide as the samples, just above them."""
    wanted = [v for v in (reading.options.columns or {}).values() if not str(v).isdigit()]
    above = [i for i in range(numeric[-1] if numeric else len(rows)) if i not in numeric and any(rows[i])]
    for i in reversed(above):
        if cells.is_comment(head[i]):  # NumPy writes its header as a comment
            rows[i] = cells.split(head[i].lstrip("#/% "), separator)
        if columns.accelerometers(rows[i]) or any(columns.lookup(name, rows[i]) for name in wanted):
            prose = cells.is_comment(head[i]) and numeric and len(rows[i]) > len(rows[numeric[-1]])
            if not prose:
                return next((j for j in above if rows[j] == rows[i]), i)
    least = cells.width(rows[numeric[-1]]) - 1 if numeric else AXES - 1
    for i in reversed([i for i in above if not numeric or i < numeric[0]]):
        named = [cell for cell in rows[i] if not (cells.is_number(cell) or cells.is_missing(cell))]
        if cells.is_comment(head[i]) and sum(map(columns.is_other_sensor, named)) < AXES:
            continue
        wide_enough = len(named) >= (max(AXES, least) if numeric else least)
        is_prose = separator == cells.SPACES and len(named) > least + 1
        if wide_enough and not is_prose:
            return i - 1 if i and _is_units_row(rows[i]) and any(rows[i - 1]) else i
    return None


def _is_units_row(row: list[str]) -> bool:
    if any(map(cells.is_number, row)):
        return False
    filled = [cell for cell in row if not cells.is_missing(cell)]
    only_time = len(filled) == 1 and len(row) > 1 and columns.is_time_unit(filled[0])
    return only_time or sum(bool(columns.acceleration_unit(cell)) for cell in row) >= AXES


def _names(rows: list[list[str]], at: int, reading: Reading) -> list[str]:
    """The header, joined with a row of sensor names above it and a row of units below."""
    names = rows[at]
    by_name = any(not str(wanted).isdigit() for wanted in (reading.options.columns or {}).values())
    groups = rows[at - 1] if at else []
    if len(groups) > AXES and len(columns.accelerometers(names)) > 1 and not by_name:
        spread = [next(filter(None, groups[i::-1]), "") for i in range(len(names))]
        names = [f"{group} {name}".strip() for group, name in zip_longest(spread, names, fillvalue="")]
    if at + 1 < len(rows) and _is_units_row(rows[at + 1]) and not by_name:
        names = [f"{name} {unit}".strip() for name, unit in zip_longest(names, rows[at + 1], fillvalue="")]
    return names


def _check_no_row_skipped(above: list[list[str]], head: list[str], filled: int, reading: Reading) -> None:
    """Without a header, a damaged first row looks like a title."""
    for i, row in enumerate(above):
        if len(row) >= filled and any(map(cells.is_number, row)) and not cells.is_comment(head[i]):
            reading.note("Skipped {n} incomplete row{s} above the first sample", line=i + 1)


def _choose(names: list[str], table: list[list[str]], reading: Reading, line: int) -> Columns:
    guess = devices.known_columns(names, [column[0] for column in table], reading)
    if guess is None and not any(names):
        guess = _guess(table)
        if guess is None and not {"x", "y", "z"} <= set(reading.options.columns or ()):
            raise reading.error(
                f"there is no header, and the {len(names)} columns are not plainly time, x, y, z. "
                f"Choose with {COLUMNS}.",
                line,
            )
    return columns.choose(names, reading, line, guess)


def _guess(table: list[list[str]]) -> Columns | None:
    """Without names, only three axes after an optional row number and time are beyond doubt."""
    times = [i for i, column in enumerate(table) if is_date(column[0])]
    numbers = [i for i, column in enumerate(table) if any(map(cells.is_number, column))]
    needed = AXES if times else AXES + 1
    if len(numbers) == needed + 1 and counts_up(table[numbers[0]]):
        del numbers[0]
    if len(numbers) == needed and not times:
        first, last = cells.numbers(table[numbers[0]]), cells.numbers(table[numbers[-1]])
        more_values = len(set(last)) - len(set(first))
        time_is_last = last == sorted(last) and (
            more_values > 0 or (more_values == 0 and first != sorted(first))
        )
        times = [numbers.pop(-1 if time_is_last else 0)]
    if len(numbers) != AXES:
        return None
    first = cells.numbers(table[numbers[0]])
    if not times and len(table) > AXES and len(first) > AXES and all(a < b for a, b in pairwise(first)):
        return None  # a time, and an axis that cannot be read
    return Columns(tuple(numbers), tuple(times))


def _may_be_grouped(sample: list[str]) -> bool:
    """Whole numbers on their way to 1000, as milliseconds or mg are: nothing shows how that is written."""
    filled = [cell for cell in sample if not cells.is_missing(cell)]
    if not all(re.fullmatch(r"[-+]?[0-9]{1,3}", cell) for cell in filled):
        return False
    return any(abs(int(cell)) > _SMALL_NUMBER for cell in filled)


def _decimal(sample: list[str], reading: Reading) -> str:
    if mark := cells.decimal_mark(sample):
        return mark
    if _may_be_grouped(sample):
        return cells.WHOLE
    marked = [cell for cell in sample if re.search("[.,]", cell)]
    if marked and any(re.fullmatch(r"-?[1-9]\d{1,2}", cell) for cell in sample):
        raise reading.error(
            f"{marked[0]!r} among whole numbers may have a decimal mark or a thousands mark. "
            "Export the numbers without digit grouping."
        )
    return "," if any("," in cell for cell in marked) else "."
