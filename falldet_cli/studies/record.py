"""study.json: the model, the settings and the files of a study's last run."""

import json
from pathlib import Path
from typing import Any

from falldet_cli.errors import InputError

RECORD = "study.json"
FORMAT_VERSION = 1
SIMULATED_MARK = "SIMULATED"  # a file of this name says that the folder's recordings are made up


def is_study(folder: Path) -> bool:
    """Return whether `falldet study` has written this folder."""
    return (folder / RECORD).is_file()


def read_record(folder: Path) -> dict[str, Any]:
    """Return the record of a study."""
    try:
        record: dict[str, Any] = json.loads((folder / RECORD).read_bytes())
        version = record["format_version"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / RECORD} cannot be read ({error}). Name the --out folder of `falldet study`. If it is "
            'that folder, write {"format_version": 1} in this file and run the study again.'
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(f"{folder} is from a later falldet (study format {version}). Upgrade falldet.")
    return record


def place_of(folder: Path, paths: dict[str, str]) -> Path:
    """Return a recorded place. It is found again if the study was moved alone, or together with it."""
    beside = folder / paths["relative"]
    return beside if beside.exists() else Path(paths["absolute"])
