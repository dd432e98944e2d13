"""The part of a user's file that --from and --to ask for, in seconds or by the file's clock."""

import math
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from falldet_cli.errors import InputError
from falldet_cli.readers import ReadFacts, ReadOptions, read_recording, stream_recording
from falldet_cli.recording import Signal
from falldet_cli.signals.spans import within
from falldet_cli.studies.typed_time import time_of_day, typed_time

Bound: TypeAlias = float | datetime | time | None
MARGIN_S = 30  # read on either side of the span, for the detector and the features
CLOCK_SLACK_S = 2 * 3600  # and this much more where a clock decides, since it may be set in the file


def bound(text: str | None, option: str) -> Bound:
    """Return seconds from the first sample, a time of day, or a date with its time."""
    if text is None:
        return None
    try:
        if not 0 <= float(text) < math.inf:
            raise InputError(f"{option} {text}: seconds must be numbers from 0 on.")
        return float(text)
    except ValueError:
        pass
    try:
        return time_of_day(text)
    except ValueError:
        pass
    try:
        (moment,) = set(filter(None, typed_time(text).readings.values()))
    except ValueError:
        raise InputError(
            f"{option} {text}: write seconds, or a time like 16:30 or '2025-03-14 16:30'."
        ) from None
    return moment


@dataclass(frozen=True)
class Excerpt:
    """The signal of a span, with a margin, and the span's ends in seconds."""

    signals: tuple[Signal, ...]
    facts: ReadFacts = field(repr=False)
    start_s: float | None = None
    end_s: float | None = None


def read_span(path: Path, options: ReadOptions, start: Bound, end: Bound) -> Excerpt:
    """Read a file as far as the span's end, and keep only the span, so that a week's file can be drawn."""
    if start is None and end is None:
        return Excerpt(*read_recording(path, options))
    stream = stream_recording(path, options)
    pieces = iter(stream)
    first = next(pieces)

    def wanted(slack_s: float) -> tuple[float, float]:
        start_s, end_s = _seconds(stream.facts, start, end, path)
        return (start_s or 0) - slack_s, (math.inf if end_s is None else end_s) + slack_s

    is_by_clock = not all(limit is None or isinstance(limit, float) for limit in (start, end))
    (signals,) = within(chain([first], pieces), [wanted(CLOCK_SLACK_S if is_by_clock else MARGIN_S)])
    (signals,) = within(signals, [wanted(MARGIN_S)])
    if not signals:
        began = f" It begins at {stream.facts.start:%Y-%m-%d %H:%M:%S}." if stream.facts.start else ""
        raise InputError(f"Nothing lies between --from and --to in {path}.{began}")
    return Excerpt(signals, stream.facts, *_seconds(stream.facts, start, end, path))


def _seconds(facts: ReadFacts, start: Bound, end: Bound, path: Path) -> tuple[float | None, float | None]:
    """A time of day is the first one after the file's start or, for the end, after the span's start."""
    found: list[float | None] = []
    for limit in (start, end):
        if limit is None or isinstance(limit, float):
            found.append(limit)
            continue
        if facts.start is None:
            raise InputError(f"The times of {path} have no date. Give --from and --to in seconds.")
        if isinstance(limit, time):
            earliest = facts.clock_at(max(0, found[0] or 0) if found else 0) or facts.start
            moment = datetime.combine(
                earliest, limit, limit.tzinfo or earliest.tzinfo if earliest.tzinfo else None
            )
            limit = moment + timedelta(days=moment < earliest.replace(second=0, microsecond=0))
        zone = facts.start.tzinfo and (limit.tzinfo or facts.start.tzinfo)
        shown_s = (limit.replace(tzinfo=zone) - facts.start).total_seconds()
        shifts_s = [shift_s for from_s, shift_s in facts.clock_shifts if shown_s - shift_s >= from_s]
        found.append(shown_s - (shifts_s[-1] if shifts_s else 0))
    return found[0], found[1]
