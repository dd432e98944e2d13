"""Finding the tables that are exports of loggers' files beside them, so that no sample counts twice."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from falldet_cli import readers
from falldet_cli.datasets.cache import file_state, short_hash
from falldet_cli.datasets.own import is_logger_file
from falldet_cli.errors import InputError
from falldet_cli.places import cache_dir, code_version
from falldet_cli.recording import Array
from falldet_cli.storage import load_arrays, save_arrays

COMPARED_SAMPLES, FEWEST_SAMPLES = 3000, 100
ROUNDING_G = 0.0051  # an export may have as few as two decimals
SAME_START_S = 2
CHUNK_BYTES = 1 << 17


class Opening(NamedTuple):
    """A file's first samples, and the time on its clock if it has one."""

    values: Array
    start_s: float | None

    def equals(self, other: "Opening") -> bool:
        """Return whether both are of one recording. An export may count its clock in another zone."""
        count = min(len(self.values), len(other.values))
        if self.start_s is not None and other.start_s is not None:
            quarter_hours = (self.start_s - other.start_s) / 900
            if abs(quarter_hours - round(quarter_hours)) * 900 > SAME_START_S:
                return False
        return count >= FEWEST_SAMPLES and bool(
            np.abs(self.values[:count] - other.values[:count]).max() <= ROUNDING_G
        )


def exports_among(paths: Sequence[Path], options: readers.ReadOptions) -> dict[Path, Path]:
    """Return each table that begins with the samples of a logger's file, and that file."""
    loggers = [path for path in paths if is_logger_file(path)]
    tables = [path for path in paths if path not in loggers and path.is_file()]
    if not (loggers and tables):
        return {}
    openings = {path: _opening(path, options) for path in (*loggers, *tables)}
    return {
        table: logger for table in tables for logger in loggers if openings[table].equals(openings[logger])
    }


def _opening(path: Path, options: readers.ReadOptions) -> Opening:
    memo = cache_dir() / "openings" / short_hash((file_state([path]), options, code_version()))
    with suppress(ValueError):
        start_s, arrays = load_arrays(memo)
        return Opening(arrays["values"], start_s)
    stream, values = readers.stream_recording(path, options, chunk_bytes=CHUNK_BYTES), np.empty((0, 3))
    with suppress(InputError):  # which its scan will report
        for piece in stream:
            if len(values := np.concatenate([values, piece.values])[:COMPARED_SAMPLES]) == COMPARED_SAMPLES:
                break
    start_s = stream.facts.start.timestamp() if stream.facts.start else None
    with suppress(OSError):
        save_arrays(memo, start_s, {"values": values}, durable=False)
    return Opening(values, start_s)
