"""The plain definition of the proof's network, and its fit."""

import torch
from torch import nn

from spade_core.samples.arrays import Floats

_HIDDEN, _STEPS, _RATE, _DECAY = 16, 1500, 0.01, 1.5e-3


def network(measures: int) -> nn.Module:
    return nn.Sequential(nn.Linear(measures, _HIDDEN), nn.Tanh(), nn.Linear(_HIDDEN, 1))


def fit(measures: Floats, clipped: Floats) -> nn.Module:
    """`measures` has a row for each case, and `clipped` is 1 or 0 for each."""
    inputs, truth = torch.from_numpy(measures), torch.from_numpy(clipped)
    model = network(inputs.shape[1])
    adam = torch.optim.Adam(model.parameters(), _RATE, weight_decay=_DECAY)
    for _ in range(_STEPS):
        adam.zero_grad()
        loss = nn.functional.binary_cross_entropy_with_logits(model(inputs)[:, 0], truth)
        torch.autograd.backward(loss)
        adam.step()
    return model
