"""The signals behind a stored result, where they can be had."""

import json
import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from falldet_cli import places
from falldet_cli.config import plugins, registry
from falldet_cli.config.combination import validate
from falldet_cli.config.components import build
from falldet_cli.config.experiment import Experiment, assemble, listed
from falldet_cli.errors import DataUnavailableError, FalldetError, InputError
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.pipeline.finder import Finder, Rates
from falldet_cli.protocols.splits import StoredModel
from falldet_cli.recording import LongRecording
from falldet_cli.reporting.plots.request import finder_of
from falldet_cli.reporting.plots.traces import traces_of
from falldet_cli.reporting.report.method import Method, Shown
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import missing
from falldet_cli.workflow.excerpts import with_excerpts

log = logging.getLogger("falldet")

# Built-in detectors that keep a config valid when its own is missing. Their curves are not shown.
STAND_INS = {"acceleration": "strongest_peak", "positions": "height_drop"}


def without_classifier(raw: dict[str, Any], name: str, source: str) -> Experiment:
    """All of an experiment that drawing needs. The classifier's library or plug-in may well be missing."""
    unneeded = dict.fromkeys(("classifier", "threshold"))
    if raw.get("validation") == {"name": StoredModel.name}:
        return replace(
            assemble(raw | unneeded | {"validation": None}, name, source), validation=StoredModel()
        )
    validate(raw | unneeded | dict.fromkeys(("features", "augmentation", "task")), name, source)
    return assemble(raw | unneeded, name, source)


def explained(results: Sequence[Result]) -> list[Method]:
    """Each result with its signals, or with the reason why it has none."""
    loaded: dict[str, Data] = {}
    long_recordings: dict[Method, Sequence[LongRecording]] = {}
    for result in results:
        try:
            method, data = _with_signals(result, loaded)
            long_recordings[method] = data.cohort.long_recordings
        except (FalldetError, OSError) as error:
            method = Method(result, None, f"Signals are not shown. {error}")
            long_recordings[method] = ()
        if method.lacking and not result.stored:
            log.warning("Warning: %s: %s", result.name, method.lacking)
    return with_excerpts(long_recordings)


def _with_signals(result: Result, loaded: dict[str, Data]) -> tuple[Method, Data]:
    config, lacking = _drawable(result)
    experiment = without_classifier(config, result.name, result.source)
    key = json.dumps([result.run["data"]["fingerprint"], config["dataset"], config["validation"].get("test")])
    data = loaded[key] = loaded.get(key) or _data_of(result, experiment)
    return Method(result, _viewer(result, experiment, data, with_detector=not lacking), lacking), data


def _data_of(result: Result, experiment: Experiment) -> Data:
    """The very data of the result. Nothing is downloaded for a reference, or for a run that did without."""
    absent = missing(result.run["data"])
    try:
        with places.no_downloads() if result.stored or absent else nullcontext():
            data = load_data(experiment)
    except DataUnavailableError:
        if not result.stored:
            raise
        raise InputError("The data is not on this machine; `falldet data get` fetches it.") from None
    if gone := [name for name in missing(data.facts) if name not in absent]:
        raise InputError(f"This machine lacks {', '.join(gone)}; `falldet data get` fetches what is missing.")
    if (now := data.cohort.fingerprint) != (then := result.run["data"]["fingerprint"]):
        raise InputError(
            f"The data has changed since this result was made: its fingerprint was {then} and is {now}. "
            "Run the config again."
        )
    return data


def _drawable(result: Result) -> tuple[dict[str, Any], str]:
    """The result's config without the plug-ins that are not at hand, and what the page lacks for that."""
    config: dict[str, Any] = result.config | {"augmentation": None}
    for name in result.run["plugins"]:
        kind, _, component = name.partition(" ")
        if kind == "dataset" and component not in registry.names(kind):
            raise InputError(f"The data set {component} comes from a plug-in. Name its file with --plugin.")
    now = plugins.versions(config)
    changed = [
        name.partition(" ") for name, digest in result.run["plugins"].items() if now.get(name) != digest
    ]
    absent = {kind for kind, _, _component in changed}
    if "features" in absent:
        config["features"] = None
    if "detector" not in absent:
        return config, ""
    name = config["detector"]["name"]
    config["detector"] = STAND_INS[build("dataset", listed(config["dataset"])[0]).component.measures]
    why = "has been edited since this run" if f"detector {name}" in now else "was not named with --plugin"
    return config, f"The detector's curve and threshold are not shown: the plug-in that adds {name} {why}."


def _viewer(
    result: Result, experiment: Experiment, data: Data, with_detector: bool
) -> Callable[[int], Shown]:
    # Recordings are found by their place, since their names are no part of the fingerprint.
    tested, model = data.tested(experiment).recordings, result.run.get("model")
    general = (
        Finder(experiment.detector, None, Rates(**model["rates"])) if model else finder_of(experiment, data)
    )

    @cache
    def finder(participant: str) -> Finder:
        trials = [trial for trial in data.cohort.recordings if trial.participant == participant]
        return general.calibrated(trials if not model or model["calibrates"] else ()) or general

    @lru_cache(maxsize=1)  # the errors of a long recording come one after another
    def view(place: int) -> Shown:
        recording, name = tested[place], experiment.resolved["detector"]["name"]
        return Shown(
            recording, traces_of(recording, finder(recording.participant) if with_detector else None, name)
        )

    return view
