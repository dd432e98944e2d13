"""Choosing among a config's `tune` settings by inner folds of the training side alone."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from falldet_cli import progress
from falldet_cli.errors import InputError
from falldet_cli.pipeline.candidates import Candidates, Scored
from falldet_cli.pipeline.thresholds import AlarmCurve, OneClassError
from falldet_cli.protocols.tasks import Direction, Events, Task
from falldet_cli.protocols.thresholds import FalseAlarms, Fixed, Threshold
from falldet_cli.recording import Recording
from falldet_cli.training_set import FALL

INNER_FOLDS = 3


class Tunable(Protocol):
    """What tuning needs of a `Pipeline`."""

    config: dict[str, Any]
    task: Task
    rule: Threshold

    @property
    def refractory_s(self) -> float: ...

    def fitted(self, side: Sequence[Candidates]) -> Self: ...

    def scored(self, candidates: Sequence[Candidates]) -> list[Scored]: ...


Method = TypeVar("Method", bound=Tunable, covariant=True)


@dataclass(frozen=True, eq=False)
class Choice(Generic[Method]):
    """One combination of the settings, its untrained pipeline, and the candidates of every recording."""

    setting: dict[str, Any]
    pipeline: Method
    candidates: list[Candidates]


def best_choice(choices: Sequence[Choice[Tunable]], side: Sequence[int]) -> tuple[int, float | None]:
    """Return the position of the choice that does best on these recordings, and its merit there.

    Of equal ones the first wins. A single choice is not tried.
    """
    if len(choices) == 1:
        return 0, None
    hands = _inner_folds([choices[0].candidates[i] for i in side], choices[0].pipeline.config["seed"])
    merits = []
    for number, choice in enumerate(choices, 1):
        progress.report(f"setting {number}/{len(choices)}")
        merits.append(_tried(choice.pipeline, [choice.candidates[i] for i in side], hands))
    if max(merits) < 0:
        raise OneClassError(
            "with no setting of tune does the detector fire on both falls and daily activities. "
            "`falldet plot` shows its curve and threshold."
        )
    return int(np.argmax(merits)), max(merits)


def _inner_folds(side: Sequence[Candidates], seed: int) -> list[set[str]]:
    """Deal the participants, with those who fell first, so that every fold has its share of each kind."""
    fell = {
        found.recording.participant
        for found in side
        if isinstance(found.recording, Recording) and found.recording.is_fall
    }
    kinds = {found.recording.participant: found.recording.holds for found in reversed(side)}
    if sum(holds == "trials" for holds in kinds.values()) < 2:
        raise InputError("tune needs at least two participants with trials on every training side.")
    people = np.random.default_rng(seed).permutation(sorted(kinds)).tolist()
    deck = sorted(people, key=lambda name: (name not in fell, kinds[name] != "trials", kinds[name]))
    return [set(deck[turn::INNER_FOLDS]) for turn in range(min(INNER_FOLDS, len(deck)))]


def _tried(pipeline: Tunable, side: Sequence[Candidates], hands: Sequence[set[str]]) -> float:
    """Return the merit of the inner folds' pooled scores, or -1 if one of them cannot be trained."""
    inner = copy.copy(pipeline)
    if isinstance(inner.rule, FalseAlarms):  # `_merit` sets that threshold, from the pooled scores
        inner.rule = Fixed()
    scored: list[Scored] = []
    for hand in hands:
        try:
            model = inner.fitted([found for found in side if found.recording.participant not in hand])
        except OneClassError:
            return -1
        scored += model.scored([found for found in side if found.recording.participant in hand])
    return _merit(pipeline, scored)


def _merit(pipeline: Tunable, scored: Sequence[Scored]) -> float:
    """It is the sensitivity at the rule's false alarms, F1 for events, and otherwise balanced accuracy."""
    trials = [own for own in scored if own.candidates.is_trial]
    days = [own for own in scored if own.recording.holds == "free_living" and own.worn_hours]
    if isinstance(pipeline.rule, FalseAlarms) and days:
        threshold = AlarmCurve.of(days, pipeline.refractory_s, pipeline.rule.tail).threshold(
            pipeline.rule.per_day
        )
        return float(np.mean([(own.scores >= threshold).any() for own in trials if own.trial.is_fall]))
    if isinstance(pipeline.task, Events):
        hits = sum(int((own.called & (own.candidates.labels == FALL)).sum()) for own in trials)
        falls_and_alarms = sum(
            len(own.trial.falls_s) + len(own.alarms(pipeline.refractory_s)) for own in trials
        )
        return 2 * hits / max(1, falls_and_alarms)
    if isinstance(pipeline.task, Direction):
        classes = pipeline.task.classes
        truth = np.array([[own.trial.kind == name for name in classes] for own in trials])
        called = np.array([own.called.reshape(-1, len(classes)).any(axis=0) for own in trials])
    else:
        truth = np.array([[own.trial.is_fall] for own in trials])
        called = np.array([[own.called.any()] for own in trials])
    sensitivity = (truth & called).sum(axis=0) / truth.sum(axis=0).clip(min=1)
    specificity = (~truth & ~called).sum(axis=0) / (~truth).sum(axis=0).clip(min=1)
    return float(np.mean([sensitivity, specificity]))
