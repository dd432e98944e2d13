"""Changing a config that has been read: by `--set`, by `--dataset`, or by a cell of its grid."""

import copy
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.components import as_mapping
from falldet_cli.config.document import parse_yaml
from falldet_cli.config.experiment import DEFAULTS, listed, switched
from falldet_cli.config.parameters import parameters, plain
from falldet_cli.errors import InputError
from falldet_cli.studies.record import is_study

SWEEPS = ("grid", "tune")


def overridden(raw: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """A copy of the config `raw` with each KEY=VALUE of `overrides` set."""
    raw = copy.deepcopy(raw)
    settings = []
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {override}: write KEY=VALUE, as in --set detector.threshold_g=2.5.")
        settings.append((key.strip(), parse_yaml(text, f"--set {key}")))
    assign_all(raw, settings, "--set")
    for key, _ in settings:
        for sweep in SWEEPS:
            if isinstance(raw.get(sweep), dict) and any(f"{key}.".startswith(f"{k}.") for k in raw[sweep]):
                raise InputError(
                    f"--set {key}: the {sweep} sweeps that key. Set {sweep}.{key} to a list instead."
                )
    anchor_paths(raw, Path())
    return raw


def as_overrides(settings: Mapping[str, Any] | None) -> list[str]:
    """Return the `--set` words for Python's `settings`."""
    return [f"{key}={json.dumps(plain(v), ensure_ascii=False)}" for key, v in (settings or {}).items()]


def dataset_spec(word: str) -> dict[str, Any]:
    """A data set's name, or the path of a study or of a folder with a manifest."""
    if word not in registry.names("dataset") and Path(word).exists():
        return {"name": "falls_study" if is_study(Path(word)) else "csv", "path": str(Path(word).absolute())}
    return {"name": word}


def switch_dataset(current: Any, word: str) -> Any:
    """The value of `dataset` after `--dataset word`, with those `current` settings that carry over."""
    new = dataset_spec(word)
    if not current:
        return new
    first = as_mapping(listed(current)[0], "dataset")
    if new == {"name": first["name"]}:
        return first
    cls = registry.lookup("dataset", first["name"])
    if cls and "sensor" in parameters(cls):
        first.setdefault("sensor", parameters(cls)["sensor"].default)
    return switched(first, new)


def anchor_paths(node: Any, folder: Path) -> None:
    """Make every `path` absolute, now, while it is known which file or command line it came from."""
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            anchor_paths(child, folder)
    if isinstance(node, dict) and type(node.get("path")) in (str, int):
        node["path"] = str((folder / Path(str(node["path"]).replace("\\", "/")).expanduser()).resolve())


def assign_all(raw: dict[str, Any], settings: list[tuple[str, Any]], source: str) -> None:
    """Set dotted keys, the outer first, so that choosing a component does not undo its parameters."""
    for key, value in sorted(settings, key=lambda setting: setting[0].count(".")):
        if key == "extends":
            raise InputError(
                f"{source} extends: a config's base cannot be changed. Name that config instead."
            )
        _assign(raw, key, value, source)


def _assign(raw: dict[str, Any], key: str, value: Any, source: str) -> None:
    """Set a dotted key. Under `grid` or `tune`, the rest of it is one key, dots and all."""
    *outer, last = key.split(".", maxsplit=1) if key.partition(".")[0] in SWEEPS else key.split(".")
    nodes: list[Any] = [raw]
    for part in outer:
        children = []
        for node in nodes:
            child = node.get(part) or (DEFAULTS.get(part) if node is raw else None) or {}
            items = [{"name": item} if isinstance(item, str) else item for item in listed(child)]
            if not all(isinstance(item, dict) for item in items):
                raise InputError(f"{source} {key}: '{part}' is a value, with no keys inside it.")
            node[part] = items if isinstance(child, list) else items[0]
            children += items  # a key under a list of data sets is set in each
        nodes = children
    for node in nodes:
        node[last] = value
