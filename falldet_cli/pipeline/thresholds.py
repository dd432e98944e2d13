"""Choosing a threshold from the training side alone, by the scores of its inner folds.

For a rate of false alarms, the side's wearers in free living are dealt into inner folds. Each is scored by a
model that learned the side's trials and its other wearers, and those scores are pooled. An inner model has
met less daily life than the final one, so the threshold errs toward fewer alarms.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.pipeline.candidates import Candidates, Scored, outside_refractory_period
from falldet_cli.protocols.thresholds import MOST_ALARMS_A_DAY, FalseAlarms, Fixed, Learned, Threshold
from falldet_cli.recording import HOURS_A_DAY, Recording
from falldet_cli.signals.folds import participant_folds
from falldet_cli.training_set import numbered

DECIMALS = 6  # of a score in the tables; thresholds are on that grid, so the tables can be recounted
FEW_ALARMS = 5  # a threshold that allows fewer is mostly luck
ROUNDING = 1e-9  # so that 3 a day for 8 hours is a whole alarm


class OneClassError(InputError):
    """The training side cannot teach a difference."""


def inner_folds(rule: Threshold, side: Sequence[Candidates]) -> list[list[int]]:
    """Return the positions in `side` that each inner fold holds out. A fixed threshold needs none."""
    recordings = [found.recording for found in side]
    if isinstance(rule, Learned):
        trials = {i: r for i, r in enumerate(recordings) if isinstance(r, Recording)}
        is_fall = np.array([trial.is_fall for trial in trials.values()])
        folds = participant_folds(is_fall, numbered([t.participant for t in trials.values()]), rule.folds)
        if not folds or is_fall.all():
            raise OneClassError(
                "a threshold is chosen from at least two falls and two daily activities. Set a fixed one."
            )
        return [np.array(list(trials))[held].tolist() for held in folds]
    if isinstance(rule, FalseAlarms):
        deck = list(dict.fromkeys(r.participant for r in recordings if r.holds == "free_living"))
        hands = [deck[turn :: rule.folds] for turn in range(min(rule.folds, len(deck)))]
        return [
            [i for i, r in enumerate(recordings) if r.holds == "free_living" and r.participant in hand]
            for hand in hands
        ]
    return []


def choose(
    rule: Threshold, held_out: Sequence[Scored], refractory_s: float
) -> "tuple[float, AlarmCurve | None]":
    """Return the rule's threshold from the scores of `inner_folds`, and any curve of false alarms."""
    if isinstance(rule, Fixed):
        return rule.value, None
    if isinstance(rule, Learned):
        highest = np.array([scored.scores.max(initial=0) for scored in held_out])
        is_fall = np.array([scored.trial.is_fall for scored in held_out])
        return rule.choose(highest, is_fall), None
    if not any(scored.worn_hours for scored in held_out):
        return Fixed().value, None
    curve = AlarmCurve.of(held_out, refractory_s, rule.tail)
    return curve.threshold(rule.per_day), curve


@dataclass(frozen=True)
class AlarmCurve:
    """`thresholds[n]` is the lowest one that raised at most n alarms in `worn_hours`.

    It goes as far as MOST_ALARMS_A_DAY, or ends with 0 where no threshold raises more.

    Where a rate allows one or two alarms, counting leaves the threshold to a single knock: the true rate is
    then between a fifth and three times the one asked for, nine times in ten. With a `tail`, that many of the
    highest alarms decide together. Their log-odds above the next one are taken to be exponential, which is
    the peaks-over-threshold estimate of a rare quantile (Weissman, 1978). A tail of 20 halves that span.
    """

    thresholds: tuple[float, ...]
    worn_hours: float
    tail: int = 0

    @classmethod
    def of(cls, recordings: Sequence[Scored], refractory_s: float, tail: int = 0) -> "AlarmCurve":
        """Lower the threshold past one candidate after another, and note where an alarm is added."""
        worn_hours = math.fsum(r.worn_hours for r in recordings)
        wanted = _allowed(MOST_ALARMS_A_DAY, worn_hours) + 1
        scores = np.concatenate([r.scores for r in recordings])
        times_s = np.concatenate([r.candidates.times_s for r in recordings])
        owners = np.repeat(np.arange(len(recordings)), [len(r.scores) for r in recordings])
        called_s: dict[int, list[float]] = defaultdict(list)
        thresholds = []
        for i in np.argsort(-scores, kind="stable"):
            if _adds_alarm(called_s[owners[i]], float(times_s[i]), refractory_s):
                thresholds.append(_just_above(float(scores[i])))
                if len(thresholds) == wanted:
                    return cls(tuple(thresholds), worn_hours, tail)
        return cls((*thresholds, 0.0), worn_hours, tail)

    def threshold(self, per_day: float) -> float:
        """The lowest threshold that raised no more than `per_day` alarms in a worn day, or the tail's."""
        expected = _expected(per_day, self.worn_hours)
        highest = [threshold for threshold in self.thresholds[: self.tail + 1] if threshold > 0]
        if expected < len(highest) - 1:
            return max(_fitted(highest, expected), highest[-1])  # the latter where scores reach 1
        return self.thresholds[min(_allowed(per_day, self.worn_hours), len(self.thresholds) - 1)]

    @property
    def least_per_day(self) -> float:
        """The rate of a single alarm. These hours say nothing about a lower one."""
        return HOURS_A_DAY / self.worn_hours


def _expected(per_day: float, worn_hours: float) -> float:
    return per_day * worn_hours / HOURS_A_DAY


def _allowed(per_day: float, worn_hours: float) -> int:
    return math.floor(_expected(per_day, worn_hours) + ROUNDING)


def _fitted(highest: Sequence[float], expected: float) -> float:
    """The score that `expected` alarms would exceed, from the highest alarms' in falling order."""
    scores = np.minimum(highest, 1 - 10**-DECIMALS)
    *above, base = np.log(scores / (1 - scores))
    mean_excess = np.mean(above) - base
    log_odds = base + mean_excess * math.log(len(above) / expected)
    return _just_above(1 / (1 + math.exp(-log_odds)))


def _just_above(score: float) -> float:
    return round(round(score, DECIMALS) + 10**-DECIMALS, DECIMALS)


def _adds_alarm(called_s: list[float], time_s: float, refractory_s: float) -> bool:
    """Put a candidate among the called ones. It can only affect the run of those that it is chained to."""
    at = bisect_left(called_s, time_s)
    called_s.insert(at, time_s)
    first, last = at, at
    while first > 0 and called_s[first] - called_s[first - 1] <= refractory_s:
        first -= 1
    while last + 1 < len(called_s) and called_s[last + 1] - called_s[last] <= refractory_s:
        last += 1
    run_s = np.array(called_s[first : last + 1])
    before = outside_refractory_period(np.delete(run_s, at - first), refractory_s)
    return len(outside_refractory_period(run_s, refractory_s)) > len(before)
