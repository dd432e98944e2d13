"""What a model records about its training data, and how other recordings compare with that."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from falldet_cli.config import plugins
from falldet_cli.datasets.cache import short_hash
from falldet_cli.pipeline.finder import Rates
from falldet_cli.places import library_versions
from falldet_cli.readers.facts import Note
from falldet_cli.recording import AnyRecording, Cohort, Recording
from falldet_cli.signals.quality import Ceiling

NEARLY = 0.9  # a range or a rate within a tenth of the training data's is like it
MARK_DIGITS = 10  # of a hash: enough to tell a million recordings apart


@dataclass(frozen=True)
class Sensors:
    """The weakest sensors that a model has learned from."""

    range_g: float  # the lowest level at which a participant's sensor clips, or else the highest reading
    slowest_hz: float | None = None  # if that is below the rates that the model works at

    @classmethod
    def of(cls, trials: Sequence[Recording], rates: Rates) -> Self:
        """Measure the training trials."""
        ceilings: dict[str, Ceiling] = defaultdict(Ceiling)
        for trial in trials:
            for signal in trial.signals:
                ceilings[trial.participant] = ceilings[trial.participant].including(signal.values)
        clipping = [ceiling.clips_at_g for ceiling in ceilings.values() if ceiling.clips_at_g]
        range_g = min(clipping, default=max(ceiling.level_g for ceiling in ceilings.values()))
        slowest_hz = min(signal.rate_hz for trial in trials for signal in trial.signals)
        return cls(range_g, slowest_hz if slowest_hz < rates.lowest_hz else None)

    def doubts(self, rates: Rates, clips_at_g: float | None, lowest_hz: float | None) -> list[Note]:
        """Say how a recording that clips at this level, and has this rate, is unlike the training data."""
        notes = []
        if clips_at_g and clips_at_g < NEARLY * self.range_g:
            kind = f"The range is below the training data's {self.range_g:.2g} g, so falls may be missed"
            notes.append(Note(kind, detail=f"the sensor clips at {clips_at_g:.2g} g"))
        if lowest_hz and lowest_hz < NEARLY * (self.slowest_hz or rates.lowest_hz):
            known_hz = self.slowest_hz or rates.usual_hz
            kind = f"The rate is below the model's {known_hz:.3g} Hz, so falls may be missed"
            notes.append(Note(kind, detail=f"a rate of {lowest_hz:.3g} Hz"))
        return notes


def mark(recording: AnyRecording) -> str:
    """Return a short hash of a recording's content, by which a model knows it again under any name."""
    return short_hash(recording.digest)[:MARK_DIGITS]


def provenance_of(cohort: Cohort, config: dict[str, Any]) -> dict[str, Any]:
    """Return what a model file records about training on this cohort."""
    return {
        "name": "pipeline",
        "data": "recordings given in Python",
        "datasets": [],
        "falls": sum(trial.is_fall for trial in cohort.recordings),
        **cohort.facts(),
        "credit": [],
        "plugins": plugins.versions(config),
        "libraries": library_versions(),
        "learned": sorted(
            {mark(r) for r in cohort.everything if isinstance(r, Recording) or r.learn_from != 0}
        ),
    }
