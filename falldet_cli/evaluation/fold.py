"""One fold: train, then score its trials. Its outcome is plain data that can be saved and sent."""

import copy
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.evaluation.job import DIRECTION, Job
from falldet_cli.evaluation.learned import learned_state, restore_state
from falldet_cli.evaluation.scoring import COUNTS, confusion
from falldet_cli.evaluation.training import OneClassError, Trained, each, train
from falldet_cli.evaluation.workers import Product
from falldet_cli.protocols.splits import Fold, LeaveOneDatasetOut
from falldet_cli.recording import Array
from falldet_cli.training_set import FALL, UNSURE

Outcome: TypeAlias = dict[str, dict[str, Any]]  # by target: "scores", "threshold" and "learned"


def run_fold(fold: Fold, threshold: float | None, job: Job) -> Product:
    """A product whose facts hold the "outcome", with the model if wearers are still to be scanned.

    `threshold` is one that was chosen beforehand, from the false alarms of this fold's training side.
    """
    first, *by_type = job.targets
    model = _trained(job, fold)
    if threshold is not None:
        model.threshold = threshold
    outcome = {first: _tested(job, fold, model, first)}
    for target in by_type:
        try:
            outcome[target] = _tested(job, fold, train(job, fold, target), target)
        except OneClassError:  # the training side has no fall of this type
            nothing = [[0.0] * len(job.found[i].labels) for i in fold.test]
            outcome[target] = {"scores": nothing, "threshold": 1.0, "learned": {"untrained": True}}
    facts = {"outcome": outcome}
    return _with_model(job, model, facts) if fold.test_wearers else Product(facts)


def train_only(fold: Fold, job: Job) -> Product:
    """A product with the model of a fold's training side."""
    return _with_model(job, _trained(job, fold), {})


def model_in(job: Job, product: Product) -> Trained:
    """The model that `run_fold` or `train_only` put in a product."""
    if product.unsaved is not None:
        return product.unsaved
    features, classifier = copy.deepcopy((job.experiment.features, job.experiment.classifier))
    assert features and classifier
    rows = product.facts["rows"]
    model = Trained(features, classifier, len(rows), rows, product.facts["threshold"])
    restore_state(model.parts, product.arrays)
    return model


def _with_model(job: Job, model: Trained, facts: dict[str, Any]) -> Product:
    """As arrays, if they give the same model again. A plug-in need not keep its state in that way."""
    facts = facts | {"rows": model.fitted, "threshold": model.threshold}
    rows = next(found.rows for found in job.found if found.rows is not None)
    with suppress(Exception):  # whatever a plug-in raises without its state
        product = Product(facts, learned_state(model.parts))
        if np.array_equal(model_in(job, product).fall_scores(rows), model.fall_scores(rows)):
            return product
    return Product(facts, unsaved=model)


def _trained(job: Job, fold: Fold) -> Trained:
    try:
        return train(job, fold, job.targets[0])
    except OneClassError as error:
        place = f"fold {fold.name}: " if fold.name else ""
        raise InputError(f"{job.experiment.source}: {place}{error}") from error


def _tested(job: Job, fold: Fold, model: Trained, target: str) -> dict[str, Any]:
    def scores_and_answers(rows: Array) -> Array:
        return np.hstack(model.judge(rows))

    found = [job.found[i] for i in fold.test]
    learned = {**model.classifier.summary(), "rows": model.fitted}
    if target == DIRECTION:
        return {"scores": [part.tolist() for part in each(scores_and_answers, found)], "learned": learned}
    scores = each(model.fall_scores, found)
    learned["threshold"] = model.threshold
    if not isinstance(job.experiment.validation, LeaveOneDatasetOut):  # there it can cost more than training
        learned["train"] = _counts(job, model, fold.train, target)
    if fold.inner_test is None:
        learned["test"] = _counts(job, model, fold.test, target, scores)
    else:
        learned["test"] = _counts(job, model, fold.inner_test, target)
    return {"scores": [own.tolist() for own in scores], "threshold": model.threshold, "learned": learned}


def _counts(
    job: Job, model: Trained, side: Array, target: str, scores: list[Array] | None = None
) -> list[int]:
    """TN, FP, FN and TP by candidate on one side, without augmented copies."""
    if scores is None:
        scores = each(model.fall_scores, [job.found[i] for i in side])
    counts = np.zeros(len(COUNTS), int)
    for i, own in zip(side.tolist(), scores, strict=True):
        if job.concerns(i, target):
            labels = job.found[i].labels
            sure = labels != UNSURE
            counts += confusion(labels[sure] == FALL, own[sure] >= model.threshold)
    return counts.tolist()
