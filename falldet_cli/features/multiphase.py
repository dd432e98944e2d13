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

Columns = dict[str, Array]
RATE_HZ = 20
EDGES = (-60, -35, -20, -10, -3, 4, 11, 21, 36, 52, 69)  # of the phases, in samples from the candidate
SPANS = ((-20, 21), (-60, -20), (21, 69), *pairwise(EDGES))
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
BOUNDS = np.array(SPANS) + ZERO
FLOOR_G = 0.03  # added before a logarithm, so that sensors' different noise looks alike
BLOCK = 256  # candidates at a time, to stay in the processor's cache


def dot(a: Array, b: Array) -> Array:
    total = a[0] * b[0]
    total += a[1] * b[1]
    total += a[2] * b[2]
    return total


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


def running_mean(values: Array, width: int) -> Array:
    sums = values.cumsum(axis=-1)
    return (sums[..., width:] - sums[..., :-width]) / width


def unit(vectors: Array) -> Array:
    return vectors / (length(vectors) + 1e-3)


def phases(window: Array, magnitude: Array, jerk: Array) -> Columns:
    """How hard and how restless each span is, and how far the wrist turns between spans."""
    gravity, mean, power = means(window), means(magnitude), means(magnitude**2)
    steady, posture, highest = length(gravity), unit(gravity), by_span(np.maximum, magnitude)
    columns = {
        "peak": highest[:, EVENT],
        "highest": np.log(highest + 0.1),
        "lowest": by_span(np.minimum, magnitude),
        "mean": mean,
        "steady": steady,
        "spread": level(np.sqrt(np.maximum(power - steady**2, 0))),
        "jerk": level(means(jerk)),
        "usual_jerk": level(np.column_stack([np.sort(jerk[:, a:b])[:, (b - a) // 2] for a, b in BOUNDS])),
        "tilt": np.sqrt(length(posture[..., COMPARED[0]] - posture[..., COMPARED[1]])),
    }
    event, squares = near(window, -20, 20), near(magnitude, -20, 20) ** 2
    for name, span in (("prior", PRIOR), ("impact", IMPACT), ("after", AFTER)):
        along = dot(event, posture[..., span, None])
        across = np.sqrt(np.maximum(squares - along**2, 0))
        columns[f"along_{name}"] = np.column_stack([along.min(axis=-1), along.max(axis=-1)])
        columns[f"across_{name}"] = level(np.column_stack([across.mean(axis=-1), across.max(axis=-1)]))
    return columns


def momentum(window: Array, magnitude: Array) -> Columns:
    """Averaging cancels a knock or a tremor but keeps the change of speed of a falling body."""
    columns, smooth = {}, near(window, -24, 24)
    for width in (2, 4, 8):
        smooth = (smooth[..., width // 2 :] + smooth[..., : -width // 2]) / 2
        size, middle = length(smooth), smooth.shape[-1] // 2
        core = smooth[..., middle - 15 : middle + 16]
        columns[f"push_{width}"] = level(size.max(axis=-1))
        columns[f"drop_{width}"] = size[:, :middle].min(axis=-1)
        columns[f"bounce_{width}"] = size[:, middle:].min(axis=-1)
        columns[f"swing_{width}"] = level(length(core[..., width:] - core[..., :-width]).max(axis=-1))
    for width in (4, 8, 14, 22):
        load = running_mean(near(magnitude, -26, 26), width)
        middle = load.shape[-1] // 2
        columns[f"load_{width}"] = np.column_stack(
            [load[:, :middle].min(axis=-1), level(load.max(axis=-1)), load[:, middle:].min(axis=-1)]
        )
    for width in (14, 22):
        size = length(running_mean(near(window, -26, 26), width))
        columns[f"push_{width}"] = level(size.max(axis=-1))
        columns[f"drop_{width}"] = size[:, : size.shape[-1] // 2].min(axis=-1)
    return columns


def turning(window: Array) -> Columns:
    """When and how fast the wrist turns, and the path from its first posture to its last."""
    columns, posture, zero = {}, unit(running_mean(running_mean(window, 5), 5)), ZERO - 6
    for lag in (6, 12, 24):
        turn, at = length(posture[..., lag:] - posture[..., :-lag]), zero - lag // 2
        parts = turn[:, : at - 20], turn[:, at - 20 : at], turn[:, at : at + 20], turn[:, at + 20 :]
        sizes = [part.mean(axis=-1) for part in parts] + [part.max(axis=-1) for part in parts[1:3]]
        columns[f"turn_{lag}"] = np.sqrt(np.column_stack(sizes))
    for name, end in (("first", window[..., :30]), ("last", window[..., -35:])):
        rest = unit(end.mean(axis=-1, keepdims=True))
        away = np.sqrt(length(posture - rest))
        columns[f"away_{name}"] = np.column_stack([away[:, zero - 24 : zero + 25 : 6], away.max(axis=-1)])
        columns[f"along_{name}"] = np.tanh(running_mean(dot(near(window, -20, 20), rest), 4)[:, ::4] / 2)
    return columns


def shape(window: Array, magnitude: Array, jerk: Array) -> Columns:
    """The form of the impact itself."""
    columns = {}
    for half in (5, 12):  # a knock or a jump runs along one line; a tumble fills all three dimensions
        part = near(window, -half, half)
        part = part - part.mean(axis=-1, keepdims=True)
        covariance = (part[:, None] * part).mean(axis=-1).transpose(2, 0, 1)
        axes = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance), 0) + 1e-6)
        columns[f"axes_{half}"] = level(axes)
        columns[f"roundness_{half}"] = axes[:, :2] / (axes[:, 2:] + 0.01)

    ranked = np.sort(near(magnitude, -20, 20))
    columns["quantiles"] = level(ranked[:, [2, 6, 12, 20, 28, 34, 38]])
    columns["jerk_quantiles"] = level(np.sort(near(jerk, -20, 20))[:, [6, 20, 34, 38, 40]])
    excess = [np.maximum(ranked - g, 0).sum(axis=-1) for g in (1.3, 2, 3)]
    columns["excess"] = np.sqrt(np.column_stack(excess))
    columns["profile"] = np.log(np.add.reduceat(near(magnitude, -13, 13), range(0, 27, 3), axis=-1) / 3 + 0.3)

    change = np.diff(near(window, -15, 15))  # it repeats in clapping or shaking a hand
    echoes = np.column_stack([dot(change[..., k:], change[..., : 30 - k]).sum(axis=-1) for k in range(8)])
    echoes = echoes[:, 1:] / (echoes[:, :1] + 1e-3)
    columns["echo"] = np.column_stack([echoes[:, 0], echoes[:, 1:].min(axis=-1), echoes[:, 1:].max(axis=-1)])
    return columns


def describe(window: Array) -> Columns:
    """Named groups of columns for windows of acceleration. The first column is the peak in g."""
    magnitude, jerk = length(window), length(np.diff(window, prepend=window[..., :1]))
    return (
        phases(window, magnitude, jerk)
        | momentum(window, magnitude)
        | turning(window)
        | shape(window, magnitude, jerk)
    )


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
