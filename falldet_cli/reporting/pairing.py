"""Which results can be compared: those that answer one question about the same recordings."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

from falldet_cli.config.stored import same_config
from falldet_cli.errors import InputError
from falldet_cli.reporting.labels import data_name
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import missing

Item = TypeVar("Item")


def question(config: dict[str, Any]) -> str:
    """What a resolved config scores, in words. It is equal for configs whose counts mean the same."""
    task = config["task"]
    if task["name"] == "direction":
        return f"the direction among {', '.join(task['classes'])}"
    if task["name"] == "events":
        return f"events within {task['tolerance_s']:g} s"
    return "falls by recording"


def pairing_key(result: Result) -> Hashable:
    """Equal for results that can be compared."""
    return question(result.config), result.run["tested"]


def comparable(results: Sequence[Result]) -> list[list[Result]]:
    """The results in groups that can be compared, in the order given."""
    groups = defaultdict(list)
    for result in results:
        groups[pairing_key(result)].append(result)
    return list(groups.values())


def agreeing(choices: Sequence[Sequence[Item]], key: Callable[[Item], Hashable]) -> list[Item]:
    """One item from each list of choices, such that all have the key of one list's first choice.

    Where there are no such items, each list's first choice.
    """
    firsts = [options[0] for options in choices]
    for wanted in map(key, firsts):
        matches = [[item for item in options if key(item) == wanted] for options in choices]
        if all(matches):
            return [items[0] for items in matches]
    return firsts


class Tested(NamedTuple):
    """What a result was tested on, or what an experiment is about to be tested on."""

    name: str
    config: dict[str, Any]
    fingerprint: str  # of the tested recordings
    data: dict[str, Any]  # as in run.json

    @classmethod
    def of(cls, result: Result) -> "Tested":
        """What run.json says that the result was tested on."""
        return cls(result.name, result.config, result.run["tested"], result.run["data"])


def tested_data(config: dict[str, Any]) -> str:
    """The name of the data that a resolved config tests, whatever the training is on."""
    return data_name({"dataset": config["validation"].get("test") or config["dataset"], "validation": {}})


def check_comparable(methods: Sequence[Tested]) -> None:
    """Raise InputError, with the cause and the remedy, unless all can be compared with the first."""
    first, *others = methods
    for other in others:
        if question(first.config) != question(other.config):
            raise InputError(
                f"These cannot be compared: {first.name} scores {question(first.config)}, "
                f"and {other.name} scores {question(other.config)}. Give them the same task."
            )
        if first.fingerprint == other.fingerprint:
            continue
        if list(missing(first.data)) == list(missing(other.data)):
            cause = _how_they_differ(first, other)
            remedy = "Give both the same data, with --dataset or --set dataset.KEY=VALUE."
        else:
            cause = ", and ".join(
                f"{each.name} lacks {' and '.join(missing(each.data)) or 'no data set'}"
                for each in (first, other)
            )
            remedy = "Run both here, or fetch what is missing with `falldet data get`."
        raise InputError(f"These results are from different recordings: {cause}. {remedy}")


def _how_they_differ(first: Tested, other: Tested) -> str:
    data = tested_data(first.config)
    if data != tested_data(other.config):
        return f"{first.name} is tested on {data}, and {other.name} on {tested_data(other.config)}"
    same_datasets = same_config({"dataset": first.config["dataset"]}, {"dataset": other.config["dataset"]})
    if same_datasets and first.config["validation"] != other.config["validation"]:
        return f"the validation schemes of {first.name} and {other.name} test different parts of {data}"
    return (
        f"the samples or labels of {data} differ between {first.name} and {other.name} "
        f"(fingerprints {first.fingerprint} and {other.fingerprint})"
    )
