"""Training the CNN-LSTM: sections 3.2 and 4.2 of García and others 2022.

A batch is all the windows of some recordings. `cnn_lstm_layers.py` has the layers, and
`torch_classifier.py` the training.

Departure from the paper: the inputs are standardised by channel. Scaled by the sensor's range alone, as
printed, the network never leaves "no fall".
Where the paper is silent: Adam, no padding, two dense layers with tanh, dropout before them, and L2's size.

Reference: E. García, M. Villar, M. Fañez, J. R. Villar, E. de la Cal and S.-B. Cho, Towards
effective detection of elderly falls with CNN-LSTM neural networks, Neurocomputing, 2022.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le, Lt

from falldet_cli.classifiers.torch_classifier import TorchClassifier, require_torch
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Count
from falldet_cli.training_set import TrainingSet

Width = Annotated[int, Ge(1), Le(4096)]
WINDOWS_A_STEP = 32  # batches are cut to a multiple of this, as each new shape compiles new kernels
LEAST_CUT = 4 * WINDOWS_A_STEP  # a batch of fewer windows stays whole


@dataclass(eq=False, kw_only=True)
class CnnLstm(TorchClassifier):
    """García's network has two stages of convolution, an LSTM and dense layers. It needs the extra `deep`."""

    batch: Annotated[Count, "A batch has this many recordings, each with all its windows."] = 32
    standardise: Annotated[
        bool, "Scale each channel on the training side; false is the paper as printed."
    ] = True
    precision: Annotated[Literal["auto", "float32"], "auto trains in bfloat16 on a CPU that has it."] = "auto"
    dropout: Annotated[float, Ge(0), Lt(1), "This share of the LSTM's outputs is dropped in training."] = 0.5
    filters: Annotated[Width, "Each convolution has this many filters."] = 64
    lstm: Annotated[Width, "The LSTM has this many units."] = 64
    dense: Annotated[Width, "Each dense layer has this many units."] = 32

    streams = True
    draws_batches = False

    def check_installed(self) -> None:
        require_torch("classifier 'cnn_lstm'")

    def network(self, samples: int, channels: int, classes: int) -> Any:
        from falldet_cli.classifiers.cnn_lstm_layers import SHORTEST, Network

        if samples < SHORTEST:
            raise InputError(
                f"cnn_lstm needs windows of {SHORTEST} samples or more. Raise features.length_s."
            )
        return Network(
            channels, classes, self.filters, memory=self.lstm, dense=self.dense, dropout=self.dropout
        )

    def windows(self, training: TrainingSet) -> Iterable[Array]:
        return (windows for windows, labels in training if len(labels))

    def epoch(self, training: TrainingSet, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """The windows beyond a whole number of WINDOWS_A_STEP go first in the next batch."""
        order = rng.permutation(len(training))
        parts: list[tuple[Array, Array]] = []
        for start in range(0, len(order), self.batch):
            drawn = (training[place] for place in order[start : start + self.batch])
            parts += [(windows, labels) for windows, labels in drawn if len(labels)]
            if not parts:
                continue
            windows, labels = (np.concatenate(column) for column in zip(*parts, strict=True))
            size, is_last = len(labels), start + self.batch >= len(order)
            if size >= LEAST_CUT and not is_last:
                size -= size % WINDOWS_A_STEP
            parts = [(windows[size:], labels[size:])] if size < len(labels) else []
            yield windows[:size], labels[:size]
