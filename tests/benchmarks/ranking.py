"""Our wrist detector beside MiniRocket and QUANT, on the same recordings and folds."""

import sys

import numpy as np
from measuring import BASELINES, FALLDET, Row, once, time_row

import falldet_cli
from falldet_cli.evaluation.scoring import COUNTS, rates
from falldet_cli.signals.windows import mirrored

PROTOCOLS = {
    "multiphase_uma": ["umafall"],
    "multiphase_weda": ["wedafall"],
    "multiphase_uma_to_weda": ["umafall", "wedafall"],
    "multiphase_weda_to_uma": ["wedafall", "umafall"],
}


def save_windows(dataset):
    """6 s of x, y, z and magnitude around each recording's highest peak, at 20 Hz."""
    recordings = falldet_cli.load_dataset(dataset, resample_hz=20).recordings
    channels = [np.column_stack([r.signals[0].values, r.signals[0].magnitude]) for r in recordings]
    X = np.concatenate([mirrored(c, c[:, 3].argmax(keepdims=True), -60, 59) for c in channels])
    people, y = [r.participant for r in recordings], [int(r.is_fall) for r in recordings]
    np.savez(f"{dataset}.npz", X=np.ascontiguousarray(X.transpose(0, 2, 1)), y=y, people=people)


def accuracy(counts):
    found = rates(np.array(counts, dtype=float))
    return found[
        "balanced_accuracy"
    ], "{balanced_accuracy:.3f} ({sensitivity:.3f} / {specificity:.3f})".format(**found)


def peers():
    save_windows("umafall")
    save_windows("wedafall")
    for config, datasets in PROTOCOLS.items():
        ours = once(FALLDET, "run", config)
        result = falldet_cli.read_result(f"results/{config}")
        merit, text = accuracy([result.figure(cell) for cell in COUNTS])
        for peer in ("MiniRocket", "QUANT"):
            files = [f"{name}.npz" for name in datasets]
            theirs = once(sys.executable, BASELINES / "aeon_peer.py", peer.lower(), *files)
            their_merit, their_text = accuracy(theirs.stdout.split()[-4:])
            what = f"Balanced accuracy, {' to '.join(datasets)}"
            yield Row(what, text, f"{peer}: {their_text}", "higher", merit > their_merit)
            if (config, peer) == ("multiphase_uma", "MiniRocket"):
                yield time_row("Leave-one-participant-out, umafall", ours, theirs, peer, 1)
