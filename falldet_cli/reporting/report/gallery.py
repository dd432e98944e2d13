"""Cases as the data that the page's script draws, within a budget of bytes."""

import base64
import json
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from falldet_cli.recording import Array
from falldet_cli.reporting.plots.traces import Line, Traces
from falldet_cli.reporting.report.cases import Case
from falldet_cli.reporting.report.method import Method, Shown

Listed = tuple[Case, dict[str, Any]]  # a case and its card

WHOLE_S = 45.0  # a longer recording is shown around the moment that matters
AROUND_S = 12.0
POINTS = (90, 900)  # of one line: the fewest that still show its shape, and the most that a card can
MOST_CANDIDATES = 50
TEXT_SHARE = 0.6  # of the budget, at most; the rest is for signals
BREAK = 255  # the level that stands for NaN
POINT = np.dtype([("time", "<u2"), ("level", "u1")])
POINT_BYTES, PANEL_BYTES = 4, 260  # in the page: a point in base64, and what else a panel usually needs


@dataclass(frozen=True)
class Gallery:
    cards: list[dict[str, Any]]
    total: int
    undrawn: int  # cards whose signal was left out for room


def as_json(value: Any) -> str:
    """Safe inside a script element: with no <, nothing in it can end the element or open a comment."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def gallery(cases: Sequence[Case], budget: int) -> Gallery:
    """With too many cases, lines get coarser; then some cases lose their signal; then some are left out."""
    listed = [(case, _card(case)) for case in cases]
    while (size := len(as_json([card for _, card in listed]))) > budget * TEXT_SHARE and listed:
        listed = _spread(listed, int(len(listed) * budget * TEXT_SHARE / size))
    drawable = [(case, card) for case, card in listed if any(v.method.view for v in case.verdicts)]
    room, panels = budget - size, sum(1 + len(case.verdicts) for case, _ in drawable) or 1
    points = int(np.clip((room / panels - PANEL_BYTES) / POINT_BYTES, *POINTS))
    share = room / (panels * (PANEL_BYTES + points * POINT_BYTES))
    drawn = 0
    for case, card in _spread(drawable, int(len(drawable) * share + 0.5)):
        drawing = _drawing(case, points)
        if (room := room - len(as_json(drawing)) - len(',"drawing":')) < 0:
            break
        card["drawing"] = drawing
        drawn += 1
    return Gallery([card for _, card in listed], len(cases), len(drawable) - drawn)


def _spread(items: list[Listed], most: int) -> list[Listed]:
    """An even sample of each kind of case, so that many false alarms never crowd out a few misses."""
    groups = defaultdict(list)
    for i, (case, _) in enumerate(items):
        groups[case.kind, case.verdicts[0].method].append(i)
    kept: list[int] = []
    for done, group in enumerate(sorted(groups.values(), key=len)):
        share = min(len(group), (most - len(kept)) // (len(groups) - done))
        kept += [group[i * len(group) // share] for i in range(share)]
    return [items[i] for i in sorted(kept)]


def _card(case: Case) -> dict[str, Any]:
    row = case.prediction
    return {
        "recording": row["recording"],
        "simulated": case.verdicts[0].method.simulated,
        "filters": {
            "method": [v.method.name for v in case.verdicts if not v.right],
            "kind": [case.kind],
            "participant": [row["participant"]],
            "activity": [row["activity"]],
        },
        "verdicts": [[v.method.name, v.right, v.outcome, v.reason] for v in case.verdicts],
    }


def _drawing(case: Case, points: int) -> dict[str, Any]:
    views = [v.method.view(case.place) if v.method.view else None for v in case.verdicts]
    shown = next(view for view in views if view)
    bare = Shown(shown.recording, Traces(shown.traces.signal, None, []))  # for a method with no signals
    start_s, end_s = span = _span(case, shown)
    falls = [fall for fall in shown.recording.falls_s if fall[1] >= start_s and fall[0] <= end_s]
    return {
        "span": _rounded(span),
        "of": None if span == shown.traces.span_s else round(shown.traces.span_s[1]),
        "at": case.time_s,
        "falls": _rounded(falls),
        "signal": _packed(shown.traces.signal, span, points),
        "methods": [
            _searched(verdict.method, case.place, (view or bare).traces, span, points)
            for verdict, view in zip(case.verdicts, views, strict=True)
        ],
    }


def _span(case: Case, shown: Shown) -> tuple[float, float]:
    first_s, last_s = shown.traces.span_s
    if last_s - first_s <= (WHOLE_S if case.time_s is None else 2 * AROUND_S):
        return first_s, last_s
    centre_s = _moment(case, shown) if case.time_s is None else case.time_s
    start_s = min(max(first_s, centre_s - AROUND_S), last_s - 2 * AROUND_S)
    return start_s, start_s + 2 * AROUND_S


def _moment(case: Case, shown: Shown) -> float:
    """A labelled fall; or else what raised the alarm; or else the strongest moment."""
    if shown.recording.falls_s:
        return shown.recording.falls_s[0][0]
    for verdict in case.verdicts:
        row = verdict.method.result.tables.predictions[case.place]
        if row["decision"] != "adl" and (candidates := verdict.method.candidates[row["recording"]]):
            return max(candidates, key=lambda candidate: candidate["score"])["time_s"]
    return float(shown.traces.signal.times_s[np.nanargmax(shown.traces.signal.values)])


def _searched(
    method: Method, place: int, traces: Traces, span: tuple[float, float], points: int
) -> dict[str, Any]:
    """One method's part of a drawing."""
    row = method.result.tables.predictions[place]
    candidates, time_s = method.candidates[row["recording"]], itemgetter("time_s")
    inside = candidates[
        bisect_left(candidates, span[0] - 1e-6, key=time_s) : bisect_right(
            candidates, span[1] + 1e-6, key=time_s
        )
    ]
    best = sorted(inside, key=lambda candidate: -candidate["score"])[:MOST_CANDIDATES]
    heights = traces.searched.at(np.array([candidate["time_s"] for candidate in best]))
    threshold = row["threshold"] if method.scored else None
    return {
        "curve": traces.curve and _packed(traces.curve, span, points),
        "limits": _rounded([x for x in traces.limits if x[1] >= span[0] and x[0] <= span[1]]),
        "threshold": threshold,
        "candidates": [
            [*_rounded([c["time_s"], height, c["score"]]), c["score"] >= (threshold or 0)]
            for c, height in zip(best, np.nan_to_num(heights), strict=True)
        ],
    }


def _packed(line: Line, span: tuple[float, float], points: int) -> dict[str, Any]:
    """Three bytes a point: its place in the span, and its level between the line's extremes."""
    line = line.between(*span).thinned(points)
    known = line.values[~np.isnan(line.values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    packed = np.empty(len(line.values), POINT)
    packed["time"] = np.round((line.times_s - span[0]) / (span[1] - span[0] or 1) * 0xFFFF).clip(0, 0xFFFF)
    levels: Array = np.round((line.values - low) / (high - low or 1) * (BREAK - 1))
    packed["level"] = np.nan_to_num(levels, nan=BREAK)
    return {
        "label": line.label,
        "range": _rounded([low, high]),
        "points": base64.b64encode(packed.tobytes()).decode() if len(known) else "",
    }


def _rounded(values: Any) -> list[Any]:
    return np.round(np.asarray(values, dtype=float), 3).tolist()
