"""BITS-2 (Nandi and others 2023, doi:10.1016/j.dib.2023.109812): a smartwatch on the left wrist.

A spreadsheet rounded the timestamps to three digits, so samples are taken in file order. We depart
from the published 20 Hz: the one intact file (`user16_fall3`) steps by 20 ms, and jogging has a
human cadence only at 50 Hz. By the same cadence nine users were recorded at other rates.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import numbers
from falldet_cli.datasets.sources import Member
from falldet_cli.recording import STANDARD_GRAVITY, Signal
from falldet_cli.stages import Rate

OTHER_RATES_HZ = {1: 6.0} | dict.fromkeys(range(4, 12), 100.0)  # by user, estimated from cadence
WITH_GRAVITY = b"acg"  # in the sixth column; `acc` is without gravity
SOFT_G = 2.0  # falls below this show no impact
ABRUPT_S = 1.0  # a fall whose file ends this soon after its peak shows no lying

ACTIVITIES = {
    "adl1": Activity("walking_slowly", role="walking"),
    "adl2": Activity("walking_quickly", role="walking"),
    "adl3": Activity("jogging"),
    "adl4": Activity("jumping"),
    **dict.fromkeys(("adl5", "adl6", "adl7", "adl8"), Activity("stairs")),
    "adl9": Activity("sitting_slowly", role="sitting"),
    "adl10": Activity("sitting_quickly", role="sitting"),
    "adl11": Activity("nearly_sitting"),
    "adl12": Activity("swinging_hands"),
    "adl13": Activity("lying_down"),
    **dict.fromkeys(("adl14", "adl15"), Activity("rising")),
    "adl16": Activity("turning_over"),
    "fall1": Activity("fall_onto_knees", fall_type="other", traits=("onto the knees",)),
    "fall2": Activity("fall_right", fall_type="lateral"),
    "fall3": Activity("fall_left", fall_type="lateral"),
    "fall4": Activity("fall_front", fall_type="forward"),
    "fall5": Activity("fall_from_bed", fall_type="other", traits=("from a bed",)),
    "fall6": Activity("fall_onto_hands", fall_type="forward"),
    "fall7": Activity("fall_from_seat", fall_type="backward", traits=("from sitting",)),
    "fall8": Activity("fall_grabbing", fall_type="other"),
}


@dataclass(frozen=True)
class Bits2(Release):
    """BITS-2 has 8 falls and 16 daily activities by each of 41 people, 32 of them at a known rate."""

    sensor: Annotated[Literal["wrist"], "The sensor was worn here."] = "wrist"
    rate_hz: Annotated[Rate, "Samples are taken at this rate. The published 20 Hz does not fit them."] = 50.0
    uncertain_rates: Annotated[bool, "Also read user 1 at 6 Hz, and users 4 to 11 at 100 Hz."] = False

    folder = "bits2"
    citation = "Nandi and others 2023, doi:10.1016/j.dib.2023.109812"
    licence = "CC BY 4.0"
    unit = "m/s2"
    download = Download(
        "full_dataset.zip",
        "https://zenodo.org/records/10013090/files/full_dataset.zip?download=1",
        "sha256:346cd2748ffaa006e775d1876a674f531430dc0e090bf0766dffb4437e137785",
    )
    files = re.compile(r"/user(?P<person>\d+)_(?P<dot>\.?)(?P<code>adl(?:[1-9]|1[0-6])|fall[1-8])\.csv$")
    files_are = "files"
    example = "Dataset/fall/user1/user1_fall1.csv"
    people = numbered("{}", 1, 41)
    codes = ACTIVITIES

    @property
    def official_files(self) -> int:
        """Everyone does every activity once."""
        return len(self.people) * len(self.codes)

    def official_repeats(self, trial: Trial) -> int:
        """Everyone does every activity once."""
        return 1

    def trial(self, member: Member) -> Trial:
        """The user and activity in the file's name."""
        name = self.named(member)
        return Trial(str(int(name["person"])), name["code"])

    def order(self, member: Member) -> tuple[object, ...]:
        """By user, then daily activities before falls."""
        trial = self.trial(member)
        return int(trial.participant), list(ACTIVITIES).index(trial.code)

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The file's rows of acceleration with gravity, as one recording."""
        name = self.named(member)
        user, activity = int(name["person"]), ACTIVITIES[name["code"]]
        if user in OTHER_RATES_HZ and not self.uncertain_rates:
            return Parsed(
                left_out="the sampling rate of users 1 and 4 to 11 is uncertain "
                "(dataset.uncertain_rates: true reads them)"
            )
        # Other sensors' rows, and the header that repeats before each of them, do not end like this.
        lines = [line for line in member.read().splitlines() if line.rstrip(b", ").endswith(WITH_GRAVITY)]
        cut_short = bool(lines) and b",," + WITH_GRAVITY in lines[-1]  # the watch stopped inside a number
        values = numbers(member, lines[:-1] if cut_short else lines, _axes) / STANDARD_GRAVITY
        signal = Signal(values, OTHER_RATES_HZ.get(user, self.rate_hz))
        repairs = {
            f"a spreadsheet destroyed the timestamps, so samples were taken at {signal.rate_hz:g} Hz": 1,
            "a stray point in a file's name was ignored": len(name["dot"]),
            "a last row that was cut short was dropped": int(cut_short),
        }
        if activity.is_fall:
            after_peak_s = (len(signal) - 1 - signal.magnitude.argmax()) / signal.rate_hz
            repairs[f"falls that never reach {SOFT_G:g} g were kept"] = int(signal.magnitude.max() < SOFT_G)
            repairs[f"falls that end within {ABRUPT_S:g} s of their peak were kept"] = int(
                after_peak_s < ABRUPT_S
            )
        return Parsed([activity.recording(f"user{user}_{name['code']}", str(user), (signal,))], repairs)


def _axes(line: bytes) -> tuple[bytes, ...]:
    _time, x, y, z, _accuracy, _sensor = line.rstrip(b", ").split(b",")
    return x, y, z
