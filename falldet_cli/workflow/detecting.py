"""Scanning users' files and streams with a model."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from falldet_cli import readers
from falldet_cli.errors import InputError
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.readers.facts import Note
from falldet_cli.readers.stream import CHUNK_BYTES
from falldet_cli.recording import Signal
from falldet_cli.reporting.scans.found import STANDARD_INPUT, Fall, Scanned, label
from falldet_cli.signals.meter import Meter
from falldet_cli.signals.stillness import check_least

# Once glibc has freed a block this large, it reuses the memory of smaller ones. Otherwise it returns every
# chunk's arrays to the system and has them zeroed again, for a tenth of a scan's time.
HEAP_BYTES = 16 << 20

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


@dataclass(frozen=True)
class Scanner:
    """A model and the settings with which it scans every file."""

    model: Pipeline
    options: readers.ReadOptions
    chunk_bytes: int | None = None
    keeps_excerpts: bool = False
    min_still_s: float = 0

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
        np.empty(HEAP_BYTES, np.uint8)
        is_live = file == STANDARD_INPUT
        source = sys.stdin.buffer if is_live else Path(file)
        stream = readers.stream_recording(source, self.options, label(file), self.chunk_bytes or CHUNK_BYTES)
        meter, facts = Meter(), stream.facts
        warned: set[str] = set()

        def notes() -> list[Note]:
            doubts = self.model.doubts(meter.ceiling.clips_at_g, meter.lowest_hz)
            return [*(note for _, note in sorted(facts.notes.items())), *doubts]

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
            for alarm in self.model.alarms(
                pieces(), self.min_still_s, stream.must_wait if is_pipe(file) else None
            ):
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
