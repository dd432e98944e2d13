"""WEDA-FALL (Marques and Moreno): a Fitbit Sense on the wrist.

Timestamps arrive in clumps, so samples are taken in file order at each file's own mean rate.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import BYTE_ORDER_MARK, is_blank, numbers
from falldet_cli.datasets.sources import Member
from falldet_cli.errors import InputError
from falldet_cli.recording import STANDARD_GRAVITY, Recording, Signal

RECORDINGS = 969
HEADER = b"accel_time_list,accel_x_list,accel_y_list,accel_z_list"
SEATED_FAINT = ("from sitting", "fainting")  # or falling asleep, says the release's README
ACTIVITIES = {
    "F01": Activity("slip_forward", fall_type="forward", traits=("from walking",)),
    "F02": Activity("slip_lateral", fall_type="lateral", traits=("from walking",)),
    "F03": Activity("slip_backward", fall_type="backward", traits=("from walking",)),
    "F04": Activity("trip_forward", fall_type="forward", traits=("from walking",)),
    "F05": Activity("backward_sitting_down", fall_type="backward", traits=("while sitting down",)),
    "F06": Activity("faint_seated_forward", fall_type="forward", traits=SEATED_FAINT),
    "F07": Activity("faint_seated_backward", fall_type="backward", traits=SEATED_FAINT),
    "F08": Activity("faint_seated_lateral", fall_type="lateral", traits=SEATED_FAINT),
    "D01": Activity("walking", role="walking"),
    "D02": Activity("jogging"),
    "D03": Activity("stairs"),
    "D04": Activity("sitting_and_rising", role="sitting"),
    "D05": Activity("collapsing_into_chair", role="sitting"),
    "D06": Activity("crouching"),
    "D07": Activity("stumbling"),
    "D08": Activity("jumping"),
    "D09": Activity("hitting_table"),
    "D10": Activity("clapping"),
    "D11": Activity("opening_door"),
}


@dataclass(frozen=True)
class WedaFall(Release):
    """WEDA-FALL has 969 wrist recordings of 25 people, 11 of them aged 77 to 95."""

    sensor: Annotated[Literal["wrist"], "The sensor was worn here."] = "wrist"

    folder = "wedafall"
    citation = "Marques and Moreno, WEDA-FALL, github.com/joaojtmarques/WEDA-FALL"
    licence = "none stated"
    unit = "m/s2"
    download = Download(
        "WEDA-FALL.zip",
        "https://github.com/joaojtmarques/WEDA-FALL/archive/392c0bf60629f8f5df7da96e49a9e074502d2199.zip",
    )
    files = re.compile(
        r"/50Hz/(?P<id>(?P<code>F0[1-8]|D0[1-9]|D1[01])/U(?P<user>\d+)_R(?P<trial>\d+))_accel\.csv$"
        r"|/fall_timestamps\.csv$"
    )
    example = "dataset/50Hz/F01/U01_R01_accel.csv"
    people = numbered("{}", 1, 14) + numbered("{}", 21, 31)  # the young, and the elderly
    codes = ACTIVITIES

    @property
    def official_files(self) -> int:
        """One for each recording."""
        return RECORDINGS

    def trial(self, member: Member) -> Trial | None:
        """The user and activity in the file's path. The table of fall times has neither."""
        name = self.named(member)
        return Trial(str(int(name["user"])), name["code"]) if name["id"] else None

    def order(self, member: Member) -> tuple[object, ...]:
        """The table of fall times first, then by user."""
        name = self.named(member)
        return (int(name["user"]), name["id"]) if name["id"] else (-1, "")

    def missing(self, members: Sequence[Member], recordings: Sequence[Recording]) -> list[str]:
        """Files, and the times of falls."""
        untimed = sum(recording.is_fall and not recording.falls_s for recording in recordings)
        return [*super().missing(members, recordings), f"{untimed} falls have no time" if untimed else ""]

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The file as one recording, with the times of its fall."""
        name = self.named(member)
        header, *lines = member.read().splitlines() or [b""]
        if header.removeprefix(BYTE_ORDER_MARK).strip() != HEADER:
            raise InputError(f"{member.place}, line 1: this is not WEDA-FALL's header.")
        table = numbers(member, lines, _time_and_axes)
        times_s, values = table[:, 0], table[:, 1:]
        stamps_s = times_s - times_s.min()
        if not stamps_s.any():
            raise InputError(f"{member.place}, line 2: time never advances.")
        rate_hz = float((len(table) - 1) / stamps_s.max())
        signal = Signal(values / STANDARD_GRAVITY, rate_hz, stamps_s=np.sort(stamps_s))
        has_fall_times = self.trial(members[0]) is None
        falls_s = _fall_times(members[0]).get(name["id"], ()) if has_fall_times else ()
        recording = ACTIVITIES[name["code"]].recording(name["id"], str(int(name["user"])), (signal,), falls_s)
        late = np.count_nonzero(np.diff(stamps_s) < 0)
        return Parsed(
            [recording], {"timestamps that step back were sorted; samples keep file order": int(late)}
        )


def _time_and_axes(line: bytes) -> tuple[bytes, ...]:
    time, x, y, z, *_ = line.split(b",")
    return time, x, y, z


def _start_and_end(line: bytes) -> tuple[bytes, ...]:
    _recording, start, end, *_ = line.split(b",")
    return start, end


@lru_cache(maxsize=1)
def _fall_times(member: Member) -> dict[str, tuple[tuple[float, float]]]:
    """The start and end of each fall, by recording."""
    _header, *lines = member.read().splitlines() or [b""]
    lines = [line for line in lines if not is_blank(line)]
    spans = numbers(member, lines, _start_and_end, fewest=1).tolist()
    names = [line.partition(b",")[0].decode("latin-1") for line in lines]
    return {name: ((start_s, end_s),) for name, (start_s, end_s) in zip(names, spans, strict=True)}
