"""Where things are: data, cache and shipped files, and the version of the code itself."""

import hashlib
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from falldet_cli import __version__

PACKAGE = Path(__file__).parent
LIBRARIES = ("numpy", "scipy", "scikit-learn", "imbalanced-learn", "pandas", "pyarrow", "torch")


def data_dir() -> Path:
    """The folder with a folder for each data set: FALLDET_DATA_DIR, or the system's place for that."""
    import platformdirs

    return Path(os.environ.get("FALLDET_DATA_DIR") or platformdirs.user_data_dir("falldet")).expanduser()


def cache_dir() -> Path:
    """The folder for what can be computed again: FALLDET_CACHE_DIR, or the system's place for that."""
    import platformdirs

    return Path(os.environ.get("FALLDET_CACHE_DIR") or platformdirs.user_cache_dir("falldet")).expanduser()


def offline() -> bool:
    """Whether FALLDET_OFFLINE forbids downloads."""
    return os.environ.get("FALLDET_OFFLINE", "").lower() not in ("", "0", "false", "no")


@contextmanager
def no_downloads() -> Iterator[None]:
    """Inside, data that is not on disk is unavailable."""
    before = os.environ.get("FALLDET_OFFLINE", "")
    os.environ["FALLDET_OFFLINE"] = "1"
    try:
        yield
    finally:
        os.environ["FALLDET_OFFLINE"] = before


def shipped(folder: str) -> Path:
    """`configs` or `results/...`: inside the package once installed, beside it in a checkout."""
    installed = PACKAGE / "_shipped"
    return (installed if installed.is_dir() else PACKAGE.parent) / folder


@cache
def code_version() -> str:
    """A hash of the package's source, so that no edit goes unnoticed by a stored result."""
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("augmentation/*.yaml")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def library_versions() -> dict[str, str]:
    """The versions of falldet, Python, and those installed libraries that can change a figure."""
    from importlib import metadata

    versions = {"falldet": __version__, "python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
