"""The network of García and others 2022, figure 2, in PyTorch.

Reference and departures: see `cnn_lstm.py`.
"""

import torch
from torch import nn
from torch.nn import functional

KERNEL = 5
POOL = 2
SHORTEST = 16  # samples that two stages of convolution and pooling reduce to one step


class Network(nn.Module):
    """Two stages of convolution and pooling, an LSTM of `memory` units, and two dense layers."""

    def __init__(
        self, channels: int, classes: int, filters: int, memory: int, dense: int, dropout: float
    ) -> None:
        super().__init__()
        # A height of one in channels-last order: the layout for which the CPU's kernels are fastest.
        self.stages = nn.ModuleList([nn.Conv2d(width, filters, (1, KERNEL)) for width in (channels, filters)])
        self.lstm = nn.LSTM(filters, memory)
        self.head = nn.Sequential(
            nn.Dropout(dropout),
            nn.Linear(memory, dense),
            nn.Tanh(),
            nn.Linear(dense, dense),
            nn.Tanh(),
            nn.Linear(dense, classes),
        )

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        """From the shape (windows, samples, channels) to a logit for each window and class."""
        maps = windows.unsqueeze(1).permute(0, 3, 1, 2)  # (windows, channels, 1, samples)
        for convolution in self.stages:
            pooled = functional.max_pool2d(convolution(maps), (1, POOL))
            maps = torch.tanh(pooled)  # equals pooling after tanh, at half the work
        sequence = maps.squeeze(2).permute(2, 0, 1)  # (steps, windows, filters)
        outputs, _ = self.lstm(sequence)
        return self.head(outputs[-1])
