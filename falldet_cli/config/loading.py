"""From what the user typed to a config: a path, a shipped name or a method, with overrides."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from falldet_cli import places
from falldet_cli.config import registry
from falldet_cli.config.combination import validate
from falldet_cli.config.components import as_mapping
from falldet_cli.config.document import read_yaml
from falldet_cli.config.experiment import DEFAULTS, Experiment, listed
from falldet_cli.config.overrides import anchor_paths, overridden, switch_dataset
from falldet_cli.config.sweeps import combinations, in_words
from falldet_cli.errors import InputError, nearest

# A shipped config is METHOD_SUFFIX. The first suffix that exists is the method's default.
SUFFIXES = {
    "uma": "umafall",
    "uma_all": "umafall",
    "weda": "wedafall",
    "sisfall": "sisfall",
    "uci": "ucifall",
    "localization": "localization",
    "unseen": "",  # all the wrist data sets, each left out in turn
}
PART_KEYS = ("activities", "participants")
MAX_EXTENDS = 10


@dataclass(frozen=True)
class Config:
    """A config with its bases merged in, not yet validated."""

    name: str
    source: str
    raw: dict[str, Any]
    overridden: bool = False

    def experiment(self) -> Experiment:
        """Its components, built and checked. InputError if it is wrong, or is a sweep."""
        if self.raw.get("grid"):
            raise InputError(
                f"{self.source} is a sweep, not one experiment. Add --set grid=null for its base."
            )
        return validate(self.raw, self.name, f"{self.source} with --set" if self.overridden else self.source)

    def cells(self) -> list[tuple[dict[str, Any], Experiment]]:
        """Each combination of the grid's values with its experiment; none without a grid."""
        cells: list[tuple[dict[str, Any], Experiment]] = []
        for setting, raw in combinations(self.raw, "grid", self.source) if self.raw.get("grid") else ():
            anchor_paths(raw, Path(self.source).parent)
            name, source = f"{self.name}.{len(cells) + 1}", f"{self.source}, with {in_words(setting)}"
            cells.append((setting, validate(raw, name, source)))
        return cells


def shipped_configs() -> dict[str, Path]:
    """Each shipped config's file, by its name."""
    return {path.stem: path for path in sorted(places.shipped("configs").glob("*.yaml"))}


def configs_of(method: str) -> list[str]:
    """The names of a method's shipped configs, its default first. Empty for any other word."""
    return [name for suffix in SUFFIXES if (name := f"{method}_{suffix}") in shipped_configs()]


def load_config(word: str, dataset: str | None = None, overrides: Sequence[str] = ()) -> Config:
    """The config that a user means, with its bases and the command line's changes.

    Args:
        word: A path, a shipped config, a method, or a plug-in's detector.
        dataset: What `--dataset` gives: a name, or a folder with a manifest.
        overrides: What `--set` gives: each is KEY=VALUE, with a dotted key and a value in YAML.

    Example:
        >>> load_config("abbate", overrides=["detector.threshold_g=2.5"]).experiment().detector.threshold_g
        2.5
    """
    if word in registry.added["detector"] and not Path(word).is_file() and word not in shipped_configs():
        base = load_config("maxpeak", dataset)  # a plug-in's detector, in MAX-PEAK's pipeline
        changes = {"detector": word, "task": None, "verify": None, "paper": None, "description": ""}
        config = Config(word, f"detector {word}", base.raw | changes)
    else:
        path = _locate(word, dataset)
        config = Config(path.stem, str(path), _read(path))
        chooses_dataset = dataset is not None or any(it.startswith("dataset.name=") for it in overrides)
        if chooses_dataset and _is_shipped(path):
            config = replace(config, raw=_on_whole_dataset(config.raw))
    raw = dict(config.raw)
    if dataset is not None:
        raw["dataset"] = switch_dataset(raw.get("dataset"), dataset)
    if dataset == "simulated" and isinstance(scheme := raw.get("validation"), dict) and "test" in scheme:
        raw["validation"] = scheme | {"test": {"name": "simulated", "seed": 1}}  # other people; no download
    return replace(config, raw=_with_added(overridden(raw, overrides)), overridden=bool(overrides))


def _with_added(raw: dict[str, Any]) -> dict[str, Any]:
    """Return the config with those of `add_dataset` at the end of its list of data sets."""
    if added := raw.pop("add_dataset", None):
        raw["dataset"] = [*listed(raw.get("dataset") or []), *listed(added)]
    return raw


def _locate(word: str, dataset: str | None) -> Path:
    shipped, path = shipped_configs(), Path(word)
    if path.is_file():
        return path
    stem = path.stem if path.suffix == ".yaml" and path.parent in (Path(), Path("configs")) else word
    if stem in shipped:
        return shipped[stem]
    if options := configs_of(word):
        on_dataset = [name for name in options if SUFFIXES[name.removeprefix(f"{word}_")] == dataset]
        return shipped[(on_dataset or options)[0]]
    if path.suffix in (".yaml", ".yml") or len(path.parts) > 1:
        raise InputError(f"{word}: there is no such config file. `falldet init` writes one.")
    methods = {re.sub(f"_({'|'.join(SUFFIXES)})$", "", name) for name in shipped}
    closest, _, _all = nearest(word, {*methods, *shipped, *registry.added["detector"]}).partition(" Valid")
    raise InputError(f"'{word}' is no file, shipped config or method. {closest} `falldet list` shows them.")


def _read(path: Path, depth: int = 0) -> dict[str, Any]:
    raw = read_yaml(path)
    if not isinstance(raw, dict):
        raise InputError(f"{path}: a config is a mapping with keys such as dataset and detector.")
    anchor_paths(raw, path.parent)
    if (base := raw.pop("extends", None)) is None:
        return _with_added(raw)
    if depth >= MAX_EXTENDS:
        raise InputError(f"{path}: extends goes round in a circle, or more than {MAX_EXTENDS} files deep.")
    beside = path.parent / str(base)
    try:
        parent = beside if beside.is_file() else _locate(str(base), None)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from error
    inherited = _read(parent, depth + 1)
    if _is_shipped(parent) and not _is_shipped(path):
        inherited = _on_whole_dataset(inherited)
    merged = {key: value for key, value in inherited.items() if key not in ("verify", "description")}
    for key, value in raw.items():
        adjusts = key in registry.BUILT_IN and isinstance(value, dict) and "name" not in value
        if adjusts and isinstance(base_spec := merged.get(key) or DEFAULTS.get(key), str | dict):
            value = as_mapping(base_spec, key) | value
        merged[key] = value
    return _with_added(merged)


def _is_shipped(path: Path) -> bool:
    return path.resolve().parent == places.shipped("configs").resolve()


def _on_whole_dataset(raw: dict[str, Any]) -> dict[str, Any]:
    """A shipped config without the part of its one data set that its reference figures were made from.

    That part is an accident of the copy at hand, and no choice of a user who builds on the config. A list
    of data sets is left alone: it defines a test, and a user's method must meet the same one.
    """
    spec = raw.get("dataset")
    if not isinstance(spec, dict):
        return raw
    return raw | {"dataset": {key: value for key, value in spec.items() if key not in PART_KEYS}}
