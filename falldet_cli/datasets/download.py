"""Downloads that take their final name only once they are proven whole."""

import hashlib
import logging
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from falldet_cli.errors import DataUnavailableError

log = logging.getLogger("falldet")

ATTEMPTS = 3
PAUSE_S = 1.0
TIMEOUT_S = 30


@dataclass(frozen=True)
class Download:
    file: str
    url: str | None = None
    checksum: str | None = None  # "md5:..." or "sha256:..."
    checksum_of: str | None = None  # the archive member that the checksum is of, if not the archive
    by_hand: str = ""  # where to get it when there is no address

    def advice(self, folder: Path) -> str:
        source = f"from {self.url}" if self.url else self.by_hand
        return f"Fetch {self.file} {source} and put it, packed or unpacked, in {folder}."


def fetch(download: Download, folder: Path, holds_data: Callable[[Path], object]) -> Path:
    import pooch

    log.warning("Downloading %s to %s", download.url, folder)
    folder.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), chunk_size=1 << 16, timeout=TIMEOUT_S)
    problem = ""
    for attempt in range(ATTEMPTS):
        if attempt:
            log.warning("Attempt %d of %d failed: %s.", attempt, ATTEMPTS, problem)
            time.sleep(PAUSE_S * attempt)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as scratch:
            draft = Path(scratch, download.file)
            try:
                downloader(download.url, str(draft), None)
                _check(draft, download)
                if not holds_data(draft):
                    raise ValueError("the archive holds none of the data set's files")
            except (OSError, ValueError, zipfile.BadZipFile, zlib.error) as error:
                problem = _in_brief(error)
            else:
                return draft.replace(folder / download.file)
    raise DataUnavailableError(f"The download failed {ATTEMPTS} times: {problem}. {download.advice(folder)}")


def _in_brief(error: Exception) -> str:
    import requests

    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the answer was cut short"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return f"no answer from the server ({type(error).__name__})"
    return str(error)


def _check(path: Path, download: Download) -> None:
    with path.open("rb") as file:
        if file.read(512).lstrip().startswith(b"<"):
            raise ValueError("the server answered with a web page, not the archive")
    if not zipfile.is_zipfile(path):
        raise ValueError("the answer is not a whole zip archive")
    with zipfile.ZipFile(path) as archive:
        if download.checksum is None:
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} is damaged in the archive")
            return
        inside = [name for name in archive.namelist() if Path(name).name == download.checksum_of]
        algorithm, expected = download.checksum.lower().split(":")
        with archive.open(inside[0]) if inside else path.open("rb") as content:
            found = hashlib.file_digest(content, algorithm).hexdigest()  # type: ignore[call-overload]
    if found != expected:
        raise ValueError(f"its {algorithm} checksum is {found}, not {expected}")
