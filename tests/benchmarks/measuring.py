"""Whole-process time and memory, and the rows that the benchmarks report."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

BASELINES = Path(__file__).parent / "baselines"
FALLDET = Path(sys.executable).with_name("falldet")
# Only aeon and actfast run in it: its older pandas would be a slower baseline than the pinned one.
PEERS_PYTHON = os.environ.get("PEERS_PYTHON", sys.executable)
DETECTOR_ONLY = ["--set", "features=null", "--set", "classifier=null"]

# A child's peak memory starts at its parent's, so commands are started from a small process.
LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True)
seconds, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
peak_mb = used.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([seconds, peak_mb, done.stdout, used.ru_utime + used.ru_stime]))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float  # of the largest process
    stdout: str
    cpu_s: float  # of all threads and processes


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    baseline: str = ""
    bound: str = ""
    holds: bool = True


def once(*command, **environment):
    words = [sys.executable, "-c", LAUNCHER, *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        sys.exit(done.stderr)
    return Run(*json.loads(done.stdout))


def medians(repeats, *measures):
    """The median run of each. They take turns, so that a change in the machine's speed reaches all."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [sorted(runs, key=lambda run: run.seconds)[repeats // 2] for runs in zip(*rounds, strict=True)]


def time_row(what, ours, baseline, name, most):
    ratio = ours.seconds / baseline.seconds
    found = f"{ours.seconds:.3g} s, {ratio:.2f} times"
    return Row(what, found, f"{name}: {baseline.seconds:.3g} s", f"at most {most:g} times", ratio <= most)


def cpu_row(ours, baseline):
    """Unlike the time that passes, this hardly depends on the number of cores or on what else runs."""
    found = f"{ours.cpu_s:.3g} s, {ours.cpu_s / baseline.cpu_s:.2f} times"
    return Row("The same, CPU time", found, f"{baseline.cpu_s:.3g} s")


def memory_row(what, ours, most_mb, baseline=None):
    theirs = f"{baseline.peak_mb:.0f} MB" if baseline else ""
    return Row(what, f"{ours.peak_mb:.0f} MB", theirs, f"under {most_mb:.0f} MB", ours.peak_mb < most_mb)
