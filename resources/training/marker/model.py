"""The plain definition of the marker, and its fit."""

import torch
from torch import nn
from tqdm import trange

from spade_core.samples.arrays import Floats

_HIDDEN = 48, 24
_BATCH, _RATE, _DECAY = 1024, 0.01, 0.05


def network(hints: int) -> nn.Module:
    first, second = _HIDDEN
    return nn.Sequential(
        nn.Linear(hints, first),
        nn.ReLU(),
        nn.Linear(first, second),
        nn.ReLU(),
        nn.Linear(second, 1),
    )


def fit(table: Floats, steps: int) -> nn.Module:
    """The `table` has rows as `cases` gives them."""
    rows, model = torch.from_numpy(table), network(table.shape[1] - 1)
    adam = torch.optim.AdamW(model.parameters(), _RATE, weight_decay=_DECAY)
    pace = torch.optim.lr_scheduler.OneCycleLR(adam, _RATE, total_steps=steps)
    for _ in trange(steps, mininterval=10):
        batch = rows[torch.randint(len(rows), (_BATCH,))].float()
        odds = model(batch[:, :-1])[:, 0]
        adam.zero_grad()
        torch.autograd.backward(nn.functional.binary_cross_entropy_with_logits(odds, batch[:, -1]))
        adam.step()
        pace.step()
    return model
