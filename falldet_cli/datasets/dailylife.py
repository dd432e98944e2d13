"""Daily life on the wrist: the example recordings of four open-source projects, presumed free of falls.

All four sensors reach 8 g. The wearers' ages are unknown, and only `demo` has a whole night.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from falldet_cli.datasets.cache import content_checksum
from falldet_cli.datasets.download import Download, check_download
from falldet_cli.datasets.long import LongRelease
from falldet_cli.datasets.public import Trial
from falldet_cli.datasets.sources import Member, refetch_advice
from falldet_cli.errors import InputError

GITHUB = "https://raw.githubusercontent.com"
DOWNLOADS = {  # by wearer
    "demo": Download(
        "demo.bin",
        f"{GITHUB}/elyiorgos/sleeppy/2a98c6a86c48e84dede7a55dd6f5727d3c060165/sleeppy/tests/demo.bin",
        "sha256:2cd13acb192b246a09844a764bad2441e6814411f242e684d8904a208a76d48f",
    ),
    "small": Download(
        "small.gt3x",
        f"{GITHUB}/actigraph/pygt3x/c40eaa9f029623ad818f27a77e2e7e7ab50e7b9d/tests/resources/small.gt3x",
        "sha256:c2ea4b59de9ded3486b31f46d3d800170d06f0cbdf6ac9c12725612c1b493821",
    ),
    "example_data": Download(
        "example_data.csv.gz",
        f"{GITHUB}/jhuwit/sleeper/33cef66d07209edb522e808fd627fc44f4939721/inst/extdata/example_data.csv.gz",
        "sha256:9b6559c39f9299458d84a95cd6dc88d559e3418e498f2676044c67e97da647c5",
    ),
    "P30_wrist100": Download(
        "P30_wrist100.csv.gz",
        f"{GITHUB}/jhuwit/actinet/8203ccd780484fdc16f71fb03c5a8f18011df4d2/inst/extdata/P30_wrist100.csv.gz",
        "sha256:edf3561ec4315c74dafdbf5d63ab6bb2bc92855328d53cc922d9e029a5421c7d",
    ),
}


@dataclass(frozen=True)
class DailyLife(LongRelease):
    """Four people live 44 hours without a fall in open-source projects' example files."""

    folder = "dailylife"
    citation = (
        "The example files of elyiorgos/sleeppy, actigraph/pygt3x, jhuwit/sleeper and jhuwit/actinet on "
        "GitHub; the last is one person of OxWalk"
    )
    licence = "demo: MIT; small and example_data: GPL-3; P30_wrist100: said to be CC BY 4.0"
    download = DOWNLOADS["demo"]
    files = re.compile(r"/(?P<file>demo\.bin|small\.gt3x|example_data\.csv|P30_wrist100\.csv)(?:\.gz)?$")
    example = "demo.bin"
    people = tuple(DOWNLOADS)

    def trial(self, member: Member) -> Trial:
        """Each file is one wearer, who is named after it."""
        return Trial(Path(self.named(member)["file"]).stem)

    def is_in(self, root: Path) -> bool:
        """Anyone may have a file called `demo.bin`, so only all four together are taken for this set."""
        return len(self.search(root)) == len(self.people)

    def on_disk(self) -> list[Member]:
        """Its files, of which some may be in a read-only data folder and the rest in the cache."""
        if self.path is not None:
            return super().on_disk()
        home, spare_home = self.homes
        members = self.search(home)
        at_home = set(map(self.trial, members))
        return members + [member for member in self.search(spare_home) if self.trial(member) not in at_home]

    def check(self, member: Member) -> None:
        """No zip vouches for these files, but their checksums are known."""
        download = DOWNLOADS[self.trial(member).participant]
        if member.archive or member.origin.name != download.file:  # packed otherwise than the checksum says
            return member.check()
        try:
            check_download(member.origin, download)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{member.place} is damaged: {error}. {refetch_advice(member.origin)}"
            ) from error
        return None

    def to_download(self) -> list[Download]:
        """The files that are not there yet."""
        present = {self.trial(member).participant for member in self.on_disk()}
        return [download for wearer, download in DOWNLOADS.items() if wearer not in present]

    def checksum(self, member: Member) -> str:
        """A copy has the same fingerprint whether or not its files are gzipped."""
        return content_checksum(member, gunzip=True)
