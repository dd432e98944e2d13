"""One result as the report sees it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.recording import Recording
from falldet_cli.reporting.plots.traces import Line, Traces
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import holding

AROUND_S = 12.0  # of signal on each side of the moment that a card is about
MOST_ALARMS = 500  # of one method in long recordings


@dataclass(frozen=True, eq=False)
class Shown:
    """A trial and the lines that are drawn of it."""

    recording: Recording
    traces: Traces


@dataclass(frozen=True, eq=False)
class Method:
    """A result with its signals, as far as they can be had."""

    result: Result
    view: Callable[[int], Shown] | None  # of the recording at a place in the predictions
    lacking: str = ""  # what the page cannot show, and why
    excerpts: Mapping[tuple[str, float], Line] = field(default_factory=dict)  # by long recording and time

    @property
    def name(self) -> str:
        """What the page calls it."""
        return self.result.name

    @property
    def simulated(self) -> bool:
        """Whether any of its data is."""
        return self.result.run["data"]["simulated"]

    @property
    def scored(self) -> bool:
        """Without a classifier every candidate counts as a fall, and its score of 1 says nothing."""
        return self.result.config["classifier"] is not None

    @cached_property
    def listed(self) -> Tables:
        """The tables from which cases are shown. Of several repeats, that is the first."""
        return self.result.tables.first_repeat()

    @cached_property
    def candidates(self) -> dict[str, list[Row]]:
        """Each recording's candidates, in order of time."""
        return _by_recording(self.listed.candidates)

    @cached_property
    def events(self) -> dict[str, list[Row]]:
        """Each recording's alarms and missed falls, in the task `events`."""
        return _by_recording(self.listed.events)

    @cached_property
    def alarms(self) -> list[Row]:
        """Its false alarms in long recordings: free living before scripted sets, and higher scores first."""
        scripted = {row["dataset"] for row in holding(self.result, "scripted")}
        raised = [row for row in self.listed.alarms if row["raised"]]
        return sorted(raised, key=lambda row: (row["dataset"] in scripted, -row["score"]))[:MOST_ALARMS]


def _by_recording(rows: Sequence[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["recording"]].append(row)
    return grouped
