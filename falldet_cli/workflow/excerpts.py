"""The signal around false alarms, read again from the long recordings."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from falldet_cli.errors import FalldetError
from falldet_cli.recording import Array, LongRecording, Signal
from falldet_cli.reporting.plots.traces import MAGNITUDE, Line
from falldet_cli.reporting.report.gallery import MOST_POINTS
from falldet_cli.reporting.report.method import AROUND_S, Method
from falldet_cli.signals.spans import within
from falldet_cli.wording import counted

log = logging.getLogger("falldet")


def with_excerpts(sources: Mapping[Method, Iterable[LongRecording]]) -> list[Method]:
    """Each method with the signals of its alarms. A recording is read once, however many methods need it."""
    wanted: dict[LongRecording, set[float]] = defaultdict(set)
    shared: dict[tuple[str, str], LongRecording] = {}
    used: dict[Method, list[LongRecording]] = {}
    for method, recordings in sources.items():
        own = {r.id: shared.setdefault((r.id, r.digest), r) for r in recordings}
        used[method] = list(own.values())
        for alarm in method.alarms:
            if recording := own.get(alarm["recording"]):
                wanted[recording].add(alarm["time_s"])
    if wanted:
        log.info("Reading %s again, for the signals of the alarms.", counted(len(wanted), "long recording"))
    lines = {recording: _read(recording, times_s) for recording, times_s in wanted.items()}
    return [
        replace(method, excerpts={(r.id, at): line for r in own for at, line in lines.get(r, {}).items()})
        for method, own in used.items()
    ]


def _read(recording: LongRecording, times_s: set[float]) -> dict[float, Line]:
    try:
        return around(recording, times_s)
    except (FalldetError, OSError) as error:
        log.warning("Warning: the alarms of %s are listed without their signals. %s", recording.id, error)
        return {}


def around(recording: LongRecording, times_s: Iterable[float]) -> dict[float, Line]:
    """The magnitude within AROUND_S of each time, broken at gaps. Reading ends after the last of them."""
    centres_s = sorted(times_s)
    spans = [(centre_s - AROUND_S, centre_s + AROUND_S) for centre_s in centres_s]
    found = zip(centres_s, within(recording.pieces(), spans), strict=True)
    return {centre_s: _magnitude_line(stretches) for centre_s, stretches in found if stretches}


def _magnitude_line(stretches: Iterable[Signal]) -> Line:
    """A point without a value stands before each stretch but the first, which breaks the line there."""
    points: list[Array] = []  # rows of time and magnitude
    for stretch in stretches:
        if points:
            points.append(np.array([[stretch.start_s, np.nan]]))
        points.append(np.column_stack([stretch.time_s(np.arange(len(stretch))), stretch.magnitude]))
    return Line(MAGNITUDE, *np.concatenate(points).T).thinned(MOST_POINTS)
