"""One-pole low-passes an octave apart, of which the inverse of a filter is made."""

from functools import cache

import numpy as np

from spade_core import kernels
from spade_core.samples.arrays import Floats

# Their responses are cut off here. Waves come with a lead of this length, which has no output.
TAPS = 1 << 14
# In samples. The first stands for the wave itself.
TIME_CONSTANTS = np.r_[1e-3, 2.0 ** np.arange(-1, 12)]
_WRITTEN_TOGETHER = 64


@cache
def low_passes() -> Floats:
    """The impulse responses, one in each row."""
    responses = np.exp(-np.minimum(np.arange(TAPS) / TIME_CONSTANTS[:, np.newaxis], 60))
    return np.asarray(responses / responses.sum(axis=1, keepdims=True))


def through_low_passes(rows: Floats) -> Floats:
    """A column for each low-pass, with the `rows` laid end to end."""
    length, bank = rows.shape[1] - TAPS, _bank(1.0)
    outputs = np.empty((len(TIME_CONSTANTS), len(rows) * length), np.float32)
    scratch = np.empty((2 * _WRITTEN_TOGETHER, kernels.LANES), np.float32)
    for index, row in enumerate(_singles(rows)):
        kernels.filters.each(row, TAPS, bank, scratch, outputs, index * length)
    return outputs.T


def through_their_sum(weights: Floats, wave: Floats) -> Floats:
    """Along the last axis."""
    rows, bank = _singles(wave).reshape(-1, wave.shape[-1]), _bank(weights)
    sums = np.empty((len(rows), rows.shape[1] - TAPS), np.float32)
    for row, own in zip(rows, sums, strict=True):
        kernels.filters.summed(row, bank, own)
    return sums.reshape(*wave.shape[:-1], -1)


def _bank(weights: Floats | float) -> Floats:
    gains, bank = weights * low_passes()[:, 0], np.zeros((3, 2 * kernels.LANES), np.float32)
    losses, left = -np.expm1(-1 / TIME_CONSTANTS), np.exp(-TAPS / TIME_CONSTANTS)
    bank[:, : len(gains)] = losses, gains, gains * left
    return bank.reshape(-1, kernels.LANES)


def _singles(wave: Floats) -> Floats:
    return np.require(wave, np.float32, ["C", "A", "W"])
