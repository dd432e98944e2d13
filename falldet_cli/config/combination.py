"""Refusing components that cannot work together, before any data is read."""

from itertools import product
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.experiment import Experiment, assemble, dataset_labels, listed
from falldet_cli.config.sweeps import combinations, in_words
from falldet_cli.errors import InputError
from falldet_cli.protocols.splits import CrossDataset, LeaveOneDatasetOut, Nested
from falldet_cli.protocols.tasks import Direction, Events, Falls
from falldet_cli.protocols.thresholds import FalseAlarms, Fixed, Learned

TUNABLE = ("detector", "features", "classifier", "augmentation")


def validate(raw: dict[str, Any], name: str, source: str) -> Experiment:
    """Return the experiment that a config describes, if its components fit together.

    An InputError begins with `source`, the config's place, and ends with the remedy.
    """
    experiment = assemble(raw, name, source)
    if experiment.needs_gyroscope:
        experiment = assemble(with_gyroscope(raw, experiment.resolved), name, source)
    if raw.get("tune"):
        experiment.resolved["tune"] = raw["tune"]
        if any(
            config["dataset"] != experiment.resolved["dataset"]
            for _, config in tuned(experiment.resolved, source)
        ):
            raise InputError(f"{source}: a setting of tune needs the gyroscope. Set dataset.gyroscope: true.")
    try:
        for check in (check_datasets, _check_method, _check_threshold, _check_protocol):
            check(experiment)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return experiment


def tuned(resolved: dict[str, Any], source: str) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Return each combination of a config's `tune`, with the resolved config that has it."""
    choices = []
    for setting, raw in combinations(resolved, "tune", source):
        if other := next((key for key in setting if key.partition(".")[0] not in TUNABLE), None):
            raise InputError(
                f"{source}: tune cannot choose {other}. It takes the keys of {', '.join(TUNABLE)}."
            )
        choices.append((setting, validate(raw, "", f"{source}, with {in_words(setting)}").resolved))
    return choices


def with_gyroscope(raw: dict[str, Any], resolved: dict[str, Any]) -> dict[str, Any]:
    """Return the config with the key `gyroscope` set in each of its data sets that has one."""

    def asked(spec: dict[str, Any]) -> dict[str, Any]:
        return spec | {"gyroscope": True} if "gyroscope" in spec else spec

    changed = raw | {"dataset": list(map(asked, listed(resolved["dataset"])))}
    if test := resolved["validation"].get("test"):
        changed["validation"] = resolved["validation"] | {"test": asked(test)}
    return changed


def _named(e: Experiment, kind: str) -> str:
    return f"{kind} '{e.resolved[kind]['name']}'"


def check_datasets(e: Experiment) -> None:
    """Raise InputError unless the data sets suit each other, and measure what the method reads."""
    datasets = list(zip(e.dataset_names, e.datasets, strict=True))
    if isinstance(e.validation, CrossDataset):
        datasets.append((e.resolved["validation"]["test"]["name"], e.validation.test))
    if len({repr(dataset) for _, dataset in datasets}) < len(datasets):
        raise InputError("the same data set is named twice, so it would be on both sides. Drop one.")
    if len({(d.resample_hz, d.resampler) for _, d in datasets}) > 1:
        raise InputError("the data sets differ in resample_hz or resampler. Give them all the same.")
    for label, dataset in datasets:
        for kind in ("detector", "features", "augmentation"):
            if (part := getattr(e, kind)) and part.measures != dataset.measures:
                raise InputError(
                    f"{_named(e, kind)} needs {part.measures}, but dataset '{label}' has {dataset.measures}. "
                    "Change one of them."
                )
        if e.needs_gyroscope and label in registry.BUILT_IN["dataset"] and "gyroscope" not in vars(dataset):
            raise InputError(
                f"this method needs a gyroscope, and dataset '{label}' has none. "
                "umafall, sisfall and ucifall have one, and your own files may."
            )
        if e.needs_gyroscope and dataset.resampler == "polynomial":
            raise InputError("the polynomial resampler does not keep the gyroscope. Set resampler: filter.")
        if dataset.holds != "trials" and dataset.resampler == "polynomial":
            raise InputError(f"dataset '{label}' is read in pieces, which needs resampler: filter.")
    places = _places(e)
    for (worn, worn_place), (trials, place) in product(places[False].items(), places[True].items()):
        if worn_place and place and worn_place != place:
            raise InputError(
                f"the falls of '{trials}' are from the {place}, and the long recordings of '{worn}' from the "
                f"{worn_place}. False alarms at one place say nothing about another. Use one place."
            )


def _places(e: Experiment) -> dict[bool, dict[str, str | None]]:
    """Return where each data set's sensor was worn, by whether the set holds trials."""
    places: dict[bool, dict[str, str | None]] = {True: {}, False: {}}
    for label, dataset in zip(dataset_labels(e.resolved), e.datasets, strict=True):
        places[dataset.holds == "trials"][label] = dataset.body_place
    return places


def place_caveats(e: Experiment) -> list[str]:
    """Return a warning if falls and long recordings are set against each other without a known place."""
    places = _places(e)
    unknown = [label for own in places.values() for label, place in own.items() if place is None]
    if not (unknown and all(places.values())):
        return []
    return [
        f"it is not known where the sensor of {', '.join(unknown)} was worn. Falls and false alarms can "
        "only be set against each other if they are from one place on the body; say which in the data set's "
        "key worn_on"
    ]


def _check_method(e: Experiment) -> None:
    if (e.features is None) != (e.classifier is None):
        raise InputError("features and classifier go together. Give both, or neither to score the detector.")
    if e.features and e.classifier and e.features.gives not in e.classifier.takes:
        fitting = [n for n, cls in registry.components("features").items() if cls.gives in e.classifier.takes]
        raise InputError(
            f"{_named(e, 'classifier')} cannot read {_named(e, 'features')}. Use: {', '.join(fitting)}."
        )
    if e.classifier is None and (e.augmentation or isinstance(e.task, Direction)):
        needy = "augmentation" if e.augmentation else "task"
        raise InputError(
            f"{_named(e, needy)} needs features and a classifier. Add them, or remove the {needy}."
        )
    if e.needs_gyroscope and e.augmentation and not e.augmentation.keeps_gyroscope:
        raise InputError(
            f"{_named(e, 'augmentation')} does not keep the gyroscope, which this method needs. Remove it."
        )
    can_vary = e.features and e.features.can_be_varied and e.classifier and e.classifier.draws_batches
    if e.augmentation and e.augmentation.varies_windows and not can_vary:
        raise InputError(
            f"{_named(e, 'augmentation')} varies the windows of each batch, which needs features: invariant "
            "and classifier: wristnet. Use those, or another augmentation."
        )
    if e.classifier and e.classifier.takes == ("correlations",) and not isinstance(e.task, Direction):
        raise InputError(f"{_named(e, 'classifier')} tells classes apart. Add task: direction.")


def _check_threshold(e: Experiment) -> None:
    if isinstance(e.task, Direction | Events) and isinstance(e.threshold, Learned):
        raise InputError(
            f"{_named(e, 'threshold')} is chosen by recording, which {_named(e, 'task')} is not. Remove it."
        )
    if isinstance(e.task, Direction) and e.threshold != Fixed():
        raise InputError(
            "threshold has no effect in task 'direction', where the classifier answers. Remove it."
        )
    if not isinstance(e.threshold, FalseAlarms):
        return
    if not any("free_living" in dataset.kinds for dataset in e.datasets):
        raise InputError(
            "threshold 'false_alarms' is chosen on daily life. Add dailylife, capture24 or your own "
            "{name: wear, path: FOLDER} to the list under dataset, or set another threshold."
        )
    if e.classifier is None:
        raise InputError("threshold 'false_alarms' needs a classifier's scores. Add one, or remove it.")
    if isinstance(e.task, Falls) and e.task.by_type:
        raise InputError("threshold 'false_alarms' is for one model of all falls. Set task: falls.")


def _check_protocol(e: Experiment) -> None:
    named = list(zip(e.dataset_names, e.datasets, strict=True))
    trials = [name for name, dataset in named if dataset.holds == "trials"]
    if not trials:
        raise InputError(
            f"dataset '{e.dataset_names[0]}' has no falls. List it beside a data set that has, "
            "or score a stored model on it with `falldet evaluate`."
        )
    if isinstance(e.validation, CrossDataset) and e.validation.test.holds != "trials":
        raise InputError("validation.test has no falls. List it under dataset, with another validation.")
    if e.resolved.get("tune") and isinstance(e.validation, Nested):
        raise InputError("tune has inner folds of its own. Use validation: leave_one_participant_out.")
    leaves_sets_out = isinstance(e.validation, LeaveOneDatasetOut)
    if isinstance(e.task, Direction) and len(trials) < len(named):
        raise InputError("task 'direction' has no class for daily life. Drop the data sets without falls.")
    if leaves_sets_out and len(trials) < 2:
        raise InputError(
            "validation 'leave_one_dataset_out' needs a list of two or more data sets with falls. "
            "Add one, or choose another validation."
        )
    # Another sensor or subset of one release has the same people, under another prefix.
    origins = [(name, getattr(d, "path", None), getattr(d, "seed", None)) for name, d in named]
    repeated = [name for name, path, seed in origins if origins.count((name, path, seed)) > 1]
    if repeated and (leaves_sets_out or repeated[0] not in trials):
        raise InputError(
            f"dataset '{repeated[0]}' is named twice, so its people would be on both sides. Drop one."
        )
