"""One fold: train, then score. Its outcome is plain data that can be saved and sent."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.evaluation.job import DIRECTION, Job
from falldet_cli.evaluation.scoring import confusion
from falldet_cli.evaluation.training import OneClassError, Trained, each, train
from falldet_cli.protocols.splits import Fold
from falldet_cli.stages import FALL, UNSURE

Outcome: TypeAlias = dict[str, dict[str, Any]]  # by target


def run_fold(job: Job, fold: Fold) -> Outcome:
    outcome: Outcome = {}
    for target in job.targets:
        try:
            model = train(job, fold.train.tolist(), target)
        except OneClassError as error:
            if target == job.targets[0]:
                raise InputError(f"{job.experiment.source}: fold {fold.name}: {error}") from error
            nothing = [[0.0] * len(job.found[i].labels) for i in fold.test]
            outcome[target] = {"scores": nothing, "threshold": 1.0, "learned": {"untrained": True}}
            continue
        found = [job.found[i] for i in fold.test]
        learned = {**model.classifier.summary(), "rows": model.fitted}
        if target == DIRECTION:
            both = each(lambda rows, model=model: np.hstack(model.judge(rows)), found)  # type: ignore[misc]
            outcome[target] = {"scores": [part.tolist() for part in both], "learned": learned}
            continue
        sides = {"train": fold.train, "test": fold.test if fold.inner_test is None else fold.inner_test}
        learned["threshold"] = model.threshold
        learned |= {name: _counts(job, model, side.tolist(), target) for name, side in sides.items()}
        scores = [part.tolist() for part in each(model.fall_scores, found)]
        outcome[target] = {"scores": scores, "threshold": model.threshold, "learned": learned}
    return outcome


def _counts(job: Job, model: Trained, side: Sequence[int], target: str) -> list[int]:
    """TN, FP, FN and TP by candidate on one side, without augmented copies."""
    found = [job.found[i] for i in side if job.concerns(i, target)]
    labels = np.concatenate([np.empty(0, int), *(f.labels for f in found)])
    called = np.concatenate([np.empty(0), *each(model.fall_scores, found)]) >= model.threshold
    return confusion(labels[labels != UNSURE] == FALL, called[labels != UNSURE]).tolist()
