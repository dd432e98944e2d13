"""Running an export over recordings, and holding its alarms against those of `falldet detect`."""

import math
import os
import shutil
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from falldet_cli.firmware.plan import Plan
from falldet_cli.firmware.sources import sources
from falldet_cli.protocols.tasks import Events
from falldet_cli.recording import Array, concatenated

HERE = Path(__file__).parent
COMPILER = shutil.which(os.environ.get("CC", "cc")) or shutil.which("gcc") or shutil.which("clang")
WARNINGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
# Scores crowd near 0 and 1, where a fixed margin would excuse anything. So two are the same if they differ by
# this share of their distance from the nearer end, and by what a float cannot tell apart.
SAME_SCORE_SHARE, FLOAT_ROUNDING = 1e-3, 2e-7
TIME_DECIMALS = 3
ROUNDING_SAMPLES = 1e-5  # of a printed time


class Alarm(NamedTuple):
    time_s: float
    score: float


@dataclass(frozen=True, eq=False)
class Tape:
    """A recording as a watch would push it: at one rate, with NaN for the samples of each gap."""

    name: str
    rate_hz: float
    values: Array
    clock_s: Array  # the recording's own time at each sample, which may stray from a count of them

    @classmethod
    def of(cls, name, pieces):
        (rate_hz,) = {piece.rate_hz for piece in pieces}
        values, clocks_s = [], []
        for stretch in stretches(pieces):
            if clocks_s:
                lost = round((stretch.time_s(0) - clocks_s[-1][-1]) * rate_hz) - 1
                values.append(np.full((lost, 3), np.nan, np.float32))
                clocks_s.append(np.full(lost, np.nan))
            values.append(stretch.values.astype(np.float32))
            clocks_s.append(stretch.time_s(np.arange(len(stretch))))
        return cls(name, rate_hz, np.concatenate(values), np.concatenate(clocks_s))

    def time_s(self, position):
        """The recording's time at a sample number that need not be whole."""
        whole = math.floor(position + ROUNDING_SAMPLES)
        return float(self.clock_s[whole] + (position - whole) / self.rate_hz)


def stretches(pieces):
    """The pieces of a recording, joined as far as there is no long gap."""
    starts = [i for i, piece in enumerate(pieces) if piece.offset == 0]
    return [concatenated(pieces[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True)]


def with_every_candidate(file):
    """The model with no threshold and no hold, so that each candidate's score shows as an alarm."""
    return replace(file, threshold=0.0, task=Events(hold_s=0))


def detected(model, pieces, min_still_s=0):
    """The alarms of `falldet detect`."""
    return [Alarm(alarm.time_s, alarm.score) for alarm in model.alarms(pieces, min_still_s)]


def write_export(file, rate_hz, folder, min_still_s=0):
    for name, text in sources(file, Plan.of(file, rate_hz, min_still_s), is_shipped=False).items():
        (folder / name).write_text(text, encoding="utf-8")


def run(command, folder, **options):
    """A command's output. Its failure is an error with all that it said."""
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def build_replay(folder, flags):
    """Compile the export in `folder` with replay.c for this computer. Returns the command that runs it."""
    run([COMPILER, *WARNINGS, *flags, "-I.", "falldet.c", HERE / "replay.c", "-lm", "-o", "replay"], folder)
    return [folder / "replay"]


def replay(command, folder, tapes, rate_hz):
    """Each tape's alarms from an export for `rate_hz`, and the meters if it ran on the board."""
    with (folder / "recordings.bin").open("wb") as recordings:
        for tape in tapes:
            recordings.write(np.uint32(len(tape.values)).tobytes() + tape.values.tobytes())
    alarms, meters = [[] for _ in tapes], {}
    for line in run(command, folder, stdin=subprocess.DEVNULL).splitlines():
        match line.split():
            case ["alarm", number, time_s, score]:
                own_time_s = tapes[int(number)].time_s(float(time_s) * rate_hz)
                alarms[int(number)].append(Alarm(own_time_s, float(score)))
            case ["meter", name, value]:
                meters[name] = int(value)
            case _:
                raise RuntimeError(f"The replay printed: {line}")
    return alarms, meters


def is_same_score(first, second):
    return abs(first - second) <= SAME_SCORE_SHARE * min(first, 1 - first) + FLOAT_ROUNDING


@dataclass
class Agreement:
    """A tally of alarms in Python and in C."""

    threshold: float
    same: int = 0
    near_threshold: int = 0  # on one side only, and excused: the score is the same as the threshold
    largest_difference: float = 0.0  # between the scores of the same alarm
    faults: tuple[str, ...] = ()

    def add(self, name, in_python, in_c):
        unmatched = list(in_c)
        for alarm in in_python:
            twin = next((a for a in unmatched if round(a.time_s - alarm.time_s, TIME_DECIMALS) == 0), None)
            if twin is None:
                self._add_lone(f"{name}: only Python has {alarm}", alarm)
                continue
            unmatched.remove(twin)
            difference = abs(twin.score - alarm.score)
            self.same += 1
            self.largest_difference = max(self.largest_difference, difference)
            if not is_same_score(alarm.score, twin.score):
                self.faults += (f"{name}: Python has {alarm}, and C {twin}",)
        for alarm in unmatched:
            self._add_lone(f"{name}: only C has {alarm}", alarm)

    def _add_lone(self, fault, alarm):
        if self.threshold > 0 and is_same_score(self.threshold, alarm.score):
            self.near_threshold += 1
        else:
            self.faults += (fault,)

    def __str__(self):
        return (
            f"{self.same:,} the same, with scores at most {self.largest_difference:.1e} apart; "
            f"{self.near_threshold} on one side only and near the threshold; {len(self.faults)} wrong"
        )
