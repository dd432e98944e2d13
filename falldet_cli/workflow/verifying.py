"""Reruns configs and holds them to the reference results and the published figures."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from falldet_cli import places
from falldet_cli.config import plugins
from falldet_cli.config.experiment import Checks, Experiment
from falldet_cli.config.loading import Config
from falldet_cli.errors import DataUnavailableError, InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.executor import Executor
from falldet_cli.papers.villar import table1
from falldet_cli.reporting.tables import shown
from falldet_cli.results import figures, unseen
from falldet_cli.results.drift import moves
from falldet_cli.results.folder import Result, read_result
from falldet_cli.results.writing import claim, publish
from falldet_cli.wording import counted
from falldet_cli.workflow.lookup import reference_without_plugin
from falldet_cli.workflow.running import Options, run_experiment

LOCAL = Path("results/reference")


@dataclass(frozen=True)
class Verdict:
    """What came of checking one experiment. `moved` has a line for each figure that failed."""

    name: str
    status: Literal["verified", "failed", "skipped", "updated"]
    detail: str = ""
    moved: list[str] = field(default_factory=list)
    excused: bool = False  # skipped for a reason that --strict accepts


def plan(config: Config, slow_too: bool) -> list[Experiment | Verdict]:
    """The config's experiments or, if it is slow or is shipped without its plug-in, why it is skipped."""
    if not slow_too and (config.raw.get("verify") or {}).get("slow"):
        return [Verdict(config.name, "skipped", "it is slow; name it, or add --all", excused=True)]
    if stand_in := reference_without_plugin(config):
        reason = f"it needs the plug-in that adds {stand_in.lacks}; name that with --plugin"
        return [Verdict(config.name, "skipped", reason, excused=True)]
    experiments = [experiment for _setting, experiment in config.cells()] or [config.experiment()]
    for experiment in experiments:
        for key in experiment.checks.at_least or {}:
            try:
                figures.check_key(key)
            except InputError as error:
                raise InputError(f"{experiment.source}: verify.at_least: {error}") from error
    return [*experiments]


def verify(experiment: Experiment, executor: Executor, update: bool) -> Verdict:
    """Rerun an experiment, without downloads, and check it against its reference, floors and paper.

    With `update`, the rerun becomes the reference, unless it misses a floor or the published table.
    """
    name, folder = experiment.name, _reference_folder(experiment.name, for_writing=update)
    if not update and not folder.is_dir():
        return Verdict(name, "skipped", "there is no reference result; --update writes one")
    try:
        experiment.check_installed()
    except InputError as error:
        of_a_plugin = any(used.startswith("classifier ") for used in plugins.versions(experiment.resolved))
        reason = str(error).removeprefix(f"{experiment.source}: ")
        return Verdict(name, "skipped", reason, excused=of_a_plugin)
    try:
        with places.no_downloads():
            data = load_data(experiment)
    except DataUnavailableError:
        return Verdict(name, "skipped", "its data is absent; see `falldet data get`")
    reference = _read_reference(folder, may_be_broken=update)
    if reference and (reason := _other_data(reference, data.facts, update)):
        return Verdict(name, "skipped", reason)

    scratch = places.cache_dir() / "verify"
    rerun = run_experiment(experiment, Options(scratch, executor, force=True), data)
    moved = [*_below_floors(rerun, experiment.checks), *_against_paper(rerun, experiment.checks)]
    if reference and not update:
        moved += against_reference(rerun, reference, experiment.checks)
    if moved:
        return Verdict(name, "failed", _headline(rerun), moved)
    if update:
        _store(rerun, scratch / name, folder)
        return Verdict(name, "updated", _headline(rerun))
    detail = f"{_headline(rerun)}, within the reference's bounds"
    if experiment.checks.published_within is not None and (paper := table1(rerun)):
        differing = counted(sum(paper.different.values()), "recording")
        detail += f"; {differing} off the paper's Table 1, its two data differences aside"
    return Verdict(name, "verified", detail)


def against_reference(rerun: Result, reference: Result, checks: Checks) -> list[str]:
    """Return a line for each figure that has moved further than an honest rerun's can."""
    return [
        f"{move.place}: {shown(move.old)} in the reference, {shown(move.new)} now"
        for move in moves(reference, rerun)
        if not move.is_allowed(checks)
    ]


def _reference_folder(name: str, for_writing: bool) -> Path:
    """A project's own `results/reference` comes before the shipped one, which only a clone rewrites."""
    local, shipped = LOCAL / name, places.shipped("results/reference") / name
    if for_writing:
        is_of_a_clone = shipped.is_dir() and not shipped.is_relative_to(places.PACKAGE)
        return shipped if is_of_a_clone and not LOCAL.is_dir() else local
    return local if local.is_dir() else shipped


def _read_reference(folder: Path, may_be_broken: bool) -> Result | None:
    try:
        return read_result(folder, edited_too=True)
    except InputError:
        if may_be_broken:
            return None
        raise


def _other_data(reference: Result, facts: dict[str, Any], update: bool) -> str:
    """Why the data here cannot give the reference's figures, if it cannot. An update may add data."""
    missing_then, missing_now = unseen.missing(reference.run["data"]), unseen.missing(facts)
    if absent := [name for name in missing_now if name not in missing_then]:
        return f"some of its data is absent: {', '.join(absent)}; see `falldet data get`"
    if update:
        return ""
    if added := [name for name in missing_then if name not in missing_now]:
        return f"the reference was made without {', '.join(added)}, which is here"
    then = reference.run["data"]
    if then["incomplete"] and facts["recordings"] > then["recordings"]:
        return "the reference is of a part of the data set, and there is more here"
    return ""


def _below_floors(result: Result, checks: Checks) -> Iterator[str]:
    for key, floor in (checks.at_least or {}).items():
        if (value := figures.figure(result, key)) is None or value < floor:
            yield f"{key} is {shown(value)}, below its floor of {floor:g}"


def _against_paper(result: Result, checks: Checks) -> Iterator[str]:
    if checks.published_within is None:
        return
    if (paper := table1(result)) is None:
        yield "verify.published_within is set, but no published table is of this detector and data"
        return
    if sum(paper.different.values()) <= checks.published_within:
        return
    ours = {row["participant"]: row for row in result.tables.detection}
    for person in filter(paper.different.get, paper.different):
        for cell in COUNTS:
            if (here := ours.get(person, {}).get(cell)) != (there := paper.rows[person][cell]):
                yield f"published Table 1, Pid {person}, {cell}: {there} in the paper, {here} here"


def _headline(result: Result) -> str:
    keys = {"sensitivity": "sensitivity", "specificity": "specificity"}
    if result.tables.tradeoff:
        keys = {"mean sensitivity": "tradeoff.sensitivity", "alarms a day": "datasets.alarms_per_day"}
    text = ", ".join(f"{label} {shown(figures.figure(result, key), 3)}" for label, key in keys.items())
    return f"{text} (simulated data)" if result.run["data"]["simulated"] else text


def _store(result: Result, source: Path, folder: Path) -> None:
    files = {name: (source / name).read_bytes() for name in result.run["files"]}
    with claim(folder) as work:
        publish(folder, work, result.run, files)
    shutil.rmtree(work.parent, ignore_errors=True)
