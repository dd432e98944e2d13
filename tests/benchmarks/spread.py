"""The tolerances that a shipped config needs: the least that pass its runs with these seeds.

    python tests/benchmarks/spread.py multiphase_uma 1 2

Without seeds it is rerun with its own. Other kernels then stand in for another processor:

    OPENBLAS_CORETYPE=Sandybridge ONEDNN_MAX_CPU_ISA=AVX python tests/benchmarks/spread.py abbate_unseen
"""

import sys
import tempfile

import falldet_cli
from falldet_cli.results.drift import moves
from falldet_cli.results.published import reference

if __name__ == "__main__":
    name, *seeds = sys.argv[1:]
    settings = [{"seed": int(seed)} for seed in seeds] or [{}]
    with tempfile.TemporaryDirectory() as out:
        reruns = [falldet_cli.run(name, settings=chosen, out=out) for chosen in settings]
    found = [move for rerun in reruns for move in moves(reference(name), rerun)]
    for bound in ("tolerance", "threshold_tolerance"):
        print(f"{name}: {bound} {max((move.needs for move in found if move.bound == bound), default=0):.3f}")
    print(f"{name}: alarms", *(f"{move.old} to {move.new}," for move in found if move.bound == "alarms"))
