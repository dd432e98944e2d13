"""The results that `compare` and `report` are asked for: run, reused or shipped."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from falldet_cli.config.experiment import Experiment, listed
from falldet_cli.config.loading import configs_of, load_config
from falldet_cli.errors import DataUnavailableError, InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.reporting.summary import data_name
from falldet_cli.results.folder import Result, is_result, read_result
from falldet_cli.results.published import reference
from falldet_cli.workflow.running import Options, distinct_names, run_experiment

log = logging.getLogger("falldet")

Item = TypeVar("Item")


def resolve(
    words: Sequence[str | Result], out: Path, dataset: str | None, overrides: Sequence[str]
) -> list[Experiment | Result]:
    """A config for each word or, where it names a result folder and no config, that result."""
    items: list[Experiment | Result] = []
    for word in words:
        if isinstance(word, Result):
            items.append(word)
            continue
        try:
            config = load_config(word, dataset, overrides)
        except InputError:
            folder = next(filter(is_result, (Path(word), out / word)), None)
            if folder is None:
                raise
            if dataset or overrides:
                raise InputError(
                    f"{folder} is a result, which --dataset and --set cannot change. Name its config."
                ) from None
            items.append(read_result(folder))
        else:
            items.append(config.experiment())
    if len({_selection(item) for item in items}) > 1:
        _widen(words, items, dataset, overrides)
    if all(isinstance(word, str) for word in words) and len(set(words)) == len(words):
        items = told_apart(dict(zip(map(str, words), items, strict=True)))
    distinct_names(items)
    return items


def told_apart(items: dict[str, Item | Result]) -> list[Item | Result]:
    """A result that is named twice comes once. Two folders of one config go by the words that were typed."""
    words = {item: word for word, item in items.items()}
    names = Counter(item.name for item in words if isinstance(item, Result))
    return [
        replace(item, run=item.run | {"name": word})
        if isinstance(item, Result) and names[item.name] > 1
        else item
        for item, word in words.items()
    ]


def _selection(item: Experiment | Result) -> str:
    config = item.config if isinstance(item, Result) else item.resolved
    return data_name(
        {**config, "dataset": config["validation"].get("test") or config["dataset"], "validation": {}}
    )


def _widen(
    words: Sequence[str | Result],
    items: list[Experiment | Result],
    dataset: str | None,
    overrides: Sequence[str],
) -> None:
    """Beside a config on all of UMAFall, a method's name means its config on all of UMAFall."""
    wider = list(items)
    for i, word in enumerate(words):
        if isinstance(word, str) and f"{word}_uma_all" in configs_of(word) and items[i].name == f"{word}_uma":
            wider[i] = load_config(f"{word}_uma_all", dataset, overrides).experiment()
    if len({_selection(item) for item in wider}) == 1:
        log.info("Comparing on all of UMAFall: %s.", ", ".join(item.name for item in wider))
        items[:] = wider


def gather(items: Sequence[Experiment | Result], options: Options, paired: bool = True) -> list[Result]:
    """Run what is missing, after making sure that the results can be paired."""
    loaded: list[Any] = [item if isinstance(item, Result) else _data_or_reference(item) for item in items]
    if paired:
        _same(items, [_task(item.config if isinstance(item, Result) else item.resolved) for item in items])
        prints = [
            got.run["tested"] if isinstance(got, Result) else got.tested(item)
            for item, got in zip(items, loaded, strict=True)
        ]
        _same_recordings(items, prints)
    return [
        got if isinstance(got, Result) or isinstance(item, Result) else run_experiment(item, options, got)
        for item, got in zip(items, loaded, strict=True)
    ]


def _data_or_reference(experiment: Experiment) -> Any:
    try:
        return load_data(experiment)
    except DataUnavailableError as error:
        stored = reference(experiment.name)
        if stored is None or not stored.is_of(experiment.resolved):
            raise
        log.warning("%s", error)
        log.warning("Showing stored reference results instead.")
        return stored


def comparable(results: Sequence[Result]) -> bool:
    return len({(result.run["tested"], _task(result.config)) for result in results}) == 1


def _task(config: dict[str, Any]) -> str:
    task = config["task"]
    if task["name"] == "direction":
        return f"the direction among {', '.join(task['classes'])}"
    return f"events within {task['tolerance_s']:g} s" if task["name"] == "events" else "falls by recording"


def _same(items: Sequence[Experiment | Result], tasks: list[str]) -> None:
    for item, task in zip(items, tasks, strict=True):
        if task != tasks[0]:
            raise InputError(
                f"These cannot be compared: {items[0].name} scores {tasks[0]}, "
                f"and {item.name} scores {task}. Give them the same task."
            )


def _same_recordings(items: Sequence[Experiment | Result], prints: list[str]) -> None:
    for item, fingerprint in zip(items, prints, strict=True):
        if fingerprint == prints[0]:
            continue
        ours, theirs = _selection(items[0]), _selection(item)
        configs = [i.config if isinstance(i, Result) else i.resolved for i in (items[0], item)]
        if ours != theirs:
            reason = f"{items[0].name} is tested on {ours}, and {item.name} on {theirs}"
        elif (
            listed(configs[0]["dataset"]) == listed(configs[1]["dataset"])
            and configs[0]["validation"] != configs[1]["validation"]
        ):
            reason = (
                f"the validation schemes of {items[0].name} and {item.name} test different parts of {ours}"
            )
        else:
            reason = (
                f"the samples or labels of {ours} differ between {items[0].name} and {item.name} "
                f"(fingerprints {prints[0]} and {fingerprint})"
            )
        raise InputError(
            f"These results are from different recordings: {reason}. "
            "Give both the same data, with --dataset or --set dataset.KEY=VALUE."
        )
