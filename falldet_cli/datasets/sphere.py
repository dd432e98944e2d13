"""The SPHERE challenge (Twomey and others 2016): a scripted day at home, from a wrist band at 20 Hz.

It has no falls, but far more changes of posture than life has. Only the ten training sequences are read,
and each is taken for a wearer of its own. The sensor clips at 4 g, and its radio lost packets.
"""

import re
from dataclasses import dataclass

from falldet_cli.datasets.download import Download
from falldet_cli.datasets.long import LongRelease
from falldet_cli.datasets.public import Trial, numbered
from falldet_cli.datasets.sources import Member
from falldet_cli.readers import ReadOptions


@dataclass(frozen=True)
class Sphere(LongRelease):
    """SPHERE has no falls, but 4 hours of a scripted day at home in 10 sequences."""

    folder = "sphere"
    citation = "Twomey and others 2016, The SPHERE challenge, University of Bristol"
    licence = "not confirmed; the deposit of 2022 is CC BY"
    download = Download(
        "train.zip", by_hand="from https://data.bris.ac.uk/datasets/8gccwpx47rav19vk8x4xapcog/"
    )
    files = re.compile(r"/train/(?P<sequence>\d{5})/acceleration\.csv$")
    example = "train/00001/acceleration.csv"
    people = numbered("{}", 1, 10)
    scripted = True
    options = ReadOptions(units="g", time_unit="s", columns={"time": "t", "x": "x", "y": "y", "z": "z"})

    def trial(self, member: Member) -> Trial:
        """The sequence's number stands for its wearer."""
        return Trial(str(int(self.named(member)["sequence"])))
