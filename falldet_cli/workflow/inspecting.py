"""From a name or a path, whatever it holds, to its inspection."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.components import build
from falldet_cli.config.loading import load_config, overridden
from falldet_cli.datasets.release import Release
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data, load_dataset
from falldet_cli.reporting.inspection import inspection
from falldet_cli.reporting.tables import Document

ARCHIVES = (".zip", ".rar")


def inspect_source(source: str, overrides: Sequence[str], settings: dict[str, Any]) -> Document:
    path = Path(source)
    if source not in registry.names("dataset") and path.suffix.lower() in (".yaml", ".yml"):
        if settings:
            raise InputError(f"With a config, write --set dataset.{next(iter(settings))}=VALUE.")
        return inspection(source, load_data(load_config(source, None, overrides).experiment()).cohort)
    spec = _dataset_at(source)
    if settings and spec["name"] != "csv" and spec["name"] in registry.names("dataset"):
        raise InputError(f"Options such as --rate are for your own files; {spec['name']} needs none.")
    keys = [override if override.startswith("dataset.") else f"dataset.{override}" for override in overrides]
    dataset = build("dataset", overridden({"dataset": spec | settings}, keys)["dataset"]).component
    if spec == {"name": "csv", "path": source} and not _has_manifest(path):
        return inspection(source, dataset.load_unlisted(path), labelled=False)
    return inspection(source, load_dataset(dataset))


def _dataset_at(source: str) -> dict[str, Any]:
    path = Path(source)
    if source in registry.names("dataset") or not (path.exists() or len(path.parts) > 1 or path.suffix):
        return {"name": source}
    if not path.exists():
        raise InputError(f"{source} does not exist. Name a data set, a folder or a file.")
    found = [] if _has_manifest(path) else _releases_in(path)
    if len(found) > 1:
        raise InputError(
            f"{source} holds several data sets: {', '.join(found)}. Name the folder or archive of one."
        )
    if not found and path.suffix.lower() in ARCHIVES:
        raise InputError(
            f"{source} holds no public data set that falldet knows. Unpack it and name the folder."
        )
    return {"name": found[0] if found else "csv", "path": source}


def _has_manifest(path: Path) -> bool:
    if path.is_dir():
        return any(entry.name.lower() == "manifest.csv" for entry in path.iterdir())
    return "manifest" in path.name.lower()


def _releases_in(path: Path) -> list[str]:
    datasets = registry.components("dataset").items()
    return [name for name, cls in datasets if issubclass(cls, Release) and cls().search(path)]
