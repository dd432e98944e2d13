"""What a result and its data are called, and what must be said wherever its figures show."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from falldet_cli.config.experiment import dataset_label, listed
from falldet_cli.config.loading import SUFFIXES, shipped_configs
from falldet_cli.reporting.tables import Table
from falldet_cli.results import unseen
from falldet_cli.results.folder import Result
from falldet_cli.wording import counted

SIMULATED = "SIMULATED data: these figures are no evidence of accuracy."
STORED = "These are STORED reference results, shipped with falldet. They were not run here."
TRAINED_ON = "with data that the model was trained on"
SAME_PEOPLE = "same people in training and test"
USERS_DATASETS = ("csv", "wear", "falls_study")


def data_name(config: dict[str, Any], with_folders: bool = False) -> str:
    """A resolved config's data in a few words, such as `umafall wrist villar2019`.

    Args:
        with_folders: A user's data set that has no `label` is followed by its place, as in `csv in lab`.
    """
    trained = " + ".join(_dataset_name(spec, with_folders) for spec in listed(config["dataset"]))
    test = config["validation"].get("test")
    return f"{_dataset_name(test, with_folders)}, trained on {trained}" if test else trained


def _dataset_name(spec: dict[str, Any], with_folder: bool) -> str:
    subset = None if spec.get("subset") == "all" else spec.get("subset")
    names_part = spec.get("whole") is False and (spec.get("activities") or spec.get("participants"))
    part = "(a part)" if names_part else None
    is_unlabelled_folder = spec["name"] in USERS_DATASETS and not spec.get("label")
    folder = f"in {PurePath(spec['path']).name}" if with_folder and is_unlabelled_folder else None
    return " ".join(filter(None, [dataset_label(spec), spec.get("sensor"), subset, part, folder]))


def data_used(result: Result, with_folders: bool = False) -> str:
    """The `data_name` of those data sets that the run had."""
    absent = unseen.missing(result.run["data"])
    present = [spec for spec in listed(result.config["dataset"]) if spec["name"] not in absent]
    return data_name(result.config | {"dataset": present or result.config["dataset"]}, with_folders)


def titled(results: Sequence[Result]) -> list[Result]:
    """The results under the names that people are shown. Folders, CSV and JSON keep the configs' names.

    A shipped config that ran on other data loses the part of its name that is no longer true:
    `abbate_uma` on simulated people is `abbate`. Names that would then be equal stay whole.
    """
    titles = list(map(_title, results))
    uses = Counter(titles)
    return [
        replace(result, run=result.run | {"name": title, "config_name": result.name})
        if title != result.name and uses[title] == 1
        else result
        for result, title in zip(results, titles, strict=True)
    ]


def _title(result: Result) -> str:
    config_name, dot, cell = result.name.partition(".")
    if config_name not in shipped_configs():
        return result.name
    used = {spec["name"] for spec in listed(result.config["dataset"])}
    suffixes = [suffix for suffix, dataset in SUFFIXES.items() if dataset]
    said = re.search(f"_(?P<suffix>{'|'.join(suffixes)})(_|$)", config_name)
    if said is None or SUFFIXES[said["suffix"]] in used:
        return result.name
    return config_name[: said.start()] + dot + cell


def shares_people(result: Result) -> bool:
    """Whether its models were tested on people whose other recordings they had learned from."""
    scheme = result.config["validation"]
    splits_people = scheme["name"] == "holdout" or (scheme["name"] == "kfold" and not scheme["grouped"])
    return splits_people and result.config["classifier"] is not None


def heading(results: Sequence[Result]) -> list[str]:
    """A line on each result's data and validation, then all that a reader must know of its figures."""
    settings = {result.name: setting(result) for result in titled(results)}
    lines = [f"{name}: {text}" for name, text in settings.items()]
    if all(map(unseen.is_by_dataset, results)) and len(shared := set(settings.values())) == 1:
        lines = [f"{', '.join(settings)}: {shared.pop()}"]  # it names many data sets, so it is said once
    lines += [SIMULATED for result in results if result.run["data"]["simulated"]]
    lines += [STORED for result in results if result.stored]
    lines += [line for result in results for line in cautions(result)]
    return list(dict.fromkeys(lines))


def setting(result: Result) -> str:
    """The data, how much of it was tested, and the validation scheme."""
    *people, _total = result.tables.detection
    tables, repeats = result.tables.first_repeat(), result.tables.repeats
    sizes = [f"{len(tables.predictions)} recordings of {len(people)} participants"] if people else []
    if wearers := {row["participant"] for row in tables.wearers}:
        hours = sum(row["hours"] for row in tables.wearers)
        sizes.append(f"{hours:.1f} h of {counted(len(wearers), 'wearer')}")
    scheme = result.config["validation"]["name"].replace("_", " ")
    if repeats > 1:
        scheme += f", with counts averaged over {repeats} repeats"
    if model := stored_model(result):
        scheme = f"the model {model['name']}" + (
            f" at the threshold {model['threshold']:g}" if result.config["classifier"] else ""
        )
        scheme += (
            f", keeping alarms that stay still for {model['min_still_s']:g} s" if model["min_still_s"] else ""
        )
    return f"{data_used(result, with_folders=True)}; {', and '.join(sizes)}; {scheme}"


def stored_model(result: Result) -> dict[str, Any]:
    """Return what a result of `evaluate` records about its model. For any other result it is empty."""
    return dict(result.run.get("model", {}))


def partial(result: Result) -> str:
    """A sentence if the run lacked some of its data sets; otherwise empty."""
    absent = ", ".join(unseen.missing(result.run["data"]))
    return absent and f"PARTIAL run, without {absent}: its figures are not those of the whole config."


def cautions(result: Result) -> list[str]:
    """Sentences on data that is missing, with the way to get it, and on folds that flatter."""
    lines = [f"{note}." for note in result.run["data"]["incomplete"]]
    if absent := unseen.missing(result.run["data"]):
        lines.append(partial(result))
        lines += [f"To add {name}: {remedy}" for name, remedy in absent.items()]
    model = stored_model(result)
    if model.get("trained_on"):
        lines.append(
            f"This model was TRAINED ON {', '.join(model['trained_on'])}. Its figures there are too good, "
            "and say nothing about new people."
        )
    if model.get("calibrated_on"):
        lines.append(
            f"Its threshold was set on {', '.join(model['calibrated_on'])}, so the alarms there are no test."
        )
    if model.get("simulated"):
        lines.append("The model was trained on SIMULATED data.")
    if shares_people(result):
        scheme = result.config["validation"]["name"]
        remedy = "validation.grouped=true" if scheme == "kfold" else "validation=leave_one_participant_out"
        lines.append(
            f"With {scheme}, the SAME PEOPLE are on both sides of a fold, so these are no figures for new "
            f"people. --set {remedy} keeps them apart."
        )
    return lines


def labelled(tables: Sequence[Table], results: Sequence[Result]) -> list[Table]:
    """A table copied out alone still says that it is simulated, partial, or of people seen in training."""
    concerned = {
        "simulated data": [result for result in results if result.run["data"]["simulated"]],
        "partial run": [result for result in results if unseen.missing(result.run["data"])],
        SAME_PEOPLE: list(filter(shares_people, results)),
        TRAINED_ON: [result for result in results if stored_model(result).get("trained_on")],
    }
    marks = [
        mark if len(some) == len(results) else f"{', '.join(result.name for result in some)}: {mark}"
        for mark, some in concerned.items()
        if some
    ]
    suffix = "".join(f" ({mark})" for mark in marks)
    return [replace(table, title=table.title + suffix) for table in tables]


def origin(result: Result) -> dict[str, Any]:
    """The columns that say whose figures a row of CSV holds."""
    data, name = result.run["data"], data_used(result)
    flags = {
        "simulated": data["simulated"] and "simulated" not in name,
        "incomplete": data["incomplete"],
        "partial": unseen.missing(data),
        SAME_PEOPLE: shares_people(result),
        TRAINED_ON: stored_model(result).get("trained_on"),
        "stored": result.stored,
    }
    return {"method": result.name, "data": name + "".join(f" ({flag})" for flag, on in flags.items() if on)}
