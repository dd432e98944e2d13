"""Tables, and their five formats. Text from users' files stays text in each."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from falldet_cli.results.sheets import to_csv

LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, [ and * would be read as part of the \\ before them
    "]": "{]}",
    "*": "{*}",
}
NUMERIC = re.compile(r"NA|[-+]?\d[\d.,]*( [\[(].*)?|")


@dataclass(frozen=True)
class Table:
    id: str
    title: str
    columns: Sequence[str]  # a line break in a name separates a group from its column
    rows: Sequence[Sequence[Any]]
    note: str = ""
    marked: frozenset[tuple[int, int]] = frozenset()  # cells that differ from the published ones
    detail: bool = False  # for tables.md and the report; too long for a terminal
    digits: int = 4

    @property
    def names(self) -> list[str]:
        return [column.replace("\n", " ").strip() for column in self.columns]

    def cells(self) -> list[list[str]]:
        return [[shown(value, self.digits) for value in row] for row in self.rows]

    def alignment(self) -> list[str]:
        columns = list(zip(*self.cells(), strict=True))
        return ["right" if i and all(map(NUMERIC.fullmatch, c)) else "left" for i, c in enumerate(columns)]


@dataclass(frozen=True)
class Document:
    """What a command prints. CSV can hold one table only, and that is `data`."""

    heading: Sequence[str]
    tables: Sequence[Table]
    data: Table
    notes: Sequence[str] = field(default_factory=tuple)


def shown(value: Any, digits: int = 4) -> str:
    if value is None:
        return "NA"
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(value))


def records(id: str, title: str, rows: Sequence[dict[str, Any]]) -> Table:
    return Table(id, title, list(rows[0]) if rows else [], [list(row.values()) for row in rows])


def render(document: Document, style: str, detail: bool = False) -> str:
    tables = [table for table in document.tables if detail or not table.detail]
    if style == "csv":
        return to_csv(document.data.names, document.data.rows).rstrip("\n")
    if style == "json":
        content = {
            t.id: [dict(zip(t.names, row, strict=True)) for row in t.rows] for t in (*tables, document.data)
        }
        return json.dumps({"heading": document.heading, "tables": content, "notes": document.notes}, indent=1)
    blocks = [
        _text(document.heading, style),
        *(render_table(t, style) for t in tables),
        _text(document.notes, style),
    ]
    return "\n\n".join(filter(None, blocks))


def _escaped(text: str, style: str) -> str:
    if style == "latex":
        return "".join(LATEX.get(c, c) for c in text)
    if style == "markdown":  # an underscore inside a word, or brackets with no link after them, are inert
        return re.sub(r"[\\`*<>|&~$]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[:]", r"\\\g<0>", text)
    return text


def _text(lines: Sequence[str], style: str) -> str:
    return ("\n" if style == "table" else "\n\n").join(_escaped(shown(line), style) for line in lines if line)


def render_table(table: Table, style: str, titled: bool = True) -> str:
    from tabulate import tabulate

    if style == "table":
        headers = [shown(column.rpartition("\n")[2]) for column in table.columns]
    else:
        headers = [_escaped(shown(name), style) for name in table.names]
    body = tabulate(
        [[_escaped(cell, style) for cell in row] for row in table.cells()] or [[""] * len(headers)],
        headers,
        {"table": "simple", "markdown": "pipe", "latex": "latex_raw"}[style],
        disable_numparse=True,
        colalign=table.alignment() or None,
    )
    lines = _with_groups(body.splitlines(), table.columns) if style == "table" else body.splitlines()
    body = "\n".join(line.rstrip() for line in lines)
    title, note = _text([table.title * titled], style), _text((table.note * titled).splitlines(), style)
    title = f"### {title}" if title and style == "markdown" else title
    return ("\n" if style == "table" else "\n\n").join(filter(None, [title, body, note]))


def _with_groups(lines: list[str], columns: Sequence[str]) -> list[str]:
    """A line above the header, with each group's name over its columns."""
    groups = [shown(column.rpartition("\n")[0]) for column in columns]
    if not any(groups):
        return lines
    starts = [rule.start() for rule in re.finditer("-+", lines[1])]
    firsts = [i for i, group in enumerate(groups) if i == 0 or group != groups[i - 1]]
    blocks = [
        [groups[first], *(line[starts[first] : end and starts[end] - 2] for line in lines)]
        for first, end in zip(firsts, [*firsts[1:], None], strict=True)
    ]
    widths = [max(map(len, block)) for block in blocks]
    for block, width in zip(blocks, widths, strict=True):
        block[0] = block[0] and f" {block[0]} ".center(width, "_").strip()
    return ["    ".join(map(str.ljust, row, widths)) for row in zip(*blocks, strict=True)]
