"""Every number that the C needs, taken from a model and from the Python steps that the C repeats.

As in the C, a sample is what the sensor gives, a tick is a sample at the detector's own rate, and both last
a whole number of steps.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from falldet_cli.classifiers.wristnet import KERNEL, STRIDE, Layer, WristNet
from falldet_cli.detectors.jolt import Jolt
from falldet_cli.errors import InputError
from falldet_cli.features import invariant
from falldet_cli.features.invariant import Invariant
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.protocols.tasks import Direction
from falldet_cli.readers import ReadOptions
from falldet_cli.readers.gravity import MAX_G
from falldet_cli.recording import Array, Signal
from falldet_cli.signals import polyphase, stillness

LOWEST_HZ, HIGHEST_HZ = 20, 250  # the rates of the devices that wristnet knows
BLOCK = 5  # rows of a layer that the C computes at once
ROUNDING = 1e-9  # so that 5 s at 50 Hz are 250 whole samples
WORD_BYTES = 4  # of a float, an int32_t, and a pointer on a Cortex-M
STATE_SCALAR_BYTES = 72  # the members of falldet_state that are no arrays, with padding
WAITING_BYTES = 56  # of a falldet_waiting


class Window(NamedTuple):
    """The lengths of `features/invariant.py`, in ticks."""

    before: int
    length: int
    rest: int
    down_radius: int
    postures: dict[str, tuple[int, int]]


class Convolution(NamedTuple):
    """The shape of a layer: `rows` of `channels` go in, and rows of `filters` come out."""

    rows: int
    channels: int
    filters: int

    @property
    def blocks(self) -> int:
        """How many blocks of output the C computes. The last may have rows to spare."""
        return math.ceil(self.rows / (STRIDE * BLOCK))

    @property
    def padded_rows(self) -> int:
        """The input's rows with the zeros around them, as far as the last block reads."""
        return (self.blocks * BLOCK - 1) * STRIDE + KERNEL

    @property
    def work_floats(self) -> int:
        """The room for the padded input, after a lead that keeps each block's output behind its input."""
        written, passed = BLOCK * self.filters, BLOCK * STRIDE * self.channels
        lead = max((block + 1) * written - block * passed for block in range(self.blocks))
        return lead + self.padded_rows * self.channels

    @property
    def multiplications(self) -> int:
        """For one candidate. The C takes filters in pairs."""
        filters = self.filters + self.filters % 2
        return self.blocks * BLOCK * filters * KERNEL * self.channels


@dataclass(frozen=True, eq=False)
class Plan:
    """A wristnet model at one rate of samples."""

    rate_hz: float
    detector: Jolt
    features: Invariant
    layers: tuple[Layer, ...]  # the convolutions, then the output
    threshold: float
    hold_s: float
    min_still_s: float = 0

    block: ClassVar[int] = BLOCK
    largest_g: ClassVar[float] = MAX_G
    fixed_point_limit_g: ClassVar[int] = math.floor(np.iinfo(np.int32).max * polyphase.SAMPLE_STEP_G)

    @classmethod
    def of(cls, model: Pipeline, rate_hz: float, min_still_s: float = 0) -> Self:
        """The plan for a model of which `is_exportable` holds. InputError if the rate is out of range."""
        if not LOWEST_HZ <= rate_hz <= HIGHEST_HZ:
            raise InputError(
                f"--rate {rate_hz:g} is outside the {LOWEST_HZ} to {HIGHEST_HZ} Hz that wristnet is made "
                "for. Set the sensor to a rate in that range, such as 50."
            )
        detector, features, classifier = model.detector, model.features, model.classifier
        assert (
            isinstance(detector, Jolt)
            and isinstance(features, Invariant)
            and isinstance(classifier, WristNet)
        )
        layers = tuple(classifier.layers())
        stillness.check_least(min_still_s)
        if min_still_s and max(features.after_s, detector.window_s) > stillness.SETTLED_S:
            raise InputError(
                f"--min-still watches from {stillness.SETTLED_S:g} s after an impact, and this model has not "
                "decided by then. Drop the option, or train with a shorter features.after_s."
            )
        return cls(
            float(rate_hz), detector, features, layers, model.threshold, model.refractory_s, min_still_s
        )

    @property
    def still_windows(self) -> int:
        """How many windows must be still before an alarm is reported."""
        needed = math.ceil((self.min_still_s - stillness.SETTLED_S) / stillness.WINDOW_S)
        return max(1, needed) if self.min_still_s else 0

    @property
    def most_waiting(self) -> int:
        """How many alarms can be waiting for their stillness at once."""
        return (
            math.ceil(self.delay_s / max(self.hold_s, self.detector.window_s)) + 1 if self.min_still_s else 0
        )

    def samples(self, seconds: float) -> int:
        """A duration in the sensor's samples, rounded as `detect` rounds it."""
        return Signal(np.empty((0, 3)), self.rate_hz).samples(seconds)

    @property
    def most_missing(self) -> int:
        """The longest run of missing samples that the readers bridge."""
        return math.floor(ReadOptions().max_gap_s * self.rate_hz + ROUNDING) - 1

    @property
    def bank(self) -> polyphase.Bank:
        """The resampling filter. A sample lasts `up` steps, and a tick `down`."""
        return polyphase.filter_bank(self.rate_hz, self.detector.rate_hz)

    @property
    def taps(self) -> Array:
        """The filter in fixed point, without the later phases, which mirror the earlier ones."""
        first_half = self.bank.weights[: self.bank.up // 2 + 1]
        return np.rint(first_half / polyphase.WEIGHT_STEP).astype(np.int32)

    @property
    def hold_steps(self) -> int:
        """An alarm must be more than this after the one before."""
        return math.floor(self.hold_s * self.rate_hz * self.bank.up + ROUNDING)

    def ticks(self, seconds: float) -> int:
        """A duration, rounded as the detector and the features round it."""
        return Signal(np.empty((0, 3)), self.detector.rate_hz).samples(seconds)

    @property
    def peak_radius(self) -> int:
        """A candidate is the highest this many ticks on each side."""
        return self.ticks(self.detector.window_s)

    @property
    def window(self) -> Window:
        """The window around a candidate."""
        features, before = self.features, self.ticks(self.features.before_s)
        length = before + self.ticks(features.after_s)
        rest = self.ticks(invariant.REST_S)
        return Window(before, length, rest, features.down_radius(length), features.posture_spans(length))

    @property
    def look_ahead(self) -> int:
        """The ticks that must follow a candidate before it can be judged."""
        return max(self.window.length - self.window.before - 1, self.peak_radius)

    @property
    def kept_ticks(self) -> int:
        """All the ticks that are needed to judge one."""
        return max(self.window.before, self.peak_radius) + 1 + self.look_ahead

    @property
    def delay_s(self) -> float:
        """From an impact to its alarm."""
        if self.min_still_s:
            return stillness.SETTLED_S + self.still_windows * stillness.WINDOW_S
        return self.look_ahead / self.detector.rate_hz + self.bank.half / self.rate_hz

    @property
    def convolutions(self) -> list[Convolution]:
        """The shape of each layer but the output."""
        shapes, rows, channels = [], self.window.length, len(invariant.CHANNELS)
        for layer in self.layers[:-1]:
            shapes.append(Convolution(rows, channels, filters=len(layer.weights)))
            rows, channels = math.ceil(rows / STRIDE), len(layer.weights)
        return shapes

    @property
    def work_floats(self) -> int:
        """The room in which all layers are computed."""
        return max(shape.work_floats for shape in self.convolutions)

    @property
    def state_bytes(self) -> int:
        """The size of falldet_state on a 32-bit processor."""
        vectors = 2 * self.bank.half + self.kept_ticks
        waiting_bytes = WAITING_BYTES * self.most_waiting if self.min_still_s else 0
        return STATE_SCALAR_BYTES + WORD_BYTES * (3 * vectors + self.work_floats) + waiting_bytes

    @property
    def table_bytes(self) -> int:
        """The size of the filter and the network's weights."""
        network = sum(layer.weights.size + 2 * WORD_BYTES * len(layer.weights) for layer in self.layers)
        return self.taps.nbytes + network


def is_exportable(model: Pipeline) -> bool:
    """Whether the model has the very steps that the C has. A plug-in's subclass may compute anything."""
    stages = type(model.detector), type(model.features), type(model.classifier)
    return stages == (Jolt, Invariant, WristNet) and not isinstance(model.task, Direction)
