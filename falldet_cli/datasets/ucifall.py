"""UCI-FALL (Özdemir and Barshan 2014): Xsens units at 25 Hz.

Only the two sensors whose position is certain are offered. `Bilgi.txt` files hold personal details
and are never read or unpacked.

The reference figures come from a mirror that has six of the people, without their numbers. Those six go
by 191-193 and 291-293 here. Named in `participants`, they are found in any copy by their samples.
"""

import logging
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np

from falldet_cli import places
from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.cache import file_state
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered, short_of
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import bad_line, numbers
from falldet_cli.datasets.sources import Member, find_members, visible_files
from falldet_cli.datasets.unpack import unpack
from falldet_cli.errors import InputError
from falldet_cli.recording import STANDARD_GRAVITY, Cohort, Recording, Signal
from falldet_cli.stages import WithGyroscope

log = logging.getLogger("falldet")

RATE_HZ = 25.0
MAX_GAP = 25  # lost packets that are still bridged
COUNTER_WRAP = 1 << 16
COLUMNS = (b"Counter", b"Acc_X", b"Acc_Y", b"Acc_Z")
GYROSCOPE = (b"Gyr_X", b"Gyr_Y", b"Gyr_Z")  # in radians a second
UNREADABLE = "109/901/Test_6"  # as others report of the official release
UNREADABLE_PATH = re.compile(r"(^|/)109/(Testler Export/)?901[^/]*/Test_6/")
# How the digests of two wrist recordings of fall 901 begin, for each of the mirror's people.
STAND_INS = {
    "191": ("563e92a0b7e1", "bdba622a67e5"),
    "192": ("7df8d8dd1b8f", "85ce9dc009ff"),
    "193": ("585c0fa5960d", "dd28395e19ef"),
    "291": ("792b9997a2be", "dc98e7a7a973"),
    "292": ("e728ec7b23ed", "7bb745f6737e"),
    "293": ("9c71e7321057", "c37927bad278"),
}
TELLING_ACTIVITY = "901"
SENSORS = {"wrist": "340537", "waist": "340535"}
STANDING = "from standing"  # the paper's "from vertical"
ACTIVITIES = {
    "801": Activity("walking-fw", role="walking"),
    "802": Activity("walking-bw"),
    "803": Activity("jogging"),
    "804": Activity("squatting-down"),
    "805": Activity("bending"),
    "806": Activity("bending-pick-up"),
    "807": Activity("limp"),
    "808": Activity("stumble"),
    "809": Activity("trip-over"),
    "810": Activity("coughing-sneezing"),
    "811": Activity("sit-chair", role="sitting"),
    "812": Activity("sit-sofa", role="sitting"),
    "813": Activity("sit-air"),
    "814": Activity("sit-bed", role="sitting"),
    "815": Activity("lying-bed"),
    "816": Activity("rising-bed"),
    "901": Activity("front-lying", fall_type="forward", traits=(STANDING,)),
    "902": Activity("front-protecting-lying", fall_type="forward", traits=(STANDING,)),
    "903": Activity("front-knees", fall_type="forward", traits=(STANDING, "onto the knees")),
    "904": Activity("front-knees-lying", fall_type="forward", traits=(STANDING, "onto the knees")),
    "905": Activity("front-quick-recovery", fall_type="forward", traits=(STANDING, "with recovery")),
    "906": Activity("front-slow-recovery", fall_type="forward", traits=(STANDING, "with recovery")),
    "907": Activity("front-right", fall_type="forward", traits=(STANDING,)),
    "908": Activity("front-left", fall_type="forward", traits=(STANDING,)),
    "909": Activity("back-sitting", fall_type="backward", traits=(STANDING,)),
    "910": Activity("back-lying", fall_type="backward", traits=(STANDING,)),
    "911": Activity("back-right", fall_type="backward", traits=(STANDING,)),
    "912": Activity("back-left", fall_type="backward", traits=(STANDING,)),
    "913": Activity("right-sideway", fall_type="lateral", traits=(STANDING,)),
    "914": Activity("right-recovery", fall_type="lateral", traits=(STANDING, "with recovery")),
    "915": Activity("left-sideway", fall_type="lateral", traits=(STANDING,)),
    "916": Activity("left-recovery", fall_type="lateral", traits=(STANDING, "with recovery")),
    "917": Activity("rolling-out-bed", fall_type="other", traits=("from a bed",)),
    "918": Activity("podium", fall_type="other", traits=(STANDING,)),
    "919": Activity("syncope", fall_type="other", traits=(STANDING, "fainting")),
    "920": Activity("syncope-wall", fall_type="other", traits=(STANDING, "fainting")),
}


@dataclass(frozen=True)
class UciFall(Release):
    """UCI-FALL has 20 kinds of fall and 16 daily activities by 17 people."""

    sensor: Annotated[Literal["wrist", "waist"], "The sensor was worn here."] = "wrist"
    gyroscope: WithGyroscope = False

    folder = "ucifall"
    citation = "Özdemir and Barshan 2014, Simulated Falls and Daily Living Activities, UCI repository no. 455"
    licence = "CC BY 4.0"
    unit = "m/s2"
    download = Download(
        "simulated+falls+and+daily+living+activities+data+set.zip",
        "https://archive.ics.uci.edu/static/public/455/simulated+falls+and+daily+living+activities+data+set.zip",
        "sha256:1520ac019b9d5707853ab16d05787980b1b3f4a0c8bb022f4ffd1e97df863173",
    )
    files = re.compile(
        r"/(?P<person>\d{3})/(?:Testler Export/)?(?P<code>8(?:0[1-9]|1[0-6])|9(?:0[1-9]|1\d|20))[^/]*"
        r"/(?P<trial>Test_\d+[^/]*)/(?P<sensor>34053[57])\.txt$"
    )
    example = "Tests/101/Testler Export/901/Test_1/340537.txt"
    people = numbered("{}", 101, 110) + numbered("{}", 203, 209)
    codes = ACTIVITIES

    @property
    def nameable_people(self) -> tuple[str, ...]:
        """The release's people, and the stand-in numbers of the mirror's."""
        return (*self.people, *STAND_INS)

    def search(self, root: Path) -> list[Member]:
        """Its files. The official archive's are first unpacked into the cache."""
        members = super().search(root)
        if not members and (archives := [path for path in visible_files(root) if _holds_rar(path)]):
            target = places.cache_dir() / "unpacked" / f"ucifall-{file_state(archives)}"
            if not target.exists():
                log.warning("Unpacking %s to %s", archives[0], target)
                steps = (
                    f"By hand: unzip the download, run `unrar x Tests.rar`, then `unrar x` on each "
                    f"Tests/<id>.rar, and leave the Tests folder in {root if root.is_dir() else root.parent}."
                )
                unpack(archives, self.files, target, steps)
            members = find_members(target, self.files)
        return members

    def holds_data(self, download: Path) -> bool:
        """The official zip holds only a RAR archive."""
        return super().holds_data(download) or _holds_rar(download)

    def trial(self, member: Member) -> Trial | None:
        """The person and activity that the file's folders name, if it is of this sensor."""
        name = self.named(member)
        return Trial(name["person"], name["code"]) if name["sensor"] == SENSORS[self.sensor] else None

    def _parse_all(self, members: list[Member]) -> Cohort:
        aliases = self._aliases(members)
        renamed = [self._renamed(member, aliases) for member in members]
        cohort = super()._parse_all(sorted(renamed, key=self.order))
        notes = [f"{self.folder}: participant {real} is called {alias}" for real, alias in aliases.items()]
        return replace(cohort, repaired=(*cohort.repaired, *notes))

    def _aliases(self, members: Sequence[Member]) -> dict[str, str]:
        """This copy's number -> the stand-in number, for each stand-in that the config names."""
        present = {self.named(member)["person"] for member in members}
        sought = [person for person in self.named_people if person in STAND_INS and person not in present]
        aliases: dict[str, str] = {}
        for member in members if sought else ():
            name = self.named(member)
            if (name["code"], name["sensor"]) == (TELLING_ACTIVITY, SENSORS["wrist"]):
                with suppress(InputError):  # it is reported later, if it is among the files that are used
                    digest = Recording("", "", "", is_fall=True, signals=_read(member).signals).digest
                    if alias := next((it for it in sought if digest.startswith(STAND_INS[it])), None):
                        aliases.setdefault(alias, name["person"])
        return {real: alias for alias, real in aliases.items()}

    def _renamed(self, member: Member, aliases: dict[str, str]) -> Member:
        name = self.named(member)
        if name["person"] not in aliases:
            return member
        start, end = name.span("person")
        path = name.string[:start] + aliases[name["person"]] + name.string[end:]
        return replace(member, name=path.removeprefix("/"))

    def lacks(self, trials: Sequence[Trial]) -> str:
        """The release's count of files is unknown, so its people and activities are counted."""
        if self.named_people:
            return super().lacks(trials)
        used = list(filter(self.part.has, trials))
        people, codes = {trial.participant for trial in used}, {trial.code for trial in used}
        clauses = (
            short_of(len(people), len(self.people), "people"),
            short_of(len(codes), len(self.named_codes or self.codes), "activities"),
        )
        return "; ".join(filter(None, clauses))

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The file as one recording, unless it is of a failed trial."""
        name = self.named(member)
        if "fail" in name["trial"].lower():
            return Parsed(left_out="the folder name marks a failed trial")
        path = f"{name['person']}/{name['code']}/{name['trial']}"
        try:
            read = _read(member, self.gyroscope)
        except InputError:
            if not UNREADABLE_PATH.search(member.stored_name):
                raise
            return Parsed(left_out=f"{UNREADABLE} is unreadable in the official release")
        recording = ACTIVITIES[name["code"]].recording(path, name["person"], read.signals)
        repairs = {
            "short runs of lost packets were bridged": read.gaps_bridged,
            "blank end rows were dropped": read.end_rows_dropped,
        }
        return Parsed([recording], repairs, bridged=read.gaps_bridged)


def _holds_rar(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.suffix.lower() == ".rar"
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".rar") for name in archive.namelist())


class _Read(NamedTuple):
    signals: tuple[Signal, ...]
    gaps_bridged: int
    end_rows_dropped: int


def _read(member: Member, with_gyroscope: bool = False) -> _Read:
    """A sensor's file. The packet counter is its clock, and a lost packet leaves blank fields or no row."""
    lines = [line for line in member.read().splitlines() if line.strip() and not line.startswith(b"//")]
    header, *rows = lines or [b""]
    try:
        columns = [header.split(b"\t").index(name) for name in COLUMNS + GYROSCOPE * with_gyroscope]
    except ValueError:
        raise InputError(
            f"{member.place}, line 5: the header lacks Counter, Acc_X, Acc_Y or Acc_Z, or the gyroscope."
        ) from None
    last_column = max(columns)

    def fields(row: bytes) -> list[bytes]:
        cells = row.split(b"\t", last_column + 1)
        return [cells[column] for column in columns]

    # A row that is cut short is no lost packet: it stays, so that `numbers` refuses it by its line.
    received = [i for i, row in enumerate(rows) if row.count(b"\t") <= last_column or all(fields(row))]
    counter, *axes = numbers(member, [rows[i] for i in received], fields).T
    steps = np.diff(counter).astype(int) % COUNTER_WRAP
    not_onward = (steps == 0) | (steps > COUNTER_WRAP // 2)
    if not_onward.any():
        raise bad_line(member, rows[received[not_onward.argmax() + 1]])
    packets = np.concatenate([[0], np.cumsum(steps)])
    signals = []
    for stretch in np.split(np.arange(len(packets)), np.flatnonzero(steps > MAX_GAP) + 1):
        arrived = packets[stretch]
        every = np.arange(arrived[0], arrived[-1] + 1)
        values = np.column_stack([np.interp(every, arrived, axis[stretch]) for axis in axes])
        gyroscope = np.degrees(values[:, 3:]) if with_gyroscope else None
        start_s = float(every[0] / RATE_HZ)
        signals.append(Signal(values[:, :3] / STANDARD_GRAVITY, RATE_HZ, start_s, gyroscope=gyroscope))
    blank_at_start, blank_at_end = received[0], len(rows) - 1 - received[-1]
    bridged = np.count_nonzero((steps > 1) & (steps <= MAX_GAP))
    return _Read(tuple(signals), int(bridged), blank_at_start + blank_at_end)
