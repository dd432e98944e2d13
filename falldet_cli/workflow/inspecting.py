"""From a name or a path, whatever it holds, to its inspection."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from falldet_cli.config import registry
from falldet_cli.config.components import build
from falldet_cli.config.loading import load_config
from falldet_cli.config.overrides import overridden
from falldet_cli.datasets.own import ReadKeys, is_logger_file
from falldet_cli.datasets.public import PublicSet
from falldet_cli.datasets.sources import visible_files
from falldet_cli.datasets.survey import survey
from falldet_cli.datasets.wear import WearFolder
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data, load_dataset
from falldet_cli.recording import Cohort
from falldet_cli.reporting.inspection import inspection
from falldet_cli.reporting.tables import Document
from falldet_cli.stages import Dataset
from falldet_cli.workflow.naming import dataset_at, has_manifest

MAX_LOGGER_BYTES = 16 << 20  # more is days of signal, which is surveyed in pieces and never held


def inspect_source(source: str, overrides: Sequence[str], settings: dict[str, Any], brief: bool) -> Document:
    """What `falldet data inspect` prints.

    `source` is a data set's name, a config, or a path to any data. `overrides` are the `--set` words, and
    `settings` the read options that were given, by their config keys.
    """
    path = Path(source)
    if source not in registry.names("dataset") and path.suffix.lower() in (".yaml", ".yml"):
        if settings:
            raise InputError(f"With a config, write --set dataset.{next(iter(settings))}=VALUE.")
        experiment = load_config(source, None, overrides).experiment()
        return _inspected(source, load_data(experiment).cohort, experiment.datasets, brief)
    spec = dataset_at(source, unlisted="csv")
    kind = registry.lookup("dataset", spec["name"])
    if settings and kind and not issubclass(kind, ReadKeys):
        raise InputError(f"Options such as --rate are for your own files; {spec['name']} needs none.")
    keys = [override if override.startswith("dataset.") else f"dataset.{override}" for override in overrides]
    dataset = build("dataset", overridden({"dataset": spec | settings}, keys)["dataset"]).component
    if spec == {"name": "csv", "path": source} and not has_manifest(path):
        if _logger_bytes(path) <= MAX_LOGGER_BYTES:
            return inspection(source, dataset.load_unlisted(path), labelled=False, brief=brief)
        days = WearFolder(**{field.name: getattr(dataset, field.name) for field in fields(dataset)})
        return _inspected(source, load_dataset(days), [], brief, labelled=False)
    return _inspected(source, load_dataset(dataset), [dataset], brief)


def _inspected(
    name: str, cohort: Cohort, datasets: Sequence[Dataset], brief: bool, *, labelled: bool = True
) -> Document:
    surveys = [survey(recording) for recording in cohort.long_recordings]
    if not cohort.recordings and not any(found.meter.hours for found in surveys):
        first = surveys[0]
        raise InputError(f"{name}: no file gives a recording. {first.error or ' '.join(first.notes)}")
    published = [dataset for dataset in datasets if isinstance(dataset, PublicSet)]
    return inspection(name, cohort, labelled=labelled, surveys=surveys, published=published, brief=brief)


def _logger_bytes(root: Path) -> int:
    return sum(path.stat().st_size for path in visible_files(root) if is_logger_file(path))
