"""Batches of labelled waves, from a pool that is renewed as training goes on."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn import functional

from spade_core.detection.locating.features import CELL, by_sample
from spade_core.detection.locating.network import Network, network_for
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.samples.arrays import Floats
from training.corpus import Clip
from training.detector.chains import Chain, Labels
from training.detector.sources import source

# Lengths are in samples as the network sees them, with those that are interpolated.
_EXAMPLE, _CROP, _BATCH, _POOL = 120 * CELL, 16 * CELL, 16, 4000
_STEPS_AN_EXAMPLE = 2
_HEALTHY, _UNDONE, _CALLS_UNDONE = 0.35, 0.4, 0.75
# In cycles a sample: a telephone's at 16 and at 8 kHz.
_LOW_ENDS = 0.018, 0.1
_VERDICTS_WEIGHT = 0.15

Model = Callable[[torch.Tensor], tuple[torch.Tensor, torch.Tensor]]


class _Example(NamedTuple):
    """Interpolated samples have no label, and so no `weights`."""

    inputs: NDArray[np.float16]
    labels: Labels
    weights: NDArray[np.int8]
    loudness: Floats


class Lessons:
    """Examples at the rates that `network` serves."""

    def __init__(
        self, groups: Sequence[Sequence[Clip]], network: Network, seed: int, first_examples: int
    ) -> None:
        self._network, self._steps = network, 0
        self._groups, self._random = groups, np.random.default_rng(seed)
        self._pool = deque((self._example() for _ in range(first_examples)), _POOL)

    def loss(self, model: Model) -> torch.Tensor:
        """The cross-entropy of a new batch."""
        self._steps += 1
        if self._steps % _STEPS_AN_EXAMPLE == 0:
            self._pool.append(self._example())
        crops = zip(*(self._crop() for _ in range(_BATCH)), strict=True)
        inputs, truth, weights = (torch.from_numpy(np.array(part)) for part in crops)
        odds, verdicts = model(inputs.float())
        # Sliced from rows of their own, the two classes are far quicker to work on.
        upper, lower = odds.permute(2, 0, 1).contiguous()
        surprise = functional.softplus(torch.logaddexp(upper, lower))
        surprise = surprise - upper * (truth == 1) - lower * (truth == 2)
        clipped = truth.view(_BATCH, -1, CELL).any(2).float()
        misjudged = functional.binary_cross_entropy_with_logits(verdicts, clipped)
        return torch.mean(surprise * weights) + _VERDICTS_WEIGHT * misjudged

    def _example(self) -> _Example:
        random = self._random
        chain = Chain.for_network(self._network, random)
        network = network_for(chain.final_rate)
        length = _EXAMPLE // network.oversampling * (chain.rate // chain.final_rate)
        wave, labels = chain.example(source(self._groups, chain.rate, length, random), _HEALTHY)
        if random.random() < (_CALLS_UNDONE if chain.narrowband else _UNDONE):
            wave = _with_a_low_cut_undone(wave, random)
        truth, weights = np.zeros((2, _EXAMPLE), np.int8)
        truth[:: network.oversampling] = labels
        weights[:: network.oversampling] = network.oversampling
        inputs = torch.from_numpy(by_sample(network.inputs(wave.astype(np.float32)))).half()
        loudness = np.square(wave - wave.mean()).repeat(network.oversampling).reshape(-1, CELL)
        return _Example(inputs.numpy(), truth, weights, loudness.sum(axis=1))

    def _crop(self) -> tuple[NDArray[np.float16], Labels, NDArray[np.int8]]:
        inputs, labels, weights, loudness = self._pool[self._random.integers(len(self._pool))]
        starts = self._random.integers(_EXAMPLE - _CROP, size=2)
        start = max(starts, key=lambda start: loudness[start // CELL :][: _CROP // CELL].sum())
        part = slice(start, start + _CROP)
        return inputs[part], labels[part], weights[part]


def _with_a_low_cut_undone(wave: Floats, random: np.random.Generator) -> Floats:
    """Where the bass is weak, the search for a filter shows the network rough guesses too."""
    powers = np.square(np.abs(np.fft.rfft(wave - wave.mean()))).cumsum()
    low_end = np.searchsorted(powers, 0.1 * powers[-1]) / len(wave)
    if not _LOW_ENDS[0] < low_end < _LOW_ENDS[1]:
        return wave
    guess = Filter.low_cut(low_end * 2 ** random.uniform(-1.2, 0.2), int(random.integers(1, 4)))
    return guess.undone(np.pad(wave - wave.mean(), (TAPS, 0)))
