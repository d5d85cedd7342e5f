"""Read a wave between its samples. `scipy.signal` is slower at it, and slow to import."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spade_core.samples.arrays import Floats, padded

# Fewer columns would make a slow product of matrices.
_FEWEST_COLUMNS = 64


class Sinc(NamedTuple):
    """It keeps a `band`, as a share of the wave's own, and reaches so many `zeros` to each side.

    `beta` shapes Kaiser's window.
    """

    band: Fraction
    zeros: int
    beta: float

    @property
    def reach(self) -> Fraction:
        return self.zeros / self.band


def interpolated(samples: Floats, step: Fraction, first: float, sinc: Sinc) -> Floats:
    """Each channel at the frames `first`, `first + step` and so on, with silence past the ends."""
    lead, weights = _weights(step, first, sinc)
    (width, columns), count = weights.shape, math.ceil(len(samples) / step)
    hop = int(columns * step)
    waves = padded(samples, -lead, hop * (math.ceil(count / columns) - 1) + width - lead).T
    blocks = np.lib.stride_tricks.sliding_window_view(waves, width, axis=1)[:, ::hop]
    product = np.ascontiguousarray(blocks) @ weights.astype(samples.dtype)
    return np.asarray(product.reshape(len(waves), -1)[:, :count].T)


@lru_cache(8)
def _weights(step: Fraction, first: float, sinc: Sinc) -> tuple[int, Floats]:
    """Whole periods of the pattern, a column for each value, and how early its rows start."""
    columns = step.denominator * math.ceil(_FEWEST_COLUMNS / step.denominator)
    lead = math.ceil(sinc.reach + abs(first))
    frames = np.arange(-lead, int(columns * step) + lead)[:, np.newaxis]
    # In whole numbers, so that rounding does not move the ends of the window.
    apart = (frames * step.denominator - np.arange(columns) * step.numerator) / step.denominator
    zeros = (apart - first) * float(sinc.band)
    inside = np.abs(zeros) < sinc.zeros
    weights = np.zeros(zeros.shape)
    window = np.i0(sinc.beta * np.sqrt(1 - (zeros[inside] / sinc.zeros) ** 2))
    weights[inside] = np.sinc(zeros[inside]) * window
    # With exact zeros, a value that lies on a frame is that frame's own.
    return lead, np.round(weights * columns / weights.sum(), 15)
