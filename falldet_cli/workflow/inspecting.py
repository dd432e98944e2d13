"""From a name or a path, whatever it holds, to its inspection."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from falldet_cli import readers
from falldet_cli.config import registry
from falldet_cli.config.components import build
from falldet_cli.config.loading import overridden
from falldet_cli.datasets.release import Release
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_dataset
from falldet_cli.recording import Cohort, Recording
from falldet_cli.reporting.inspection import inspection
from falldet_cli.reporting.tables import Document


def inspect_source(source: str, overrides: Sequence[str], settings: dict[str, Any]) -> Document:
    path = Path(source)
    if source in registry.names("dataset") or not path.exists():
        if len(path.parts) > 1 or path.suffix:
            raise InputError(f"{source} does not exist. Name a data set, a folder or a file.")
        spec = {"name": source}
    elif path.is_dir() or path.suffix.lower() in (".zip", ".rar") or "manifest" in path.name.lower():
        spec = {"name": _release_in(path) or "csv", "path": source}
    else:
        return inspection(source, single_recording(path, readers.ReadOptions(**settings)), labelled=False)
    keys = [override if override.startswith("dataset.") else f"dataset.{override}" for override in overrides]
    dataset = build("dataset", overridden({"dataset": spec | settings}, keys)["dataset"]).component
    return inspection(source, load_dataset(dataset))


def _release_in(path: Path) -> str | None:
    if "manifest" in path.name.lower() or any(p.name.lower() == "manifest.csv" for p in path.glob("*")):
        return None
    releases = {name: cls for name, cls in registry.components("dataset").items() if issubclass(cls, Release)}
    return next((name for name, cls in releases.items() if cls().search(path)), None)


def single_recording(path: Path, options: readers.ReadOptions) -> Cohort:
    signals, facts = readers.read_recording(path, options)
    return Cohort(
        (Recording(path.name, "", "", False, signals),),
        repaired=tuple(facts.repairs),
        units={f"{facts.units} (from {facts.units_from})": 1},
        gaps_bridged=facts.bridged,
    )
