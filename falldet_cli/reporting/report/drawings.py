"""Errors and false alarms as the cards and drawings that report.js reads."""

import base64
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from falldet_cli.evaluation.tables import Row
from falldet_cli.reporting.plots.traces import Line, Traces
from falldet_cli.reporting.report.cases import FALSE_ALARM, Case, against
from falldet_cli.reporting.report.gallery import Entry
from falldet_cli.reporting.report.method import AROUND_S, Method, Shown
from falldet_cli.reporting.unseen import WEAR

WHOLE_S = 45.0  # a longer recording is shown around the moment that matters
PEAK_WITHIN_S = 0.25  # of an alarm, whose time is that of a smoothed peak
MOST_CANDIDATES = 50
STORED_ROUNDING_S = 1e-6  # of a candidate's time
POINT = np.dtype([("time", "<u2"), ("level", "u1")])
LAST_TIME = 0xFFFF
BREAK = 0xFF  # the level that stands for NaN
DIGITS = 3


class Span(NamedTuple):
    """The seconds that a drawing shows."""

    start_s: float
    end_s: float

    def overlapping(self, stretches: Sequence[Sequence[float]]) -> list[Sequence[float]]:
        """Those that reach into the span, of stretches that begin with a start and an end."""
        return [
            (start, end, *rest)
            for start, end, *rest in stretches
            if end >= self.start_s and start <= self.end_s
        ]


def of_case(case: Case) -> Entry:
    """An error on a trial, or a disagreement about one."""
    row, first = case.prediction, case.verdicts[0].method
    card = {
        "recording": row["recording"],
        "simulated": first.simulated,
        "filters": {
            "method": [verdict.method.name for verdict in case.verdicts if not verdict.right],
            "kind": [case.kind],
            "participant": [row["participant"]],
            "activity": [row["activity"]],
        },
        "verdicts": [[v.method.name, v.right, v.outcome, v.reason] for v in case.verdicts],
    }
    if row.get("dataset"):
        card["filters"]["dataset"] = [row["dataset"]]
    has_signal = any(verdict.method.view for verdict in case.verdicts)
    draw = partial(_case_drawing, case) if has_signal else None
    return Entry((case.kind, first), card, 1 + len(case.verdicts), draw)


def of_alarms(method: Method) -> list[Entry]:
    """The method's false alarms in long recordings."""
    kinds = {row["dataset"]: WEAR.get(row["holds"], "") for row in method.listed.datasets}
    thresholds = {row["recording"]: row["threshold"] for row in method.listed.wearers}
    entries = []
    for alarm in method.alarms:
        threshold = thresholds[alarm["recording"]] if method.scored else None
        reason = f"At {timedelta(seconds=round(alarm['time_s']))} from the start"
        reason += "." if threshold is None else f"; the score {against(alarm['score'], threshold)}."
        kind = kinds[alarm["dataset"]].capitalize()
        card = {
            "recording": alarm["recording"],
            "simulated": method.simulated,
            "filters": {
                "method": [method.name],
                "activity": [kind],
                "dataset": [alarm["dataset"]],
                "participant": [alarm["participant"]],
            },
            "verdicts": [[method.name, False, FALSE_ALARM, reason]],
        }
        line = method.excerpts.get((alarm["recording"], alarm["time_s"]))
        draw = partial(_alarm_drawing, alarm, threshold, line) if line else None
        entries.append(Entry((kind, method), card, 1, draw))
    return entries


def _alarm_drawing(alarm: Row, threshold: float | None, line: Line, points: int) -> dict[str, Any]:
    """Times count from the alarm."""
    span = Span(-AROUND_S, AROUND_S)
    line = Line(line.label, line.times_s - alarm["time_s"], line.values)
    height = np.nanmax(line.between(-PEAK_WITHIN_S, PEAK_WITHIN_S).values, initial=0)
    candidate = [*_rounded([0, height, alarm["score"]]), True]
    return {
        "span": span,
        "of": None,
        "at": None,
        "falls": [],
        "signal": _packed(line, span, points),
        "methods": [{"curve": None, "limits": [], "threshold": threshold, "candidates": [candidate]}],
    }


def _case_drawing(case: Case, points: int) -> dict[str, Any]:
    views = [v.method.view(case.place) if v.method.view else None for v in case.verdicts]
    shown = next(view for view in views if view)
    bare = Shown(shown.recording, Traces(shown.traces.signal, None, []))  # for a method with no signals
    whole, span = Span(*shown.traces.span_s), _span(case, shown)
    return {
        "span": _rounded(span),
        "of": None if span == whole else round(whole.end_s),
        "at": case.time_s,
        "falls": _rounded(span.overlapping(shown.recording.falls_s)),
        "signal": _packed(shown.traces.signal, span, points),
        "methods": [
            _searched(verdict.method, case.place, (view or bare).traces, span, points)
            for verdict, view in zip(case.verdicts, views, strict=True)
        ],
    }


def _span(case: Case, shown: Shown) -> Span:
    first_s, last_s = shown.traces.span_s
    if last_s - first_s <= (WHOLE_S if case.time_s is None else 2 * AROUND_S):
        return Span(first_s, last_s)
    centre_s = _moment(case, shown) if case.time_s is None else case.time_s
    start_s = min(max(first_s, centre_s - AROUND_S), last_s - 2 * AROUND_S)
    return Span(start_s, start_s + 2 * AROUND_S)


def _moment(case: Case, shown: Shown) -> float:
    """A labelled fall; or else what raised the alarm; or else the strongest moment."""
    if shown.recording.falls_s:
        return Span(*shown.recording.falls_s[0]).start_s
    for verdict in case.verdicts:
        row = verdict.method.listed.predictions[case.place]
        if row["decision"] != "adl" and (candidates := verdict.method.candidates[row["recording"]]):
            return max(candidates, key=itemgetter("score"))["time_s"]
    return float(shown.traces.signal.times_s[np.nanargmax(shown.traces.signal.values)])


def _searched(method: Method, place: int, traces: Traces, span: Span, points: int) -> dict[str, Any]:
    """One method's part of a drawing."""
    row = method.listed.predictions[place]
    candidates, time_s = method.candidates[row["recording"]], itemgetter("time_s")
    first = bisect_left(candidates, span.start_s - STORED_ROUNDING_S, key=time_s)
    end = bisect_right(candidates, span.end_s + STORED_ROUNDING_S, key=time_s)
    best = sorted(candidates[first:end], key=itemgetter("score"), reverse=True)[:MOST_CANDIDATES]
    heights = traces.searched.at(np.array([candidate["time_s"] for candidate in best]))
    threshold = row["threshold"] if method.scored else None
    return {
        "curve": traces.curve and _packed(traces.curve, span, points),
        "limits": _rounded(span.overlapping(traces.limits)),
        "threshold": threshold,
        "candidates": [
            [*_rounded([c["time_s"], height, c["score"]]), c["score"] >= (threshold or 0)]
            for c, height in zip(best, np.nan_to_num(heights), strict=True)
        ],
    }


def _packed(line: Line, span: Span, points: int) -> dict[str, Any]:
    """Three bytes a point: its place in the span, and its level between the line's extremes."""
    line = line.between(*span).thinned(points)
    known = line.values[~np.isnan(line.values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    across = (line.times_s - span.start_s) / (span.end_s - span.start_s or 1)
    up = (line.values - low) / (high - low or 1)
    packed = np.empty(len(line.values), POINT)
    packed["time"] = np.round(across.clip(0, 1) * LAST_TIME)
    packed["level"] = np.nan_to_num(np.round(up * (BREAK - 1)), nan=BREAK)
    return {
        "label": line.label,
        "range": _rounded([low, high]),
        "points": base64.b64encode(packed.tobytes()).decode() if len(known) else "",
    }


def _rounded(values: Any) -> list[Any]:
    return np.round(np.asarray(values, dtype=float), DIGITS).tolist()
