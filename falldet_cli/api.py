"""The commands as functions, for notebooks. Warnings go to the logger `falldet`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from falldet_cli.config import plugins
from falldet_cli.config.components import build
from falldet_cli.config.experiment import Experiment
from falldet_cli.config.loading import load_config
from falldet_cli.config.overrides import as_overrides, dataset_spec, overridden
from falldet_cli.config.parameters import plain
from falldet_cli.errors import InputError
from falldet_cli.evaluation import data
from falldet_cli.executor import Executor
from falldet_cli.recording import Cohort
from falldet_cli.reporting.comparison import comparison
from falldet_cli.reporting.labels import SIMULATED, STORED, cautions
from falldet_cli.reporting.scans import summary as scan_summary
from falldet_cli.reporting.scans.found import CUT_SHORT, FALL_COLUMNS
from falldet_cli.reporting.summary import data_warnings, routine_notes
from falldet_cli.results import folder
from falldet_cli.results.folder import Result
from falldet_cli.studies.plan import Plan
from falldet_cli.studies.typed_time import DateOrder
from falldet_cli.workflow.calibrating import calibrate_model
from falldet_cli.workflow.detecting import Scanner, open_model
from falldet_cli.workflow.evaluating import evaluate_model
from falldet_cli.workflow.exporting import export_model
from falldet_cli.workflow.fitting import train_model
from falldet_cli.workflow.lookup import load_results, or_simulated
from falldet_cli.workflow.naming import dataset_specs
from falldet_cli.workflow.running import Options, folder_name, run_experiment
from falldet_cli.workflow.studying import run_study

log = logging.getLogger("falldet")

Place: TypeAlias = str | Path
Settings: TypeAlias = Mapping[str, Any] | None


def load_plugin(path: Place) -> None:
    """Run a plug-in file, as `--plugin` does, so that configs can name its components.

    Call it again after editing the file. docs/own-method.md says how to write one.

    Args:
        path: A Python file with subclasses of `Detector`, `Features`, `Classifier`, `Augmentation` or
            `Dataset`, each with a `name`.

    Raises:
        InputError: If the file fails, adds nothing, or takes a name that is in use.

    Example:
        >>> _ = Path("twos.py").write_text('''
        ... from falldet_cli import Detector
        ... class Twos(Detector):
        ...     name = "twos"
        ...     def find(self, signal):
        ...         return (signal.magnitude > 2).nonzero()[0]
        ... ''')
        >>> load_plugin("twos.py")
        >>> run("twos", dataset="simulated", settings={"features": None, "classifier": None}).figure("FN")
        0
    """
    plugins.load_plugins([path])


def load_dataset(name: Place, **parameters: Any) -> Cohort:
    """Load a data set. A public one is downloaded at its first use.

    Args:
        name: A name from `falldet list`, such as "umafall", or a folder with a manifest.csv.
        parameters: The data set's config keys, such as `sensor="waist"` or `resample_hz=50`.

    Returns:
        Its trials in `recordings` or, for a set without falls, its wearers in `long_recordings`.

    Raises:
        InputError: If a key is wrong, or the data is absent or cannot be read.

    Example:
        >>> cohort = load_dataset("simulated", participants=2, trials=1)
        >>> cohort.frame().groupby("participant").is_fall.sum().to_dict()
        {'sim1': 3, 'sim2': 3}
    """
    plugins.load_plugins()
    spec = overridden({"dataset": dataset_spec(str(name)) | plain(parameters)}, ())["dataset"]
    cohort = data.load_dataset(build("dataset", spec).component, resampled=True)
    if cohort.simulated:
        log.warning("%s", SIMULATED)
    for line in data_warnings(cohort.facts(), most=5):
        log.warning("%s", line)
    for line in routine_notes(cohort.facts()) if cohort.routine else ():
        log.info("%s", line)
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
    """Run an experiment and write its result folder, as `falldet run` does.

    A result that is up to date is reused, and an interrupted run continues.

    Args:
        config: A YAML file, a shipped config ("maxpeak_uma") or a method ("maxpeak"). It must be no sweep.
        dataset: Another data set's name, or a folder with a manifest, in place of the config's.
        settings: Dotted config keys and their values, as `--set` gives them. None removes a component.
        out: The result folder is made in this one, and named after the config.
        jobs: How many folds run at once; one for each core by default. The result does not depend on it.
        force: Run again although the result is up to date.

    Returns:
        The result, whose `figure` gives one pooled number and `frame` a whole table.

    Raises:
        InputError: If the config or the data is wrong.
        FalldetError: If the run fails, as on a full disk.

    Example:
        >>> result = run("abbate", dataset="simulated", settings={"classifier": "knn"}, jobs=1)
        >>> result
        <Result abbate_uma_simulated: 180 recordings, SIMULATED data>
        >>> errors = result.frame("predictions").query("truth != decision")
        >>> len(errors) == result.figure("FP") + result.figure("FN")
        True
    """
    result = run_experiment(_experiment(config, dataset, settings), Options(Path(out), Executor(jobs), force))
    return _announced(result.named(folder_name(result.name, result.run["data"]["simulated"])))


def read_result(path: Place) -> Result:
    """Read a result folder as it is, without its config or its data.

    Args:
        path: A folder that `run` or `falldet run` wrote, in this release or an earlier one.

    Raises:
        InputError: If it is no whole result folder, or one of its tables was edited.

    Example:
        >>> _ = run("abbate", dataset="simulated", settings={"features": None, "classifier": None})
        >>> read_result("results/abbate_uma_simulated").config["detector"]["threshold_g"]
        3.0
    """
    return _announced(folder.read_result(or_simulated(Path(path))))


def compare(
    *configs: Place | Result,
    dataset: Place | None = None,
    settings: Settings = None,
    out: Place = "results",
    jobs: int | None = None,
) -> pd.DataFrame:
    """Compare methods on the same recordings, as `falldet compare` does. What is missing is run.

    Args:
        configs: Two or more: each a config as for `run`, a result folder, or a `Result`.
        dataset, settings, out, jobs: As for `run`. They apply to each config.

    Returns:
        The table of `--format csv`: a row for each `method` and `level`, with its counts. Each rate, such
        as `f1`, has a 95% interval in `f1_low` and `f1_high`, and is paired with the first method's in
        `f1_difference` and `f1_p`. Runs with tables by data set have one row each, which also has
        `mean_sensitivity`, `alarms_per_day` and, with free living, `tradeoff_sensitivity`.

    Raises:
        InputError: If they are of different recordings or tasks.

    Example:
        >>> table = compare("abbate", "maxpeak", dataset="simulated", settings={"classifier": "knn"}, jobs=1)
        >>> table.query("level == 'recording'").method.tolist()
        ['abbate_uma', 'maxpeak_uma']
    """
    if len(configs) < 2:
        raise InputError("Name at least two methods, as in compare('abbate', 'maxpeak').")
    plugins.load_plugins()
    words = [c if isinstance(c, Result) else str(c) for c in configs]
    name = None if dataset is None else str(dataset)
    results = load_results(words, Options(Path(out), Executor(jobs)), name, as_overrides(settings))
    table = comparison([_announced(result) for result in results]).data
    return folder.as_frame([dict(zip(table.names, row, strict=True)) for row in table.rows])


def train(config: Place, output: Place, *, dataset: Place | None = None, settings: Settings = None) -> None:
    """Train a config on all of its data and write a model file for `detect`, as `falldet train` does.

    Args:
        config: As for `run`, for one accelerometer. No fold is tested, so this gives no figures.
        output: The file to write. An older model there is replaced, but no other file.
        dataset, settings: As for `run`.

    Raises:
        InputError: If the config or the data is wrong, or `output` cannot be written.

    Example:
        >>> train("abbate", "mine.model", dataset="simulated", settings={"classifier": "knn"})
        >>> Path("mine.model").is_file()
        True
    """
    if train_model(_experiment(config, dataset, settings), Path(output)).provenance["simulated"]:
        log.warning("%s", SIMULATED)


def evaluate(
    model: Place | None = None,
    *,
    dataset: Place | Sequence[Place],
    alarms_per_day: float | None = None,
    min_still_s: float = 0,
    walking: bool = False,
    settings: Settings = None,
    out: Place = "results",
    jobs: int | None = None,
    **reading: Any,
) -> Result:
    """Score a stored model without training it, and write a result folder, as `falldet evaluate` does.

    Args:
        model: A file from `train`, or a shipped wrist model: "wristnet" (the default) or "multiphase".
        dataset: A data set's name or a folder, or a list of them. A folder with a manifest.csv holds labelled
            trials, and one without holds long recordings with no falls.
        alarms_per_day: The rate of false alarms to allow, in place of the model's own.
        min_still_s: Keep only the alarms after which the wrist stays still for this long, up to 60 s.
        walking: Calibrate the detector on each participant's walking, if it is one that does so.
        settings: Keys of the data sets, such as `{"sensor": "waist"}`.
        out, jobs: As for `run`.
        reading: The reader's options for your own files, such as `rate_hz`.

    Returns:
        The result, whose `frame("datasets")` has a row for each data set.

    Example:
        >>> result = evaluate("multiphase", dataset=["simulated", "simulated_wear"], settings={"hours": 0.1})
        >>> result.frame("datasets").holds.tolist()
        ['trials', 'free_living']
    """
    options = Options(Path(out), Executor(jobs))
    specs = _dataset_specs(dataset, reading, settings, without_falls=False)
    result = evaluate_model(model, specs, options, alarms_per_day, min_still_s, walking)
    for line in cautions(result):
        log.warning("%s", line)
    return _announced(result)


def calibrate(
    model: Place | None = None,
    *,
    dataset: Place | Sequence[Place],
    output: Place,
    alarms_per_day: float | None = None,
    settings: Settings = None,
    jobs: int | None = None,
    **reading: Any,
) -> dict[str, float]:
    """Write a copy of a model whose thresholds come from your own wearers, as `falldet calibrate` does.

    Args:
        model, settings, jobs, reading: As for `evaluate`.
        dataset: A folder of long recordings without falls or a data set of such, or a list of them.
        output: The file to write. An older model there is replaced, but no other file.
        alarms_per_day: The new model's own rate; by default the old one's, or 1.

    Returns:
        The `wearers` and their `worn_hours`; `lowest_per_day`, the lowest rate that those can support; the
        `threshold` for `alarms_per_day` and its `alarms`; and the `old_threshold` and its `old_alarms`.

    Example:
        >>> wearers = {"wearers": 2, "hours": 1}
        >>> found = calibrate("multiphase", dataset="simulated_wear", output="a.model", settings=wearers)
        >>> found["lowest_per_day"]
        12.0
    """
    specs = _dataset_specs(dataset, reading, settings, without_falls=True)
    found = calibrate_model(model, specs, Path(output), alarms_per_day, Executor(jobs))
    if found.alarms_per_day < found.lowest_per_day:
        log.warning("%s", " ".join(found.sentences()))
    return asdict(found)


def detect(
    file: Place,
    *,
    model: Place | None = None,
    alarms_per_day: float | None = None,
    min_still_s: float = 0,
    walking: Place | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """`falldet detect`: scan one recording for falls.

    Args:
        file: A recording of any length, in any format that `falldet detect` reads.
        model: A file from `train`, or a shipped wrist model: "wristnet" (the default) or "multiphase".
        alarms_per_day: The rate of false alarms to allow, in place of the model's own.
        min_still_s: Keep only the alarms after which the wrist stays still for this long, up to 60 s.
        walking: The wearer walking, for a model that calibrates.
        reading: The csv data set's keys, such as `rate_hz`.

    Returns:
        One row a fall: `file`, `time_s`, `clock`, `score`, `impact_g`, `moved` and `still_s`. Its `attrs`
        have the totals, such as `hours`, `worn_hours` and `alarms_per_day`.

    Raises:
        InputError: If the file cannot be read to its end. The error's `found` has the rows up to there.

    Example:
        >>> _ = Path("still.csv").write_text("x,y,z\\n" + "0,0.01,1\\n0.01,0,1\\n" * 9000)
        >>> falls = detect("still.csv", rate_hz=50)
        >>> len(falls), falls.attrs["hours"]
        (0, 0.1)
    """
    plugins.load_plugins()
    options = build("dataset", {"name": "csv", "path": str(file), **reading}).component.read_options
    opened = open_model(model, walking, options, alarms_per_day)
    if opened.provenance["simulated"]:
        log.warning("%s", scan_summary.SIMULATED)
    scanned = Scanner(opened, options, min_still_s=min_still_s).scan(str(file))
    for warning in scan_summary.warnings([scanned]):
        log.warning("Warning: %s", warning)
    if lines := scan_summary.interruptions([scanned]):
        log.warning("%s: %s", file, "\n".join(lines))
    frame = pd.DataFrame(
        map(vars, scanned.falls), columns=[*FALL_COLUMNS, *([CUT_SHORT] if min_still_s else [])]
    )
    frame.attrs.update(scanned.row() | scan_summary.Totals.of([scanned]).row())
    if scanned.stop:
        vars(scanned.stop)["found"] = frame
        raise scanned.stop
    return frame


def study(
    folder: Place,
    *,
    out: Place,
    diary: Place | None = None,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
    files: str | None = None,
    model: Place | None = None,
    alarms_per_day: float | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> dict[str, pd.DataFrame]:
    """Scan a study, match its diary and its verdicts, and write the folder `out`, as `falldet study` does.

    Args:
        folder: The recordings. Each subfolder, or each file beside them, is a participant.
        out: The folder for the tables and for review.html. What was scanned into it is not scanned again.
        diary: A table of reported falls, with the columns `participant` and `time`.
        date_order: "day" or "month", whichever comes first in the diary's dates.
        timezone: Where the diary was kept, such as "Europe/London".
        files: A pattern that chooses the files and names their participant, as in "{participant}_*.cwa".
        model, alarms_per_day, reading: As for `detect`.
        jobs: How many files are scanned at once.

    Returns:
        The tables `alarms`, `participants`, `files`, `diary` and `figures`, by name. A file that cannot be
        read raises no error: `files` lists it.

    Example:
        >>> Path("loggers").mkdir()
        >>> _ = Path("loggers/p1.csv").write_text("x,y,z\\n" + "0,0.01,1\\n0.01,0,1\\n" * 9000)
        >>> study("loggers", out="reviewed", rate_hz=50)["participants"].hours.tolist()
        [0.1]
    """
    plugins.load_plugins()
    if date_order not in (None, "day", "month"):
        raise InputError(f"date_order is 'day' or 'month', not {date_order!r}.")
    options = build("dataset", {"name": "csv", "path": str(folder), **reading}).component.read_options
    diary_path = Path(diary) if diary else None
    found = run_study(
        Plan(
            Path(folder),
            Path(out),
            options,
            model,
            alarms_per_day,
            files,
            diary_path,
            date_order,
            timezone,
            jobs,
        )
    )
    if found.simulated:
        log.warning("%s", SIMULATED)
    return {name: pd.DataFrame(rows, columns=found.columns(name)) for name, rows in found.tables.items()}


def export(
    model: Place | None = None,
    *,
    rate_hz: float,
    output: Place,
    alarms_per_day: float | None = None,
    min_still_s: float = 0,
) -> dict[str, float]:
    """Write a wristnet model as C99 to run on a watch, as `falldet export` does.

    The folder gets falldet.h, falldet.c, two headers of constants, example.c, and a README with the calls
    and the limits. An earlier export's files are replaced, unless they have been edited.

    Args:
        model: A wristnet file from `train`; the shipped one by default.
        rate_hz: The rate at which the sensor will give its samples, from 20 to 250.
        output: The folder to write. It is made if it is not there.
        alarms_per_day: The rate of false alarms to allow, in place of the model's own.
        min_still_s: Keep only the alarms after which the wrist stays still for this long, up to 60 s.

    Returns:
        The `threshold` of an alarm's score, the `delay_s` from an impact to its alarm, and the
        `flash_bytes` and `ram_bytes` that the C takes on a Cortex-M4F.

    Raises:
        InputError: If the model is no wristnet, a rate is out of range, or a file of yours would be
            replaced. Nothing is written then.

    Example:
        >>> facts = export(rate_hz=50, output="watch", alarms_per_day=4)
        >>> facts["ram_bytes"] < 32_000
        True
        >>> sorted(path.name for path in Path("watch").glob("*.c"))
        ['example.c', 'falldet.c']
    """
    plugins.load_plugins()
    exported = export_model(model, rate_hz, Path(output), alarms_per_day, float(min_still_s))
    if exported.simulated:
        log.warning("%s", scan_summary.SIMULATED)
    return exported.facts()


def _dataset_specs(
    dataset: Place | Sequence[Place], reading: dict[str, Any], settings: Settings, without_falls: bool
) -> list[dict[str, Any]]:
    plugins.load_plugins()
    sources = [dataset] if isinstance(dataset, str | Path) else dataset
    return dataset_specs(list(map(str, sources)), plain(reading), as_overrides(settings), without_falls)


def _experiment(config: Place, dataset: Place | None, settings: Settings) -> Experiment:
    plugins.load_plugins()
    name = None if dataset is None else str(dataset)
    return load_config(str(config), name, as_overrides(settings)).experiment()


def _announced(result: Result) -> Result:
    if result.run["data"]["simulated"]:
        log.warning("%s: %s", result.name, SIMULATED)
    if result.stored:
        log.warning("%s: %s", result.name, STORED)
    return result
