"""The papers' figures, from a config's own components and data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from falldet_cli.augmentation.merge import Merge, Recipe
from falldet_cli.config.experiment import Experiment
from falldet_cli.detectors.maxpeak import MaxPeak
from falldet_cli.detectors.momot import Momot
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.evaluation.job import Job
from falldet_cli.features.signatures import Signatures
from falldet_cli.protocols.tasks import Direction
from falldet_cli.reporting.plots import papers
from falldet_cli.reporting.plots.canvas import Picture
from falldet_cli.reporting.plots.traces import joined
from falldet_cli.reporting.summary import data_name
from falldet_cli.workflow.plotting import Request, chosen_recording, described, scene_of


def walking_picture(experiment: Experiment, request: Request) -> Picture:
    _need(isinstance(experiment.detector, MaxPeak), experiment, "detector: maxpeak")
    data, recording = chosen_recording(experiment, request, lambda r: r.role == "walking")
    scene = scene_of(experiment, data, recording, request)
    return Picture(
        "MAX-PEAK's peaks" + " on walking" * (recording.role == "walking"),
        f"After figure 2 of Villar and Villar 2019. {described(experiment, recording)}",
        data.cohort.simulated,
        3.6,
        partial(papers.draw_walking, scene),
    )


def augmentation_picture(experiment: Experiment, request: Request) -> Picture:
    merge = experiment.augmentation
    _need(isinstance(merge, Merge), experiment, "augmentation: merge")
    _need(experiment.detector.measures == "acceleration", experiment, "data from an accelerometer")
    assert isinstance(merge, Merge)
    _refuse(request.start_s is not None or request.end_s is not None, "--from or --to")
    data, fall = chosen_recording(experiment, request, lambda r: r.is_fall)
    if not fall.is_fall:
        raise InputError(f"{fall.id} is not a labelled fall. Name a fall of the config's data set.")
    partners = merge.partners(fall, data.trainable)
    if not partners:
        raise InputError(f"{fall.activity} has no compatible activity. See augmentation.compatible.")
    (recipe,) = replace(merge, copies=1).plan(fall, data.trainable, np.random.default_rng(experiment.seed))
    assert isinstance(recipe, Recipe)
    partner = next(r for r in partners if recipe.partner in r.signals)
    return Picture(
        "Augmenting a fall",
        f"After figure 1 of García and others 2022. {described(experiment, fall)}",
        data.cohort.simulated,
        5.8,
        partial(papers.draw_augmentation, recipe, partner.activity),
    )


def signatures_picture(experiment: Experiment, request: Request) -> Picture:
    features, task = experiment.features, experiment.task
    _need(isinstance(features, Signatures), experiment, "features: signatures")
    _need(isinstance(task, Direction), experiment, "task: direction")
    _need(experiment.detector.measures == "acceleration", experiment, "data from an accelerometer")
    assert isinstance(features, Signatures) and isinstance(task, Direction)
    _refuse(request.recording is not None, "a recording")
    _refuse(request.start_s is not None or request.end_s is not None, "--from or --to")
    data = load_data(experiment, for_training=True)
    job = Job.of(replace(experiment, augmentation=None), data)
    labels = np.concatenate([job.truth(i, found) for i, found in enumerate(job.found)])
    counts = np.bincount(labels, minlength=len(task.classes))
    if not counts.all():
        raise InputError(
            f"The detector finds no '{task.classes[counts.argmin()]}' event. Lower its threshold."
        )
    features.fit(np.concatenate([found.rows for found in job.found if found.rows is not None]), labels)
    times_s = np.linspace(-features.before_s, features.after_s, features.signatures_.shape[1])
    signatures = list(zip(task.classes, counts.tolist(), features.signatures_, strict=True))
    return Picture(
        "The signature of each class",
        f"After figure 2 of Andò and others 2019. {data_name(experiment.resolved)}: "
        f"all {len(data.cohort.participants)} participants.",
        data.cohort.simulated,
        0.4 + 1.8 * -(-len(signatures) // 2),
        partial(papers.draw_signatures, times_s, signatures),
    )


def norm_picture(experiment: Experiment, request: Request) -> Picture:
    detector = experiment.detector
    _need(isinstance(detector, Momot), experiment, "detector: momot")
    assert isinstance(detector, Momot)
    data, recording = chosen_recording(experiment, request, lambda r: r.is_fall)
    norm = joined("S(n) (m/s²)", recording.signals, [detector.norm(s) for s in recording.signals])
    return Picture(
        "S(n), the tags' joint acceleration, and its moving average",
        f"After figure 4 of Momot and others. {data_name(experiment.resolved)}: {recording.id}. "
        f"N = {detector.radius}, D = {detector.degree}, smoothing radius {detector.smoothing_radius}.",
        data.cohort.simulated,
        3.8,
        partial(papers.draw_norm, norm, scene_of(experiment, data, recording, request)),
    )


FIGURES: dict[str, tuple[str, Callable[[Experiment, Request], Picture]]] = {  # with the default method
    "maxpeak-walking": ("maxpeak", walking_picture),
    "augmentation": ("cnn_lstm", augmentation_picture),
    "signatures": ("ta", signatures_picture),
    "momot": ("momot", norm_picture),
}


def _need(met: bool, experiment: Experiment, what: str) -> None:
    if not met:
        raise InputError(f"This figure needs {what}, which {experiment.name} lacks. Leave the config out.")


def _refuse(given: bool, what: str) -> None:
    if given:
        raise InputError(f"This figure does not take {what}. Leave that out.")
