"""Daily and Sports Activities (Altun, Barshan and Tunçel 2010): 19 activities of 5 minutes, no falls.

The release cuts each activity into 60 files of 5 s, which are joined again here. Those of the two stair
activities do not follow on from each other, so each is a stretch of its own. Each wrist is a recording.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, Literal

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.long import LongRelease, Passage
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.sources import Member
from falldet_cli.readers import ReadOptions
from falldet_cli.recording import LongRecording

RATE_HZ = 25.0
SEGMENTS, SEGMENT_S = 60, 5.0
X_COLUMN = {"right": 10, "left": 19}  # counted from 1; y and z follow
ACTIVITIES = {
    "a01": Activity("sitting"),
    "a02": Activity("standing"),
    "a03": Activity("lying_on_back"),
    "a04": Activity("lying_on_side"),
    "a05": Activity("stairs_up"),
    "a06": Activity("stairs_down"),
    "a07": Activity("standing_in_lift"),
    "a08": Activity("moving_in_lift"),
    "a09": Activity("walking"),
    "a10": Activity("treadmill_flat"),
    "a11": Activity("treadmill_uphill"),
    "a12": Activity("running"),
    "a13": Activity("stepper"),
    "a14": Activity("cross_trainer"),
    "a15": Activity("cycling_reclined"),
    "a16": Activity("cycling_upright"),
    "a17": Activity("rowing"),
    "a18": Activity("jumping"),
    "a19": Activity("basketball"),
}
NOT_CONSECUTIVE = ("a05", "a06")


@dataclass(frozen=True)
class Dsads(LongRelease):
    """DSADS has no falls, but 19 daily and sports activities of 5 minutes by each of 8 people."""

    wrists: Annotated[Literal["both", "right", "left"], "Each of these wrists is a recording of its own."] = (
        "both"
    )

    folder = "dsads"
    citation = "Altun, Barshan and Tunçel 2010, Daily and Sports Activities, UCI repository no. 256"
    licence = "CC BY 4.0"
    download = Download(
        "daily+and+sports+activities.zip",
        "https://archive.ics.uci.edu/static/public/256/daily+and+sports+activities.zip",
    )
    files = re.compile(r"/(?P<code>a0[1-9]|a1\d)/p(?P<person>[1-8])/s(?P<segment>\d\d)\.txt$")
    files_are = "files"
    example = "data/a01/p1/s01.txt"
    people = numbered("{}", 1, 8)
    codes = ACTIVITIES
    scripted = True

    @property
    def official_files(self) -> int:
        """Everyone does every activity."""
        return len(self.people) * len(self.codes) * SEGMENTS

    def official_repeats(self, trial: Trial) -> int:
        """Every activity has all its segments."""
        return SEGMENTS

    def trial(self, member: Member) -> Trial:
        """The person and activity that the file's folders name."""
        name = self.named(member)
        return Trial(name["person"], name["code"])

    def long_recordings(self, members: Sequence[Member]) -> Iterator[LongRecording]:
        """One recording for each activity, person and wrist."""
        for trial, group in groupby(members, self.trial):
            segments = list(group)
            passages = self._passages(segments, joins=trial.code not in NOT_CONSECUTIVE)
            for wrist in X_COLUMN if self.wrists == "both" else (self.wrists,):
                name = f"p{trial.participant}/{ACTIVITIES[trial.code].name}/{wrist}"
                yield self.recording(name, trial.participant, passages, segments, _read_options(wrist))

    def _passages(self, segments: Sequence[Member], *, joins: bool) -> list[Passage]:
        """Runs of segments with none missing in between."""
        by_number = {int(self.named(segment)["segment"]): segment for segment in segments}
        runs: dict[int, list[Member]] = {}  # by the number of their first segment
        for number, segment in by_number.items():
            if joins and number - 1 in by_number:
                runs[max(runs)].append(segment)
            else:
                runs[number] = [segment]
        return [Passage.of(run, start_s=(first - 1) * SEGMENT_S) for first, run in runs.items()]


def _read_options(wrist: str) -> ReadOptions:
    x = X_COLUMN[wrist]
    return ReadOptions(
        rate_hz=RATE_HZ, units="m/s2", columns={"time": "none", "x": x, "y": x + 1, "z": x + 2}
    )
