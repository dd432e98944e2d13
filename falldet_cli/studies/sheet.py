"""The rows of a diary or of verdicts, with every column kept: the known ones and the user's own."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.readers.spelling import key_of
from falldet_cli.readers.typed_table import TypedTable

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
    table = TypedTable.read(path, needed)
    usable = (h for h in table.possible_headers() if is_enough(known.keys() & _names(h.names, known)))
    if (header := next(usable, None)) is None:
        raise InputError(f"{path}: no header was found. Its first row must name the columns {needed}.")
    names = _names(header.names, known)
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"{path}, line {header.line}: the column '{twice}' is there twice. Rename one.")
    rows = []
    for line, raw in table.rows_below(header, strict=True):
        texts = [_plain(cell) for cell in raw]
        if any(texts[len(names) :]):
            raise table.badly_quoted(line, f"the row has more cells than the header's {len(names)}")
        is_header_again = _names(texts, known) == names
        if any(texts) and not is_header_again and not texts[0].startswith("# "):
            named = zip(names, texts + [""] * len(names), strict=False)
            row = {name or f"column {i}": text for i, (name, text) in enumerate(named, 1) if name or text}
            rows.append(SheetRow(line, row))
    return rows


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
