"""Blocks of calls, and how much of their error the network's answers leave."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from spade_core.detection.undoing.filters import Filter
from spade_core.solvers.refiner import BLOCK, TAPER, at_block_length, question
from training.refiner.calls import Call
from training.refiner.model import Refiner

_BLOCKS_A_BATCH = 12
# A block that is nearly right has little to teach.
_SMALL_ERROR = 1e-4

Batch = list[Tensor]


class Lessons:
    def __init__(self, calls: Sequence[Call], seed: int) -> None:
        self._calls, self._random = calls, np.random.default_rng(seed)
        self._responses = [
            at_block_length(Filter(call.filter_weights).response).copy() for call in calls
        ]

    def batch(self) -> Batch:
        picks = self._random.integers(len(self._calls), size=_BLOCKS_A_BATCH)
        columns = zip(*map(self._block, picks), strict=True)
        return [torch.from_numpy(np.array(column)) for column in columns]

    def _block(self, pick: int) -> tuple[np.ndarray, ...]:
        """Around a marked sample that is drawn by its share of the damage and of the repair."""
        random, response = self._random, self._responses[pick]
        y, x, marks, lost = rows = self._calls[pick].rows
        damage = np.cumsum((np.abs(lost) + np.abs(x - y)) * (marks != 0), dtype=float)
        middle = np.searchsorted(damage, random.random() * damage[-1])
        start = np.clip(middle - random.integers(BLOCK // 8, BLOCK * 7 // 8), 0, len(y) - BLOCK)
        y, x, marks, lost = rows[:, start : start + BLOCK] * np.float32(random.choice([-1, 1]))
        *asked, level = question(y, x, marks, response)
        error = (lost - np.fft.irfft(np.fft.rfft(x - y) * response)) / level
        return *map(np.asarray, asked), response.astype(np.complex64), error.astype(np.float32)


def loss(model: Refiner, batch: Batch) -> Tensor:
    """The mean dB that it adds to the error behind the filter."""
    features, terms, room, sides, response, error = batch
    moves = sides * torch.maximum((model(features) * terms).sum(2), -room)
    left = error - torch.fft.irfft(torch.fft.rfft(moves) * response)
    taper = torch.from_numpy(TAPER).float()
    after, before = (one.square() @ taper + _SMALL_ERROR for one in (left, error))
    result: Tensor = 10 * (after / before).log10().mean()
    return result
