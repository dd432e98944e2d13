"""A table that people fill in, as a spreadsheet saves it."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.readers.formats import cells
from falldet_cli.readers.formats.text.encodings import decode
from falldet_cli.readers.spelling import key_of

MOST_BYTES = 32 << 20
MOST_TITLE_LINES = 20
LONGEST_HEADER = 4096  # characters
SEPARATORS = ",;\t|"
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .ods, and .xls, begin
GUARDED = re.compile(r"'+\s*[=+\-@]")  # text that was kept from being run as a formula
PARTICIPANT = "participant(id)?|subject(id)?|person|wearer"


@dataclass(frozen=True)
class SheetRow:
    """A row's cells by column. A known column has its documented name, and any other its own."""

    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


def read_sheet(
    path: Path, known: Mapping[str, str], is_enough: Callable[[set[str]], bool], needed: str
) -> list[SheetRow]:
    """Return the rows that are not empty.

    Args:
        known: For each known column, an expression for the `key_of` its headings.
        is_enough: Says whether a header with these known columns will do.
        needed: The columns to ask for if none does.
    """
    lines = io.StringIO(_text_of(path), newline=None).readlines()
    headers = (
        (number, separator, _names(cells.split(line[:LONGEST_HEADER].rstrip("\n"), separator), known))
        for number, line in enumerate(lines[:MOST_TITLE_LINES], start=1)
        for separator in SEPARATORS
    )
    header = next((header for header in headers if is_enough(set(header[2]) & known.keys())), None)
    if header is None:
        raise InputError(f"{path}: no header was found. Its first row must name the columns {needed}.")
    header_line, separator, names = header
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"{path}, line {header_line}: the column '{twice}' is there twice. Rename one.")
    reader = csv.reader(lines[header_line:], delimiter=separator, skipinitialspace=True, strict=True)
    rows, line = [], header_line + 1
    try:
        for raw in reader:
            texts = [_plain(cell) for cell in raw]
            if any(texts[len(names) :]):
                raise csv.Error(f"the row has more cells than the header's {len(names)}")
            is_header_again = _names(texts, known) == names
            if any(texts) and not is_header_again and not texts[0].startswith("# "):
                named = zip(names, texts + [""] * len(names), strict=False)
                row = {name or f"column {i}": text for i, (name, text) in enumerate(named, 1) if name or text}
                rows.append(SheetRow(line, row))
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: {error}. Quote a cell that holds the separator, and close the quote."
        ) from None
    return rows


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if data.startswith(WORKBOOKS):
        raise InputError(f"{path} is a workbook. Save it from the spreadsheet as CSV.")
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES >> 20} MiB.")
    return decode(data, str(path))


def _names(headings: list[str], known: Mapping[str, str]) -> list[str]:
    """A column with the documented name wins over one with another name for it."""
    keys, names = list(map(key_of, headings)), list(map(_plain, headings))
    for name, form in known.items():
        wanted = key_of(name) if key_of(name) in keys else form
        names = [name if re.fullmatch(wanted, key) else own for key, own in zip(keys, names, strict=True)]
    return names


def _plain(cell: str) -> str:
    text = cell.strip().strip("\ufeff\u200b\u200e")
    return text[1:] if GUARDED.match(text) else text
