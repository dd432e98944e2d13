"""What the user asks `falldet plot` to draw, and the recording and the scene that answer it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import Data, load_data
from falldet_cli.pipeline.candidates import candidates_of
from falldet_cli.pipeline.finder import Finder
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.readers import ReadOptions, read_recording
from falldet_cli.recording import Cohort, Recording
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.plots.recording import Scene, Scores
from falldet_cli.reporting.plots.span import Bound, Excerpt, read_span
from falldet_cli.reporting.plots.traces import traces_of
from falldet_cli.reporting.tables import shown

log = logging.getLogger("falldet")

EXAMPLES = 5  # of recordings, in an error

Component = TypeVar("Component")


@dataclass(frozen=True)
class Request:
    """What to draw of an experiment."""

    recording: str | None = None  # a file, or all or part of a recording's name
    start: Bound = None
    end: Bound = None
    walking: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    out: Path = Path("results")
    model: Pipeline | None = None  # which scores the candidates

    @cached_property
    def excerpt(self) -> Excerpt | None:
        """The span of the user's own file, if `recording` is one."""
        if self.recording is None or not Path(self.recording).is_file():
            return None
        return read_span(Path(self.recording), self.reading, self.start, self.end)

    @property
    def span_s(self) -> tuple[float | None, float | None]:
        """The span in seconds from the recording's start."""
        if self.excerpt:
            return self.excerpt.start_s, self.excerpt.end_s
        if isinstance(self.start, datetime | time) or isinstance(self.end, datetime | time):
            raise InputError("A data set's recordings have no clock. Give --from and --to in seconds.")
        return self.start, self.end

    def refuse_recording(self) -> None:
        """Raise InputError if a recording or a span is named, for a figure of a whole data set."""
        if self.recording is not None:
            raise InputError("This figure does not take a recording. Leave that out.")
        self.refuse_span()

    def refuse_span(self) -> None:
        """Raise InputError if --from or --to is given, for a figure that cannot be cut."""
        if self.start is not None or self.end is not None:
            raise InputError("This figure does not take --from or --to. Leave that out.")


def chosen_recording(
    experiment: Experiment, request: Request, preferred: Callable[[Recording], bool]
) -> tuple[Data, Recording]:
    """The recording that the request names, or else the first `preferred` one, and the data that it is in."""
    word = request.recording
    if word is not None and Path(word).is_file():
        return _own_file(experiment, Path(word), request)
    if request.walking or request.reading != ReadOptions():
        missing = f"{word}: there is no such file. " if word else ""
        raise InputError(f"{missing}--walking, --rate, --units and the like apply to a file of your own.")
    if word and (Path(word).is_dir() or Path(word).is_absolute()):
        raise InputError(f"{word} is not a file. Name one, or give a folder with a manifest as --dataset.")
    try:
        data = load_data(experiment)
    except InputError as error:
        if word and Path(word).suffix:
            raise InputError(f"{word}: there is no such file, nor a data set to look in. {error}") from error
        raise
    recordings = data.cohort.recordings
    if word is None:
        tested = recordings[data.test_from :]
        return data, next(filter(preferred, tested), tested[0])
    found = [r for r in recordings if r.id == word] or [r for r in recordings if word.lower() in r.id.lower()]
    if len(found) == 1:
        return data, found[0]
    problem = f"is part of {len(found)} recordings' names" if found else "is no file, and no recording's name"
    examples = ", ".join(shown(r.id) for r in (found or recordings)[:EXAMPLES])
    raise InputError(f"'{word}' {problem}. Name one, such as: {examples}. --list shows them all.")


def _own_file(experiment: Experiment, path: Path, request: Request) -> tuple[Data, Recording]:
    if experiment.detector.measures != "acceleration":
        raise InputError(f"{experiment.name} reads position tags, not a file of accelerations. Try maxpeak.")
    assert request.excerpt
    recordings = [_as_recording(path, request.excerpt)]
    if request.walking:
        walk = Excerpt(*read_recording(Path(request.walking), request.reading))
        recordings.append(replace(_as_recording(Path(request.walking), walk), role="walking"))
    return Data(Cohort(tuple(recordings))), recordings[0]


def _as_recording(path: Path, excerpt: Excerpt) -> Recording:
    for note in excerpt.facts.repairs:
        log.warning("Warning: %s: %s", path, note)
    return Recording(id=path.name, participant="", activity="", is_fall=False, signals=excerpt.signals)


def finder_of(experiment: Experiment, data: Data) -> Finder:
    """Return the experiment's detector and features, at the rates at which a run on this data works."""
    asked_hz = experiment.datasets[0].resample_hz
    return Finder.for_trials(experiment.detector, experiment.features, data.trainable, asked_hz)


def scene_of(experiment: Experiment, data: Data, recording: Recording, request: Request) -> Scene:
    """The recording as its wearer's detector sees it, over the span that the request asks for."""
    general = request.model.finder if request.model else replace(finder_of(experiment, data), features=None)
    own = general.calibrated(r for r in data.cohort.recordings if r.participant == recording.participant)
    if own is None:
        remedy = "" if recording.participant else "; see --walking"
        log.warning("Warning: with no walking to calibrate on, the detector's fallback is used%s.", remedy)
    traces = traces_of(recording, own or general, experiment.resolved["detector"]["name"])
    first_s, last_s = traces.span_s
    from_s, to_s = request.span_s
    start_s, end_s = max(first_s, from_s or first_s), last_s if to_s is None else min(last_s, to_s)
    if not start_s < end_s:
        raise InputError(
            f"Nothing lies between --from and --to: {recording.id} lasts from {first_s:g} to {last_s:g} s."
        )
    found, scores = candidates_of(recording, own or general), None
    if request.model:
        scores = Scores(request.model.scored([found], as_falls=True)[0].scores, request.model.threshold)
    is_by_clock = any(isinstance(limit, datetime | time) for limit in (request.start, request.end))
    clock_at = request.excerpt.facts.clock_at if request.excerpt and is_by_clock else None
    return Scene(traces, found.times_s, recording.falls_s, (start_s, end_s), scores, clock_at)


def described(experiment: Experiment, recording: Recording) -> str:
    """A sentence on where a recording is from or, for a user's file, on its length and rate."""
    if not recording.participant:
        return f"{recording.duration_s:.1f} s at {recording.signals[0].rate_hz:.4g} Hz."
    return f"{data_name(experiment.resolved)}, participant {recording.participant}, {recording.activity}."


def required(component: object, kind: type[Component], experiment: Experiment, what: str) -> Component:
    """The component if it is a `kind`, or else an InputError that says the figure needs `what`."""
    if not isinstance(component, kind):
        raise _lacks(experiment, what)
    return component


def require_accelerometer(experiment: Experiment) -> None:
    """Raise InputError if the experiment reads position tags."""
    if experiment.detector.measures != "acceleration":
        raise _lacks(experiment, "data from an accelerometer")


def _lacks(experiment: Experiment, what: str) -> InputError:
    return InputError(f"This figure needs {what}, which {experiment.name} lacks. Leave the config out.")
