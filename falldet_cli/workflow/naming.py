"""From a name or a path that a user types to a data set."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.overrides import overridden
from falldet_cli.config.parameters import parameters
from falldet_cli.datasets.own import ReadKeys, manifest_in
from falldet_cli.errors import InputError, nearest
from falldet_cli.studies.record import is_study
from falldet_cli.workflow.fetching import public_sets

ARCHIVES = (".zip", ".rar")

log = logging.getLogger("falldet")


def dataset_at(source: str, unlisted: str) -> dict[str, Any]:
    """Return the `dataset` mapping of a config that would read `source`.

    Args:
        unlisted: The data set as which to read files that have no manifest and are no public set's.
    """
    path = Path(source)
    if source in registry.names("dataset") or not (path.exists() or len(path.parts) > 1 or path.suffix):
        return {"name": source}
    if not path.exists():
        raise InputError(f"{source} does not exist. Name a data set, a folder or a file.")
    if is_study(path):
        return {"name": "falls_study", "path": source}
    if has_manifest(path):
        return {"name": "csv", "path": source}
    found = [name for name, kind in public_sets().items() if kind().is_in(path)]
    if len(found) > 1:
        raise InputError(
            f"{source} holds several data sets: {', '.join(found)}. Name the folder or archive of one."
        )
    if not found and path.suffix.lower() in ARCHIVES:
        raise InputError(
            f"{source} holds no public data set that falldet knows. Unpack it and name the folder."
        )
    return {"name": found[0] if found else unlisted, "path": source}


def has_manifest(path: Path) -> bool:
    """Return whether this is a manifest, or a folder with one."""
    return manifest_in(path) is not None if path.is_dir() else "manifest" in path.name.lower()


def dataset_specs(
    sources: Sequence[str], reading: Mapping[str, Any], overrides: Sequence[str], without_falls: bool = False
) -> list[dict[str, Any]]:
    """Return a mapping for each of `--dataset`'s words. A user's folder is labelled by its name.

    Args:
        reading: The reader's options, which apply to the user's own files.
        overrides: `--set` words. Each applies to those of the data sets that have its key.
        without_falls: A folder is read as long recordings even if it has a manifest.
    """
    words = [word if word.startswith("dataset.") else f"dataset.{word}" for word in overrides]
    settings = {**reading, **overridden({"dataset": {}}, words)["dataset"]}
    specs, keys = [], set()
    for source in dict.fromkeys(sources):
        spec = dataset_at(source, unlisted="wear")
        if without_falls and spec["name"] == "csv" and Path(source).is_dir():
            spec["name"] = "wear"
        if spec["name"] == "falls_study" and "path" in spec:
            spec |= {"label": Path(source).resolve().name, "trials": not without_falls}
        kind = registry.lookup("dataset", spec["name"])
        if kind is None:
            remedy = nearest(source, registry.names("dataset"))
            raise InputError(f"--dataset {source} is neither a folder nor a data set. {remedy}")
        is_own = issubclass(kind, ReadKeys)
        if is_own and "path" in spec:
            path = Path(source).resolve()
            spec["label"] = (path.parent if path.is_file() and spec["name"] == "csv" else path).name
        if spec["name"] == "wear" and "path" in spec and not without_falls:
            log.info("%s has no manifest.csv, so it is taken to be daily life without falls.", source)
        own_keys = parameters(kind).keys() - (() if is_own else reading.keys())
        specs.append(spec | {key: value for key, value in settings.items() if key in own_keys})
        keys |= own_keys
    for key in settings.keys() - keys:
        if key in reading:
            raise InputError("Options such as --rate are for your own files; these data sets need none.")
        raise InputError(f"None of these data sets has the key '{key}'. {nearest(key, keys)}")
    return list(overridden({"dataset": specs}, ())["dataset"])
