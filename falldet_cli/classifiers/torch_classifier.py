"""The base class of a classifier that is a PyTorch network on windows of signal.

Steps:
1. Measure each channel's mean and deviation on the training side, and standardise the inputs by them.
2. In each epoch, shuffle the windows, and take a step of Adam on the cross-entropy of each batch.
3. Keep the weights as plain arrays, so that a model file holds no code.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

import numpy as np
from annotated_types import Ge

from falldet_cli import progress
from falldet_cli.errors import InputError
from falldet_cli.recording import Array
from falldet_cli.stages import Classifier, Count, Positive
from falldet_cli.training_set import TrainingSet

BLOCK = 256  # windows scored at a time
LEAST_VARIANCE = 1e-12  # of a constant channel


def require_torch(what: str) -> None:
    """Raise InputError, with the command that installs it, if PyTorch is missing."""
    if find_spec("torch") is None:
        raise InputError(f"{what} needs PyTorch. In falldet's checkout, run: pip install '.[deep]'")


@dataclass(eq=False, kw_only=True)
class TorchClassifier(Classifier):
    """A PyTorch network on windows of signal. A subclass defines `network`, and falldet trains it.

    Example:
        >>> @dataclass
        ... class Linear(TorchClassifier):
        ...     name = "linear"
        ...
        ...     def network(self, samples, channels, classes):
        ...         from torch import nn
        ...
        ...         return nn.Sequential(nn.Flatten(), nn.Linear(samples * channels, classes))
        >>> Linear(epochs=5).epochs
        5
    """

    epochs: Annotated[Count, "Training makes this many passes over the training side."] = 25
    batch: Annotated[Count, "A batch has this many windows."] = 64
    learning_rate: Annotated[Positive, "This is Adam's learning rate."] = 0.001
    l2: Annotated[float, Ge(0), "This is the weight decay."] = 0.0001
    standardise: Annotated[bool, "Scale each channel by the training side's mean and deviation."] = True
    precision: Annotated[Literal["auto", "float32"], "auto trains in bfloat16 on a CPU that has it."] = (
        "float32"
    )
    device: Annotated[Literal["auto", "cpu"], "auto trains on a GPU where there is one."] = "auto"
    random_state: int = 0

    takes = ("windows",)
    draws_batches = True

    def network(self, samples: int, channels: int, classes: int) -> Any:
        """Return a new `torch.nn.Module` that turns (windows, samples, channels) into (windows, classes).

        Its outputs are logits. PyTorch is seeded before the call.
        """
        raise NotImplementedError

    def check_installed(self) -> None:
        require_torch("this classifier")

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Train on loose windows, with the shape (windows, samples, channels)."""
        return self.fit_training_set(TrainingSet.of(X, y))

    def fit_training_set(self, training: TrainingSet) -> Self:
        """Train on the batches of `epoch`."""
        import torch

        from falldet_cli.classifiers.torch_loop import best_device, descend, has_bfloat16, repeatable

        self.classes_ = np.unique(training.labels)
        samples = self._measure(self.windows(training))
        device = best_device() if self.device == "auto" else torch.device("cpu")
        in_bfloat16 = self.precision == "auto" and device.type == "cpu" and has_bfloat16()
        rng = np.random.default_rng(self.random_state)

        def batches() -> Iterator[tuple[Array, Array]]:
            for epoch in range(self.epochs):
                progress.report(f"epoch {epoch + 1}/{self.epochs}")
                for windows, labels in self.epoch(training, rng):
                    yield (windows - self.mean_) / self.deviation_, np.searchsorted(self.classes_, labels)

        with repeatable(self.random_state):
            network = self._new_network(samples).to(device)
            optimiser = torch.optim.Adam(
                network.parameters(), self.learning_rate, weight_decay=self.l2, foreach=True
            )
            descend(network, optimiser, batches(), torch.nn.functional.cross_entropy, in_bfloat16=in_bfloat16)
        self.weights_ = np.concatenate(
            [t.detach().cpu().numpy().ravel() for t in _tensors(network)], dtype=np.float32
        )
        if not np.isfinite(self.weights_).all():
            raise InputError("The network's training diverged. Lower classifier.learning_rate.")
        return self

    def windows(self, training: TrainingSet) -> Iterable[Array]:
        """Yield all the training windows, some at a time, as the network's inputs before scaling."""
        return (
            training.inputs(slice(start, start + BLOCK)) for start in range(0, len(training.labels), BLOCK)
        )

    def epoch(self, training: TrainingSet, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Yield the windows and labels of each batch. They are of nearly equal sizes, as batch norm needs."""
        order = rng.permutation(len(training.labels))
        for positions in np.array_split(order, max(1, len(order) // self.batch)):
            yield training.draw(positions, rng), training.labels[positions]

    def _measure(self, blocks: Iterable[Array]) -> int:
        """Set each channel's mean and deviation, and return the windows' length."""
        count, total, squares = 0, 0.0, 0.0
        for windows in blocks:
            _, length, channels = windows.shape
            samples = windows.reshape(-1, channels).astype(float)
            count += len(samples)
            total += samples.sum(axis=0)
            squares += (samples**2).sum(axis=0)
        mean = np.asarray(total / count)
        deviation = np.sqrt((squares / count - mean**2).clip(min=LEAST_VARIANCE))
        if not self.standardise:
            mean, deviation = np.zeros_like(mean), np.ones_like(deviation)
        self.mean_, self.deviation_ = mean.astype(np.float32), deviation.astype(np.float32)
        return int(length)

    def _new_network(self, samples: int) -> Any:
        """Passing one window through it builds any lazy layers, and shows a wrong shape early."""
        import torch

        channels, classes = len(self.mean_), len(self.classes_)
        network = self.network(samples, channels, classes).eval()
        with torch.no_grad():
            shape = tuple(network(torch.zeros(1, samples, channels)).shape)
        if shape != (1, classes):
            raise InputError(
                f"{type(self).__name__}.network must give a logit for each of the {classes} classes. "
                f"From one window of the shape {(1, samples, channels)} it gives {shape}, not {(1, classes)}."
            )
        return network

    def predict_proba(self, X: Array) -> Array:
        """Score each window and class. Double precision frees a score from the other windows."""
        import torch

        from falldet_cli.classifiers.torch_loop import repeatable

        scores = []
        with repeatable(seed=0), torch.no_grad():
            network = self._new_network(samples=X.shape[1]).double()
            tensors = _tensors(network)
            if (size := sum(tensor.numel() for tensor in tensors)) != len(self.weights_):
                raise InputError(
                    f"{type(self).__name__}.network has {size:,} weights, but it was trained with "
                    f"{len(self.weights_):,}. Use the plug-in as it was then, or train the model again."
                )
            stored = torch.from_numpy(self.weights_.astype(float)).split(
                [tensor.numel() for tensor in tensors]
            )
            for tensor, values in zip(tensors, stored, strict=True):
                tensor.copy_(values.view(tensor.shape))
            for start in range(0, len(X), BLOCK):
                inputs = (X[start : start + BLOCK].astype(float) - self.mean_) / self.deviation_
                scores.append(network(torch.from_numpy(inputs)).softmax(dim=1).numpy())
        return np.concatenate(scores)


def _tensors(network: Any) -> list[Any]:
    """Buffers, such as batch norm's means, are learned too."""
    return [*network.parameters(), *network.buffers()]
