"""Writing files whole or not at all, and arrays without pickle."""

import json
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.recording import Array


@contextmanager
def atomic(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete and, if it is to be `durable`, on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Before the work, so that none is lost."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        reason = f"{path.parent} is a file" if path.parent.is_file() else error.strerror
        raise InputError(f"{path} cannot be written: {reason}. Choose another place.") from error


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file whole or not at all, making its folders."""
    with atomic(path) as file:
        file.write(data)


def save_arrays(
    path: Path, header: Any, arrays: dict[str, Array], compress: bool = False, durable: bool = True
) -> None:
    """A NumPy `.npz` file with a JSON header as its first member."""
    members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}
    with atomic(path, durable) as file:
        (np.savez_compressed if compress else np.savez)(file, **members)


def load_arrays(path: Path) -> tuple[Any, dict[str, Array]]:
    """The reverse of `save_arrays`. Damage of any kind raises ValueError; the zip's CRCs reveal it."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        return json.loads(arrays.pop("header").tobytes()), arrays
    except Exception as error:  # zip, zlib, NumPy and JSON each have their own
        raise ValueError(str(error)) from error
