"""Cross-validation: each fold's pipeline learns its training side, and scores its test side."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import Data
from falldet_cli.evaluation.metrics import COUNTS, concerns, confusion_counts
from falldet_cli.executor import Executor
from falldet_cli.pipeline.candidates import Candidates, Scored
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.pipeline.thresholds import OneClassError
from falldet_cli.pipeline.tuning import Choice, best_choice
from falldet_cli.protocols.splits import Fold, LeaveOneDatasetOut
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction, Falls
from falldet_cli.protocols.thresholds import FalseAlarms
from falldet_cli.recording import Array, Recording
from falldet_cli.storage import load_arrays, save_arrays
from falldet_cli.threads import one_thread
from falldet_cli.training_set import FALL, UNSURE

MAJORITY = 0.5  # of a recording's folds, for a class to be its answer

# What a fold gives back, in a form that can be saved: what each target's model learned, and its scores.
Outcome: TypeAlias = tuple[list[dict[str, Any]], dict[str, Array]]

log = logging.getLogger("falldet")


def cross_validate(
    experiment: Experiment, pipeline: Pipeline, data: Data, executor: Executor, saved: Path
) -> tuple[list[Scored], list[dict[str, Any]]]:
    """Return the table of scores, by repeat and then by recording, and what each fold learned.

    Each fold is saved in the folder `saved` as it ends, and those that are there are not run again.
    """
    folds = data.folds(experiment)
    choices = {
        repeat: replace(pipeline, config=pipeline.config | {"seed": seed}).choices(
            data.cohort.everything, data.trainable, executor
        )
        for repeat, seed in experiment.seeds.items()
    }
    named = {
        f"{fold.name} of repeat {fold.repeat}" if len(choices) > 1 else fold.name: fold for fold in folds
    }
    if pipeline.classifier is None and len(choices[1]) == 1:  # nothing is learned
        (only,) = choices[1]
        rows = [
            (i, replace(scored, fold=fold.name, repeat=fold.repeat))
            for fold in folds
            for i, scored in zip(
                fold.test, only.pipeline.scored([only.candidates[i] for i in fold.test]), strict=True
            )
        ]
        return _by_recording(rows), []

    paths = {name: saved / f"fold-{number}" for number, name in enumerate(named)}
    outcomes: dict[str, Outcome] = {}
    for name, path in paths.items():
        with suppress(ValueError):  # absent or damaged: the fold runs again
            outcomes[name] = load_arrays(path)
    if outcomes:
        log.warning("%s: continuing after %d of %d saved folds.", experiment.name, len(outcomes), len(folds))
    pending = {name: fold for name, fold in named.items() if name not in outcomes}
    run_fold = partial(_run_fold, experiment, choices)
    with closing(executor.as_completed(run_fold, pending, "fold", done=len(outcomes))) as finished:
        for name, outcome in finished:
            save_arrays(paths[name], *outcome, compress=True)
            outcomes[name] = outcome
    rows = [
        row for name, fold in named.items() for row in _scored_by(fold, outcomes[name], choices[fold.repeat])
    ]
    return _by_recording(rows), [learned for name in named for learned in outcomes[name][0]]


def _run_fold(experiment: Experiment, choices: dict[int, list[Choice[Pipeline]]], fold: Fold) -> Outcome:
    try:
        with one_thread():
            position, merit = best_choice(choices[fold.repeat], fold.train.tolist())
    except InputError as error:
        raise InputError(f"{experiment.source}: fold {fold.name}: {error}") from error
    chosen = choices[fold.repeat][position]
    pipeline, candidates = chosen.pipeline, chosen.candidates
    tuned = {"choice": position, "chosen": chosen.setting, "merit": merit} if chosen.setting else {}
    learned, arrays = [], {}
    test = [candidates[i] for i in fold.test]
    for target in _targets(pipeline, candidates):
        train = [candidates[i] for i in fold.train if concerns(candidates[i].recording, target)]
        try:
            with one_thread():
                model = pipeline.fitted(train)
                scored = model.scored(test)
                facts = _learned(
                    experiment, model, train, scored, [candidates[i] for i in _inner(fold)], target
                )
        except OneClassError as error:
            if target not in TYPED_TARGETS:
                raise InputError(f"{experiment.source}: fold {fold.name}: {error}") from error
            scored = [Scored(found, np.zeros(len(found)), np.zeros(len(found), bool), 1.0) for found in test]
            facts = {"untrained": True}  # the training side has no fall of this type
        learned.append(
            {"fold": fold.name, "target": target}
            | facts
            | tuned
            | ({"repeat": fold.repeat} if len(choices) > 1 else {})
        )
        arrays[f"{target}.scores"] = np.concatenate([own.scores for own in scored])
        arrays[f"{target}.called"] = np.concatenate([own.called for own in scored])
    return learned, arrays


def _inner(fold: Fold) -> list[int]:
    return [] if fold.inner_test is None else fold.inner_test.tolist()


def _targets(pipeline: Pipeline, candidates: Sequence[Candidates]) -> list[str]:
    """Return what models are trained for: falls, each type of fall too, or a direction task's classes."""
    if isinstance(pipeline.task, Direction):
        return ["direction"]
    if not (isinstance(pipeline.task, Falls) and pipeline.task.by_type):
        return ["fall"]
    kinds = {found.recording.kind for found in candidates if isinstance(found.recording, Recording)}
    return ["fall", *(target for target in TYPED_TARGETS if target in kinds)]


def _learned(
    experiment: Experiment,
    model: Pipeline,
    train: list[Candidates],
    tested: list[Scored],
    inner_test: list[Candidates],
    target: str,
) -> dict[str, Any]:
    """Return what `run.json` says of one model. Its counts are of the trials' own candidates."""
    if model.classifier is None:
        return {"threshold": model.threshold}
    facts = {**model.classifier.summary(), "rows": model.class_counts}
    if isinstance(model.task, Direction):
        return facts

    def counts(side: Sequence[Scored]) -> list[int]:
        total = np.zeros(len(COUNTS), int)
        for scored in side:
            if scored.candidates.is_trial and concerns(scored.recording, target):
                labels = scored.candidates.labels
                total += confusion_counts(labels[labels != UNSURE] == FALL, scored.called[labels != UNSURE])
        return list(total.tolist())

    facts["threshold"] = model.threshold
    if isinstance(model.rule, FalseAlarms) and model.curve is None:
        facts["without_daily_life"] = True
    if not isinstance(experiment.validation, LeaveOneDatasetOut):  # there it can cost more than training
        facts["train"] = counts(model.scored([found for found in train if found.is_trial]))
    return facts | {"test": counts(model.scored(inner_test) if inner_test else tested)}


def _scored_by(fold: Fold, outcome: Outcome, choices: list[Choice[Pipeline]]) -> list[tuple[int, Scored]]:
    """Return a fold's rows of the table, each with its recording's position."""
    learned, arrays = outcome
    candidates = choices[learned[0].get("choice", 0)].candidates
    ends = np.cumsum([len(candidates[i]) for i in fold.test])[:-1]
    rows = []
    for facts in learned:
        target, threshold = facts["target"], facts.get("threshold", 1.0 if "untrained" in facts else None)
        scores, called = (np.split(arrays[f"{target}.{column}"], ends) for column in ("scores", "called"))
        for i, own_scores, own_called in zip(fold.test.tolist(), scores, called, strict=True):
            rows.append(
                (i, Scored(candidates[i], own_scores, own_called, threshold, fold.name, target, fold.repeat))
            )
    return rows


def _by_recording(rows: Sequence[tuple[int, Scored]]) -> list[Scored]:
    """The nested scheme tests a recording in several folds. Their scores and thresholds are averaged."""
    grouped = defaultdict(list)
    for position, scored in sorted(rows, key=lambda row: (row[1].repeat, row[0])):
        grouped[scored.repeat, position, scored.target].append(scored)
    return [same[0] if len(same) == 1 else _averaged(same) for same in grouped.values()]


def _averaged(same: Sequence[Scored]) -> Scored:
    outer_fold, _, _inner_fold = same[0].fold.rpartition(".")
    scores = np.mean([scored.scores for scored in same], axis=0)
    if not (thresholds := [scored.threshold for scored in same if scored.threshold is not None]):
        called = np.mean([scored.called for scored in same], axis=0) >= MAJORITY
        return replace(same[0], scores=scores, called=called, fold=outer_fold)
    threshold = float(np.mean(thresholds))
    return replace(same[0], scores=scores, called=scores >= threshold, threshold=threshold, fold=outer_fold)
