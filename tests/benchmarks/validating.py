"""The time that a whole validation of `multiphase` takes, beside MiniRocket's on the same folds."""

import numpy as np
from measuring import BASELINES, FALLDET, PEERS_PYTHON, once, time_row

import falldet_cli
from falldet_cli.signals.windows import mirrored

RATE_HZ = 20
RADIUS = 3 * RATE_HZ
MOST_TIMES = 1  # a method made for falls should not be slower than the quickest general one


def save_windows():
    """6 s of x, y, z and magnitude around each recording's highest peak."""
    recordings = falldet_cli.load_dataset("umafall", resample_hz=RATE_HZ).recordings
    windows = []
    for recording in recordings:
        signal = max(recording.signals, key=len)
        channels = np.column_stack([signal.values, signal.magnitude])
        (window,) = mirrored(channels, signal.magnitude.argmax(keepdims=True), first=-RADIUS, last=RADIUS - 1)
        windows.append(window.T)
    people, y = [r.participant for r in recordings], [int(r.is_fall) for r in recordings]
    np.savez("windows.npz", X=np.ascontiguousarray(windows), y=y, people=people)


def peers():
    save_windows()
    ours = once(FALLDET, "run", "multiphase_uma")
    theirs = once(PEERS_PYTHON, BASELINES / "minirocket.py", "windows.npz")
    yield time_row("Leave-one-participant-out, umafall", ours, theirs, "MiniRocket", MOST_TIMES)
