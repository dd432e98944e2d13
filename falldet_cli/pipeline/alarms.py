"""Raising alarms in a recording of any length, piece by piece, as `detect` does."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from falldet_cli.pipeline.candidates import outside_refractory_period
from falldet_cli.pipeline.finder import Finder, Part
from falldet_cli.recording import Array, Signal
from falldet_cli.signals import aftermath
from falldet_cli.signals.aftermath import EXCERPT_S
from falldet_cli.signals.stillness import SETTLED_S, WINDOW_S, Stillness, first_sample_at, may_be_still
from falldet_cli.threads import with_results


@dataclass(frozen=True)
class Alarm:
    """A fall, `time_s` seconds after the first sample. See `signals.aftermath` for the impact and `moved`.

    Attributes:
        still_s: For how long the wrist stayed still afterwards; None if it is too soon to tell.
        cut_short: The signal ended before the stillness that was asked for could be seen.
    """

    time_s: float
    score: float
    impact_g: float
    moved: bool | None
    excerpt: Signal = field(compare=False, repr=False)  # as recorded, with times from the alarm
    still_s: float | None = None
    cut_short: bool = False


def raise_alarms(
    pieces: Iterable[Signal],
    finder: Finder,
    predict: Callable[[Array], tuple[Array, Array]],
    refractory_s: float,
    min_still_s: float = 0,
    must_wait: Callable[[], bool] | None = None,
    on_scores: Callable[[tuple[Array, Array]], None] = lambda scored: None,
) -> Iterator[Alarm]:
    """Yield each alarm once its stillness is known or, on a live stream, as soon as it is final.

    If the pieces end in an error or an interrupt, it is raised after the alarms of all that came before.

    Args:
        predict: Gives each row of features its score, and says whether it is a fall.
        min_still_s: Alarms after which the wrist moves within this time are dropped.
        must_wait: For a stream, says whether its next piece has yet to come. A file has none, and its next
            piece is read while a thread scores this one.
        on_scores: Is given the times and the scores of all the candidates, part by part.
    """
    stops: list[BaseException] = []

    def until_stopped() -> Iterator[Signal]:
        try:
            yield from pieces
        except (Exception, KeyboardInterrupt) as stop:
            stops.append(stop)

    def falls_in(part: Part) -> tuple[Array, Array]:
        if not len(part.index):
            return np.empty(0), np.empty(0)
        scores, is_fall = predict(finder.describe(part.signal, part.index))
        times_s = part.signal.time_s(part.index)
        on_scores((times_s, scores))
        return times_s[is_fall], scores[is_fall]

    parts = finder.search_pieces(until_stopped(), context_s=(-EXCERPT_S[0], SETTLED_S + WINDOW_S))
    last_alarm_s = -math.inf
    pending: deque[tuple[Alarm, Stillness]] = deque()
    for part, (times_s, scores) in with_results(falls_in, parts, threads=0 if must_wait else 1):
        for i in outside_refractory_period(times_s, refractory_s, last_alarm_s):
            last_alarm_s = float(times_s[i])
            pending.append(
                (
                    _alarm(part.native, last_alarm_s, float(scores[i])),
                    Stillness.after(part.native, times_s[[i]]),
                )
            )
        for _, stillness in pending:
            stillness.follow(part.native)
        while pending and (part.ends_stretch or _is_due(pending[0][1], min_still_s, must_wait)):
            alarm, stillness = pending.popleft()
            if may_be_still(stillness.still_s, stillness.is_open, min_still_s).all():
                still_s = float(stillness.still_s[0])
                # A stream that is reported early has only the time that was asked for.
                is_known = not stillness.is_open[0] or (not part.ends_stretch and min_still_s > 0)
                yield replace(alarm, still_s=still_s if is_known else None, cut_short=still_s < min_still_s)
    if stops:
        raise stops[0]


def _is_due(stillness: Stillness, min_still_s: float, must_wait: Callable[[], bool] | None) -> bool:
    if not stillness.is_open[0]:
        return True
    return stillness.still_s[0] >= min_still_s and must_wait is not None and must_wait()


def _alarm(native: Signal, time_s: float, score: float) -> Alarm:
    (at,) = first_sample_at(native, np.array([time_s])).tolist()
    around = aftermath.between(native, at, EXCERPT_S)
    excerpt = Signal(native.values[around].copy(), native.rate_hz, (around.start - at) / native.rate_hz)
    return Alarm(
        time_s, score, aftermath.impact_g(native, at), aftermath.moved_afterwards(native, at), excerpt
    )
