"""Scanning users' files and streams with a model."""

import io
import logging
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from falldet_cli import readers
from falldet_cli.datasets.device import FEWEST_FILES, Device, attempt
from falldet_cli.datasets.exports import exports_among
from falldet_cli.datasets.own import SUFFIXES, is_recording
from falldet_cli.datasets.sources import visible_files
from falldet_cli.errors import InputError
from falldet_cli.pipeline.alarms import Alarm
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.readers.facts import Note
from falldet_cli.readers.stream import CHUNK_BYTES
from falldet_cli.recording import Signal, natural_order
from falldet_cli.reporting.scans.found import STANDARD_INPUT, Fall, Scanned, label
from falldet_cli.signals.meter import Meter
from falldet_cli.signals.stillness import check_least

# Once glibc has freed a block this large, it reuses the memory of smaller ones. Otherwise it returns every
# chunk's arrays to the system and has them zeroed again, for a tenth of a scan's time.
HEAP_BYTES = 16 << 20
LONGEST_TRIAL_BYTES = 256 << 10  # a longer file shows its own unit and rate
MOST_CONSULTED = 200

log = logging.getLogger("falldet")


def open_model(
    path: str | Path | None,
    walking: str | Path | None,
    options: readers.ReadOptions,
    alarms_per_day: float | None = None,
) -> Pipeline:
    """A model by its path or shipped name, calibrated on the recording `walking` if it calibrates."""
    model = Pipeline.load(path).at_alarm_rate(alarms_per_day)
    signals = readers.read_recording(Path(walking), options)[0] if walking else ()
    detector = model.detector.calibrated([model.finder.prepare(signal) for signal in signals])
    if detector is None:
        log.warning(
            "Warning: this detector calibrates on the wearer's walking. Its fallback is used; see --walking."
        )
    elif walking and detector is model.detector:
        log.warning("Warning: this model does not calibrate, so --walking has no effect.")
    return replace(model, detector=detector or model.detector)


def is_pipe(file: str) -> bool:
    """Whether the rest of a file may be long in coming, so that its alarms cannot wait for it."""
    return file == STANDARD_INPUT or (os.path.exists(file) and not Path(file).is_file())  # noqa: PTH110


def files_to_scan(words: Sequence[str], options: readers.ReadOptions) -> list[str]:
    """Return the files that are named, or that are recordings in a folder that is, each once."""
    files: dict[object, str] = {}
    for word in words:
        inside = [word]
        if word != STANDARD_INPUT and os.path.isdir(word):  # noqa: PTH112
            inside = sorted(
                (str(path) for path in visible_files(Path(word)) if is_recording(path)), key=natural_order
            )
            if not inside:
                raise InputError(
                    f"{word} has no file that ends in {', '.join(SUFFIXES)}. Name the files themselves."
                )
        for file in inside:
            identity: object = file
            with suppress(OSError, ValueError):
                identity = (status := os.stat(file)).st_dev, status.st_ino or os.path.realpath(file)  # noqa: PTH116
            if identity in files:
                log.warning("Warning: %s is named twice, and is scanned once.", label(file))
            files.setdefault(identity, file)
    exports = exports_among([Path(file) for file in files.values() if os.path.isfile(file)], options)  # noqa: PTH113
    for table, logger in exports.items():
        log.warning("Warning: %s is left out: it is an export of %s.", table, logger)
    return [file for file in files.values() if Path(file) not in exports]


def device_of(files: Sequence[str], options: readers.ReadOptions) -> Device | None:
    """Return what the short ones among these files have in common, which helps to read the unclear ones."""
    trials = list(filter(_is_trial, files))
    if len(trials) <= FEWEST_FILES:
        return None
    outcomes = (attempt(Path(file), options) for file in trials[:: math.ceil(len(trials) / MOST_CONSULTED)])
    return Device.of([outcome[1] for outcome in outcomes if not isinstance(outcome, InputError)])


def _is_trial(file: str) -> bool:
    return os.path.isfile(file) and Path(file).stat().st_size <= LONGEST_TRIAL_BYTES  # noqa: PTH113


@dataclass(frozen=True)
class Scanner:
    """A model and the settings with which it scans every file."""

    model: Pipeline
    options: readers.ReadOptions
    chunk_bytes: int | None = None
    keeps_excerpts: bool = False
    min_still_s: float = 0
    device: Device | None = None  # of the short files among those that are scanned

    def __post_init__(self) -> None:
        check_least(self.min_still_s)

    def scan(
        self,
        file: str,
        on_fall: Callable[[Fall], None] = lambda fall: None,
        is_called_off: Callable[[], bool] = lambda: False,
    ) -> Scanned:
        """Scan a file, or standard input for "-". What stops the scan is returned with it, not raised.

        Args:
            on_fall: Called with each fall as soon as it is found.
            is_called_off: Asked after each piece of signal. True has the effect of Ctrl-C.
        """
        return self.follow(file, None, on_fall, is_called_off)

    def follow(
        self,
        file: str,
        alarms_in: Callable[[Iterator[Signal]], Iterable[Alarm]] | None,
        on_fall: Callable[[Fall], None],
        is_called_off: Callable[[], bool],
    ) -> Scanned:
        """Do as `scan`, but give the file's pieces to `alarms_in`, if there is one, and not to the model."""
        np.empty(HEAP_BYTES, np.uint8)
        is_live = file == STANDARD_INPUT
        source = (sys.stdin.buffer if sys.stdin else io.BytesIO()) if is_live else Path(file)
        options, unlike = replace(self.options, gyroscope=self.model.finder.needs_gyroscope), ""
        if self.device and _is_trial(file):
            options, _, unlike = self.device.settle(Path(file), options, attempt(Path(file), options))
        stream = readers.stream_recording(source, options, label(file), self.chunk_bytes or CHUNK_BYTES)
        meter, facts = Meter(), stream.facts
        warned: set[str] = set()

        def notes() -> list[Note]:
            doubts = self.model.doubts(meter.ceiling.clips_at_g, meter.lowest_hz)
            return [
                *(note for _, note in sorted(facts.notes.items())),
                *doubts,
                *([Note(unlike)] if unlike else []),
            ]

        def pieces() -> Iterator[Signal]:
            for piece in meter.watch(stream):
                yield piece
                if is_called_off():
                    raise KeyboardInterrupt
                for note in notes() if is_live else ():  # a stream may never reach its summary
                    if not note.routine and note.kind not in warned:
                        warned.add(note.kind)
                        log.warning("Warning: %s: %s", label(file), note.in_full(facts.place))

        falls: list[Fall] = []
        stop: BaseException | None = None
        try:
            must_wait = stream.must_wait if is_pipe(file) else None
            alarms_in = alarms_in or partial(
                self.model.alarms, min_still_s=self.min_still_s, must_wait=must_wait
            )
            for alarm in alarms_in(pieces()):
                clock, excerpt = facts.clock_at(alarm.time_s), alarm.excerpt if self.keeps_excerpts else None
                fall = Fall(
                    file,
                    alarm.time_s,
                    clock,
                    alarm.score,
                    alarm.impact_g,
                    alarm.moved,
                    excerpt,
                    alarm.still_s,
                    alarm.cut_short,
                )
                falls.append(fall)
                on_fall(fall)
        except KeyboardInterrupt as interrupt:
            stop = None if is_live else interrupt  # it is how a stream is ended
            facts.is_damaged = True  # whatever was still on its way is lost
        except InputError as error:
            stop = InputError(str(error))  # without its traceback, which holds on to the file's last chunk
        except Exception as error:
            stop = error
        return Scanned(
            file,
            falls,
            facts,
            notes(),
            hours=meter.hours,
            worn_hours=meter.worn_hours,
            stretches=meter.wear.scanned_spans(),
            worn=meter.wear.worn_spans(),
            stop=stop,
        )
