"""From the names that a user types to results, for `compare`, `report`, `plot` and the Python API.

A result is read from its folder, or run, or, where this machine cannot run it, taken from the shipped
references. `compare` wants each result up to date with its config, and `report` wants it as it was stored.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from falldet_cli.config import plugins, registry
from falldet_cli.config.combination import validate
from falldet_cli.config.experiment import Experiment, listed
from falldet_cli.config.loading import Config, configs_of, load_config, shipped_configs
from falldet_cli.config.overrides import dataset_spec, overridden
from falldet_cli.config.stored import differing_keys
from falldet_cli.errors import DataUnavailableError, InputError
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.pairing import (
    Tested,
    agreeing,
    check_comparable,
    comparable,
    pairing_key,
    tested_data,
)
from falldet_cli.results.folder import Result, is_result, read_result
from falldet_cli.results.published import reference
from falldet_cli.studies.record import is_study
from falldet_cli.workflow.running import Options, distinct_names, folder_name, run_experiment

log = logging.getLogger("falldet")

VARIANTS = ".variants"  # under --out: runs that would otherwise replace a stored result

Item = TypeVar("Item")


def load_results(
    words: Sequence[str | Result], options: Options, dataset: str | None, overrides: Sequence[str]
) -> list[Result]:
    """An up-to-date result for each word. Nothing is run unless all of them can be compared.

    A word is a config, a method or a result folder; `dataset` and `overrides` are --dataset and --set.
    """
    return _run_missing(_resolve(words, options.out, dataset, overrides), options)


def load_stored_results(
    words: Sequence[str], options: Options, dataset: str | None, overrides: Sequence[str]
) -> list[Result]:
    """As `load_results`, but a stored result is used as it is, and never overwritten."""
    as_stored = dataset is None and not overrides
    if as_stored:
        named = _stored(words, options.out)
    else:
        folders = {word: read_result(at) for word in words if (at := _folder_named(word, options.out))}
        named = {word: found for word, found in folders.items() if _has_settings(found, dataset, overrides)}
    wanted = _uniquely_named({word: named.get(word, word) for word in words})
    results = []
    for item in _resolve(wanted, options.out, dataset, overrides):
        where = options
        if isinstance(item, Experiment) and is_result(taken := _place_of(item, options.out)):
            stored = read_result(taken)
            if as_stored or stored.is_of(item.resolved) or _has_settings(stored, dataset, overrides):
                item = stored
            else:
                where = replace(options, out=options.out / VARIANTS)
                log.warning("%s has other settings, and is left as it is. Using %s.", taken, where.out)
        if isinstance(item, Result):
            log.info(
                "Using the stored result %s, on %s.", item.name, data_name(item.config, with_folders=True)
            )
            _warn_if_outdated(item, words, dataset, overrides)
        results += _run_missing([item], where)
    return results


def stored_or_reference(name: str, out: Path, simulated: bool) -> Result | None:
    """The result in the folder of this name, or else the shipped one. None if it is absent or damaged."""
    folder = out / folder_name(name, simulated)
    with suppress(InputError):
        return read_result(folder) if folder.is_dir() else reference(name)
    return None


def _place_of(experiment: Experiment, out: Path) -> Path:
    is_simulated = any(name.startswith("simulated") for name in experiment.dataset_names)
    return out / folder_name(experiment.name, is_simulated)


def or_simulated(folder: Path) -> Path:
    """Return this folder or, if its config has run on simulated data alone, that result's."""
    simulated = folder.parent / folder_name(folder.name, simulated=True)
    return simulated if is_result(simulated) and not is_result(folder) else folder


class StandIn(NamedTuple):
    """A reference result, and the components, such as `classifier quant`, that a rerun lacks."""

    result: Result
    lacks: str


def reference_without_plugin(config: Config) -> StandIn | None:
    """The reference of a shipped config that cannot be run, because its plug-in is not loaded."""
    shipped = shipped_configs().get(config.name)
    if shipped is None or shipped.resolve() != Path(config.source).resolve():
        return None
    if (stored := reference(config.name)) is None:
        return None
    used = [label.split(" ", 1) for label in stored.run["plugins"]]
    absent = [f"{kind} {name}" for kind, name in used if name not in registry.names(kind)]
    return StandIn(stored, " and ".join(absent)) if absent else None


def _resolve(
    words: Sequence[str | Result], out: Path, dataset: str | None, overrides: Sequence[str]
) -> list[Experiment | Result]:
    """A config for each word or, where it names a result folder and no config, that result.

    A method's name means its default config or, beside configs on other recordings, its config on those.
    """
    items = [word if isinstance(word, Result) else _named(word, out, dataset, overrides) for word in words]
    if len(set(map(_tested_data, items))) > 1:
        choices = [
            [item, *_other_configs(word, out, dataset, overrides)]
            for word, item in zip(words, items, strict=True)
        ]
        if (chosen := agreeing(choices, key=_tested_data)) != items:
            log.info("Comparing on %s: %s.", _tested_data(chosen[0]), ", ".join(c.name for c in chosen))
            items = chosen
    if all(isinstance(word, str) for word in words) and len(set(words)) == len(words):
        items = _uniquely_named(dict(zip(map(str, words), items, strict=True)))
    distinct_names(items)
    return items


def _named(word: str, out: Path, dataset: str | None, overrides: Sequence[str]) -> Experiment | Result:
    unchanged = not (dataset or overrides)
    try:
        config = load_config(word, dataset, overrides)
    except InputError:
        folder = next(filter(is_result, (or_simulated(Path(word)), out / word)), None)
        if folder is None and is_study(Path(word)):
            raise InputError(
                f"{word} is a study, and not a result. `falldet evaluate --dataset {word}` makes one from it."
            ) from None
        if folder is None:
            raise
        if not unchanged:
            raise InputError(
                f"{folder} is a result, which --dataset and --set cannot change. Name its config."
            ) from None
        return read_result(folder)
    if unchanged and (stand_in := reference_without_plugin(config)):
        log.warning(
            "%s needs the plug-in that adds %s. Showing its stored reference result; --plugin runs it.",
            config.name,
            stand_in.lacks,
        )
        return stand_in.result
    return config.experiment()


def _other_configs(
    word: str | Result, out: Path, dataset: str | None, overrides: Sequence[str]
) -> list[Experiment | Result]:
    """Each shipped config of a method, but for those that --dataset or --set does not fit."""
    if isinstance(word, Result) or Path(word).is_file():
        return []
    fitting = []
    for name in configs_of(word):
        with suppress(InputError):
            fitting.append(_named(name, out, dataset, overrides))
    return fitting


def _uniquely_named(items: dict[str, Item | Result]) -> list[Item | Result]:
    """A result that is named twice comes once. Two folders of one config go by the words that were typed."""
    words = {item: word for word, item in items.items()}
    names = Counter(item.name for item in words if isinstance(item, Result))
    return [
        item.named(word) if isinstance(item, Result) and names[item.name] > 1 else item
        for item, word in words.items()
    ]


def _tested_data(item: Experiment | Result) -> str:
    return tested_data(item.resolved if isinstance(item, Experiment) else item.config)


def _run_missing(items: Sequence[Experiment | Result], options: Options) -> list[Result]:
    """Run the experiments. One that lacks its data or its library gets its shipped reference, if any."""
    found = [_data_or_reference(item) for item in items]
    for obstacle in filter(None, (each.obstacle for each in found)):
        log.warning("%s", obstacle)  # said only now, since a later item may have no reference to show
        log.warning("Showing stored reference results instead.")
    check_comparable([each.tested for each in found])
    return [
        item if isinstance(item, Result) else run_experiment(item, options, data)
        for item, _tested, data, _obstacle in found
    ]


class _Found(NamedTuple):
    """A result, or an experiment with its data. A reference comes with the reason why nothing can be run."""

    item: Experiment | Result
    tested: Tested
    data: Data | None = None
    obstacle: InputError | None = None


def _data_or_reference(item: Experiment | Result) -> _Found:
    if isinstance(item, Result):
        return _Found(item, Tested.of(item))
    try:
        item.check_installed()
    except InputError as error:
        return _reference_instead(item, error)
    try:
        data = load_data(item)
    except DataUnavailableError as error:
        return _reference_instead(item, error)
    return _Found(item, Tested(item.name, item.resolved, data.tested(item).fingerprint, data.facts), data)


def _reference_instead(experiment: Experiment, obstacle: InputError) -> _Found:
    """The shipped result of this very experiment. A changed config has none, so the obstacle is raised."""
    stored = reference(experiment.name)
    if stored is None or not stored.is_of(experiment.resolved):
        raise obstacle
    return _Found(stored, Tested.of(stored), obstacle=obstacle)


def _stored(words: Sequence[str], out: Path) -> dict[str, Result]:
    """As in `_resolve`, a method's name means that result of it which can be compared with the others."""
    read = cache(read_result)  # a folder that is named twice gives one object
    stored = {word: read(folder.resolve()) for word in words if (folder := _folder_of(word, out))}
    if len(comparable(list(stored.values()))) <= 1:
        return stored
    choices = [
        [
            result,
            *(read(at.resolve()) for name in configs_of(word) if is_result(at := or_simulated(out / name))),
        ]
        for word, result in stored.items()
    ]
    return dict(zip(stored, agreeing(choices, key=pairing_key), strict=True))


def _folder_named(word: str, out: Path) -> Path | None:
    return next(filter(is_result, (or_simulated(out / word), or_simulated(Path(word)))), None)


def _folder_of(word: str, out: Path) -> Path | None:
    if folder := _folder_named(word, out):
        return folder
    try:
        config = load_config(word)
    except InputError:
        return None
    return folder if is_result(folder := or_simulated(out / config.name)) else None


def _warn_if_outdated(
    stored: Result, words: Sequence[str], dataset: str | None, overrides: Sequence[str]
) -> None:
    """Say so if running the result's config now would give another result than the one that is shown."""
    loaded = plugins.versions(stored.config)
    changed = [f"plug-in for {part}" for part in loaded if loaded[part] != stored.run["plugins"].get(part)]
    for word in words:
        with suppress(InputError):  # a folder's name, or a config whose plug-in was not named
            if (config := load_config(word, dataset, overrides)).name == stored.name:
                changed += differing_keys(stored.config, config.experiment().resolved)
                if "dataset" in changed and not Path(word).is_file():
                    changed.remove("dataset")  # the line before this warning names the data
    if changed:
        log.warning(
            "Warning: %s was made with other settings than it has now: %s. `falldet run` renews it.",
            stored.name,
            ", ".join(dict.fromkeys(changed)),
        )


def _has_settings(result: Result, dataset: str | None, overrides: Sequence[str]) -> bool:
    """Whether --dataset and --set ask for nothing that the result does not have."""
    config = result.config
    if dataset is not None:
        own = listed(config["dataset"])
        if len(own) > 1 or any(own[0].get(key) != value for key, value in dataset_spec(dataset).items()):
            return False
    try:
        return not overrides or result.is_of(validate(overridden(config, overrides), "", "").resolved)
    except InputError:
        return False
