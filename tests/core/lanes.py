"""Arrays for the kernels, which hold eight blocks side by side."""

import numpy as np

from spade_core.kernels import LANES


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def by_block(grouped, blocks):
    """From the shape (channels, groups, bins, LANES) to (channels, blocks, bins)."""
    return grouped.swapaxes(2, 3).reshape(len(grouped), -1, grouped.shape[2])[:, :blocks]


def by_group(blocks):
    padded = np.pad(blocks, ((0, 0), (0, -blocks.shape[1] % LANES), (0, 0)))
    return padded.reshape(len(blocks), -1, LANES, blocks.shape[2]).swapaxes(2, 3).copy()
