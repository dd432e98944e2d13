"""Scanning a recording of any length, piece by piece, with the evaluation's own steps."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from falldet_cli.evaluation.candidates import Rates, describe, find, prepare
from falldet_cli.evaluation.scoring import alarms
from falldet_cli.evaluation.training import Trained
from falldet_cli.protocols.tasks import Direction, Events, Task
from falldet_cli.recording import DAILY_KINDS, Array, Signal, concatenated
from falldet_cli.signals import resample
from falldet_cli.signals.quality import Ceiling
from falldet_cli.stages import Detector

STEP_S = 0.2  # of new signal before a live stream is searched again


@dataclass(frozen=True)
class Model:
    detector: Detector
    trained: Trained | None  # without it, every candidate is a fall
    task: Task
    rates: Rates
    range_g: float  # of the training data: a sensor that clips lower is unlike it

    def judge(self, signal: Signal, index: Array) -> tuple[Array, Array]:
        """Each candidate's score, and whether it is a fall."""
        if self.trained is None:
            return np.ones(len(index)), np.ones(len(index), bool)
        rows = describe(self.trained.features, signal, index)
        if isinstance(self.task, Direction):
            scores, answers = self.trained.judge(rows)
            falls = [name not in DAILY_KINDS for name in self.task.classes]
            return scores[:, falls].max(axis=1, initial=0), np.asarray(answers[:, falls].any(axis=1))
        scores = self.trained.fall_scores(rows)
        return scores, scores >= self.trained.threshold

    def reach_s(self, rate_hz: float) -> tuple[float, float]:
        """The signal needed before and after a candidate for its answer to be final."""
        working_hz = self.rates.working_hz(rate_hz)
        margin = 2 / working_hz + (resample.reach_s(rate_hz, working_hz) if working_hz != rate_hz else 0)
        before, after = self.trained.features.reach_s if self.trained else (0, 0)
        return max(before, self.detector.reach_s) + margin, max(after, self.detector.reach_s) + margin


@dataclass(frozen=True)
class Alarm:
    time_s: float
    score: float


@dataclass
class Scan:
    """One recording's scan. Its totals grow as `alarms` is consumed."""

    model: Model
    seconds: float = 0.0
    lowest_hz: float = math.inf
    ceiling: Ceiling = field(default_factory=Ceiling)
    _last_alarm_s: float = -math.inf
    _decided: int = 0  # samples of the current stretch, at the working rate

    def alarms(self, pieces: Iterable[Signal]) -> Iterator[Alarm]:
        held: list[Signal] = []
        fresh_s = 0.0
        for piece in pieces:
            if held and piece.offset == 0:  # a long gap: nothing carries across it
                yield from self._search(concatenated(held), final=True)
                held = []
            held.append(piece)
            fresh_s += len(piece) / piece.rate_hz
            self.seconds += len(piece) / piece.rate_hz
            self.lowest_hz = min(self.lowest_hz, piece.rate_hz)
            self.ceiling = self.ceiling.including(piece.values)
            if fresh_s >= STEP_S:
                signal = concatenated(held)
                yield from self._search(signal, final=False)
                keep = signal.samples(sum(self.model.reach_s(signal.rate_hz)) + 1)
                held, fresh_s = [_from(signal, max(0, len(signal) - keep))], 0.0
        if held:
            yield from self._search(concatenated(held), final=True)

    def _search(self, native: Signal, final: bool) -> Iterator[Alarm]:
        model = self.model
        signal = prepare(native, model.detector, model.rates)
        end = len(signal) - (0 if final else math.ceil(model.reach_s(native.rate_hz)[1] * signal.rate_hz))
        index = find(model.detector, signal)
        index = index[(index >= self._decided - signal.offset) & (index < end)]
        self._decided = 0 if final else max(self._decided, signal.offset + end)
        if len(index):
            scores, is_fall = model.judge(signal, index)
            times_s, scores = signal.time_s(index[is_fall]), scores[is_fall]
            hold_s = (model.task if isinstance(model.task, Events) else Events()).hold_s
            for i in alarms(times_s, hold_s, self._last_alarm_s):
                self._last_alarm_s = float(times_s[i])
                yield Alarm(self._last_alarm_s, float(scores[i]))

    def warnings(self) -> list[str]:
        """How the recording is unlike the training data."""
        notes, model = [], self.model
        if self.ceiling.clips and self.ceiling.level_g < 0.9 * model.range_g:
            notes.append(
                f"the sensor clips at {self.ceiling.level_g:.2g} g, and those of the training data reach "
                f"{model.range_g:.2g} g or more, so falls may be missed"
            )
        if self.lowest_hz < 0.9 * model.rates.lowest_hz:
            notes.append(
                f"the rate of {self.lowest_hz:.3g} Hz is below the model's {model.rates.usual_hz:.3g} Hz, "
                "so falls may be missed"
            )
        return notes


def _from(signal: Signal, start: int) -> Signal:
    stamps = None if signal.stamps_s is None else signal.stamps_s[start:]
    return replace(signal, values=signal.values[start:], stamps_s=stamps, offset=signal.offset + start)
