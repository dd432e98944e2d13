"""The lines and cells of a table that people fill in: a manifest, a diary or verdicts."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from falldet_cli.errors import InputError
from falldet_cli.readers.formats import cells
from falldet_cli.readers.formats.text.encodings import decode

MOST_BYTES = 32 << 20
MOST_TITLE_LINES = 100
LONGEST_HEADER = 4096  # characters
SEPARATORS = ",;\t|"
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .ods, and .xls, begin


class Header(NamedTuple):
    """A line, counted from 1, as it is split by one separator."""

    line: int
    separator: str
    names: list[str]


@dataclass(frozen=True)
class TypedTable:
    """A small CSV file, as a spreadsheet or an editor saves it."""

    path: Path
    lines: list[str]

    @classmethod
    def read(cls, path: Path, columns: str, encoding: str | None = None) -> Self:
        """Read it whole. `columns` names those that it needs, for messages."""
        try:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"{path} cannot be read: {error.strerror}. It must be CSV with the columns {columns}."
            ) from None
        if data.startswith(WORKBOOKS):
            raise InputError(f"{path} is a workbook. Save it from the spreadsheet as CSV.")
        if len(data) > MOST_BYTES:
            raise InputError(f"{path} is over the limit of {MOST_BYTES >> 20} MiB. Split it.")
        text = decode(data, str(path), encoding)
        if not text.strip():
            raise InputError(f"{path} is empty. Its first row must name the columns {columns}.")
        return cls(path, io.StringIO(text, newline=None).readlines())

    def possible_headers(self) -> Iterator[Header]:
        """Yield each of the first lines, split by each of the usual separators."""
        for number, line in enumerate(self.lines[:MOST_TITLE_LINES], start=1):
            for separator in SEPARATORS:
                yield Header(number, separator, cells.split(line[:LONGEST_HEADER].rstrip("\n"), separator))

    def rows_below(self, header: Header, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's first line and its cells. `strict` refuses a misplaced or unclosed quote."""
        reader = csv.reader(
            self.lines[header.line :], delimiter=header.separator, skipinitialspace=True, strict=strict
        )
        line = header.line + 1
        try:
            for row in reader:
                yield line, row
                line = header.line + reader.line_num + 1
        except csv.Error as error:
            raise self.badly_quoted(line, str(error)) from None

    def badly_quoted(self, line: int, cause: str) -> InputError:
        """Return the error for a row whose cells cannot be told apart."""
        return InputError(
            f"{self.path}, line {line}: {cause}. "
            "Quote any cell that holds the separator, and close the quote."
        )
