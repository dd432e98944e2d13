"""From a table of scores to a result: its tables, and the facts of the run for `run.json`."""

from collections.abc import Sequence
from typing import Any

from falldet_cli.config.combination import place_caveats
from falldet_cli.config.experiment import Experiment
from falldet_cli.evaluation.data import Data
from falldet_cli.evaluation.dataset_tables import DatasetTables
from falldet_cli.evaluation.tables import Tables
from falldet_cli.evaluation.trial_tables import trial_tables
from falldet_cli.pipeline.candidates import Scored
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.protocols.splits import LeaveOneDatasetOut, StoredModel
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction
from falldet_cli.protocols.thresholds import Fixed
from falldet_cli.training_set import FALL, NOT_FALL


def result_tables(
    experiment: Experiment, pipeline: Pipeline, table: Sequence[Scored], with_tradeoffs: bool = True
) -> Tables:
    """Return every table of the result."""
    repeats = experiment.validation.repeats
    tables = trial_tables(
        [scored for scored in table if scored.candidates.is_trial], experiment.task, repeats
    )
    has_wearers = not all(scored.candidates.is_trial for scored in table)
    is_by_dataset = has_wearers or isinstance(experiment.validation, LeaveOneDatasetOut | StoredModel)
    if is_by_dataset and not isinstance(experiment.task, Direction):
        of_all_falls = [scored for scored in table if scored.target not in TYPED_TARGETS]
        DatasetTables(tables, pipeline.refractory_s, repeats).add(of_all_falls, with_tradeoffs)
    for row in (row for rows in vars(tables).values() for row in rows if "repeat" in row):
        repeat = row.pop("repeat")
        if repeats > 1:  # it is the last column, and only there if it says something
            row["repeat"] = repeat
    return tables


def run_facts(
    experiment: Experiment,
    pipeline: Pipeline,
    data: Data,
    table: Sequence[Scored],
    learned: list[dict[str, Any]],
) -> dict[str, Any]:
    """Return what `run.json` says of a run beyond its config. `learned` is from `cross_validate`."""
    finder, candidates = (
        pipeline.finder,
        dict.fromkeys(scored.candidates for scored in table if scored.repeat == 1),
    )
    caveats = experiment.augmentation.caveats(data.trainable) if experiment.augmentation else []
    if without := sum("without_daily_life" in facts for facts in learned):
        caveats.insert(
            0,
            f"{without} of {len(learned)} folds had no daily life to train on, so their threshold is "
            f"{Fixed().value} and not one for a rate of false alarms.",
        )
    caveats += place_caveats(experiment)
    if learned and experiment.resolved["classifier"]:
        caveats += _constant_answer(table)
    uncalibrated = []
    if finder.calibrated([]) is None:  # the detector needs each person's walking
        uncalibrated = [
            found.recording.participant for found in candidates if found.finder.detector is finder.detector
        ]
    native_hz = [trial.signals[0].rate_hz for trial in data.cohort.recordings]
    read_notes = [note for found in candidates for note in found.reading.notes]
    return {
        "data": data.facts | {"repaired": data.facts["repaired"] + read_notes},
        "tested": data.tested(experiment).fingerprint,
        "rate_hz": finder.rates.usual_hz,
        "resampled": sum(finder.rates.working_hz(rate_hz) != rate_hz for rate_hz in native_hz),
        "uncalibrated": list(dict.fromkeys(uncalibrated)),
        "caveats": caveats,
        "folds": learned,
    }


def _constant_answer(table: Sequence[Scored]) -> list[str]:
    """Return a caveat if the classifier gave one answer to all candidates, as an untrained network does."""
    judged = [scored for scored in table if len(scored.candidates) and scored.called.ndim == 1]
    labels = {label for scored in judged for label in set(scored.candidates.labels.tolist())}
    answers = {answer for scored in judged for answer in set(scored.called.tolist())}
    if len(answers) != 1 or not labels >= {FALL, NOT_FALL}:
        return []
    return [
        f"the classifier called {'every' if answers.pop() else 'no'} candidate a fall. "
        "It may need more training, more data or another threshold."
    ]
