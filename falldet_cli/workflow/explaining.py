"""What a report is made from: stored results, and the signals behind them where those can be had."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from falldet_cli.config import plugins, registry
from falldet_cli.config.components import build
from falldet_cli.config.experiment import Experiment, listed, validate
from falldet_cli.config.loading import dataset_spec, load_config, overridden
from falldet_cli.errors import FalldetError, InputError
from falldet_cli.evaluation.candidates import calibrate, choose_rates
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.reporting.plots.traces import traces_of
from falldet_cli.reporting.report.method import Method, Shown
from falldet_cli.reporting.summary import data_name
from falldet_cli.results.folder import Result, read_result
from falldet_cli.workflow.gathering import comparable, gather, resolve
from falldet_cli.workflow.running import Options

log = logging.getLogger("falldet")

VARIANTS = ".variants"  # under --out: runs that would otherwise replace a stored result
STAND_INS = {"acceleration": "strongest_peak", "positions": "height_drop"}


def find_results(
    words: Sequence[str], options: Options, dataset: str | None, overrides: Sequence[str]
) -> list[Result]:
    """Each word's stored result, untouched. Only what is missing is run."""
    as_stored = dataset is None and not overrides
    if as_stored:
        named = _stored(words, options.out)
    else:
        folders = {
            word: read_result(folder) for word in words if (folder := _folder_named(word, options.out))
        }
        named = {
            word: result for word, result in folders.items() if _has_settings(result, dataset, overrides)
        }
    wanted = _told_apart({word: named.get(word, word) for word in words})
    results = []
    for item in resolve(wanted, options.out, dataset, overrides):
        where = options
        if isinstance(item, Experiment) and _is_result(taken := options.out / item.name):
            stored = read_result(taken)
            if as_stored or stored.config == item.resolved or _has_settings(stored, dataset, overrides):
                item = stored
            else:
                where = replace(options, out=options.out / VARIANTS)
                log.warning("%s has other settings, and is left as it is. Using %s.", taken, where.out)
        if isinstance(item, Result):
            log.info("Using the stored result %s, on %s.", item.name, data_name(item.config))
        results += gather([item], where, paired=False)
    return results


def _is_result(folder: Path) -> bool:
    return (folder / "run.json").is_file()


def _stored(words: Sequence[str], out: Path) -> dict[str, Result]:
    read = cache(read_result)
    stored = {word: read(folder.resolve()) for word in words if (folder := _folder_of(word, out))}
    if not comparable(list(stored.values())):
        # `compare` puts a method on all of UMAFall when its rival is; the report follows it.
        wider = stored | {w: read(f.resolve()) for w in stored if _is_result(f := out / f"{w}_uma_all")}
        stored = wider if comparable(list(wider.values())) else stored
    return stored


def _told_apart(items: dict[str, str | Result]) -> list[str | Result]:
    """A result that is named twice comes once. Two folders of one config go by the words that were typed."""
    words = {item: word for word, item in items.items()}
    names = Counter(item.name for item in words if isinstance(item, Result))
    return [
        replace(item, run=item.run | {"name": word})
        if isinstance(item, Result) and names[item.name] > 1
        else item
        for item, word in words.items()
    ]


def _folder_named(word: str, out: Path) -> Path | None:
    return next(filter(_is_result, (out / word, Path(word))), None)


def _folder_of(word: str, out: Path) -> Path | None:
    if folder := _folder_named(word, out):
        return folder
    try:
        config = load_config(word)
    except InputError:
        return None
    if not _is_result(folder := out / config.name):
        return None
    with suppress(InputError):  # such as for a plug-in that was not named; the stored result stands anyway
        if Path(word).is_file() and config.experiment().resolved != read_result(folder).config:
            log.warning(
                "Warning: %s was made with other settings than %s has now. `falldet run` renews it.",
                folder,
                word,
            )
    return folder


def _has_settings(result: Result, dataset: str | None, overrides: Sequence[str]) -> bool:
    """Whether --dataset and --set ask for nothing that the result does not have."""
    config = result.config
    if dataset is not None:
        own = listed(config["dataset"])
        if len(own) > 1 or any(own[0].get(key) != value for key, value in dataset_spec(dataset).items()):
            return False
    try:
        return not overrides or validate(overridden(config, overrides), "", "").resolved == config
    except InputError:
        return False


def without_classifier(raw: dict[str, Any], name: str, source: str) -> Experiment:
    """All of an experiment that drawing needs. The classifier's library or plug-in may well be missing."""
    kinds = ("features", "augmentation", "task")
    bare = validate(raw | dict.fromkeys((*kinds, "classifier", "threshold")), name, source)
    try:
        parts = {
            kind: build(kind, raw[kind]).component for kind in kinds if raw.get(kind) not in (None, "none")
        }
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return replace(bare, **parts)


def explained(results: Sequence[Result]) -> list[Method]:
    """Each result with its signals, or with the reason why it has none."""
    loaded: dict[str, Data] = {}
    methods = []
    for result in results:
        try:
            method = _with_signals(result, loaded)
        except (FalldetError, OSError) as error:
            method = Method(result, None, f"Signals are not shown. {error}")
        if method.lacking and not result.stored:
            log.warning("Warning: %s: %s", result.name, method.lacking)
        methods.append(method)
    return methods


def _with_signals(result: Result, loaded: dict[str, Data]) -> Method:
    if result.stored:
        raise InputError("The data is not on this machine; `falldet data get` fetches it.")
    config, lacking = _drawable(result)
    experiment = without_classifier(config, result.name, result.source)
    key = json.dumps([result.run["data"]["fingerprint"], config["dataset"], config["validation"].get("test")])
    data = loaded[key] = loaded.get(key) or load_data(experiment)
    if (now := data.cohort.fingerprint) != (then := result.run["data"]["fingerprint"]):
        raise InputError(
            f"The data has changed since this result was made: its fingerprint was {then} and is {now}. "
            "Run the config again."
        )
    return Method(result, _viewer(experiment, data, with_detector=not lacking), lacking)


def _drawable(result: Result) -> tuple[dict[str, Any], str]:
    """The result's config without the plug-ins that are not at hand, and what the page lacks for that."""
    config: dict[str, Any] = result.config | {"augmentation": None}
    for name in result.run["plugins"]:
        kind, _, component = name.partition(" ")
        if kind == "dataset" and component not in registry.names(kind):
            raise InputError(f"The data set {component} comes from a plug-in. Name its file with --plugin.")
    now = plugins.versions(config)
    absent = {name.split()[0] for name, digest in result.run["plugins"].items() if now.get(name) != digest}
    if "features" in absent:
        config["features"] = None
    if "detector" not in absent:
        return config, ""
    name = config["detector"]["name"]
    config["detector"] = STAND_INS[build("dataset", listed(config["dataset"])[0]).component.measures]
    why = "has been edited since this run" if f"detector {name}" in now else "was not named with --plugin"
    return config, f"The detector's curve and threshold are not shown: the plug-in that adds {name} {why}."


def _viewer(experiment: Experiment, data: Data, with_detector: bool) -> Callable[[int], Shown]:
    # Recordings are found by their place, since their names are no part of the fingerprint.
    tested = sorted({i for fold in data.folds(experiment) for i in fold.test.tolist()})
    rates = choose_rates(experiment, data.trainable)
    detectors = calibrate(experiment.detector, data.cohort.recordings, rates)[0] if with_detector else {}

    @lru_cache(maxsize=1)  # the errors of a long recording come one after another
    def view(place: int) -> Shown:
        recording = data.cohort.recordings[tested[place]]
        detector, name = detectors.get(recording.participant), experiment.resolved["detector"]["name"]
        return Shown(recording, traces_of(recording, detector, name, rates))

    return view
