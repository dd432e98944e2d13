"""Tables, and their five formats. Text from users' files stays text in each."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

from falldet_cli.errors import InputError, nearest
from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.evaluation.statistics import LEAST_P
from falldet_cli.results.sheets import to_csv
from falldet_cli.wording import printable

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
COLUMN_GAP, GROUP_GAP = 2, "    "  # the first is tabulate's
NUMERIC = re.compile(r"NA|(< )?[-+]?\d[\d.,]*( [\[(].*)?|")


class Heading(NamedTuple):
    """The top of a column. Its group is empty if it is in none."""

    group: str
    name: str


@dataclass(frozen=True)
class Table:
    """Rows of numbers and text. `id` names it in JSON and in the manual; `digits` rounds its floats."""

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
        """The columns' names on one line, each after its group's."""
        return [column.replace("\n", " ").strip() for column in self.columns]

    @property
    def headings(self) -> list[Heading]:
        """The columns' groups and names apart."""
        parts = (column.rpartition("\n") for column in self.columns)
        return [Heading(group, name) for group, _line_break, name in parts]

    def cells(self) -> list[list[str]]:
        """The rows as text."""
        names = [heading.name for heading in self.headings]
        return [
            [self._cell(name, value) for name, value in zip(names, row, strict=True)] for row in self.rows
        ]

    def _cell(self, column: str, value: Any) -> str:
        if column == "p" and isinstance(value, float) and value <= LEAST_P:
            return f"< {LEAST_P}"
        return shown(value, 1 if column in COUNTS else self.digits)  # a count can be a mean over repeats

    def alignment(self) -> list[str]:
        """For each column: `right` if it holds only numbers and is not the first, or else `left`."""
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
    """A cell as text: NA for None, a float rounded, and control characters as spaces."""
    if value is None:
        return "NA"
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", printable(str(value)))


def records(id: str, title: str, rows: Sequence[dict[str, Any]]) -> Table:
    """A table from rows that all have the same keys in the same order."""
    return Table(id, title, list(rows[0]) if rows else [], [list(row.values()) for row in rows])


def render(document: Document, style: str, detail: bool = False) -> str:
    """The document as `table`, `markdown`, `latex`, `csv` or `json`; with `detail`, its long tables too."""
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


def render_alone(document: Document, name: str, style: str) -> str:
    """Return the table with this id, or for "list" all the ids. LaTeX makes it a float with a caption."""
    tables = {table.id: table for table in (document.data, *document.tables)}
    if name == "list":
        return "\n".join(
            f"{id}: {shown(table.title) or 'the table of --format csv'}" for id, table in tables.items()
        )
    if name not in tables:
        raise InputError(f"--table {name}: there is no such table here. {nearest(name, tables)}")
    table = tables[name]
    if style != "latex":
        return render(Document([], [table], table), style, detail=True)
    label = re.sub(r"[^A-Za-z0-9]+", "-", name)
    return "\n".join(
        [
            r"\begin{table*}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{_escaped(shown(_caption(table, document.heading)), style)}}}",
            rf"\label{{tab:{label}}}",
            _latex_with_groups(table),
            r"\end{table*}",
        ]
    )


def _caption(table: Table, heading: Sequence[str]) -> str:
    """Say what the table shows, and of which data. LaTeX numbers it, so a paper's number moves to the end."""
    title = re.sub(r"(Table \d+): (.*)", r"\2, as in the paper's \1", table.title or table.id)
    has_intervals = any(re.search(r"\d \[[-+]?\d", cell) for row in table.cells() for cell in row)
    brackets = ["Brackets hold 95% intervals"] if has_intervals else []
    sentences = [title[:1].upper() + title[1:], *heading, *brackets, *table.note.splitlines()]
    return " ".join(f"{sentence.removesuffix('.')}." for sentence in sentences if sentence)


def _latex_with_groups(table: Table) -> str:
    """Each group's name stands once, above its columns, which keeps the table within a page."""
    ungrouped = replace(table, columns=[heading.name for heading in table.headings])
    begin, rule, *rest = render_table(ungrouped, "latex", titled=False).splitlines()
    groups = [_escaped(shown(heading.group), "latex") for heading in table.headings]
    spans = [rf"\multicolumn{{{len(list(same))}}}{{c}}{{{group}}}" for group, same in groupby(groups)]
    group_row = [" & ".join(spans) + r" \\"] if any(groups) else []
    return "\n".join([begin, rule, *group_row, *rest])


def _escaped(text: str, style: str) -> str:
    if style == "latex":
        return "".join(LATEX.get(c, c) for c in text)
    if style == "markdown":  # an underscore inside a word, or brackets with no link after them, are inert
        return re.sub(r"[\\`*<>|&~$]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[:]", r"\\\g<0>", text)
    return text


def _text(lines: Sequence[str], style: str) -> str:
    return ("\n" if style == "table" else "\n\n").join(_escaped(shown(line), style) for line in lines if line)


def render_table(table: Table, style: str, titled: bool = True) -> str:
    """One table as `table`, `markdown` or `latex`, between its title and its note if `titled`."""
    from tabulate import tabulate

    if style == "table":
        headers = [shown(heading.name) for heading in table.headings]
    else:
        headers = [_escaped(shown(name), style) for name in table.names]
    body = tabulate(
        [[_escaped(cell, style) for cell in row] for row in table.cells()] or [[""] * len(headers)],
        headers,
        {"table": "simple", "markdown": "pipe", "latex": "latex_raw"}[style],
        disable_numparse=True,
        colalign=table.alignment() or None,
    )
    lines = _with_groups(body.splitlines(), table.headings) if style == "table" else body.splitlines()
    body = "\n".join(line.rstrip() for line in lines)
    if not titled:
        return body
    title, note = _text([table.title], style), _text(table.note.splitlines(), style)
    title = f"### {title}" if title and style == "markdown" else title
    return ("\n" if style == "table" else "\n\n").join(filter(None, [title, body, note]))


def _with_groups(lines: list[str], headings: Sequence[Heading]) -> list[str]:
    """A line above the header, with each group's name over its columns."""
    groups = [shown(heading.group) for heading in headings]
    if not any(groups):
        return lines
    _header, rules, *_rows = lines
    starts = [rule.start() for rule in re.finditer("-+", rules)]
    firsts = [i for i, group in enumerate(groups) if i == 0 or group != groups[i - 1]]
    ends = [*(starts[first] - COLUMN_GAP for first in firsts[1:]), None]
    blocks = []
    for first, end in zip(firsts, ends, strict=True):
        group, cells = groups[first], [line[starts[first] : end] for line in lines]
        width = max(map(len, [group, *cells]))
        top = f" {group} ".center(width, "_").strip() if group else ""
        blocks.append([line.ljust(width) for line in (top, *cells)])
    return [GROUP_GAP.join(row) for row in zip(*blocks, strict=True)]
