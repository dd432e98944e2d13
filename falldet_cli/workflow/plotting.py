"""From a config, and a recording's name or a file, to a picture."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.config.loading import load_config
from falldet_cli.config.overrides import overridden, switch_dataset
from falldet_cli.config.stored import same_config
from falldet_cli.datasets.own import LOGGER_SUFFIXES
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.pipeline.model_file import SHIPPED
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.recording import Array, Recording
from falldet_cli.reporting.plots.canvas import Picture
from falldet_cli.reporting.plots.recording import FOOT_IN, Scene, Scores, draw_recording
from falldet_cli.reporting.plots.request import Request, chosen_recording, described, scene_of
from falldet_cli.reporting.tables import shown
from falldet_cli.workflow.explaining import without_classifier
from falldet_cli.workflow.lookup import stored_or_reference

SAME_TIME_S = 1e-3  # a result folder holds a candidate's time at least this exactly


def is_model(word: str, recording: str | None) -> bool:
    """Return whether a word names a model. A shipped model's name is a method too, but for a user's file."""
    if Path(word).is_file():
        return zipfile.is_zipfile(word) and Path(word).suffix.lower() not in LOGGER_SUFFIXES
    return word in SHIPPED and recording is not None and Path(recording).is_file()


def experiment_of_model(
    word: str, dataset: str | None, overrides: Sequence[str]
) -> tuple[Experiment, Pipeline | None]:
    """Return a model, and its config on the data that --dataset names."""
    if overrides and not Path(word).is_file():  # a changed method is no longer the shipped model's
        return experiment_of(word, dataset, overrides), None
    if any(not override.startswith("dataset.") for override in overrides):
        raise InputError("A model's method cannot be changed by --set. Only the keys of dataset can.")
    model = Pipeline.load(word)
    raw = model.config | ({"dataset": switch_dataset(model.config["dataset"], dataset)} if dataset else {})
    return without_classifier(overridden(raw, overrides), Path(word).stem, word), model


def experiment_of(word: str, dataset: str | None, overrides: Sequence[str]) -> Experiment:
    """The config that `word` names, changed by --dataset and --set, without its classifier."""
    if Path(word).is_file() and Path(word).suffix.lower() not in (".yaml", ".yml", ".json"):
        raise InputError(f"{word} is not a config. Name a method first, as in: falldet plot maxpeak {word}")
    config = load_config(word, dataset, overrides)
    return without_classifier(config.raw, config.name, config.source)


def recording_names(experiment: Experiment) -> list[str]:
    """The names by which a recording of the experiment's data can be asked for."""
    return [shown(recording.id) for recording in load_data(experiment).cohort.recordings]


def recording_picture(experiment: Experiment, request: Request) -> Picture:
    """A recording, by default the first fall, with its candidates and any stored scores of them."""
    data, recording = chosen_recording(experiment, request, preferred=lambda r: r.is_fall)
    scene = scene_of(experiment, data, recording, request)
    subtitle = f"{described(experiment, recording)} {_counted(experiment, scene)}"
    if request.model:
        subtitle += f" Scores from the model {experiment.name}."
    elif stored := _stored_scores(experiment, data, recording, scene.candidates_s, request.out):
        scene = replace(scene, scores=stored)
        subtitle += f" Scores from {experiment.name}."
    return Picture(
        title=recording.id,
        subtitle=subtitle,
        simulated=data.cohort.simulated or bool(request.model and request.model.provenance["simulated"]),
        height_in=sum(scene.heights_in) + FOOT_IN,
        draw=partial(draw_recording, scene),
    )


def _stored_scores(
    experiment: Experiment, data: Data, recording: Recording, times_s: Array, out: Path
) -> Scores | None:
    """From this config's result folder, or else its reference result, if it judged these very candidates."""
    result = stored_or_reference(experiment.name, out, data.cohort.simulated)
    if (
        result is None
        or not result.config["classifier"]
        or result.task == "direction"
        or not same_config(*({"detector": c["detector"]} for c in (result.config, experiment.resolved)))
        or result.run["data"]["fingerprint"] != data.cohort.fingerprint
    ):
        return None
    rows = [row for row in result.tables.first_repeat().candidates if row["recording"] == recording.id]
    stored_s = [row["time_s"] for row in rows]
    if not rows or len(rows) != len(times_s) or np.abs(times_s - stored_s).max() > SAME_TIME_S:
        return None
    threshold = next(p["threshold"] for p in result.tables.predictions if p["recording"] == recording.id)
    return Scores(np.array([row["score"] for row in rows]), threshold)


def _counted(experiment: Experiment, scene: Scene) -> str:
    count = int(scene.inside.sum())
    noun = "candidate" if count == 1 else "candidates"
    return f"{experiment.resolved['detector']['name']} finds {count or 'no'} {noun}."
