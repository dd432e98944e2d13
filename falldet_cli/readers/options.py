"""What a user can say about a recording."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from falldet_cli.errors import InputError, nearest
from falldet_cli.recording import STANDARD_GRAVITY

PER_G = {"g": 1.0, "m/s2": STANDARD_GRAVITY, "mg": 1000.0}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600, "d": 1 / 86_400}
MIN_RATE_HZ, MAX_RATE_HZ = 1, 10_000
LONGEST_BRIDGE_S = 600
COLUMN_KEYS = ("time", "x", "y", "z", "gx", "gy", "gz")

# How messages name each option.
RATE = "`rate_hz` (--rate)"
UNITS = "`units` (--units)"
COUNTS = "`counts_per_g` (--counts-per-g)"
SENSOR = "`sensor_id` (--sensor)"
COLUMNS = "`columns` (--columns time=NAME,x=NAME,y=NAME,z=NAME; names or numbers from 1)"
TIME_UNIT = "`time_unit` (--time-unit)"
GYROSCOPE_UNITS = "`gyroscope_units` (--gyroscope-units)"
MAX_GAP = "`max_gap_s` (--max-gap)"
IGNORE_TIME = f"ignore the times with `columns: {{time: none}}` (--columns time=none) and {RATE}"


def ticks_a_second(time_unit: str) -> float:
    """Return how many of a unit make a second. It is a name, or a length such as 10ms, 0.01 or 1/32768."""
    length, name = re.fullmatch(rf"(.*?) *({'|'.join(PER_SECOND)})?", time_unit.strip()).groups()  # type: ignore[union-attr]
    with suppress(ValueError, ZeroDivisionError):
        if re.fullmatch(r"[\d./]{0,20}(e-?\d\d?)?", length) and (length or name):
            return PER_SECOND[name or "s"] / float(Fraction(length or 1))
    raise InputError(
        f"{TIME_UNIT} does not take '{time_unit}'. Give one of {', '.join(PER_SECOND)}, or the length of a "
        "tick, such as 10ms, 0.01 or 1/32768."
    )


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows about a recording. None leaves the matter to the file.

    Each field is a key of the `csv` data set and a flag of `detect`; docs/file-formats.md describes them.
    For example, `ReadOptions(counts_per_g=2048, sensor_id="wrist")`.
    """

    rate_hz: float | None = None
    units: Literal["g", "m/s2", "mg"] | None = None
    columns: Mapping[str, str | int] | None = None  # time, x, y, z -> a name or a number from 1
    time_unit: str | None = None  # see `ticks_a_second`
    encoding: str | None = None
    max_gap_s: float = 1.0  # longer gaps split the recording
    counts_per_g: float | None = None  # for raw counts, in place of `units`
    sensor_id: str | int | None = None  # one of several in a table: a value, or COLUMN=VALUE,...
    gyroscope: bool = False  # it is read too
    gyroscope_units: Literal["deg/s", "rad/s"] | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(f"{RATE} must be from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {self.rate_hz}.")
        if not 0 <= self.max_gap_s <= LONGEST_BRIDGE_S:
            raise InputError(f"{MAX_GAP} must be from 0 to {LONGEST_BRIDGE_S} seconds, not {self.max_gap_s}.")
        if self.counts_per_g is not None and not 0 < self.counts_per_g < math.inf:
            raise InputError(f"{COUNTS} must be a number above 0, not {self.counts_per_g}.")
        if self.counts_per_g and self.units:
            raise InputError(f"{COUNTS} and {UNITS} both give the unit. Remove one.")
        if self.time_unit is not None:
            ticks_a_second(self.time_unit)
        for option, word, valid in (
            (UNITS, self.units, tuple(PER_G)),
            *(("`columns` (--columns)", key, COLUMN_KEYS) for key in self.columns or ()),
        ):
            if word is not None and word not in valid:
                raise InputError(f"{option} does not take '{word}'. {nearest(word, valid)}")
