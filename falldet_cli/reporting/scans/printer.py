"""The rows and the summary in each format. Rows go out as they are found wherever the format allows it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict

from falldet_cli.reporting.scans import summary
from falldet_cli.reporting.scans.found import CUT_SHORT, FALL_COLUMNS, STANDARD_INPUT, Fall, Scanned
from falldet_cli.reporting.tables import Document, Table, records, render, shown
from falldet_cli.results.sheets import csv_line

DIGITS = {"time_s": 2, "score": 3, "impact_g": 1}
LINE = "{file:<{width}}  {time_s:>10}  {clock:<25}  {score}  {impact_g:>8}  "
LINE += "{moved:<5}  {still_s:>7}  {cut_short}"

log = logging.getLogger("falldet")


class AlarmPrinter:
    """Call `alarm` with each fall as it is found, then `close` with every file's scan."""

    def __init__(
        self,
        style: str,
        files: Sequence[str],
        simulated: bool,
        min_still_s: float,
        echo: Callable[[str], None],
    ) -> None:
        self._style, self._echo = style, echo
        self._width = max(map(len, ["file", *files]))
        self._heading = [summary.SIMULATED] if simulated else []
        self._is_live = STANDARD_INPUT in files
        self._has_rows = False
        self._columns = [*FALL_COLUMNS, *([CUT_SHORT] if min_still_s else [])]
        self._csv_columns = sorted(self._columns, key=("clock", CUT_SHORT).__contains__)  # these came later
        if style == "csv":
            echo(csv_line(self._csv_columns))

    def alarm(self, fall: Fall) -> None:
        """Print a row. In a format that is printed whole at the end, a live stream's fall is logged."""
        row = fall.row()
        if self._style == "csv":
            self._echo(csv_line([row[column] for column in self._csv_columns]))
        elif self._style == "table":
            if not self._has_rows:
                self._echo(self._line({column: column for column in row}))
            cells = {column: shown(value, DIGITS.get(column, 0)) for column, value in row.items()}
            self._echo(self._line(cells))
        elif self._is_live:
            log.warning("Fall at %.2f s, score %.3f", fall.time_s, fall.score)
        self._has_rows = True

    def _line(self, cells: dict[str, str]) -> str:
        unasked = {} if CUT_SHORT in self._columns else {CUT_SHORT: ""}
        return LINE.format(width=self._width, **(cells | unasked)).rstrip()

    def close(self, scans: Sequence[Scanned]) -> None:
        """Print the warnings and the summary, and in the other formats the tables."""
        for warning in summary.warnings(scans):
            log.warning("Warning: %s", shown(warning))
        notes = summary.summary(scans)
        text = "\n".join(map(shown, [*self._heading, *notes]))
        if self._style == "csv":
            log.warning("%s", text)
        elif self._style == "table":
            self._echo(f"\n{text}" if self._has_rows else text)
        else:
            rows = [[fall.row()[column] for column in self._columns] for scan in scans for fall in scan.falls]
            falls = Table("falls", "Falls", self._columns, rows, digits=3)
            tables = [falls, records("files", "Files", [scan.row() for scan in scans if scan.hours])]
            if self._style == "json":
                tables += _for_programs(scans)
            self._echo(render(Document(self._heading, tables, falls, notes), self._style))


def _for_programs(scans: Sequence[Scanned]) -> list[Table]:
    """What the summary says in words, in full."""
    breaks = [{"file": scan.file, **asdict(event)} for scan in scans for event in scan.facts.breaks]
    left_out = [{"file": scan.file, **asdict(part)} for scan in scans for part in scan.facts.left_out]
    warnings = [
        {"file": scan.file, "warning": note.sentence(), "line": note.line or None, "detail": note.detail}
        for scan in scans
        for note in scan.notes
    ]
    return [
        records("total", "Total", [summary.Totals.of(scans).row()]),
        records("breaks", "Breaks", breaks),
        records("left_out", "Left out", left_out),
        records("warnings", "Warnings", warnings),
    ]
