"""The features of the multiphase detector: what the arm does before, at and after an impact.

A fall is seen as a sequence of phases, each described on its own. That view is Becker's, and Palmerini and
others built a detector's features on it. The phases' edges and the features here are our own, for the wrist.

Steps:
1. Cut a window from 3 s before the candidate to 3.4 s after it, at 20 Hz.
2. `by_phase`: how hard and how restless each phase is, and how far the wrist turns between phases.
3. `momentum`: what is left of the impact after averaging.
4. `turning`: when and how fast the posture changes.
5. `shape`: the form of the impact itself.

Every column has a name, in `Multiphase().names`. A number in a name is in samples at 20 Hz, unless it has a
unit or follows a `p`, for percentile.

The features are built from lengths and dot products of acceleration vectors only, so no rotation or mirroring
of the axes changes them. Vectors have the shape (3, candidates, samples). Every sum runs along one
candidate's own samples, so a row does not depend on which others are extracted with it. Stored models depend
on every constant here, and on the columns' order.

References:
- C. Becker and others, Proposal for a multiphase fall model based on real-world fall recordings with
  body-fixed sensors, Zeitschrift für Gerontologie und Geriatrie, 2012.
- L. Palmerini, J. Klenk, C. Becker and L. Chiari, Accelerometer-based fall detection using machine learning:
  training and testing on real-world falls, Sensors, 2020.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored
from falldet_cli.stages import Features

RATE_HZ = 20
BLOCK = 256  # candidates at a time, to stay in the processor's cache

# In samples from the candidate: the first, and the one after the last.
PHASES = {
    "early": (-60, -35),
    "prior": (-35, -20),
    "onset": (-20, -10),
    "descent": (-10, -3),
    "impact": (-3, 4),
    "rebound": (4, 11),
    "settling": (11, 21),
    "rest": (21, 36),
    "later": (36, 52),
    "latest": (52, 69),
}
PARTS = {"event": (-20, 21), "before": (-60, -20), "after": (21, 69)}  # each is several whole phases
SPANS = PARTS | PHASES
TILTS = (  # the spans between whose postures the tilt is measured
    *pairwise(PHASES),
    ("onset", "impact"),
    ("descent", "rebound"),
    ("impact", "settling"),
    ("rebound", "rest"),
    ("settling", "later"),
    ("rest", "latest"),
    *(("prior", phase) for phase in ("descent", "impact", "rebound", "settling", "rest")),
    *((phase, "after") for phase in ("early", "prior", "onset", "descent", "impact", "rebound", "settling")),
)

ZERO = 61  # the candidate's place in its window, which starts one sample before the first phase, for the jerk
END = 69  # the sample after the window's last, from the candidate
EVENT_RADIUS = 20  # the span "event" is this many samples on each side

FLOOR_G = 0.03  # added before a logarithm, so that sensors' different noise looks alike
HIGHEST_FLOOR_G = 0.1  # the same for a span's highest magnitude...
PROFILE_FLOOR_G = 0.3  # ...and for the impact's profile, which passes through free fall
TINY = 1e-3  # added to a divisor that can be zero

# The tables above, as the arrays that the arithmetic needs.
PLACE = {name: place for place, name in enumerate(SPANS)}
SPAN_LENGTHS = np.array([stop - start for start, stop in SPANS.values()])
PHASE_STARTS = np.array([ZERO + start for start, _ in PHASES.values()])
FIRST_PHASES = [list(PHASES).index(phase) for phase in ("early", "onset", "rest")]  # of before, event, after
TILT_FROM, TILT_TO = np.array([(PLACE[first], PLACE[second]) for first, second in TILTS]).T
TILT_NAMES = [f"{first}_to_{second}" for first, second in TILTS]
SPAN_NAMES = list(SPANS)


class Columns:
    """This collects feature columns in order, each with its name."""

    def __init__(self) -> None:
        self._values: list[Array] = []
        self._labels: list[tuple[str, Sequence[object]]] = []

    def add(self, name: str, values: Array, each: Sequence[object] = ()) -> None:
        """Add one column or, with `each`, a table whose columns are called `name_<each>`."""
        self._values.append(values)
        self._labels.append((name, each))

    def names(self) -> tuple[str, ...]:
        """Return the name of each column of `rows`."""
        groups = ([f"{name}_{part}" for part in each] or [name] for name, each in self._labels)
        return tuple(name for group in groups for name in group)

    def rows(self) -> Array:
        """Return a row for each candidate."""
        return np.column_stack(self._values)


@dataclass(frozen=True)
class Multiphase(Features):
    """Gives force, jerk and change of posture in ten phases around an impact, however the axes point.

    >>> Multiphase().names[:2]
    ('peak_g', 'highest_event')
    """

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column that `extract` gives."""
        return describe(np.zeros((3, 1, ZERO + END))).names()

    @property
    def reach_s(self) -> tuple[float, float]:
        return ZERO / RATE_HZ, (END - 1) / RATE_HZ

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a row for each of `index`. A signal of another rate gives its nearest samples."""
        steps = np.rint(np.arange(-ZERO, END) * signal.rate_hz / RATE_HZ).astype(int)
        first, last = steps[0], steps[-1]
        rows = []
        for start in range(0, len(index), BLOCK):
            samples = mirrored(signal.values, index[start : start + BLOCK], first, last)
            window = np.moveaxis(samples, -1, 0).take(steps - first, axis=-1)
            rows.append(describe(window).rows())
        return np.concatenate(rows)


def describe(window: Array) -> Columns:
    """Compute all features of windows of acceleration in g, of the shape (3, candidates, ZERO + END)."""
    magnitude = _length(window)
    jerk = _length(np.diff(window, prepend=window[..., :1]))  # in g a sample
    columns = Columns()
    by_phase(columns, window, magnitude, jerk)
    momentum(columns, window, magnitude)
    turning(columns, window)
    shape(columns, window, magnitude, jerk)
    return columns


def by_phase(columns: Columns, window: Array, magnitude: Array, jerk: Array) -> None:
    """Add how hard and how restless each span is, and how far the wrist turns between spans."""
    gravity = _span_means(window)
    steady, posture = _length(gravity), _unit(gravity)
    highest = _over_spans(np.maximum, magnitude)
    variance = np.maximum(_span_means(magnitude**2) - steady**2, 0)  # of the vector about its mean
    median_jerk = [_median(jerk[:, ZERO + start : ZERO + stop]) for start, stop in SPANS.values()]
    tilt = _length(posture[..., TILT_FROM] - posture[..., TILT_TO])

    columns.add("peak_g", highest[:, PLACE["event"]])
    columns.add("highest", np.log(highest + HIGHEST_FLOOR_G), each=SPAN_NAMES)
    columns.add("lowest", _over_spans(np.minimum, magnitude), each=SPAN_NAMES)
    columns.add("mean", _span_means(magnitude), each=SPAN_NAMES)
    columns.add("steady", steady, each=SPAN_NAMES)
    columns.add("spread", _level(np.sqrt(variance)), each=SPAN_NAMES)
    columns.add("jerk", _level(_span_means(jerk)), each=SPAN_NAMES)
    columns.add("usual_jerk", _level(np.column_stack(median_jerk)), each=SPAN_NAMES)
    columns.add("tilt", np.sqrt(tilt), each=TILT_NAMES)

    event, squares = _near(window, EVENT_RADIUS), _near(magnitude, EVENT_RADIUS) ** 2
    for span in ("prior", "impact", "after"):  # the event's force, along and across that span's gravity
        along = _dot(event, posture[..., PLACE[span], None])
        across = np.sqrt(np.maximum(squares - along**2, 0))
        columns.add(f"along_{span}_min", along.min(axis=-1))
        columns.add(f"along_{span}_max", along.max(axis=-1))
        columns.add(f"across_{span}_mean", _level(across.mean(axis=-1)))
        columns.add(f"across_{span}_max", _level(across.max(axis=-1)))


def momentum(columns: Columns, window: Array, magnitude: Array) -> None:
    """Add what survives averaging: a falling body's change of speed does, a knock or a tremor does not.

    At each width, a push is the highest force, a drop the lowest before the impact, and a bounce the lowest
    after it. A load is the same of the averaged magnitude, where the others are of the averaged vector.
    """
    narrow_radius, wide_radius, swing_radius = 24, 26, 15
    smooth = _near(window, narrow_radius)
    for width in (2, 4, 8):  # each average is that of two of the last
        half = width // 2
        smooth = (smooth[..., half:] + smooth[..., :-half]) / 2
        force = _length(smooth)
        before, after = _halves(force)
        middle = smooth.shape[-1] // 2
        core = smooth[..., middle - swing_radius : middle + swing_radius + 1]
        columns.add(f"push_{width}", _level(force.max(axis=-1)))
        columns.add(f"drop_{width}", before.min(axis=-1))
        columns.add(f"bounce_{width}", after.min(axis=-1))
        columns.add(f"swing_{width}", _level(_change(core, lag=width).max(axis=-1)))
    for width in (4, 8, 14, 22):
        load = _running_mean(_near(magnitude, wide_radius), width)
        before, after = _halves(load)
        columns.add(f"load_drop_{width}", before.min(axis=-1))
        columns.add(f"load_push_{width}", _level(load.max(axis=-1)))
        columns.add(f"load_bounce_{width}", after.min(axis=-1))
    for width in (14, 22):
        force = _length(_running_mean(_near(window, wide_radius), width))
        before, _ = _halves(force)
        columns.add(f"push_{width}", _level(force.max(axis=-1)))
        columns.add(f"drop_{width}", before.min(axis=-1))


def turning(columns: Columns, window: Array) -> None:
    """Add when and how fast the wrist turns, and its path from the first posture to the last."""
    smoothing, delay = 5, 6  # two running means of 5 move every sample 6 places forward
    posture = _unit(_running_mean(_running_mean(window, smoothing), smoothing))
    zero = ZERO - delay
    for lag in (6, 12, 24):
        turn, centre = _change(posture, lag), zero - lag // 2
        cuts = [centre - EVENT_RADIUS, centre, centre + EVENT_RADIUS]
        before, into, out_of, after = np.split(turn, cuts, axis=-1)
        means = np.column_stack([part.mean(axis=-1) for part in (before, into, out_of, after)])
        fastest = np.column_stack([part.max(axis=-1) for part in (into, out_of)])
        columns.add(f"turn_{lag}_mean", np.sqrt(means), each=("before", "into", "out_of", "after"))
        columns.add(f"turn_{lag}_max", np.sqrt(fastest), each=("into", "out_of"))

    first_samples, last_samples = 30, 35
    path = np.arange(-24, 25, 6)  # where the distance from a resting posture is read
    width, saturation_g = 4, 2  # the force along that posture is averaged, and its extremes flattened
    starts = range(1 - EVENT_RADIUS, EVENT_RADIUS, width)
    for end, samples in (("first", window[..., :first_samples]), ("last", window[..., -last_samples:])):
        rest = _unit(samples.mean(axis=-1, keepdims=True))
        away = np.sqrt(_length(posture - rest))
        along = _running_mean(_dot(_near(window, EVENT_RADIUS), rest), width)[:, ::width]
        columns.add(f"away_from_{end}_at", away[:, zero + path], each=path.tolist())
        columns.add(f"away_from_{end}_max", away.max(axis=-1))
        columns.add(f"along_{end}_from", np.tanh(along / saturation_g), each=starts)


def shape(columns: Columns, window: Array, magnitude: Array, jerk: Array) -> None:
    """Add the form of the impact itself: its directions, its distribution, its course and its rhythm."""
    least_variance, least_length_g = 1e-6, 0.01  # keep a still arm's axes and their ratios defined
    for radius in (5, 12):  # a knock or a jump runs along one line; a tumble fills all three dimensions
        part = _near(window, radius)
        part = part - part.mean(axis=-1, keepdims=True)
        covariance = np.moveaxis((part[:, None] * part).mean(axis=-1), -1, 0)
        axes = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance), 0) + least_variance)  # ascending
        shorter, longest = axes[:, :-1], axes[:, -1:]
        columns.add(f"axis_{radius}", _level(axes), each=("shortest", "middle", "longest"))
        columns.add(f"roundness_{radius}", shorter / (longest + least_length_g), each=("shortest", "middle"))

    ranked_force, ranked_jerk = np.sort(_near(magnitude, EVENT_RADIUS)), np.sort(_near(jerk, EVENT_RADIUS))
    for percent in (5, 15, 30, 50, 70, 85, 95):
        columns.add(f"force_p{percent}", _level(_percentile(ranked_force, percent)))
    for percent in (15, 50, 85, 95, 100):
        columns.add(f"jerk_p{percent}", _level(_percentile(ranked_jerk, percent)))
    for above_g in (1.3, 2, 3):
        columns.add(f"excess_over_{above_g}g", np.sqrt(np.maximum(ranked_force - above_g, 0).sum(axis=-1)))

    radius, width = 13, 3  # the profile is the magnitude's course, in means of three samples
    course = _near(magnitude, radius)
    profile = np.add.reduceat(course, range(0, course.shape[-1], width), axis=-1) / width
    columns.add("profile_from", np.log(profile + PROFILE_FLOOR_G), each=range(-radius, radius, width))

    radius, longest_lag = 15, 7  # the change from sample to sample repeats in clapping or shaking a hand
    change = np.diff(_near(window, radius))
    energy = _dot(change, change).sum(axis=-1) + TINY
    next_sample, *later = (
        _dot(change[..., lag:], change[..., :-lag]).sum(axis=-1) / energy for lag in range(1, longest_lag + 1)
    )
    columns.add("echo_next", next_sample)
    columns.add("echo_later_min", np.min(later, axis=0))
    columns.add("echo_later_max", np.max(later, axis=0))


def _dot(first: Array, second: Array) -> Array:
    """Sum the products axis by axis and in place, which needs no array of all three."""
    x, y, z = range(3)
    total = first[x] * second[x]
    total += first[y] * second[y]
    total += first[z] * second[z]
    return total


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))


def _unit(vectors: Array) -> Array:
    return vectors / (_length(vectors) + TINY)


def _change(vectors: Array, lag: int) -> Array:
    """Return how far each vector is from the one `lag` samples later."""
    return _length(vectors[..., lag:] - vectors[..., :-lag])


def _level(amount_g: Array) -> Array:
    return np.log(amount_g + FLOOR_G)


def _near(values: Array, radius: int) -> Array:
    """Return the candidate's own sample and `radius` samples on each side."""
    return values[..., ZERO - radius : ZERO + radius + 1]


def _halves(values: Array) -> tuple[Array, Array]:
    middle = values.shape[-1] // 2
    return values[..., :middle], values[..., middle:]


def _median(values: Array) -> Array:
    """Return the median. Of an even number of values, it is the higher of the middle two."""
    return np.sort(values)[..., values.shape[-1] // 2]


def _percentile(ranked: Array, percent: int) -> Array:
    return ranked[..., (ranked.shape[-1] - 1) * percent // 100]


def _over_spans(reduction: np.ufunc, values: Array) -> Array:
    """Take a sum, maximum or minimum over each of SPANS, in the last axis."""
    phases = reduction.reduceat(values, PHASE_STARTS, axis=-1)
    before, event, after = np.moveaxis(reduction.reduceat(phases, FIRST_PHASES, axis=-1), -1, 0)
    return np.concatenate([np.stack([event, before, after], axis=-1), phases], axis=-1)


def _span_means(values: Array) -> Array:
    return _over_spans(np.add, values) / SPAN_LENGTHS


def _running_mean(values: Array, width: int) -> Array:
    """`result[i]` is the mean of the `width` samples that follow sample i."""
    sums = values.cumsum(axis=-1)
    return (sums[..., width:] - sums[..., :-width]) / width
