"""One model from all of a config's data."""

import logging
from pathlib import Path

from falldet_cli.config.experiment import Experiment, listed
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.pipeline.model_file import check_replaceable
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.pipeline.thresholds import OneClassError
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.summary import data_warnings, routine_notes
from falldet_cli.results.published import CITATIONS

log = logging.getLogger("falldet")


def train_model(experiment: Experiment, path: Path, jobs: int | None = None) -> Pipeline:
    """Train on all of the experiment's data, and write the model to `path`."""
    check_replaceable(path)
    if experiment.detector.measures != "acceleration":
        raise InputError(f"{experiment.source} is for position tags. A model file is for one accelerometer.")
    experiment.check_installed()
    data = load_data(experiment, for_training=True)
    for line in data_warnings(data.facts, most=5):
        log.warning("Warning: %s", line)
    for line in routine_notes(data.facts):
        log.info("Note: %s", line)
    try:
        pipeline = Pipeline.of(experiment.resolved).fit(data.cohort, jobs, to_save=True)
    except OneClassError as error:
        raise InputError(f"{experiment.source}: {error}") from error
    pipeline.provenance |= {
        "name": experiment.name,
        "data": data_name({**experiment.resolved, "validation": {}}),
        "datasets": listed(experiment.resolved["dataset"]),
        "credit": [CITATIONS[name] for name in experiment.dataset_names if name in CITATIONS],
    }
    pipeline.save(path)
    return pipeline
