"""What the network sees of a wave: its shape at any level, with the faintest bends magnified."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spade_core.samples.arrays import Floats

FEATURES = 5
# The wave's length must be a multiple of this. Its mean and peak are taken over cells around it.
CELL, _CELLS_AROUND = 512, 4
# As shares of the peak: the least slope or bend that counts, and the least distance from the top.
_FINEST, _NEAREST = np.float32(3e-4), np.float32(0.01)
_SINC_LOBES, _KAISER = 10, 5


def features(wave: Floats) -> NDArray[np.float32]:
    """An array of shape (FEATURES, len(wave))."""
    cells = wave.reshape(-1, CELL)
    mean = _around(cells.mean(axis=1)).mean(axis=1)
    upper = _around(cells.max(axis=1)).max(axis=1) - mean
    lower = mean - _around(cells.min(axis=1)).min(axis=1)
    peak = np.maximum(np.maximum(upper, lower), 1e-30)
    result = np.empty((FEATURES, len(wave)), np.float32)
    height, slope, bend, roughness, headroom = result.reshape(FEATURES, -1, CELL)
    height[:] = (cells - mean[:, None]) / peak[:, None]
    slopes = np.diff(wave, prepend=wave[0], append=wave[-1])
    for feature, change in ((slope, slopes[1:]), (bend, np.diff(slopes))):
        feature[:] = change.reshape(-1, CELL) / peak[:, None]
        roughness[:] = np.log(1 + np.abs(feature) / _FINEST) / 4
        np.copysign(roughness, feature, out=feature)
    roughness -= 1
    tops = [(side / peak)[:, None].astype(np.float32) for side in (upper, lower)]
    below, above = np.abs(tops[0] - height), np.abs(tops[1] + height)
    headroom[:] = np.log((above + _NEAREST) / (below + _NEAREST)) / 2
    height *= 2
    return result


def interpolated(wave: Floats, factor: int) -> Floats:
    """The wave at `factor` times its rate. Its own samples stay as they are."""
    if factor == 1:
        return wave
    reach = _SINC_LOBES * factor
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, _KAISER)
    padded = np.pad(wave, (_SINC_LOBES - 1, _SINC_LOBES), "edge")
    phases = (taps[first::factor] for first in range(1, factor))
    between = [np.convolve(padded, phase / phase.sum(), "valid") for phase in phases]
    return np.column_stack([wave, *between]).ravel()


def _around(values: Floats) -> Floats:
    return sliding_window_view(np.pad(values, _CELLS_AROUND, "edge"), 2 * _CELLS_AROUND + 1)
