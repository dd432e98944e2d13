"""The output of `falldet detect`. Rows go out as they are found wherever the format allows it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields
from datetime import datetime

from falldet_cli.reporting.tables import Document, Table, render, shown
from falldet_cli.results.sheets import csv_line

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Fall:
    file: str
    time_s: float
    clock: datetime | None
    score: float

    def cells(self) -> list[str | float | None]:
        clock = self.clock.isoformat(" ", "seconds") if self.clock else None
        return [self.file, round(self.time_s, 3), clock, round(self.score, 6)]


@dataclass(frozen=True)
class Scanned:
    file: str
    hours: float
    falls: int
    gaps_bridged: int
    long_gaps: int
    long_gaps_s: float
    rate_hz: float
    units: str


class AlarmPrinter:
    def __init__(
        self, style: str, files: Sequence[str], simulated: bool, echo: Callable[[str], None]
    ) -> None:
        self.style, self.echo, self.width = style, echo, max(4, *map(len, files))
        self.heading = ["The model was trained on SIMULATED data."] * simulated
        self.falls: list[Fall] = []
        self.scanned: list[Scanned] = []
        self.live = "-" in files
        if style == "csv":
            echo("file,time_s,score")

    def _line(self, file: str, time_s: str, clock: str, score: str) -> str:
        return f"{file:<{self.width}}  {time_s:>10}  {clock:<25}  {score}"

    def alarm(self, fall: Fall) -> None:
        file, time_s, clock, score = fall.cells()
        if self.style == "csv":
            self.echo(csv_line([file, time_s, score]))
        elif self.style == "table":
            if not self.falls:
                self.echo(self._line("file", "time_s", "clock", "score"))
            self.echo(self._line(shown(file), shown(time_s, 2), shown(clock), shown(score, 3)))
        elif self.live:
            log.warning("Fall at %.2f s, score %.3f", fall.time_s, fall.score)
        self.falls.append(fall)

    def finished(self, scanned: Scanned) -> None:
        self.scanned.append(scanned)

    def close(self, unreadable: int) -> None:
        hours, falls = sum(s.hours for s in self.scanned), sum(s.falls for s in self.scanned)
        notes = [f"{unreadable} of {unreadable + len(self.scanned)} files could not be read."] * bool(
            unreadable
        )
        if hours:
            lost_s = sum(s.long_gaps_s for s in self.scanned)
            long_gaps = f"{sum(s.long_gaps for s in self.scanned)} long ({lost_s:.0f} s not scanned)"
            kinds = dict.fromkeys(f"{s.rate_hz:.3g} Hz in {s.units}" for s in self.scanned)
            notes[:0] = [
                f"Scanned {hours:.{2 if hours >= 1 else 4}f} hours. "
                f"Alarms: {falls}, or {24 * falls / hours:.2f} a day.",
                f"Gaps: {sum(s.gaps_bridged for s in self.scanned)} short (bridged), {long_gaps}.",
                f"Read as: {'; '.join(list(kinds)[:5])}{'; ...' * (len(kinds) > 5)}.",
            ]
        if self.style == "csv":
            log.warning("%s", "\n".join([*self.heading, *notes]))
        elif self.style == "table":
            self.echo("\n".join([*[""] * bool(self.falls), *self.heading, *notes]))
        else:
            rows = Table(
                "falls", "Falls", [f.name for f in fields(Fall)], [f.cells() for f in self.falls], digits=3
            )
            files = Table(
                "files", "Files", [f.name for f in fields(Scanned)], [astuple(s) for s in self.scanned]
            )
            self.echo(render(Document(self.heading, [rows, files], rows, notes), self.style))
