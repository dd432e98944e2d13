"""Runs the benchmarks, each beside its baseline: bench.py [NAME...]. Exits 1 if one is out of its bound."""

import compileall
import contextlib
import logging
import os
import sys
import tempfile

import differentiating
import reading
import scanning
import training
import validating
import wearing

import falldet_cli
from falldet_cli.places import PACKAGE, data_dir

ALL = [
    reading.start,
    reading.table1,
    reading.scaling,
    differentiating.derivative,
    training.network,
    scanning.detect,
    scanning.piped,
    scanning.study,
    scanning.busy,
    scanning.loggers,
    wearing.daily_life,
    validating.peers,
]


def main(names):
    known = {benchmark.__name__: benchmark for benchmark in ALL}
    if unknown := set(names) - set(known):
        return f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(known)}."
    compileall.compile_dir(PACKAGE, quiet=1)  # as pip does on installing
    logging.getLogger("falldet").setLevel(logging.ERROR)
    os.environ["FALLDET_DATA_DIR"] = str(data_dir().absolute())
    print("| Benchmark | falldet | Baseline |\n|---|---|---|")
    failures = []
    for name in names or known:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            try:
                for row in known[name]():
                    print(f"| {row.what} | {row.ours} | {row.baseline} |", flush=True)
                    if row.bound and not row.holds:
                        failures.append(f"{row.what}: {row.ours}, but its bound is {row.bound}.")
            except falldet_cli.InputError as error:
                failures.append(f"{name} was not run: {error}")
    return "\n".join(failures) or 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
