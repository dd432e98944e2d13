"""CSV that is safe to open in a spreadsheet and reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from falldet_cli.pipeline.thresholds import DECIMALS
from falldet_cli.wording import printable

TEXT_COLUMNS = frozenset(
    (
        "target",
        "level",
        "participant",
        "recording",
        "activity",
        "fall_type",
        "truth",
        "decision",
        "fold",
        "outcome",
        "dataset",
        "traits",
        "holds",
    )
)
FORMULA = re.compile(r"'*\s*(?!-$)[=+\-@]|'*[\t\r]")  # a spreadsheet would run it


def cell(value: Any) -> str:
    """A value as text: NA for None, a rounded float, and a `'` before what looks like a formula."""
    if value is None:
        return "NA"
    if isinstance(value, str):
        return printable("'" + value if FORMULA.match(value) else value)
    return str(round(value, DECIMALS)) if isinstance(value, float) else str(value)


def csv_line(row: Sequence[Any]) -> str:
    """One row of cells, quoted where need be, without a line end."""
    line = io.StringIO()
    csv.writer(line).writerow(map(cell, row))  # with its default line end, it quotes CR and LF alike
    return line.getvalue().removesuffix("\r\n")


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A whole table: the header, then the rows."""
    return "".join(csv_line(row) + "\n" for row in (columns, *rows))


def from_csv(text: str) -> list[dict[str, Any]]:
    """The rows that `to_csv` wrote. Every column but TEXT_COLUMNS holds numbers or None."""
    rows = csv.DictReader(io.StringIO(text, newline=""))
    return [{column: _value(column, text) for column, text in row.items()} for row in rows]


def _value(column: str, text: str) -> Any:
    if column in TEXT_COLUMNS:
        return text[1:] if text.startswith("'") and FORMULA.match(text) else text
    if text == "NA":
        return None
    return int(text) if text.isdigit() else float(text)
