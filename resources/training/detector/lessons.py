"""Batches of labelled waves, from a pool that is renewed as training goes on."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from spade_core.detection.locating.network import Network
from spade_core.detection.undoing.filters import TAPS, Filter
from spade_core.samples.arrays import Floats
from training.corpus import Clip
from training.detector.chains import Chain, Labels
from training.detector.model import Detector
from training.detector.sources import source

_EXAMPLE, _CROP, _BATCH, _POOL = 40_960, 8192, 16, 12_000
_HEALTHY, _UNDONE, _CALLS_UNDONE = 0.3, 0.4, 0.75
# In cycles a sample: a telephone's at 16 and at 8 kHz.
_LOW_ENDS = 0.018, 0.1


class Lessons:
    """Examples at the rates that `network` serves."""

    def __init__(
        self, groups: Sequence[Sequence[Clip]], network: Network, seed: int, first_examples: int
    ) -> None:
        self._network = network
        self._groups, self._random = groups, np.random.default_rng(seed)
        self._pool = deque((self._example() for _ in range(first_examples)), _POOL)

    def loss(self, model: Detector) -> torch.Tensor:
        """The cross-entropy of a new batch."""
        self._pool.append(self._example())
        waves, labels = zip(*(self._crop() for _ in range(_BATCH)), strict=True)
        odds = model(torch.from_numpy(np.array([self._network.inputs(wave).T for wave in waves])))
        truth = torch.from_numpy(np.array(labels))
        upper, lower = odds[:, :: self._network.oversampling].unbind(2)
        surprise = functional.softplus(torch.logaddexp(upper, lower))
        return torch.mean(surprise - upper * (truth == 1) - lower * (truth == 2))

    def _example(self) -> tuple[Floats, Labels]:
        random = self._random
        chain = Chain.for_network(self._network, random)
        draw = source(self._groups, chain.rate, _EXAMPLE, random)
        wave, labels = chain.example(draw, _HEALTHY)
        if random.random() < (_CALLS_UNDONE if chain.narrowband else _UNDONE):
            wave = _with_a_low_cut_undone(wave, random)
        return wave.astype(np.float32), labels

    def _crop(self) -> tuple[Floats, Labels]:
        wave, labels = self._pool[self._random.integers(len(self._pool))]
        length = _CROP // self._network.oversampling
        starts = self._random.integers(len(wave) - length, size=2)
        start = max(starts, key=lambda start: wave[start : start + length].std())
        wave, labels = wave[start : start + length], labels[start : start + length]
        return (wave, labels) if self._random.random() < 0.5 else (-wave, -labels % 3)


def _with_a_low_cut_undone(wave: Floats, random: np.random.Generator) -> Floats:
    """Where the bass is weak, the search for a filter shows the network rough guesses too."""
    powers = np.square(np.abs(np.fft.rfft(wave - wave.mean()))).cumsum()
    low_end = np.searchsorted(powers, 0.1 * powers[-1]) / len(wave)
    if not _LOW_ENDS[0] < low_end < _LOW_ENDS[1]:
        return wave
    guess = Filter.low_cut(low_end * 2 ** random.uniform(-1.2, 0.2), int(random.integers(1, 4)))
    return guess.undone(np.pad(wave - wave.mean(), (TAPS, 0)))
