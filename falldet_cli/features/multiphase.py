"""The features of our own wrist detector: what the arm does before, at and after an impact.

They are built from lengths and dot products of acceleration vectors only, so no rotation or mirroring
of the axes changes them. Vectors have the shape (3, candidates, samples). Every sum runs along one
candidate's own samples, so a row does not depend on which others are extracted with it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored
from falldet_cli.stages import Features

RATE_HZ = 20
EDGES = (-60, -35, -20, -10, -3, 4, 11, 21, 36, 52, 69)  # of the phases, in samples from the candidate
SPANS = {
    "event": (-20, 21),
    "before": (-60, -20),
    "after": (21, 69),
    **dict(
        zip(
            (
                "early",
                "prior",
                "onset",
                "descent",
                "impact",
                "rebound",
                "settling",
                "rest1",
                "rest2",
                "rest3",
            ),
            pairwise(EDGES),
            strict=True,
        )
    ),
}
EVENT, BEFORE, AFTER, *PHASES = range(len(SPANS))
PRIOR, IMPACT = PHASES[1], PHASES[4]
COMPARED = np.array(  # the spans between whose postures the tilt is measured
    [
        *pairwise(PHASES),
        *zip(PHASES[2:8], PHASES[4:], strict=True),
        *((PRIOR, phase) for phase in PHASES[3:8]),
        *((phase, AFTER) for phase in PHASES[:7]),
    ]
).T
ZERO = 1 - EDGES[0]  # the candidate's place in its window, which starts one sample early for the jerk
BOUNDS = np.array(list(SPANS.values())) + ZERO
FLOOR_G = 0.03  # added before a logarithm, so that sensors' different noise looks alike
BLOCK = 256  # candidates at a time, to stay in the processor's cache


def dot(a: Array, b: Array) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def level(amount_g: Array) -> Array:
    return np.log(amount_g + FLOOR_G)


def near(values: Array, first: int, last: int) -> Array:
    return values[..., ZERO + first : ZERO + last + 1]


def by_span(reduction: np.ufunc, values: Array) -> Array:
    """A sum, maximum or minimum over each of SPANS."""
    phases = reduction.reduceat(values[..., : BOUNDS[-1, 1]], BOUNDS[PHASES, 0], axis=-1)
    before, event, after = np.moveaxis(reduction.reduceat(phases, [0, 2, 7], axis=-1), -1, 0)
    return np.concatenate([np.stack([event, before, after], axis=-1), phases], axis=-1)


def means(values: Array) -> Array:
    return by_span(np.add, values) / (BOUNDS[:, 1] - BOUNDS[:, 0])


def describe(window: Array) -> dict[str, Array]:
    """Named groups of columns for windows of acceleration. The first column is the peak in g."""
    squares = dot(window, window)
    magnitude = np.sqrt(squares)
    jerk = length(np.diff(window, prepend=window[..., :1]))
    gravity, mean, power = means(window), means(magnitude), means(squares)
    steady = length(gravity)
    posture = gravity / (steady + 1e-6)
    highest = by_span(np.maximum, magnitude)
    columns = {
        "peak": highest[:, EVENT],
        "highest": np.log(highest + 0.1),
        "lowest": by_span(np.minimum, magnitude),
        "mean": mean,
        "steady": steady,
        "deviation": level(np.sqrt(np.maximum(power - mean**2, 0))),
        "spread": level(np.sqrt(np.maximum(power - steady**2, 0))),
        "jerk": level(means(jerk)),
        "usual_jerk": level(np.column_stack([np.sort(jerk[:, a:b])[:, (b - a) // 2] for a, b in BOUNDS])),
        "tilt": np.sqrt(length(posture[..., COMPARED[0]] - posture[..., COMPARED[1]])),
    }

    # Averaging the vector cancels a knock or a tremor but keeps the change of speed of a falling body.
    smooth = near(window, -24, 24)
    for width in (2, 4, 8):
        smooth = (smooth[..., width // 2 :] + smooth[..., : -width // 2]) / 2
        size, middle = length(smooth), smooth.shape[-1] // 2
        core = smooth[..., middle - 15 : middle + 16]
        columns[f"push_{width}"] = level(size.max(axis=-1))
        columns[f"drop_{width}"] = size[:, :middle].min(axis=-1)
        columns[f"bounce_{width}"] = size[:, middle:].min(axis=-1)
        columns[f"swing_{width}"] = level(length(core[..., width:] - core[..., :-width]).max(axis=-1))

    event = near(window, -20, 20)
    for name, span in (("prior", PRIOR), ("impact", IMPACT), ("after", AFTER)):
        along = dot(event, posture[..., span, None])
        across = np.sqrt(np.maximum(near(squares, -20, 20) - along**2, 0))
        columns[f"along_{name}"] = np.column_stack([along.min(axis=-1), along.max(axis=-1)])
        columns[f"across_{name}"] = level(np.column_stack([across.mean(axis=-1), across.max(axis=-1)]))

    # A knock or a jump runs along one line; a tumble fills all three dimensions.
    for half in (5, 12):
        part = near(window, -half, half)
        part = part - part.mean(axis=-1, keepdims=True)
        covariance = (part[:, None] * part).mean(axis=-1).transpose(2, 0, 1)
        axes = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance), 0) + 1e-6)
        columns[f"axes_{half}"] = level(axes)
        columns[f"roundness_{half}"] = axes[:, :2] / (axes[:, 2:] + 0.01)

    ranked = np.sort(near(magnitude, -20, 20))
    columns["quantiles"] = level(ranked[:, [2, 6, 12, 20, 28, 34, 38]])
    columns["jerk_quantiles"] = level(np.sort(near(jerk, -20, 20))[:, [6, 20, 34, 38, 40]])
    columns["lightness"] = np.sqrt(np.maximum(0.8 - ranked, 0).sum(axis=-1))
    columns["excess"] = np.sqrt(
        np.column_stack([np.maximum(ranked - g, 0).sum(axis=-1) for g in (1.3, 2, 3)])
    )
    columns["profile"] = np.log(np.add.reduceat(near(magnitude, -13, 13), range(0, 27, 3), axis=-1) / 3 + 0.3)

    # When the jerk happens, and whether it repeats as in clapping or shaking a hand.
    share = near(jerk, -25, 25) ** 2 + 1e-6
    share /= share.sum(axis=-1, keepdims=True)
    time_s = np.arange(-25, 26) / RATE_HZ
    columns["centre"] = centre_s = (share * time_s).sum(axis=-1)
    columns["duration"] = np.sqrt((share * (time_s - centre_s[:, None]) ** 2).sum(axis=-1))
    columns["burst"] = np.log((share**2).sum(axis=-1))
    change = np.diff(near(window, -15, 15))
    echoes = np.column_stack([dot(change[..., k:], change[..., : 30 - k]).sum(axis=-1) for k in range(8)])
    echoes = echoes[:, 1:] / (echoes[:, :1] + 1e-3)
    columns["echo"] = np.column_stack([echoes[:, 0], echoes[:, 1:].min(axis=-1), echoes[:, 1:].max(axis=-1)])
    return columns


@dataclass(frozen=True)
class Multiphase(Features):
    """Force, jerk and change of posture in ten phases around an impact, whichever way the axes point."""

    @property
    def reach_s(self) -> tuple[float, float]:
        return ZERO / RATE_HZ, (EDGES[-1] - 1) / RATE_HZ

    def extract(self, signal: Signal, index: Array) -> Array:
        steps = np.rint(np.arange(-ZERO, EDGES[-1]) * signal.rate_hz / RATE_HZ).astype(int)
        rows = []
        for start in range(0, len(index), BLOCK):
            window = mirrored(signal.values, index[start : start + BLOCK], steps[0], steps[-1])
            window = window.transpose(2, 0, 1).take(steps - steps[0], axis=-1)
            rows.append(np.column_stack(list(describe(window).values())))
        return np.concatenate(rows)
