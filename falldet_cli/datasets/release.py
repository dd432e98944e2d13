"""A public data set of labelled trials: each file is parsed, and every fault is accounted for."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import ClassVar

from falldet_cli.datasets.cache import cached
from falldet_cli.datasets.public import PublicSet
from falldet_cli.datasets.sources import Member
from falldet_cli.errors import InputError
from falldet_cli.recording import Cohort, Recording
from falldet_cli.wording import counted

MAX_THREADS = 4  # only inflating releases the interpreter's lock, so more gain nothing


@dataclass
class Parsed:
    """What one file gave."""

    recordings: list[Recording] = field(default_factory=list)
    repairs: dict[str, int] = field(default_factory=dict)  # what was done -> how many times
    left_out: str = ""  # why a sound file gives no recording
    bridged: int = 0  # short gaps


@dataclass(frozen=True, kw_only=True)
class Release(PublicSet):
    """A public data set of labelled trials. A subclass gives the class variables, `trial` and `parse`."""

    unit: ClassVar[str]  # of the numbers in its files

    sensor: str = ""  # a subclass narrows it to the places that its release has

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return self.sensor or None

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """The recordings in one file. `members` is every file, in order. Raises InputError if unreadable."""
        raise NotImplementedError

    def missing(self, members: Sequence[Member], recordings: Sequence[Recording]) -> list[str]:
        """Clauses that say what this copy lacks, given all its files and the recordings that are used."""
        return [self.lacks([trial for member in members if (trial := self.trial(member))])]

    def load(self) -> Cohort:
        """Its recordings, from the cache if the files and the parsing code are unchanged."""
        members = self.obtain()
        before_resampling = replace(self, resample_hz=None, resampler="filter")
        identity = (before_resampling, members[0].origin.resolve())
        return cached(identity, (member.origin for member in members), lambda: self._parse_all(members))

    def _parse_all(self, members: list[Member]) -> Cohort:
        def attempt(member: Member) -> Parsed | str:
            try:
                return self.parse(member, members)
            except InputError as error:
                return skipped_or_raise(error, skip=self.skip_unreadable)

        with ThreadPoolExecutor(min(MAX_THREADS, os.cpu_count() or 1)) as pool:
            outcomes = list(pool.map(attempt, self.selected(members)))
        parsed = [outcome for outcome in outcomes if isinstance(outcome, Parsed)]
        recordings = tuple(recording for file in parsed for recording in file.recordings)
        left_out = Counter(file.left_out for file in parsed if file.left_out)
        skipped = [f"{self.folder}: {counted(n, 'file')} left out: {why}" for why, n in left_out.items()]
        skipped += [outcome for outcome in outcomes if isinstance(outcome, str)]
        if not recordings:
            raise self.nothing_read(skipped)
        return Cohort(
            recordings,
            repaired=(repairs := self._repairs(parsed)),
            routine=repairs,  # they are the release's own faults, which no user can put right
            skipped=(*self.part_notes(), *skipped),
            incomplete=self.incomplete_notes(*self.missing(members, recordings)),
            units={self.unit: len(recordings)},
            gaps_bridged=sum(file.bridged for file in parsed),
        )

    def _repairs(self, parsed: list[Parsed]) -> tuple[str, ...]:
        """Each kind of repair once, with how often it was made and in how many files."""
        counts_by_file = defaultdict(list)
        for file in parsed:
            for repair, count in file.repairs.items():
                if count:
                    counts_by_file[repair].append(count)
        sentences = []
        for repair, counts in counts_by_file.items():
            files = counted(len(counts), "file")
            extent = files if sum(counts) == len(counts) else f"{sum(counts):,} in {files}"
            sentences.append(f"{self.folder}: {repair} ({extent})")
        return tuple(sentences)


def skipped_or_raise(error: InputError, *, skip: bool) -> str:
    """The note for a file that could not be read if `skip`, and otherwise the error with its remedy."""
    if not skip:
        raise InputError(f"{error} To leave such files out, set dataset.skip_unreadable: true.") from error
    return f"skipped {error}"
