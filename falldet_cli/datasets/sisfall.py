"""SisFall (Sucerquia, López and Vargas-Bonilla 2017): the ADXL345 on the waist, at 200 Hz."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import comma_table
from falldet_cli.datasets.sources import Member
from falldet_cli.errors import InputError
from falldet_cli.recording import Signal
from falldet_cli.stages import WithGyroscope

RATE_HZ = 200.0
G_PER_COUNT = 2 * 16 / 2**13  # 13 bits over +-16 g
DEG_S_PER_COUNT = 2 * 2000 / 2**16
COLUMNS, ADXL345, ITG3200 = 9, slice(0, 3), slice(3, 6)  # a second accelerometer follows
RECORDINGS = 4505
YOUNG, ELDERLY = numbered("SA{:02}", 1, 23), numbered("SE{:02}", 1, 15)
FALL_TYPES = {
    "forward": ("F01", "F04", "F05", "F08", "F10", "F13"),
    "backward": ("F02", "F11", "F14"),
    "lateral": ("F03", "F09", "F12", "F15"),
    "other": ("F06", "F07"),
}
ROLES = dict.fromkeys(("D01", "D02"), "walking") | dict.fromkeys(numbered("D{:02}", 7, 10), "sitting")
ACTIVITIES = {code: Activity(code, role=ROLES.get(code, "")) for code in numbered("D{:02}", 1, 19)} | {
    code: Activity(code, fall_type) for fall_type, codes in FALL_TYPES.items() for code in codes
}
# The release lacks a few trials. They have been counted only for the young adults in these activities.
COUNTED = ("F01", "F02", "F03", "D08")
REPEATS, FEWER_REPEATS = 5, {Trial("SA20", "F01"): 4}


@dataclass(frozen=True)
class SisFall(Release):
    """SisFall has 4,505 waist recordings of 38 people."""

    sensor: Annotated[Literal["waist"], "The sensor was worn here."] = "waist"
    gyroscope: WithGyroscope = False

    folder = "sisfall"
    citation = "Sucerquia, López and Vargas-Bonilla 2017, SisFall"
    licence = "not confirmed"
    unit = "counts of 1/256 g"
    download = Download(
        "SisFall_dataset.zip", by_hand="from the SISTEMIC group at the University of Antioquia"
    )
    files = re.compile(
        r"/(?P<person>S[AE]\d\d)/(?P<code>[DF]\d\d)_(?P<named>S[AE]\d\d)_(?P<trial>R\d+)\.txt$"
    )
    example = "SA01/F01_SA01_R01.txt"
    people = YOUNG + ELDERLY
    codes = ACTIVITIES

    @property
    def official_files(self) -> int:
        """One for each recording."""
        return RECORDINGS

    def official_repeats(self, trial: Trial) -> int | None:
        """Known for the part that the shipped configs use."""
        is_counted = trial.participant in YOUNG and trial.code in COUNTED
        return FEWER_REPEATS.get(trial, REPEATS) if is_counted else None

    def trial(self, member: Member) -> Trial:
        """The folder says whose a file is, since five are named for someone else."""
        name = self.named(member)
        return Trial(name["person"], name["code"])

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The file's counts, as one recording."""
        name = self.named(member)
        activity = ACTIVITIES.get(name["code"])
        if activity is None:
            raise InputError(f"{member.place}: SisFall has no activity {name['code']}. Correct its name.")
        counts = comma_table(member, COLUMNS)
        gyroscope = counts[:, ITG3200] * DEG_S_PER_COUNT if self.gyroscope else None
        signal = Signal(counts[:, ADXL345] * G_PER_COUNT, RATE_HZ, gyroscope=gyroscope)
        path = f"{name['person']}/{name['code']}_{name['named']}_{name['trial']}"
        misnamed = int(name["person"] != name["named"])
        repairs = {"files named for another person were given to their folder's": misnamed}
        return Parsed([activity.recording(path, name["person"], (signal,))], repairs)
