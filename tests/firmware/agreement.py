"""Check that the exported C raises the alarms of `falldet detect`, on all of three data sets.

`make agreement` runs this. Each recording is replayed at its own rate, as the readers give it. Where a
data set has few alarms, these prove little, so the score of every candidate is compared too.
"""

import argparse
import os
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from replaying import (
    COMPILER,
    Agreement,
    Tape,
    build_replay,
    detected,
    replay,
    with_every_candidate,
    write_export,
)
from threadpoolctl import threadpool_limits

from falldet_cli import InputError, Pipeline, load_dataset
from falldet_cli.firmware.plan import Plan

DATASETS = ("fallalld", "wedafall", "dailylife")
FEW_ALARMS = 100
LONG_BUILD_SAMPLES = 100_000  # for fewer, optimising takes longer than it saves


def recordings(name):
    """Each recording's pieces, by its tape."""
    cohort = load_dataset(name)
    pieces = {trial.id: list(trial.signals) for trial in cohort.recordings}
    pieces |= {wearer.id: list(wearer.pieces()) for wearer in cohort.long_recordings}
    return {Tape.of(recording, own): own for recording, own in pieces.items()}


def kind_of_export(model, rate_hz):
    """Equal for two rates whose C differs only in the seconds that it gives a sample.

    Nearly every recording of WEDA-FALL has a rate of its own, and these can share a build.
    """
    plan = Plan.of(model, rate_hz)
    return plan.bank.up, plan.bank.down, plan.hold_steps // plan.bank.down, plan.most_missing


def in_c(file, tapes):
    """The alarms of each of the tapes, which are of one kind."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, rate_hz = Path(scratch), tapes[0].rate_hz
        write_export(file, rate_hz, folder)
        is_long = sum(len(tape.values) for tape in tapes) > LONG_BUILD_SAMPLES
        alarms, _ = replay(build_replay(folder, ["-O2" if is_long else "-O0"]), folder, tapes, rate_hz)
    return alarms


def compare(file, pieces):
    """The agreement on these recordings. The C runs while Python scans."""
    kinds = defaultdict(list)
    for tape in pieces:
        kinds[kind_of_export(file, tape.rate_hz)].append(tape)
    agreement = Agreement(file.threshold)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [(tapes, pool.submit(in_c, file, tapes)) for tapes in kinds.values()]
        in_python = {tape: detected(file, own) for tape, own in pieces.items()}
        for tapes, job in jobs:
            for tape, alarms in zip(tapes, job.result(), strict=True):
                agreement.add(tape.name, in_python[tape], alarms)
    return agreement


def check(file, name, *, all_candidates):
    """Print how well the two agree on a data set, and return whether that is well enough."""
    pieces = recordings(name)
    found = {"Alarms": compare(file, pieces)}
    if all_candidates or found["Alarms"].same < FEW_ALARMS:
        found["Candidates"] = compare(with_every_candidate(file), pieces)
    print(f"{name}, {len(pieces):,} recordings")
    for label, agreement in found.items():
        print(f"  {label}: {agreement}.", *agreement.faults, sep="\n    ", flush=True)
    return any(own.same for own in found.values()) and not any(own.faults for own in found.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="*", default=DATASETS)
    parser.add_argument("--model", help="a model file; the shipped wristnet by default")
    parser.add_argument("--alarms-per-day", type=float, help="in place of the model's own")
    parser.add_argument("--candidates", action="store_true", help="compare every candidate of every data set")
    given = parser.parse_args()
    if not COMPILER:
        sys.exit("There is no C compiler. Install one, or name it in CC.")
    file = Pipeline.load(given.model)
    if given.alarms_per_day:
        file = file.at_alarm_rate(given.alarms_per_day)
    with threadpool_limits(1):
        passed = [check(file, name, all_candidates=given.candidates) for name in given.datasets]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
