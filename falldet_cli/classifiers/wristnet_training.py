"""Training wristnet's network with PyTorch.

A batch has a fixed number of falls and of others. A data set is drawn in proportion to the square root of its
size, so that a small one still counts. Days and nights have a share of their own, since false alarms count
there. The others are drawn by hard-negative mining: those that lately scored like a fall come far more
often, since at one alarm a day only the hardest in ten thousand matter.

The mean of several trainings is better than any one. Averaging the weights along one training that never
slows down has about that gain, in a single network (Izmailov and others 2018, stochastic weight averaging).
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.optim import swa_utils

from falldet_cli import progress
from falldet_cli.classifiers.torch_loop import descend, repeatable
from falldet_cli.classifiers.wristnet_recipe import KERNEL, STRIDE, Recipe
from falldet_cli.recording import Array
from falldet_cli.training_set import TrainingSet

WARM_UP = 0.1  # of the steps, in which the learning rate rises; it then falls along a cosine
FIRST_SCORE = 0.05  # the score that a candidate is taken to have until it is first drawn
MEMORY = 0.5  # a candidate keeps this much of its score when a later variation of it scores low
REPORT_STEPS = 100
STEADY_WARM_UP = 0.05  # in the place of WARM_UP, where weights are averaged
AVERAGED_EVERY = 10  # steps
NORMALISING_BATCHES = 60  # on which the averaged network's batch normalisation is measured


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


class Batches:
    """Draws the batches of one training, and learns from their scores which candidates are hard."""

    def __init__(self, recipe: Recipe, training: TrainingSet, rng: np.random.Generator) -> None:
        self.recipe, self.training, self.rng = recipe, training, rng
        is_fall = training.labels == training.labels.max()
        self.falls, self.others = np.flatnonzero(is_fall), np.flatnonzero(~is_fall)
        self.fall_chances = _by_dataset(training.datasets[self.falls])
        is_lived = np.isin(training.holds[self.others], ("free_living", "nights"))
        self.other_chances = _with_share(
            _by_dataset(training.datasets[self.others]), is_lived, recipe.daily_life
        )
        self.recent_scores = np.full(len(self.others), FIRST_SCORE)
        self.drawn = self.others[:0]  # the last batch's places in `others`
        self.truth = np.repeat(np.array([1, 0], np.float32), [recipe.falls, recipe.others])

    def draw(self) -> Array:
        """Return the windows of a new batch: its falls, and then its others."""
        falls = _drawn(self.fall_chances, self.recipe.falls, self.rng)
        mined_chances = self.other_chances * (1 + (self.recipe.mining - 1) * self.recent_scores)
        self.drawn = _drawn(mined_chances, self.recipe.others, self.rng)
        return self.training.draw(np.concatenate([self.falls[falls], self.others[self.drawn]]), self.rng)

    def note(self, logits: torch.Tensor) -> None:
        """Remember how the last batch's others scored."""
        scores = logits[self.recipe.falls :].sigmoid().numpy()
        self.recent_scores[self.drawn] = np.maximum(MEMORY * self.recent_scores[self.drawn], scores)


def trained_layers(recipe: Recipe, training: TrainingSet) -> list[tuple[Array, Array]]:
    """Return the layers of a network trained on a set whose higher label is the fall."""
    rng = np.random.default_rng(recipe.random_state)
    source = Batches(recipe, training, rng)
    _, samples, channels = training.draw(source.falls[:1], rng).shape
    with repeatable(recipe.random_state):
        network = Network(samples, channels, recipe.widths, recipe.dropout)
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=recipe.decay, foreach=True)

        average = swa_utils.AveragedModel(network)

        def batches() -> Iterator[tuple[Array, Array]]:
            for step in range(recipe.steps):
                if step % REPORT_STEPS == 0:
                    progress.report(f"step {step}/{recipe.steps}")
                optimiser.param_groups[0]["lr"] = recipe.learning_rate * _schedule(step, recipe)
                yield source.draw(), source.truth
                if (
                    recipe.averaged
                    and step >= (1 - recipe.averaged) * recipe.steps
                    and step % AVERAGED_EVERY == 0
                ):
                    average.update_parameters(network)

        descend(network, optimiser, batches(), nn.functional.binary_cross_entropy_with_logits, source.note)
        if average.n_averaged:
            network.load_state_dict(average.module.state_dict())
            swa_utils.update_bn(
                (torch.from_numpy(source.draw()) for _ in range(NORMALISING_BATCHES)), network
            )
        return network.folded()


def _schedule(step: int, recipe: Recipe) -> float:
    """Return the share of the highest learning rate at this step."""
    if recipe.averaged:
        return min(1, (step + 1) / (STEADY_WARM_UP * recipe.steps))
    warm = min(1, (step + 1) / (WARM_UP * recipe.steps))
    return warm * (1 + math.cos(math.pi * step / recipe.steps)) / 2


def _by_dataset(datasets: Array) -> Array:
    return 1 / np.sqrt(np.bincount(datasets)[datasets])


def _with_share(chances: Array, chosen: Array, share: float) -> Array:
    """The chances, scaled so that the chosen rows have `share` of their sum."""
    if chosen.all() or not chosen.any():
        return chances
    return chances * np.where(chosen, share / chances[chosen].sum(), (1 - share) / chances[~chosen].sum())


def _drawn(chances: Array, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(len(chances), count, p=chances / chances.sum())
