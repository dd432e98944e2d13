"""Scoring a stored model on labelled trials and long recordings, without training."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from falldet_cli.config.combination import check_datasets, with_gyroscope
from falldet_cli.config.experiment import Experiment, assemble, dataset_labels, listed
from falldet_cli.config.stored import same_config
from falldet_cli.datasets.public import PublicSet
from falldet_cli.evaluation.data import DAYS_SUFFIX, Data, load_data
from falldet_cli.evaluation.result import result_tables, run_facts
from falldet_cli.evaluation.tables import Tables
from falldet_cli.pipeline.candidates import Candidates
from falldet_cli.pipeline.model_file import DEFAULT, model_path
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.pipeline.provenance import mark
from falldet_cli.protocols.splits import StoredModel
from falldet_cli.recording import Recording
from falldet_cli.results.folder import Result
from falldet_cli.signals.meter import Meter
from falldet_cli.signals.stillness import check_least
from falldet_cli.wording import counted
from falldet_cli.workflow.running import Options, write_result

LONGEST_NAME = 100  # of a result folder
STAGED_STILLNESS = (
    "a trial that ends before the wrist moves counts as still, and most staged falls do. So they cannot show "
    "how many real falls --min-still drops"
)

log = logging.getLogger("falldet")


def evaluate_model(
    word: str | Path | None,
    datasets: list[dict[str, Any]],
    options: Options,
    alarms_per_day: float | None = None,
    min_still_s: float = 0,
    calibrates: bool = False,
) -> Result:
    """Score a model as `detect` would use it, and write a result folder.

    Args:
        word: The model's path or shipped name; None is the default model.
        datasets: Their mappings, as in a config.
        calibrates: A detector that can be is set up on each participant's walking recordings.
    """
    check_least(min_still_s)
    model, model_name = Pipeline.load(word).at_alarm_rate(alarms_per_day), Path(word or DEFAULT).stem
    experiment = on_datasets(model, datasets)
    data = load_data(experiment)
    setting = "" if alarms_per_day is None else f"_at_{alarms_per_day:g}"
    setting += f"_still_{min_still_s:g}" if min_still_s else ""
    name = f"{model_name}{setting}_on_{'+'.join(dataset_labels(experiment.resolved))}"
    experiment = replace(experiment, name=re.sub(r"[^\w+-]", "_", name)[:LONGEST_NAME])

    def compute(_saved_folds: Path) -> tuple[Tables, dict[str, Any]]:
        executor = replace(options.executor, title=experiment.name)
        candidates = model.candidates(data.cohort.everything, executor, calibrates)
        table = [replace(scored, fold="model") for scored in model.scored(candidates, as_falls=True)]
        if min_still_s:
            table = [scored.only_still(model.refractory_s, min_still_s) for scored in table]
        facts = run_facts(experiment, model, data, table, learned=[])
        facts["caveats"] += _doubts(model, candidates) + (
            [STAGED_STILLNESS] if min_still_s and data.cohort.recordings else []
        )
        if facts["uncalibrated"] and not calibrates:
            facts["uncalibrated"] = []
            facts["caveats"].append(
                "this detector calibrates on walking, and used its fallback; see --walking"
            )
        return result_tables(experiment, model, table, with_tradeoffs=not min_still_s), facts

    facts = {
        "name": model_name,
        "sha256": hashlib.sha256(model_path(word).read_bytes()).hexdigest(),
        "threshold": model.threshold,
        "alarms_per_day": alarms_per_day,
        "min_still_s": min_still_s,
        "calibrates": calibrates,
        "rates": asdict(model.finder.rates),
        "simulated": model.provenance["simulated"],
        "trained_on": trained_on(model, experiment, data),
        "calibrated_on": _sharing_marks(model.provenance.get("calibration", {}).get("marks", ()), data),
    }
    return write_result(experiment, data, options, compute, model=facts)


def on_datasets(model: Pipeline, datasets: list[dict[str, Any]]) -> Experiment:
    """Return the experiment that tests a stored model on all of these data sets, by recording."""
    method = {key: model.config[key] for key in ("detector", "features", "seed")}
    experiment = assemble({"dataset": datasets, **method}, name="", source="--dataset")
    if experiment.needs_gyroscope:
        experiment = assemble(with_gyroscope(method, experiment.resolved), name="", source="--dataset")
    check_datasets(experiment)
    as_trained = {key: model.config[key] for key in ("classifier", "augmentation", "threshold")}
    resolved = experiment.resolved | as_trained | {"validation": {"name": StoredModel.name}}
    return replace(experiment, validation=StoredModel(), resolved=resolved)


def trained_on(model: Pipeline, experiment: Experiment, data: Data) -> list[str]:
    """Return the labels of those data sets of which the model has learned a recording, or the people."""
    provenance, labels = model.provenance, dataset_labels(experiment.resolved)
    if provenance.get("fingerprint") == data.cohort.fingerprint:
        return labels
    known = set(_sharing_marks(provenance.get("learned", ()), data))
    known |= {label for label in labels if label + DAYS_SUFFIX in known}
    learned = [
        spec
        for spec in provenance.get("datasets", listed(model.config["dataset"]))
        if spec.get("learn_from") != 0
    ]
    for label, spec, dataset in zip(
        labels, listed(experiment.resolved["dataset"]), experiment.datasets, strict=True
    ):
        for other in (other for other in learned if other["name"] == spec["name"]):
            # A model from before `learned` was recorded knows a user's folder only by its place.
            is_same = (
                other["path"] == spec["path"]
                if "path" in spec
                else same_config({"dataset": other}, {"dataset": spec})
            )
            if isinstance(dataset, PublicSet) or (is_same and "learned" not in provenance):
                known.add(label)
    return [label for label in labels if label in known]


def _sharing_marks(marks: Sequence[str], data: Data) -> list[str]:
    known = set(marks)
    return list(dict.fromkeys(r.dataset for r in data.cohort.everything if known and mark(r) in known))


def _doubts(model: Pipeline, candidates: Sequence[Candidates]) -> list[str]:
    """Say, as `detect` does, in how many recordings the sensor is unlike those of the training data."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for found in candidates:
        clips_at_g, lowest_hz = found.reading.clips_at_g, found.reading.lowest_hz
        if isinstance(found.recording, Recording):
            meter = Meter.of(found.recording.signals)
            clips_at_g, lowest_hz = meter.ceiling.clips_at_g, meter.lowest_hz
        for note in model.doubts(clips_at_g, lowest_hz):
            concerned[note.kind].append(found.recording.id)
    return [f"{counted(len(ids), 'recording')}, first {ids[0]}: {kind}" for kind, ids in concerned.items()]
