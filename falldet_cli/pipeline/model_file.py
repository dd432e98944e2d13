"""Model files: a JSON header and arrays in one zip. Opening one never runs code."""

import logging
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from falldet_cli.errors import InputError
from falldet_cli.pipeline.learned_state import ESTIMATOR_SUFFIX
from falldet_cli.places import PACKAGE
from falldet_cli.recording import Array
from falldet_cli.storage import check_writable, load_arrays

FORMAT = "falldet model"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1 << 30
SHIPPED = {name: PACKAGE / "models" / f"{name}.model" for name in ("wristnet", "multiphase")}
DEFAULT = "wristnet"
ZIP_NAME_AT, FIRST_MEMBER = 30, b"header.npy"  # where a zip has its first name, and a model's
ESTIMATOR_LIBRARIES = ("scikit-learn", "imbalanced-learn")
HIGHEST_THRESHOLD = 1.001  # one just above 1 calls nothing a fall
HIGHEST_HZ = 20_000

log = logging.getLogger("falldet")


def model_path(word: str | Path | None) -> Path:
    """Return the file that a user means: a path, or else a shipped model's name. None is the default."""
    if word and Path(word).is_file():
        return Path(word)
    return SHIPPED.get(str(word or DEFAULT), Path(word or ""))


def is_model(path: Path) -> bool:
    """Go by the first member's name, so that a model that was cut short still counts."""
    with path.open("rb") as file:
        start = file.read(ZIP_NAME_AT + len(FIRST_MEMBER))
    return start.startswith(b"PK") and start.endswith(FIRST_MEMBER)


def check_replaceable(path: Path) -> None:
    """Raise InputError unless a model can be written to `path` without losing any other kind of file."""
    if path.is_file() and path.stat().st_size and not is_model(path):
        raise InputError(f"{path} exists and is not a model, so it is left alone. Choose another --output.")
    check_writable(path)


@contextmanager
def opened(path: Path) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Yield a model's checked header and its arrays. Whatever fails inside is blamed on the file."""
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such model file. `falldet train` writes one, "
            f"and the shipped ones are {' and '.join(SHIPPED)}."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB.")
        header, arrays = load_arrays(path)
        if header["format"] != FORMAT:
            raise ValueError("its header is not a model's")
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"it was written by a newer falldet (format {header['format_version']}). Upgrade falldet."
            )
        _check_header(header)
        with _across_versions(path, header["provenance"].get("libraries", {}), arrays):
            yield header, arrays
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:  # whatever is wrong inside, the remedy is the same
        raise InputError(
            f"{path} is damaged, or is not a falldet model ({error}). Copy or train it again."
        ) from error


def _check_header(header: dict[str, Any]) -> None:
    """Raise ValueError at the first wrong key. pydantic would add a quarter to `detect`'s start-up."""

    def require(key: str, holds: Callable[[Any], bool], words: str) -> None:
        value: Any = header
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        if not holds(value):
            found = "missing" if value is None else f"{value!r:.40}"
            raise ValueError(f"{key} in its header is {found}, but it should be {words}")

    for key in ("config.detector", "config.task", "config.threshold", "provenance.plugins"):
        require(key, lambda value: isinstance(value, dict), "a mapping")
    for key in ("provenance.name", "provenance.data"):
        require(key, lambda value: isinstance(value, str), "text")
    require("provenance.simulated", lambda value: isinstance(value, bool), "true or false")
    require("provenance.falls", _is_count, "a count")
    require("provenance.learned", lambda marks: marks is None or isinstance(marks, list), "a list")
    require("range_g", lambda value: _is_number(value, 0, math.inf), "an acceleration")
    require("slowest_hz", lambda value: value is None or _is_number(value, 0, HIGHEST_HZ), "a rate")
    require("rates.usual_hz", lambda value: _is_number(value, 0.5, HIGHEST_HZ), "a rate")
    usual_hz = header["rates"]["usual_hz"]
    require("rates.lowest_hz", lambda value: _is_number(value, 0, usual_hz), "at most usual_hz")
    require("rates.highest_hz", lambda value: _is_number(value, usual_hz, HIGHEST_HZ), "at least usual_hz")
    if header["config"]["classifier"]:
        require("config.features", lambda value: isinstance(value, dict), "a mapping")
        require("threshold", _is_threshold, "a number from 0 to 1")
        require("rows", lambda rows: _all_of(rows, _is_count) and len(rows) >= 2, "a count for each class")
    if header.get("curve") is not None:
        require(
            "curve.thresholds",
            lambda values: _all_of(values, _is_threshold) and values == sorted(values, reverse=True),
            "falling numbers from 1 to 0",
        )
        require("curve.worn_hours", lambda value: _is_number(value, 0, math.inf) and value > 0, "above 0")
        require("curve.tail", _is_count, "a count")
        require("config.threshold.per_day", lambda value: _is_number(value, 0, math.inf), "a rate")


def _is_number(value: Any, least: float, most: float) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and least <= value <= most


def _is_threshold(value: Any) -> bool:
    return _is_number(value, 0, HIGHEST_THRESHOLD)


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _all_of(values: Any, holds: Callable[[Any], bool]) -> bool:
    return isinstance(values, list) and bool(values) and all(map(holds, values))


@contextmanager
def _across_versions(path: Path, recorded: dict[str, str], arrays: dict[str, Array]) -> Iterator[None]:
    """Plain arrays open under any library. An estimator is only sure to under the version that stored it."""
    libraries = ESTIMATOR_LIBRARIES if any(key.endswith(ESTIMATOR_SUFFIX) for key in arrays) else ()
    changed = [name for name in libraries if recorded.get(name) not in (None, metadata.version(name))]
    if not changed:
        yield
        return
    then = " and ".join(f"{name} {recorded[name]}" for name in changed)
    now = " and ".join(f"{name} {metadata.version(name)}" for name in changed)
    pins = " ".join(f"{name}=={recorded[name]}" for name in changed)
    remedy = f"Run `pip install {pins}`, or train the model again."
    try:
        with warnings.catch_warnings():  # scikit-learn would repeat ours for every estimator inside
            warnings.filterwarnings("ignore", message="Trying to unpickle estimator")
            yield
    except Exception as error:  # also our own: the class or one of its parameters may be gone
        raise InputError(
            f"it was stored by {then}, and does not open under {now} ({error}). {remedy}"
        ) from error
    log.warning(
        "Warning: %s was stored by %s, and its scores may differ under %s. %s", path, then, now, remedy
    )
