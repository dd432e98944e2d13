"""Training the CNN-LSTM: sections 3.2 and 4.2 of García and others 2022.

Steps:
1. Measure each channel's mean and deviation on the training side.
2. In each epoch, shuffle the recordings, and take a step of Adam on all the windows of each batch of them.
3. Keep the weights as one array. `network.py` has the layers.

Departure from the paper: the inputs are standardised by step 1. Scaled by the sensor's range alone, as
printed, the network never leaves "no fall".
Where the paper is silent: Adam, no padding, two dense layers with tanh, dropout before them, and L2's size.

Reference: E. García, M. Villar, M. Fañez, J. R. Villar, E. de la Cal and S.-B. Cho, Towards
effective detection of elderly falls with CNN-LSTM neural networks, Neurocomputing, 2022.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

import numpy as np
from annotated_types import Ge, Le, Lt

from falldet_cli import progress
from falldet_cli.classifiers.repeatable import repeatable
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier, Count, Positive
from falldet_cli.training_set import TrainingSet

Width = Annotated[int, Ge(1), Le(4096)]
WINDOWS_A_STEP = 32  # batches are cut to a multiple of this, as each new shape compiles new kernels
LEAST_CUT = 4 * WINDOWS_A_STEP  # a batch of fewer windows stays whole
BLOCK = 256  # windows scored at a time
LEAST_VARIANCE = 1e-12  # of a constant channel


@dataclass(eq=False)
class CnnLstm(Classifier):
    """Two stages of convolution, an LSTM and dense layers. Needs the extra `deep`."""

    epochs: Annotated[Count, "passes over the training side"] = 25
    batch: Annotated[Count, "recordings in a batch, each with all its windows"] = 32
    learning_rate: Annotated[Positive, "of Adam"] = 0.001
    l2: Annotated[float, Ge(0), "weight decay"] = 0.0001
    dropout: Annotated[float, Ge(0), Lt(1), "after the LSTM"] = 0.5
    filters: Annotated[Width, "in each convolution"] = 64
    lstm: Annotated[Width, "units"] = 64
    dense: Annotated[Width, "units in each dense layer"] = 32
    standardise: Annotated[bool, "false is the paper as printed"] = True
    precision: Annotated[Literal["auto", "float32"], "auto trains in bfloat16 on a CPU that has it"] = "auto"
    device: Annotated[Literal["auto", "cpu"], "auto trains on a GPU where there is one"] = "auto"
    random_state: int = 0

    takes = ("windows",)
    streams = True

    def check_installed(self) -> None:
        if find_spec("torch") is None:
            raise InputError(
                "classifier 'cnn_lstm' needs PyTorch. In falldet's checkout, run: pip install '.[deep]'"
            )

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Train on loose windows, with the shape (windows, samples, channels). Each counts as a recording."""
        return self.fit_training_set(TrainingSet.of(X, y))

    def fit_training_set(self, training: TrainingSet) -> Self:
        """Train on batches of whole examples. Each example is asked for again in every epoch."""
        import torch

        from falldet_cli.classifiers.network import best_device, has_bfloat16

        self.classes_ = np.unique(training.labels)
        self._measure(training)
        device = best_device() if self.device == "auto" else torch.device("cpu")
        half = self.precision == "auto" and device.type == "cpu" and has_bfloat16()
        rng = np.random.default_rng(self.random_state)
        with repeatable(self.random_state):
            network = self._network().to(device)
            optimiser = torch.optim.Adam(
                network.parameters(), self.learning_rate, weight_decay=self.l2, foreach=True
            )
            for epoch in range(self.epochs):
                progress.report(f"epoch {epoch + 1}/{self.epochs}")
                for windows, labels in self._batches(training, rng.permutation(len(training))):
                    optimiser.zero_grad()
                    with torch.autocast("cpu", torch.bfloat16, enabled=half):
                        logits = network(torch.from_numpy(windows).to(device))
                    targets = torch.from_numpy(labels).to(device)
                    torch.nn.functional.cross_entropy(logits.float(), targets).backward()
                    optimiser.step()
        self.weights_ = torch.nn.utils.parameters_to_vector(network.parameters()).detach().cpu().numpy()
        return self

    def _measure(self, examples: Sequence[tuple[Array, Array]]) -> None:
        from falldet_cli.classifiers.network import SHORTEST

        count, total, squares = 0, 0.0, 0.0
        for windows, labels in examples:
            if not len(labels):
                continue
            _, length, channels = windows.shape
            if length < SHORTEST:
                raise InputError(
                    f"cnn_lstm needs windows of {SHORTEST} samples or more. Raise features.length_s."
                )
            samples = windows.reshape(-1, channels).astype(float)
            count += len(samples)
            total += samples.sum(axis=0)
            squares += (samples**2).sum(axis=0)
        mean = np.asarray(total / count)
        deviation = np.sqrt((squares / count - mean**2).clip(min=LEAST_VARIANCE))
        if not self.standardise:
            mean, deviation = np.zeros_like(mean), np.ones_like(deviation)
        self.mean_, self.deviation_ = mean.astype(np.float32), deviation.astype(np.float32)

    def _batches(
        self, examples: Sequence[tuple[Array, Array]], order: Array
    ) -> Iterator[tuple[Array, Array]]:
        """The windows beyond a whole number of WINDOWS_A_STEP go first in the next batch."""
        parts: list[tuple[Array, Array]] = []
        for start in range(0, len(order), self.batch):
            drawn = (examples[place] for place in order[start : start + self.batch])
            parts += [(windows, labels) for windows, labels in drawn if len(labels)]
            if not parts:
                continue
            windows, labels = (np.concatenate(column) for column in zip(*parts, strict=True))
            size, is_last = len(labels), start + self.batch >= len(order)
            if size >= LEAST_CUT and not is_last:
                size -= size % WINDOWS_A_STEP
            parts = [(windows[size:], labels[size:])] if size < len(labels) else []
            inputs = (windows[:size] - self.mean_) / self.deviation_
            yield inputs.astype(np.float32, copy=False), np.searchsorted(self.classes_, labels[:size])

    def _network(self) -> Any:
        from falldet_cli.classifiers.network import Network

        return Network(
            channels=len(self.mean_),
            classes=len(self.classes_),
            filters=self.filters,
            memory=self.lstm,
            dense=self.dense,
            dropout=self.dropout,
        )

    def predict_proba(self, X: Array) -> Array:
        """A score for each window and class. Double precision frees it from the windows scored with it."""
        import torch

        scores = []
        with repeatable(seed=0), torch.no_grad():
            network = self._network().double().eval()
            weights = torch.from_numpy(self.weights_.astype(float))
            torch.nn.utils.vector_to_parameters(weights, network.parameters())
            for start in range(0, len(X), BLOCK):
                inputs = (X[start : start + BLOCK].astype(float) - self.mean_) / self.deviation_
                scores.append(network(torch.from_numpy(inputs)).softmax(dim=1).numpy())
        return np.concatenate(scores)
