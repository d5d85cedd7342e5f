"""The plain definition of the proof's network, and its fit."""

import torch
from torch import nn

from spade_core.samples.arrays import Floats

# Fits from different starts disagree most on sound unlike their cases, so their mean is the safer.
_FITS, _HIDDEN = 4, 16
_STEPS, _RATE, _DECAY = 1500, 0.01, 7e-4


def network(measures: int, hidden: int = _FITS * _HIDDEN) -> nn.Module:
    return nn.Sequential(nn.Linear(measures, hidden), nn.Tanh(), nn.Linear(hidden, 1))


def fit(measures: Floats, clipped: Floats) -> nn.Module:
    """`measures` has a row for each case, and `clipped` is 1 or 0 for each."""
    fits = [_one_fit(measures, clipped).state_dict() for _ in range(_FITS)]
    mean = network(measures.shape[1])
    mean.load_state_dict(
        {
            "0.weight": torch.cat([one["0.weight"] for one in fits]),
            "0.bias": torch.cat([one["0.bias"] for one in fits]),
            "2.weight": torch.cat([one["2.weight"] for one in fits], dim=1) / _FITS,
            "2.bias": torch.stack([one["2.bias"] for one in fits]).mean(dim=0),
        }
    )
    return mean


def _one_fit(measures: Floats, clipped: Floats) -> nn.Module:
    inputs, truth = torch.from_numpy(measures), torch.from_numpy(clipped)
    model = network(inputs.shape[1], _HIDDEN)
    adam = torch.optim.Adam(model.parameters(), _RATE, weight_decay=_DECAY)
    for _ in range(_STEPS):
        adam.zero_grad()
        loss = nn.functional.binary_cross_entropy_with_logits(model(inputs)[:, 0], truth)
        torch.autograd.backward(loss)
        adam.step()
    return model
