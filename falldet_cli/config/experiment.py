"""A validated experiment. Nothing here reads data."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from annotated_types import Ge, Lt

from falldet_cli.config import registry
from falldet_cli.config.components import as_mapping, build, construct
from falldet_cli.config.parameters import Parameter, check_keys, parameters
from falldet_cli.errors import InputError
from falldet_cli.protocols.splits import Validation
from falldet_cli.protocols.tasks import Task
from falldet_cli.protocols.thresholds import Threshold
from falldet_cli.stages import Augmentation, Classifier, Dataset, Detector, Features, Share

Paper = Literal["villar2019", "ando2019", "garcia2022", "momot"]

SETTINGS = {
    p.name: p
    for p in (
        Parameter("description", Annotated[str, "This line is shown by falldet list."], ""),
        Parameter("paper", Annotated[Paper | None, "Use this paper's layouts and citation."], None),
        Parameter("seed", Annotated[int, Ge(0), Lt(2**31), "It fixes folds, sampling and training."], 0),
    )
}
DEFAULTS = {"task": "falls", "threshold": "fixed", "validation": "leave_one_participant_out"}
SINGLE_KINDS = tuple(kind for kind in registry.BUILT_IN if kind != "dataset")  # a config has at most one each
KEYS = (*registry.BUILT_IN, *SETTINGS, "verify", "extends", "add_dataset", "grid", "tune")


@dataclass(frozen=True)
class Checks:
    """What `falldet verify` asks of this config."""

    tolerance: Annotated[Share, "Mean scores, and counts at a given score, may move by this share."] = 0.02
    threshold_tolerance: Annotated[
        Share, "Counts at a threshold that a few false alarms set may move by this share."
    ] = 0.15
    slow: Annotated[bool, "Verify it only when it is named, or with --all."] = False
    at_least: Annotated[
        dict[str, float] | None, "These figures have floors, such as candidate.sensitivity: 0.93."
    ] = None
    published_within: Annotated[int | None, "This many recordings may differ from the published table."] = (
        None
    )


@dataclass(frozen=True, eq=False)
class Experiment:
    """A config's components, built and known to work together."""

    name: str  # of its result folder
    source: str  # what messages call its config
    datasets: tuple[Dataset, ...]
    detector: Detector
    features: Features | None
    classifier: Classifier | None
    augmentation: Augmentation | None
    task: Task
    threshold: Threshold
    validation: Validation
    seed: int
    checks: Checks
    resolved: dict[str, Any] = field(repr=False)  # a config that gives this experiment again

    @property
    def dataset_names(self) -> list[str]:
        """The registry's name for each of `datasets`."""
        return [spec["name"] for spec in listed(self.resolved["dataset"])]

    @property
    def seeds(self) -> dict[int, int]:
        """The seed of each repeat, by its number from 1."""
        return {repeat + 1: self.seed + repeat for repeat in range(self.validation.repeats)}

    @property
    def needs_gyroscope(self) -> bool:
        """Whether the detector or the features read one."""
        return any(part and part.needs_gyroscope for part in (self.detector, self.features))

    def check_installed(self) -> None:
        """Raise InputError if training needs a library that is missing. Showing a result needs none."""
        if self.classifier is None:
            return
        try:
            self.classifier.check_installed()
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from error


def dataset_labels(resolved: dict[str, Any]) -> list[str]:
    """Return what the tables call each data set. A label that comes twice gets its place in the list."""
    labels = list(map(dataset_label, listed(resolved["dataset"])))
    return [
        f"{label}{number}" if labels.count(label) > 1 else label for number, label in enumerate(labels, 1)
    ]


def dataset_label(spec: dict[str, Any]) -> str:
    """Return a data set's name, or the `label` of a user's folder. A plug-in's may mean something else."""
    return (spec.get("label") if spec["name"] in registry.BUILT_IN["dataset"] else None) or spec["name"]


def listed(spec: Any) -> list[Any]:
    """A key's value as a list, for keys that take one item or several."""
    return spec if isinstance(spec, list) else [spec]


def assemble(raw: dict[str, Any], name: str, source: str) -> Experiment:
    """Build a config's components, each checked on its own. `combination.validate` checks them together."""
    try:
        return _assemble(raw, name, source)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _assemble(raw: dict[str, Any], name: str, source: str) -> Experiment:
    check_keys(raw, KEYS, "")
    for key in ("dataset", "detector"):
        if not raw.get(key):
            raise InputError(f"the key '{key}' is missing. Choose from: {', '.join(registry.names(key))}.")
    given = {key: value for key, value in raw.items() if value is not None}
    resolved = {key: p.validate(given.get(key, p.default), key) for key, p in SETTINGS.items()}
    datasets = [build("dataset", spec) for spec in listed(raw["dataset"])]
    resolved["dataset"] = [d.resolved for d in datasets] if len(datasets) > 1 else datasets[0].resolved
    parts: dict[str, Any] = {}
    for kind in SINGLE_KINDS:
        spec = DEFAULTS.get(kind) if raw.get(kind) in (None, "none") else raw[kind]
        if kind == "threshold" and isinstance(spec, int | float):
            spec = {"name": "fixed", "value": spec}
        if kind == "validation":
            spec = _same_sensor_for_test(as_mapping(spec, kind), datasets[0].resolved)
        built = None if spec is None else build(kind, spec)
        parts[kind], resolved[kind] = (built.component, built.resolved) if built else (None, None)
    if not isinstance(checks := raw.get("verify") or {}, dict):
        raise InputError("verify must be a mapping, such as {tolerance: 0.02}.")
    return Experiment(
        name,
        source,
        tuple(d.component for d in datasets),
        **parts,
        seed=resolved["seed"],
        checks=construct(Checks, checks, "verify", {}).component,
        resolved=resolved,
    )


def switched(current: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Another data set in the place of `current`, with the same sensor and resampling where it has them."""
    cls = registry.lookup("dataset", new["name"])
    kept = {}
    for key in ("sensor", "resample_hz", "resampler"):
        if cls and key in current and key in parameters(cls):
            try:
                kept[key] = parameters(cls)[key].validate(current[key], key)
            except InputError:
                continue  # it lacks that sensor, so its own is used; the output names it
    return kept | new


def _same_sensor_for_test(spec: dict[str, Any], training: dict[str, Any]) -> dict[str, Any]:
    if spec["name"] == "cross_dataset" and "test" in spec:
        spec["test"] = switched(training, as_mapping(spec["test"], "validation.test"))
    return spec
