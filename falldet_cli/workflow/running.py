"""From a config to a result folder, reused while nothing that it depends on has changed."""

import hashlib
import json
import logging
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from falldet_cli import papers
from falldet_cli.config import plugins
from falldet_cli.config.experiment import Experiment, listed
from falldet_cli.config.loading import shipped_configs
from falldet_cli.errors import FalldetError, InputError
from falldet_cli.evaluation.cross_validate import cross_validate
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.evaluation.result import result_tables, run_facts
from falldet_cli.evaluation.tables import Tables
from falldet_cli.executor import Executor
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.places import code_version, library_versions
from falldet_cli.reporting import summary
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.tables import Document, render
from falldet_cli.results import folder as folders
from falldet_cli.results.folder import FORMAT_VERSION, Result
from falldet_cli.results.writing import claim, publish

# Takes a folder in which to save folds, and returns the tables and the facts for run.json.
Compute: TypeAlias = Callable[[Path], tuple[Tables, dict[str, Any]]]

SIMULATED_SUFFIX = "_simulated"

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Options:
    """What `--out`, `--jobs`, `--scheduler` and `--force` say. None of them changes a figure."""

    out: Path = Path("results")
    executor: Executor = field(default_factory=Executor)
    force: bool = False


def distinct_names(experiments: Sequence[Any]) -> None:
    """Raise InputError if two configs, experiments or results would share a folder, in any letter case."""
    seen: dict[str, Any] = {}
    for e in experiments:
        if (other := seen.setdefault(e.name.lower(), e)) is not e:
            raise InputError(f"{other.source} and {e.source} are both named '{e.name}'. Rename or drop one.")


def folder_name(name: str, simulated: bool) -> str:
    """Return a result's folder. A shipped config's name promises real data, so simulated data changes it."""
    return f"{name}{SIMULATED_SUFFIX}" if simulated and name in shipped_configs() else name


def run_experiment(experiment: Experiment, options: Options, data: Data | None = None) -> Result:
    """Run an experiment and write its folder, unless that is up to date. Saved folds are not run again.

    Args:
        experiment: What to run.
        options: Where to write and to work.
        data: The experiment's data, if it is loaded already.

    Returns:
        The result, as read back from its folder.
    """
    experiment.check_installed()
    loaded = data or load_data(experiment)

    def compute(saved_folds: Path) -> tuple[Tables, dict[str, Any]]:
        pipeline = Pipeline.of(experiment.resolved).at_rates_of(loaded.trainable)
        executor = replace(options.executor, title=experiment.name)
        table, learned = cross_validate(experiment, pipeline, loaded, executor, saved_folds)
        return result_tables(experiment, pipeline, table), run_facts(
            experiment, pipeline, loaded, table, learned
        )

    return write_result(experiment, loaded, options, compute)


def write_result(
    experiment: Experiment, data: Data, options: Options, compute: Compute, **inputs: Any
) -> Result:
    """Write a result folder from `compute`, unless it is up to date, and return what it holds.

    Args:
        inputs: Whatever else the result depends on, for `run.json`.
    """
    run: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": experiment.name,
        "config": experiment.resolved,
        "seed": experiment.seed,
        "data": data.facts,
        "code": code_version(),
        "plugins": plugins.versions(experiment.resolved),
        "libraries": library_versions(),
        **inputs,
    }
    labels = [(r.id, r.activity) for r in data.cohort.recordings]  # which the data's fingerprint leaves out
    labels += [(r.id, r.fingerprint) for r in data.cohort.recordings if r.signals[0].gyroscope is not None]
    run["key"] = hashlib.sha256(json.dumps([run, labels]).encode()).hexdigest()[:20]
    for line in summary.data_warnings(data.facts, most=5):
        log.warning("Warning: %s", line)
    for line in summary.routine_notes(data.facts):
        log.info("Note: %s", line)
    folder = options.out / folder_name(experiment.name, data.cohort.simulated)
    with claim(folder) as work:
        if not options.force and folders.is_current(folder, run["key"]):
            log.info("%s is up to date and is reused; --force runs it again.", folder)
        else:
            _warn_of_replacing(folder, experiment)
            try:
                _publish(compute, run, folder, work)
            except OSError as error:
                raise FalldetError(
                    f"{experiment.name} stopped: {error}. Finished folds are saved: remove the cause, "
                    "then run the same command again to continue."
                ) from error
            log.info("Wrote %s", folder)
        result = folders.read_result(folder)
    for line in summary.run_notes(result):
        log.info("Note: %s", line)
    for line in summary.run_warnings(result):
        log.warning("Warning: %s", line)
    return result


def _warn_of_replacing(folder: Path, experiment: Experiment) -> None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        old = json.loads((folder / "run.json").read_bytes())["config"]
        if _sources(old) != _sources(experiment.resolved):
            log.warning(
                "Warning: this replaces the result on %s in %s. --out keeps them apart.",
                data_name(old, with_folders=True),
                folder,
            )


def _sources(config: dict[str, Any]) -> list[list[Any]]:
    """Which data a resolved config reads, however much of it and at whatever rate."""
    specs = filter(None, [*listed(config["dataset"]), config["validation"].get("test")])
    return [[spec.get(key) for key in ("name", "sensor", "subset", "path")] for spec in specs]


def _publish(compute: Compute, run: dict[str, Any], folder: Path, work: Path) -> None:
    saved_folds = work / f"folds-{run['key']}"
    for stale in work.glob("folds-*"):
        if stale != saved_folds:
            shutil.rmtree(stale, ignore_errors=True)
    tables, facts = compute(saved_folds)
    run |= facts
    files = folders.encode(tables)
    result = Result(run, folders.decode(files))
    page = summary.run_document([result], papers.tables_of)
    page = replace(page, notes=[*page.notes, *summary.warnings(result)])
    files["tables.md"] = (render(page, "markdown", detail=True) + "\n").encode()
    publish(folder, work, run, files)


def run_grid(
    name: str, cells: Sequence[tuple[dict[str, Any], Experiment]], options: Options
) -> tuple[Document, list[Result]]:
    """Run a sweep, and write its table to the folder `name`. Gives that table, and each cell's result.

    `cells` is from `Config.cells`. Each is an ordinary result folder, so a sweep resumes like any run.
    """
    results = [run_experiment(experiment, options) for _, experiment in cells]
    page = summary.grid_document(name, [setting for setting, _ in cells], results)
    run = {"format_version": FORMAT_VERSION, "name": name, "grid": {e.name: setting for setting, e in cells}}
    files = {"grid.csv": render(page, "csv"), "tables.md": render(page, "markdown")}
    with claim(options.out / name) as work:
        publish(options.out / name, work, run, {k: (text + "\n").encode() for k, text in files.items()})
    return page, results
