"""The last stage of wristnet: a small convolutional network. It predicts with NumPy alone.

Each layer is a convolution of stride 2, padded with zeros, and a rectifier. One linear output reads the whole
of the last layer, so the network knows where in the window it saw something. Weights are stored as bytes,
with a scale for each filter, so that the exported C has the very same ones. `wristnet_training.py` trains it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from falldet_cli.classifiers.torch_classifier import require_torch
from falldet_cli.classifiers.wristnet_recipe import KERNEL, STRIDE, Recipe
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.training_set import TrainingSet

LARGEST_BYTE = 127
BATCH = 64  # windows at once, which then fit in the processor's cache


class Layer(NamedTuple):
    """A filter's output is `scales * (inputs @ weights.T) + biases`; `inputs` go by time, then channel."""

    weights: Array  # (filters, inputs) of int8
    scales: Array
    biases: Array


@dataclass(eq=False)
class WristNet(Recipe):
    """This small convolutional network learns most from the hardest daily life. Training needs `deep`."""

    takes = ("windows",)
    draws_batches = True

    def check_installed(self) -> None:
        """Only training needs PyTorch."""
        require_torch("training 'wristnet'")

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Train on (windows, samples, channels) as they are, as one data set."""
        return self.fit_training_set(TrainingSet.of(X, y))

    def fit_training_set(self, training: TrainingSet) -> Self:
        """Train on batches that are drawn from the training set, and so varied afresh at every step."""
        from falldet_cli.classifiers.wristnet_training import trained_layers

        self.classes_ = np.unique(training.labels)
        if len(self.classes_) != 2:
            raise InputError("classifier 'wristnet' tells falls from the rest. Use task: falls or events.")
        layers = [_in_bytes(weights, biases) for weights, biases in trained_layers(self, training)]
        self.shapes_ = np.array([layer.weights.shape for layer in layers])
        self.weights_ = np.concatenate([layer.weights.ravel() for layer in layers])
        self.scales_ = np.concatenate([layer.scales for layer in layers])
        self.biases_ = np.concatenate([layer.biases for layer in layers])
        return self

    def layers(self) -> Iterator[Layer]:
        """The convolutions in order, then the output."""
        first_weight = first_filter = 0
        for filters, inputs in self.shapes_.tolist():
            weights = self.weights_[first_weight : first_weight + filters * inputs].reshape(filters, inputs)
            own = slice(first_filter, first_filter + filters)
            yield Layer(weights, self.scales_[own], self.biases_[own])
            first_weight, first_filter = first_weight + filters * inputs, own.stop

    def predict_proba(self, X: Array) -> Array:
        """For each of (windows, samples, channels), its scores as no fall and as a fall."""
        layers = [
            (np.ascontiguousarray(layer.weights.T * layer.scales), layer.biases) for layer in self.layers()
        ]
        logits = np.concatenate(
            [_logits(X[start : start + BATCH], layers) for start in range(0, len(X), BATCH)]
        )
        scores = (1 + np.tanh(logits.astype(float) / 2)) / 2  # the logistic function, which cannot overflow
        return np.column_stack([1 - scores, scores])


def _in_bytes(weights: Array, biases: Array) -> Layer:
    scales = np.abs(weights).max(axis=1).clip(np.finfo(np.float32).eps) / LARGEST_BYTE
    return Layer(np.rint(weights / scales[:, None]).astype(np.int8), scales, biases)


def _logits(windows: Array, layers: list[tuple[Array, Array]]) -> Array:
    """Each window has matrix products of its own, so that its neighbours cannot change its rounding."""
    *convolutions, (output_matrix, output_bias) = layers
    values = windows
    for matrix, biases in convolutions:
        values = _patches(values) @ matrix
        # NumPy is several times quicker with a whole window of biases, or of zeros, than with fewer.
        values += biases[None].repeat(values.shape[1], axis=0)
        np.maximum(values, np.zeros(values.shape[1:], values.dtype), out=values)
    return (values.reshape(len(values), 1, -1) @ output_matrix + output_bias).ravel()


def _patches(values: Array) -> Array:
    """For each output of a convolution, a row of the KERNEL samples that it reads."""
    count, samples, channels = values.shape
    margin = KERNEL // 2
    padded = np.empty((count, margin + samples + margin, channels), np.float32)
    padded[:, :margin] = padded[:, -margin:] = 0
    padded[:, margin:-margin] = values
    window_bytes, sample_bytes, channel_bytes = padded.strides
    shape = (count, len(range(0, samples, STRIDE)), KERNEL * channels)
    strides = (window_bytes, STRIDE * sample_bytes, channel_bytes)
    return np.ndarray(shape, padded.dtype, padded, strides=strides).copy()
