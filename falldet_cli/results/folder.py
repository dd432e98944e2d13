"""What a result folder holds, and reading one."""

import codecs
import csv
import gzip
import hashlib
import json
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from falldet_cli.config.stored import same_config
from falldet_cli.errors import InputError, nearest
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.evaluation.tradeoff import TABLE, Tradeoff
from falldet_cli.results.sheets import from_csv, to_csv

if TYPE_CHECKING:
    import pandas as pd


FORMAT_VERSION = 1
FILES = {
    "detection": "detection.csv",
    "classification": "classification.csv",
    "predictions": "predictions.csv",
    "candidates": "candidates.csv.gz",
    "events": "events.csv",
    "datasets": "datasets.csv",
    "tradeoff": "tradeoff.csv",
    "wearers": "wearers.csv",
    "alarms": "alarms.csv",
    "tradeoff_night": "tradeoff_night.csv",
}
ROW_KEYS = ("target", "level", "participant")  # the columns of classification.csv that are no figure


@dataclass(frozen=True, eq=False)
class Result:
    """One experiment's tables and `run.json`, from `run` or `read_result`.

    Attributes:
        run: The content of `run.json`: the config, the data's fingerprint, and what each fold learned.
        stored: Whether it is a shipped reference result, and was not computed here.

    Example:
        >>> from falldet_cli import run
        >>> result = run("abbate", dataset="simulated", settings={"features": None, "classifier": None})
        >>> result.figure("TP") + result.figure("FN")
        54
        >>> result.frame("detection").participant.tolist()
        ['sim1', 'sim2', 'sim3', 'sim4', 'sim5', 'sim6', 'Total']
    """

    run: dict[str, Any]
    tables: Tables
    stored: bool = False

    @property
    def name(self) -> str:
        """The config's name, which is also its folder's."""
        return self.run["name"]

    @property
    def source(self) -> str:
        """What a message calls it."""
        return f"the result {self.name}"

    @property
    def config(self) -> dict[str, Any]:
        """The config that made it, with every default filled in."""
        return self.run["config"]

    @property
    def task(self) -> str:
        """The name of its task: "falls", "direction" or "events"."""
        return self.config["task"]["name"]

    @property
    def level(self) -> str:
        """The level of the headline figures: "recording" or "event"."""
        return "event" if self.task == "events" else "recording"

    @property
    def targets(self) -> list[str]:
        """The targets of the headline figures: "fall", or the classes of a direction task."""
        return self.config["task"]["classes"] if self.task == "direction" else ["fall"]

    def is_of(self, resolved: dict[str, Any]) -> bool:
        """Whether it was made from this config, however that is described."""
        return same_config(self.config, resolved)

    def named(self, name: str) -> "Result":
        """The same result under another name."""
        return replace(self, run=self.run | {"name": name})

    def rows(self, target: str = "fall", level: str | None = None) -> list[Row]:
        """Each participant's counts and rates, then the total. The level `detector` is the detector alone."""
        if level == "detector":
            return self.tables.detection
        return [
            r
            for r in self.tables.classification
            if (r["target"], r["level"]) == (target, level or self.level)
        ]

    def figure(self, name: str, level: str | None = None) -> float | None:
        """One count or rate, pooled over the participants. With several classes, it is their mean.

        Args:
            name: A column of classification.csv, such as "TP", "sensitivity" or "balanced_accuracy".
            level: "detector", "recording", "candidate" or "event". By default the task's own.

        Returns:
            The figure, or None if it is undefined or the result has no such level.
        """
        columns = [column for column in self.tables.classification[0] if column not in ROW_KEYS]
        if name not in columns:
            raise InputError(f"There is no figure '{name}'. {nearest(name, columns)}")
        values = [self._total(target, level).get(name) for target in self.targets]
        known = [value for value in values if value is not None]
        if len(known) < len(values):
            return None
        return known[0] if len(known) == 1 else sum(known) / len(known)  # a count stays a whole number

    def _total(self, target: str, level: str | None) -> Row:
        """The last of `rows`, or an empty one."""
        rows = self.rows(target, level)
        return rows[-1] if rows else {}

    def tradeoff(self, holds: str = "free_living") -> Tradeoff:
        """Return its trade-off against the false alarms of free living, or of "nights"."""
        return self._tradeoffs[holds]

    @cached_property
    def _tradeoffs(self) -> dict[str, Tradeoff]:
        return {holds: Tradeoff(self.tables, holds) for holds in TABLE}

    def frame(self, table: str = "classification") -> "pd.DataFrame":
        """One of the folder's tables. docs/results.md describes their columns.

        Args:
            table: "detection", "classification", "predictions", "candidates", "events", "datasets",
                "tradeoff", "tradeoff_night", "wearers" or "alarms".

        Returns:
            Its rows, with NaN for what is undefined. It is empty if the run has no such table.
        """
        if table not in FILES:
            raise InputError(f"There is no table '{table}'. Choose from: {', '.join(FILES)}.")
        return as_frame(getattr(self.tables, table))

    def __repr__(self) -> str:
        marks = ", SIMULATED data" if self.run["data"]["simulated"] else ""
        marks += ", stored" if self.stored else ""
        return (
            f"<Result {self.name}: {len(self.tables.predictions) // self.tables.repeats} recordings{marks}>"
        )


def as_frame(rows: list[Row]) -> "pd.DataFrame":
    """Rows as a DataFrame, with NaN in place of None."""
    import pandas as pd

    return pd.DataFrame([{k: float("nan") if v is None else v for k, v in row.items()} for row in rows])


def encode(tables: Tables) -> dict[str, bytes]:
    """The bytes of each table that has rows, by its file's name."""
    files = {}
    for table, name in FILES.items():
        if rows := getattr(tables, table):
            data = to_csv(list(rows[0]), (list(row.values()) for row in rows)).encode()
            files[name] = gzip.compress(data, compresslevel=6, mtime=0) if name.endswith(".gz") else data
    return files


def decode(files: dict[str, bytes]) -> Tables:
    """The tables in the files that `encode` gave."""

    def text(name: str) -> str:
        return (gzip.decompress(files[name]) if name.endswith(".gz") else files[name]).decode("utf-8-sig")

    return Tables(**{table: from_csv(text(name)) for table, name in FILES.items() if name in files})


def read_result(folder: Path, stored: bool = False, edited_too: bool = False) -> Result:
    """The result in a folder, or InputError. `stored` marks it as a shipped reference.

    Rows are read by their order, so a table that was sorted or edited is refused, unless `edited_too`.
    """
    try:
        run = json.loads((folder / "run.json").read_bytes())
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} was written by a newer falldet (format {run['format_version']}). Upgrade."
            )
        if "grid" in run:
            raise InputError(f"{folder} is a sweep. Name one of its cells, such as {folder}.1.")
        files = {name: (folder / name).read_bytes() for name in FILES.values() if name in run["files"]}
        for name, data in files.items():
            if not edited_too and _is_edited(data, run["files"][name]):
                raise InputError(
                    f"{folder / name} has been edited since its run. Keep your version under another name, "
                    "and run the config again."
                )
        result = Result(run, decode(files), stored)
        if not (
            result.tables.detection
            and (result.tables.predictions or result.tables.wearers)
            and result.rows(result.targets[0])
        ):
            raise ValueError("a table is empty")
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        zlib.error,
        csv.Error,
    ) as error:
        raise InputError(f"{folder} is not a whole result folder ({error}). Run its config again.") from error
    return result


def _is_edited(data: bytes, recorded_hash: str) -> bool:
    """A byte-order mark or other line ends, as git or an editor may save them, are no edit."""
    plain = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    return recorded_hash not in (file_hash(data), file_hash(plain))


def is_result(folder: Path) -> bool:
    """Whether it has a `run.json`. That does not say that it is whole."""
    return (folder / "run.json").is_file()


def is_current(folder: Path, key: str) -> bool:
    """Whether the folder holds the untouched result of the run with this key."""
    try:
        run = json.loads((folder / "run.json").read_bytes())
        return run["key"] == key and all(
            file_hash((folder / name).read_bytes()) == recorded for name, recorded in run["files"].items()
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def file_hash(data: bytes) -> str:
    """What `run.json` records of each file, to tell whether it was edited."""
    return hashlib.sha256(data).hexdigest()[:16]
