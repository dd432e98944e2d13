"""CAPTURE-24 (Chan and others 2024): about a day of free living by each of 151 people, at the wrist.

The reader follows the release's described layout, `time,x,y,z,annotation` in g at 100 Hz. It has been
tried only on an imitation. The annotations are not used.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from falldet_cli.datasets.download import Download
from falldet_cli.datasets.long import LongRelease
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.sources import Member
from falldet_cli.readers import ReadOptions


@dataclass(frozen=True)
class Capture24(LongRelease):
    """CAPTURE-24 has no falls, but a day of free living by each of 151 people (6.5 GB)."""

    folder = "capture24"
    citation = "Chan and others 2024, CAPTURE-24, Oxford University Research Archive"
    licence = "CC BY 4.0"
    download = Download(
        "capture24.zip",
        "https://ora.ox.ac.uk/objects/uuid:99d7c092-d865-4a19-b096-cc16440cd001/files/rpr76f381b",
        "sha256:69740c22d3e000367988373336dc6486c10fe3f3f929811fd66e4d84861e40e2",
    )
    downloads_unasked = False
    files = re.compile(r"/(?P<person>P\d{3})\.csv(?:\.gz)?$")
    example = "capture24/P001.csv.gz"
    people = numbered("P{:03}", 1, 151)
    options = ReadOptions(units="g", columns={"time": "time", "x": "x", "y": "y", "z": "z"})

    @property
    def official_files(self) -> int:
        """One for each person."""
        return len(self.people)

    def official_repeats(self, trial: Trial) -> int:
        """One for each person."""
        return 1

    def trial(self, member: Member) -> Trial:
        """The wearer that the file is named after."""
        return Trial(self.named(member)["person"])

    def is_in(self, root: Path) -> bool:
        """Any study may call a file `P001.csv`, so its folder must be named as in the release."""
        return any(Path(member.name).parent.name == self.folder for member in self.search(root))
