"""FallAllD (Saleh, Abbas and Le Jeannès 2021): trials of 20 s at 238 Hz, centred on their event.

Its falls start from walking, jogging, a chair, a bed or standing, and many end with getting up.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered, short_of
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import comma_table
from falldet_cli.datasets.sources import Member
from falldet_cli.errors import InputError
from falldet_cli.recording import Signal

RATE_HZ = 238.0
G_PER_COUNT = 0.000244  # 16 bits over +-8 g
TRIAL_SAMPLES = 4760  # 20 s
EVENT_S = (9.0, 11.0)  # the release gives no fall times, but centres each trial on its event
WRIST_RECORDINGS = 2515
FEWEST_PEOPLE = 13  # who wore the wrist unit; not everyone wore all three
DEVICES = {"neck": 1, "wrist": 2, "waist": 3}


def _span(first: int, last: int, step: int = 1) -> tuple[int, ...]:
    return tuple(range(first, last + 1, step))


# Each table maps a word to the release's activity numbers that it applies to.
DAILY = {
    "clapping": _span(1, 4),
    "waving": _span(5, 7),
    "moving_hand": _span(8, 11),
    "hitting_table": (12,),
    "sitting_down": (13,),
    "standing_up": (14,),
    "failing_to_stand_up": (15,),
    "lying_down": (16,),
    "turning_over": (17,),
    "rising": (18,),
    "starting_or_stopping_walking": (19, 21),
    "walking": (20, 22),
    "stumbling": (23,),
    "jogging": (24, 25),
    "jumping": (26, 27),
    "bending": (28,),
    "stairs": _span(29, 36),
    "lift": _span(37, 40),
    "bus": (41, 42),
    "starting_or_stopping_jogging": (43, 44),
}
FALLS = {
    "fall_from_walking": _span(101, 114),
    "fall_sitting_down": _span(115, 120),
    "fall_from_jogging": _span(121, 126),
    "fall_from_bed": (127, 128),
    "fall_from_chair": _span(129, 131),
    "fall_from_standing": _span(132, 135),
}
FALL_TYPES = {
    "forward": (*_span(101, 106), 111, 115, 116, *_span(121, 126), 129, 132),
    "backward": (*_span(107, 110), 112, 117, 118, 130, 133),
    "lateral": (113, 119, 120, 127, 128, 131, 134),
    "other": (114, 135),
}
TRAITS = {
    "from walking": FALLS["fall_from_walking"],
    "while sitting down": FALLS["fall_sitting_down"],
    "from jogging": FALLS["fall_from_jogging"],
    "from a bed": FALLS["fall_from_bed"],
    "from sitting": FALLS["fall_from_chair"],
    "from standing": FALLS["fall_from_standing"],
    "fainting": (*_span(111, 114), *_span(129, 135)),
    "with recovery": (*_span(102, 110, step=2), *_span(116, 128, step=2)),
}
ROLES = {"walking": DAILY["walking"], "sitting": DAILY["sitting_down"]}


def _words(table: dict[str, tuple[int, ...]], number: int) -> tuple[str, ...]:
    return tuple(word for word, numbers in table.items() if number in numbers)


ACTIVITIES = {
    f"A{number:03}": Activity(
        name,
        fall_type="".join(_words(FALL_TYPES, number)),
        role="".join(_words(ROLES, number)),
        traits=_words(TRAITS, number),
    )
    for name, numbers in (DAILY | FALLS).items()
    for number in numbers
}


@dataclass(frozen=True)
class FallAllD(Release):
    """FallAllD has 2,515 wrist recordings of 13 people, who fall from walking, jogging, a chair or a bed."""

    sensor: Annotated[Literal["wrist", "waist", "neck"], "The sensor was worn here."] = "wrist"

    folder = "fallalld"
    citation = "Saleh, Abbas and Le Jeannès 2021, FallAllD, IEEE DataPort"
    licence = "not confirmed"
    unit = "counts of 0.000244 g"
    download = Download("FallAllD.zip", by_hand="from IEEE DataPort (search for FallAllD, and sign in)")
    files = re.compile(
        r"/(?P<id>S(?P<person>\d+)_D(?P<device>[123])_(?P<code>A\d{3})_T(?P<trial>\d+))_A\.dat$"
    )
    example = "S01_D2_A013_T01_A.dat"
    people = numbered("{}", 1, 15)
    codes = ACTIVITIES

    @property
    def official_files(self) -> int | None:
        """Known only for the wrist."""
        return WRIST_RECORDINGS if self.sensor == "wrist" else None

    def trial(self, member: Member) -> Trial | None:
        """The person and activity in the file's name, if it is of this sensor."""
        name = self.named(member)
        return (
            Trial(str(int(name["person"])), name["code"])
            if int(name["device"]) == DEVICES[self.sensor]
            else None
        )

    def lacks(self, trials: Sequence[Trial]) -> str:
        """Where the count of files is unknown, the people are counted."""
        if self.official_files or self.named_people:
            return super().lacks(trials)
        return short_of(len({trial.participant for trial in trials}), FEWEST_PEOPLE, "people")

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The file's counts, as one recording."""
        name = self.named(member)
        activity = ACTIVITIES.get(name["code"])
        if activity is None:
            raise InputError(f"{member.place}: FallAllD has no activity {name['code']}. Correct its name.")
        values = comma_table(member, columns=3) * G_PER_COUNT
        falls_s = (EVENT_S,) if activity.is_fall else ()
        recording = activity.recording(
            name["id"], str(int(name["person"])), (Signal(values, RATE_HZ),), falls_s
        )
        return Parsed([recording], {"trials shorter than 20 s were kept": int(len(values) < TRIAL_SAMPLES)})
