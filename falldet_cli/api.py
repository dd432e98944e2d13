"""The commands as functions, for notebooks. Warnings go to the logger `falldet`."""

import json
import logging
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from falldet_cli.config import plugins
from falldet_cli.config.components import build
from falldet_cli.config.experiment import Experiment
from falldet_cli.config.loading import dataset_spec, load_config, overridden
from falldet_cli.config.parameters import plain
from falldet_cli.errors import InputError
from falldet_cli.evaluation import data
from falldet_cli.evaluation.runner import Where
from falldet_cli.recording import Cohort
from falldet_cli.reporting.alarms import Fall
from falldet_cli.reporting.comparison import comparison
from falldet_cli.reporting.summary import SIMULATED, STORED, data_warnings
from falldet_cli.results import folder
from falldet_cli.results.folder import Result
from falldet_cli.workflow.detecting import open_model, scan_file
from falldet_cli.workflow.fitting import train_model
from falldet_cli.workflow.gathering import gather, resolve
from falldet_cli.workflow.running import Options, run_experiment

log = logging.getLogger("falldet")

Place: TypeAlias = str | Path
Settings: TypeAlias = Mapping[str, Any] | None


def load_plugin(path: Place) -> None:
    """Run a plug-in file, as `--plugin` does. Call it again after editing the file."""
    plugins.load_plugins([path])


def load_dataset(name: Place, **parameters: Any) -> Cohort:
    """A data set by its name, or a folder with a manifest. `parameters` are its config keys."""
    plugins.load_plugins()
    spec = overridden({"dataset": dataset_spec(str(name)) | plain(parameters)}, ())["dataset"]
    cohort = data.load_dataset(build("dataset", spec).component, resampled=True)
    for line in [SIMULATED] * cohort.simulated + data_warnings(data.Data(cohort).facts, most=5):
        log.warning("%s", line)
    return cohort


def run(
    config: Place,
    *,
    dataset: Place | None = None,
    settings: Settings = None,
    out: Place = "results",
    jobs: int | None = None,
    force: bool = False,
) -> Result:
    """`falldet run`. `settings` maps dotted config keys to values, as `--set` does."""
    result = run_experiment(_experiment(config, dataset, settings), Options(Path(out), Where(jobs), force))
    return _announced(result)


def read_result(path: Place) -> Result:
    """A result folder, as it is."""
    return _announced(folder.read_result(Path(path)))


def compare(
    *configs: Place | Result,
    dataset: Place | None = None,
    settings: Settings = None,
    out: Place = "results",
    jobs: int | None = None,
) -> pd.DataFrame:
    """`falldet compare --format csv`: rates, intervals, and differences from the first method."""
    if len(configs) < 2:
        raise InputError("Name at least two methods, as in compare('abbate', 'maxpeak').")
    plugins.load_plugins()
    words = [c if isinstance(c, Result) else str(c) for c in configs]
    items = resolve(words, Path(out), None if dataset is None else str(dataset), _overrides(settings))
    table = comparison([_announced(r) for r in gather(items, Options(Path(out), Where(jobs)))]).data
    return folder.as_frame([dict(zip(table.names, row, strict=True)) for row in table.rows])


def train(config: Place, output: Place, *, dataset: Place | None = None, settings: Settings = None) -> None:
    """`falldet train`."""
    if train_model(_experiment(config, dataset, settings), Path(output)).provenance["simulated"]:
        log.warning("%s", SIMULATED)


def detect(
    file: Place, *, model: Place | None = None, walking: Place | None = None, **reading: Any
) -> pd.DataFrame:
    """`falldet detect`: one row a fall. `reading` takes the csv data set's keys, such as `rate_hz`."""
    plugins.load_plugins()
    options = build("dataset", {"name": "csv", "path": str(file), **reading}).component.read_options
    opened = open_model(model, walking, options)
    if opened.provenance["simulated"]:
        log.warning("The model was trained on SIMULATED data.")
    falls: list[Fall] = []
    scanned = scan_file(opened.model, str(file), options, falls.append)
    frame = pd.DataFrame(map(vars, falls), columns=[f.name for f in fields(Fall)])
    frame.attrs.update(vars(scanned))
    return frame


def _overrides(settings: Settings) -> list[str]:
    return [f"{key}={json.dumps(plain(v), ensure_ascii=False)}" for key, v in (settings or {}).items()]


def _experiment(config: Place, dataset: Place | None, settings: Settings) -> Experiment:
    plugins.load_plugins()
    name = None if dataset is None else str(dataset)
    return load_config(str(config), name, _overrides(settings)).experiment()


def _announced(result: Result) -> Result:
    for line in [SIMULATED] * result.run["data"]["simulated"] + [STORED] * result.stored:
        log.warning("%s: %s", result.name, line)
    return result
