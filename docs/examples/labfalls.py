"""A public data set of files such as S01/walk_1.csv. See "Adding a data set" in docs/data-sets.md."""

import re
from dataclasses import dataclass

from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import comma_table
from falldet_cli.recording import Signal

ACTIVITIES = {"walk": Activity("walking", role="walking"), "trip": Activity("trip", fall_type="forward")}


@dataclass(frozen=True)
class LabFalls(Release):
    """An example: this line is what `falldet list` shows."""

    folder = "labfalls"
    citation = "Its authors, year and title"
    licence = "CC BY 4.0"
    download = Download("labfalls.zip", by_hand="from its authors")  # or url= and checksum="sha256:..."
    files = re.compile(r"/(?P<person>S\d\d)/(?P<code>walk|trip)_(?P<number>\d+)\.csv$")
    example = "S01/walk_1.csv"
    people = numbered("S{:02}", 1, 2)  # S01 to S02
    codes = ACTIVITIES
    unit = "mg"

    def trial(self, member):
        name = self.named(member)
        return Trial(name["person"], name["code"])

    def parse(self, member, members):
        name = self.named(member)
        signal = Signal(comma_table(member, columns=3) / 1000, rate_hz=50)  # in g, with gravity
        recording_id = "_".join(name.groups())
        return Parsed([ACTIVITIES[name["code"]].recording(recording_id, name["person"], (signal,))])
