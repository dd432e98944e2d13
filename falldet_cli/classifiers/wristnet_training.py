"""Training wristnet's network with PyTorch.

A batch has a fixed number of falls and of others. A data set is drawn in proportion to the square root of its
size, so that a small one still counts. Free living has a share of its own, since false alarms are counted
there. Among the others, those that lately scored like a fall are drawn far more often: at one alarm a day,
only the hardest in ten thousand matter.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import nn

from falldet_cli import progress
from falldet_cli.classifiers.repeatable import repeatable
from falldet_cli.classifiers.wristnet import KERNEL, STRIDE
from falldet_cli.recording import Array
from falldet_cli.training_set import TrainingSet

if TYPE_CHECKING:
    from falldet_cli.classifiers.wristnet import WristNet

WARM_UP = 0.1  # of the steps, in which the learning rate rises; it then falls along a cosine
UNMET_HARDNESS = 0.05  # the score that a candidate is taken to have until it is first drawn
MEMORY = 0.5  # a candidate keeps this much of its hardness when a later variation of it scores low
REPORT_STEPS = 100


class Network(nn.Module):
    """The layers of `wristnet.py`, with batch normalisation and dropout for training."""

    def __init__(self, samples: int, channels: int, widths: tuple[int, ...], dropout: float) -> None:
        super().__init__()
        self.convolutions, self.norms = nn.ModuleList(), nn.ModuleList()
        for width in widths:
            # A height of one in channels-last order: the layout for which the CPU's kernels are fastest.
            self.convolutions.append(
                nn.Conv2d(channels, width, (1, KERNEL), (1, STRIDE), (0, KERNEL // 2), bias=False)
            )
            self.norms.append(nn.BatchNorm2d(width))
            samples, channels = math.ceil(samples / STRIDE), width
        self.dropout, self.output = nn.Dropout(dropout), nn.Linear(samples * channels, 1)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        """The logit of each of (windows, samples, channels)."""
        values = windows[:, None].permute(0, 3, 1, 2)
        for convolution, norm in zip(self.convolutions, self.norms, strict=True):
            values = norm(convolution(values)).relu_()
        return self.output(self.dropout(_by_time(values))).squeeze(1)

    def folded(self) -> list[tuple[Array, Array]]:
        """Each layer's weights, a row for each filter, and its biases, with the normalisation folded in."""
        layers = []
        pairs: Iterable[tuple[Any, Any]] = zip(self.convolutions, self.norms, strict=True)
        for convolution, norm in pairs:
            fused = nn.utils.fuse_conv_bn_eval(convolution.eval(), norm.eval())
            layers.append((_by_time(fused.weight), fused.bias))
        layers.append((self.output.weight, self.output.bias))
        return [(weights.detach().numpy(), biases.detach().numpy()) for weights, biases in layers]


def _by_time(values: torch.Tensor) -> torch.Tensor:
    """From (rows, channels, 1, samples) to rows that go by time, then channel."""
    return values.permute(0, 2, 3, 1).flatten(1)


def trained_layers(settings: "WristNet", training: TrainingSet) -> list[tuple[Array, Array]]:
    """The layers of a network trained on a set whose higher label is the fall."""
    rng = np.random.default_rng(settings.random_state)
    is_fall = training.labels == training.labels.max()
    falls, others = np.flatnonzero(is_fall), np.flatnonzero(~is_fall)
    fall_chances = _by_dataset(training.datasets[falls])
    is_free_living = training.holds[others] == "free_living"
    other_chances = _with_share(_by_dataset(training.datasets[others]), is_free_living, settings.daily_life)
    hardness = np.full(len(others), UNMET_HARDNESS)
    truth = torch.cat([torch.ones(settings.falls), torch.zeros(settings.others)])
    _, samples, channels = training.draw(falls[:1], rng).shape
    with repeatable(settings.random_state):
        network = Network(samples, channels, settings.widths, settings.dropout)
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=settings.decay, foreach=True)
        for step in range(settings.steps):
            if step % REPORT_STEPS == 0:
                progress.report(f"step {step}/{settings.steps}")
            drawn_falls = _drawn(fall_chances, settings.falls, rng)
            drawn = _drawn(other_chances * (1 + (settings.mining - 1) * hardness), settings.others, rng)
            windows = training.draw(np.concatenate([falls[drawn_falls], others[drawn]]), rng)
            logits = network(torch.from_numpy(windows.astype(np.float32, copy=False)))
            optimiser.param_groups[0]["lr"] = settings.learning_rate * _pace(step, settings.steps)
            optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(logits, truth).backward()
            optimiser.step()
            scores = logits[settings.falls :].detach().sigmoid().numpy()
            hardness[drawn] = np.maximum(MEMORY * hardness[drawn], scores)
        return network.folded()


def _pace(step: int, steps: int) -> float:
    warm = min(1, (step + 1) / (WARM_UP * steps))
    return warm * (1 + math.cos(math.pi * step / steps)) / 2


def _by_dataset(datasets: Array) -> Array:
    return 1 / np.sqrt(np.bincount(datasets)[datasets])


def _with_share(chances: Array, chosen: Array, share: float) -> Array:
    """The chances, scaled so that the chosen rows have `share` of their sum."""
    if chosen.all() or not chosen.any():
        return chances
    return chances * np.where(chosen, share / chances[chosen].sum(), (1 - share) / chances[~chosen].sum())


def _drawn(chances: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(len(chances), count, p=chances / chances.sum())
