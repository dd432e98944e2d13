"""Runs the benchmarks, each beside its baseline: bench.py [NAME...]. Exits 1 if a target is missed."""

import compileall
import contextlib
import logging
import os
import sys
import tempfile

import differentiating
import ranking
import reading
import scanning
import training

import falldet_cli
from falldet_cli.places import PACKAGE, data_dir

ALL = [
    reading.start,
    reading.table1,
    reading.scaling,
    differentiating.derivative,
    training.network,
    scanning.detect,
    ranking.peers,
]


def main(names):
    known = {benchmark.__name__: benchmark for benchmark in ALL}
    if unknown := set(names) - set(known):
        return f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(known)}."
    compileall.compile_dir(PACKAGE, quiet=1)  # as pip does on installing
    logging.getLogger("falldet").setLevel(logging.ERROR)
    os.environ["FALLDET_DATA_DIR"] = str(data_dir().absolute())
    print("| Benchmark | falldet | Baseline | Target | |\n|---|---|---|---|---|")
    status = 0
    for name in names or known:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            try:
                for row in known[name]():
                    verdict = "" if row.met is None else "met" if row.met else "**missed**"
                    print(
                        f"| {row.what} | {row.ours} | {row.baseline} | {row.target} | {verdict} |", flush=True
                    )
                    status |= verdict == "**missed**"
            except falldet_cli.InputError as error:
                print(f"| {name} | not run: {error} | | | |")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
