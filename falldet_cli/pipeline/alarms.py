"""Raising alarms in a recording of any length, piece by piece, as `detect` does."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from falldet_cli.pipeline.candidates import outside_refractory_period
from falldet_cli.pipeline.finder import Finder, Part
from falldet_cli.recording import Array, Signal
from falldet_cli.signals import aftermath
from falldet_cli.threads import with_results

EXCERPT_S = (-4.0, aftermath.AFTERWARDS_S[1])  # the signal that comes with an alarm


@dataclass(frozen=True)
class Alarm:
    """A fall, `time_s` seconds after the first sample. See `signals.aftermath` for the impact and `moved`."""

    time_s: float
    score: float
    impact_g: float
    moved: bool | None
    excerpt: Signal = field(compare=False, repr=False)  # as recorded, with times from the alarm


def raise_alarms(
    pieces: Iterable[Signal],
    finder: Finder,
    predict: Callable[[Array], tuple[Array, Array]],
    refractory_s: float,
    is_live: bool,
) -> Iterator[Alarm]:
    """Yield each alarm as soon as it is final.

    If the pieces end in an error or an interrupt, it is raised after the alarms of all that came before.

    Args:
        predict: Gives each row of features its score, and says whether it is a fall.
        is_live: The next piece may be long in coming. Otherwise it is read while a thread scores this one.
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
        return part.signal.time_s(part.index[is_fall]), scores[is_fall]

    first_s, last_s = EXCERPT_S
    parts = finder.search_pieces(until_stopped(), context_s=(-first_s, last_s))
    last_alarm_s = -math.inf
    for part, (times_s, scores) in with_results(falls_in, parts, threads=0 if is_live else 1):
        for i in outside_refractory_period(times_s, refractory_s, last_alarm_s):
            last_alarm_s = float(times_s[i])
            yield _alarm(part.native, last_alarm_s, float(scores[i]))
    if stops:
        raise stops[0]


def _alarm(native: Signal, time_s: float, score: float) -> Alarm:
    at = bisect_left(range(len(native) - 1), time_s, key=native.time_s)
    around = aftermath.between(native, at, EXCERPT_S)
    excerpt = Signal(native.values[around].copy(), native.rate_hz, (around.start - at) / native.rate_hz)
    return Alarm(
        time_s, score, aftermath.impact_g(native, at), aftermath.moved_afterwards(native, at), excerpt
    )
