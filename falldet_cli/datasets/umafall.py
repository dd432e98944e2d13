"""UMAFall (Casilari, Santoyo-Ramón and Cano-García 2017).

Timestamps are radio arrival times, so samples are taken in file order at the nominal rate.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple

import numpy as np

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import bad_line, is_blank, numbers
from falldet_cli.datasets.sources import Member
from falldet_cli.datasets.umafall_names import OFFICIAL, identify, official_name
from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.stages import WithGyroscope

VILLAR_PID = {subject: pid for pid, subject in enumerate([2, *range(4, 20)], start=1)}
SECOND_RELEASE = "2016-07"
RECORDINGS = {"all": 746, "villar2019": 530}
TAG_HZ, PHONE_HZ = 20.0, 200.0
IMPOSSIBLE_G = 32  # twice the sensors' range
REGROUPED_G = 10  # a value whose point a spreadsheet has moved reads at least this
RANGE_DEG_S, COUNTS_PER_DEG_S = 256, 128  # of the gyroscope
LOST = 1e9  # stands for a number that cannot be restored
FIELDS = 7  # time in ms, sample number, x, y, z, sensor type, sensor id
TIME_AND_AXES = [0, 2, 3, 4]
ACCELEROMETER, GYROSCOPE = b"0", b"1"  # their sensor types
TAIL_BYTES = 4096  # more than a row
PADDING = b" ;,\t"  # what a spreadsheet adds to the end of a row
REGROUPED = re.compile(rb"\d\.\d{3}\.\d{3}")
ROW = re.compile(rb"^\s*\d+(?P<separator>[;,\t] ?).*", re.MULTILINE)
POSITION = re.compile(rb"POCKET|WRIST|WAIST|CHEST|ANKLE")


class SensorRows(NamedTuple):
    """One accelerometer's part of a file."""

    lines: list[bytes]  # none if that sensor was not worn
    separator: bytes
    header: bytes


@dataclass(frozen=True)
class UmaFall(Release):
    """UMAFall has 746 recordings of 19 people, with five sensors."""

    sensor: Annotated[Literal["wrist", "waist", "chest", "ankle", "pocket"], "The sensor was worn here."] = (
        "wrist"
    )
    subset: Annotated[
        Literal["all", "villar2019"],
        "villar2019 keeps the first release's 530 recordings, under that paper's Pid.",
    ] = "all"
    gyroscope: WithGyroscope = False

    folder = "umafall"
    citation = "Casilari, Santoyo-Ramón and Cano-García 2017, UMAFall"
    licence = "CC BY 4.0 on figshare, CC BY-NC 4.0 on the university's copy"
    unit = "g"
    download = Download(
        "UMAFall_Dataset.zip",
        "https://ndownloader.figshare.com/files/11826395",
        "md5:5ea9f4cb6277272d2f5f3f94e8ed456f",
    )
    files = re.compile(
        r"/UMAFall_(?P<id>Subject_(?P<subject>\d+)_(?P<label>[a-z]+)_(?P<activity>[^/]+)"
        r"_(?P<trial>\d+)_(?P<date>\d{4}-\d\d-\d\d_[^/]+))\.csv$",
        re.IGNORECASE,
    )
    example = "UMAFall_Subject_01_ADL_Walking_1_2017-04-14_23-25-34.csv"
    people = numbered("{}", 1, 19)
    codes = {it.name: Activity(it.name, it.fall_type, it.role) for it in OFFICIAL.values()}  # noqa: RUF012

    @property
    def official_files(self) -> int:
        """One for each recording."""
        return RECORDINGS[self.subset]

    @property
    def nameable_people(self) -> tuple[str, ...]:
        """Villar's subset has its own numbers."""
        return self.people if self.subset == "all" else tuple(map(str, VILLAR_PID.values()))

    def order(self, member: Member) -> tuple[object, ...]:
        """By subject, then by the time of recording."""
        name = self.named(member)
        return int(name["subject"]), name["date"], name["trial"], name["activity"]

    def trial(self, member: Member) -> Trial | None:
        """The person and activity in the file's name, unless it is outside the subset."""
        name = self.named(member)
        subject, code = int(name["subject"]), official_name(name["activity"])
        if self.subset == "all":
            return Trial(str(subject), code)
        is_in_subset = name["date"] < SECOND_RELEASE and subject in VILLAR_PID
        return Trial(str(VILLAR_PID[subject]), code) if is_in_subset else None

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The rows of one sensor's accelerometer, as one recording."""
        data, name, trial = member.read(), self.named(member), self.trial(member)
        assert trial
        rows = _sensor_rows(member, data, self.sensor)
        if not rows.lines:
            return Parsed(left_out=f"no {self.sensor} sensor was worn")
        table, repairs = _values(member, data, rows)
        times_ms, values = table[:, 0], table[:, 1:].copy()
        rate_hz = PHONE_HZ if self.sensor == "pocket" else TAG_HZ
        signal = Signal(values, rate_hz, stamps_s=(times_ms - times_ms[0]) / 1000)
        if self.gyroscope:
            turning = _sensor_rows(member, data, self.sensor, GYROSCOPE)
            if not turning.lines:
                return Parsed(left_out=f"the {self.sensor} sensor has no gyroscope")
            signal = replace(signal, gyroscope=_gyroscope(member, turning, len(values), repairs))
        in_use = (self.named(other)["activity"] for other in members)
        try:
            what, notes = identify(name["label"], name["activity"], rows.header, in_use)
        except ValueError as error:
            raise InputError(f"{member.place}: {error}.") from None
        recording = Recording(
            name["id"], trial.participant, what.name, what.is_fall, (signal,), what.fall_type, role=what.role
        )
        repairs = {f"subject {name['subject']}: {repair}": count for repair, count in repairs.items()}
        return Parsed([recording], repairs | dict.fromkeys(notes, 1))


def _sensor_rows(member: Member, data: bytes, position: str, kind: bytes = ACCELEROMETER) -> SensorRows:
    """The rows of one instrument at `position`. The other 97% of the file is never split."""
    first_row = ROW.search(data)
    if first_row is None:
        raise InputError(f"{member.place}, line 1: this is not a UMAFall file with a header and samples.")
    header, separator = data[: first_row.start()], first_row["separator"]
    if not POSITION.search(header.upper()):
        raise InputError(
            f"{member.place}, line 1: the header that maps the sensors to their positions is missing. "
            "Use the release's own files, which start with lines of '%'."
        )

    def is_cut_short(line: bytes) -> bool:
        return line.count(separator) < FIELDS - 1 and not is_blank(line)

    _, _, last_line = data[-TAIL_BYTES:].rstrip().rpartition(b"\n")
    if is_cut_short(last_line):
        raise bad_line(member, last_line)
    mapping = re.search(rb"[;,\t] *(?P<id>\d+) *[;,\t] *\w*" + position.upper().encode(), header.upper())
    if mapping is None:
        return SensorRows([], separator, header)
    ending = separator + kind + separator + mapping["id"]
    first_at = data.find(ending, first_row.start())
    if first_at < 0:
        return SensorRows([], separator, header)
    start, end = data.rfind(b"\n", 0, first_at) + 1, data.find(b"\n", data.rfind(ending))
    lines = []
    for line in data[start : end if end > 0 else len(data)].splitlines():
        if line.endswith(ending) or line.rstrip(PADDING).endswith(ending):
            lines.append(line)
        elif is_cut_short(line):
            raise bad_line(member, line)
    return SensorRows(lines, separator, header)


def _values(member: Member, data: bytes, rows: SensorRows) -> tuple[Array, dict[str, int]]:
    """A table of time, x, y and z, and the repairs that it took."""
    try:
        table = _plain_table(rows)
        if table is None:
            table = numbers(member, rows.lines, lambda line: _time_and_axes(line, rows.separator))
    except InputError:
        if not REGROUPED.search(data):
            raise
        return _restored_table(member, rows)
    highest_g = np.abs(table[:, 1:]).max(axis=1)
    if highest_g.max() >= REGROUPED_G and REGROUPED.search(data):
        return _restored_table(member, rows)
    if (is_impossible := highest_g > IMPOSSIBLE_G).any():
        raise bad_line(member, rows.lines[is_impossible.argmax()])
    return table, {}


def _gyroscope(member: Member, rows: SensorRows, samples: int, repairs: dict[str, int]) -> Array:
    """Return degrees a second for each sample. A packet has both instruments, so their rows pair in order."""

    def restored(value: bytes) -> bytes:
        """A spreadsheet has moved some of subject 13's points. Only one place gives a whole count."""
        digits, sign = re.sub(rb"\D", b"", value), -1 if value.startswith(b"-") else 1
        places = (
            [sign * float(digits[:whole] + b"." + digits[whole:]) for whole in (1, 2, 3)] if digits else []
        )
        readings = [float(value)] if value.count(b".") < 2 else []
        fitting = (
            v for v in readings + places if abs(v) <= RANGE_DEG_S and (v * COUNTS_PER_DEG_S).is_integer()
        )
        return repr(next(fitting, LOST) if b"E" not in value else LOST).encode()

    def fields(line: bytes) -> tuple[bytes, ...]:
        return tuple(map(restored, _time_and_axes(line, rows.separator)[1:]))

    table = _plain_table(rows)
    is_sound = table is not None and np.abs(table[:, 1:]).max() <= RANGE_DEG_S
    axes = (table[:, 1:] if table is not None and is_sound else numbers(member, rows.lines, fields)).T
    is_known = np.abs(axes) <= RANGE_DEG_S
    repairs["interpolated gyroscope numbers that a spreadsheet had destroyed"] = int((~is_known).sum())
    return np.column_stack(
        [
            np.interp(np.arange(samples), np.flatnonzero(known), axis[known])
            for axis, known in zip(axes, is_known, strict=True)
        ]
    )


def _plain_table(rows: SensorRows) -> Array | None:
    """The table through NumPy's quick parser, or None if any row needs a closer look."""
    try:
        table = np.loadtxt(rows.lines, delimiter=rows.separator[:1].decode(), comments=None, ndmin=2)
    except ValueError:
        return None
    samples, fields = table.shape
    is_sound = samples > 1 and fields == FIELDS and np.isfinite(table).all()
    return table[:, TIME_AND_AXES] if is_sound else None


def _time_and_axes(line: bytes, separator: bytes) -> tuple[bytes, ...]:
    if b"E+" in line:  # such as -6,10E+10, whose digits are lost: any impossible number marks it
        line = re.sub(rb'"?-?\d,\d\dE\+\d\d"?', b"99E+9", line)
    if b"," not in separator:
        line = line.replace(b",", b".")
    time, _sample, x, y, z, _sensor_type, _sensor_id = line.rstrip(PADDING).split(separator)
    return time, x, y, z


def _restored_table(member: Member, rows: SensorRows) -> tuple[Array, dict[str, int]]:
    """Subject 13's files went through a spreadsheet that took points for thousands: 1.03125 is `103.125`."""
    moved = 0

    def restored(value: bytes) -> bytes:
        nonlocal moved
        is_in_thousands = re.fullmatch(rb"-?[1-9]\d{0,2}(\.\d{3})+", value)
        if not is_in_thousands or re.fullmatch(rb"-?\d\.\d{3}", value):
            return value
        moved += 1
        return re.sub(rb"^-?\d", rb"\g<0>.", value.replace(b".", b""))

    def fields(line: bytes) -> tuple[bytes, ...]:
        time, *axes = _time_and_axes(line, rows.separator)
        return time, *map(restored, axes)

    table = numbers(member, rows.lines, fields)
    _times, *axes = table.T  # views
    lost = 0
    for axis in axes:
        is_lost = np.abs(axis) > IMPOSSIBLE_G
        axis[is_lost] = np.interp(np.flatnonzero(is_lost), np.flatnonzero(~is_lost), axis[~is_lost])
        lost += int(np.count_nonzero(is_lost))
    return table, {
        "repaired numbers whose decimal point a spreadsheet had moved": moved,
        "interpolated numbers that a spreadsheet had destroyed": lost,
    }
