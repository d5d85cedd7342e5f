"""Arrays that kernels load from at full speed."""

import math

import numpy as np

from spade_core.samples.arrays import Floats

_CACHE_LINE_FLOATS = 16


def aligned_zeros(*shape: int) -> Floats:
    """A float32 array in which no vector straddles two lines of the cache."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE_FLOATS, np.float32)
    start = -(room.ctypes.data // room.itemsize) % _CACHE_LINE_FLOATS
    return room[start : start + size].reshape(shape)


def aligned(values: Floats) -> Floats:
    """A copy, laid out as `aligned_zeros` are."""
    copy = aligned_zeros(*values.shape)
    copy[:] = values
    return copy
