"""The CNN-LSTM in a plain PyTorch loop, fold after fold on all cores: eager_torch.py FOLDS.npz EPOCHS"""

import sys

import numpy as np
import torch
from torch import nn


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        stages = [(nn.Conv1d(width, 64, 5), nn.Tanh(), nn.MaxPool1d(2)) for width in (4, 64)]
        self.convolutions = nn.Sequential(*stages[0], *stages[1])
        self.lstm = nn.LSTM(64, 64, batch_first=True)
        dense = [nn.Linear(64, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 2)]
        self.head = nn.Sequential(nn.Dropout(0.5), *dense)

    def forward(self, x):
        return self.head(self.lstm(self.convolutions(x).transpose(1, 2))[0][:, -1])


data = np.load(sys.argv[1])
windows, labels = (
    torch.from_numpy(data["windows"]).transpose(1, 2).contiguous(),
    torch.from_numpy(data["labels"]),
)
recording, fold = data["recording"], data["fold"]
for held in np.unique(fold):
    members = [np.flatnonzero(recording == r) for r in np.unique(recording[fold != held])]
    network = Network()
    optimiser = torch.optim.Adam(network.parameters(), 0.001, weight_decay=0.0001)
    for _ in range(int(sys.argv[2])):
        order = torch.randperm(len(members))
        for batch in order.split(32):
            rows = np.concatenate([members[i] for i in batch])
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(windows[rows]), labels[rows]).backward()
            optimiser.step()
    with torch.no_grad():
        network.eval()(windows[fold == held])
