"""The one training loop of the PyTorch networks. It gives the same result on every run."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import torch

from falldet_cli.recording import Array

_GLOBAL_STATE = threading.Lock()  # a Dask worker may run folds in several threads


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Inside, PyTorch has one thread, and nothing else uses its global random state."""
    with _GLOBAL_STATE, torch.backends.cudnn.flags(enabled=True, deterministic=True):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


def descend(
    network: torch.nn.Module,
    optimiser: torch.optim.Optimizer,
    batches: Iterable[tuple[Array, Array]],
    loss: Callable[[torch.Tensor, torch.Tensor], torch.Tensor],
    after_step: Callable[[torch.Tensor], None] = lambda logits: None,
    in_bfloat16: bool = False,
) -> None:
    """Take one step of the optimiser on each batch of inputs and targets.

    Args:
        after_step: Is given the batch's logits, before the next batch is asked for.
    """
    device = next(network.parameters()).device
    network.train()
    for inputs, targets in batches:
        optimiser.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=in_bfloat16):
            logits = network(torch.from_numpy(inputs.astype(np.float32, copy=False)).to(device))
        loss(logits.float(), torch.from_numpy(targets).to(device)).backward()
        optimiser.step()
        after_step(logits.detach())


def best_device() -> torch.device:
    """Return a GPU if there is one, and otherwise the CPU."""
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def has_bfloat16() -> bool:
    """Return whether the CPU computes in bfloat16 itself; emulated, it is slower than float32."""
    return bool(torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported())
