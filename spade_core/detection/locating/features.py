"""What the network sees of a wave: its shape at any level, with the faintest bends magnified."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spade_core import kernels
from spade_core.samples.arrays import Floats

FEATURES, FRAME = 8, kernels.LANES
# The wave's length must be a multiple of this. Its mean and peaks are taken over cells around it:
# those of its own syllable or note, and those of the next few.
CELL, _NEAR, _FAR = 512, 4, 32
# As shares of the peak: the least slope or bend that counts, and the least distance from the top.
_FINEST, _NEAREST = 3e-4, 0.01
_SINC_LOBES, _KAISER = 10, 5
_ORDER, _FAINT_HISS = 16, 1e-6
_SMOOTHING = np.array([0.25, 0.5, 0.25], np.float32)
_window = cache(np.hanning)


def features(recorded: Floats, oversampling: int) -> NDArray[np.float32]:
    """An array of shape (frames, FEATURES, FRAME), for the wave interpolated by `oversampling`."""
    # Single precision would lose a faint wave under a large offset.
    recorded = (recorded - recorded[0]).astype(np.float32, copy=False)
    wave = interpolated(recorded, oversampling)
    cells = wave.reshape(-1, CELL)
    mean = _around(cells.mean(axis=1), _NEAR).mean(axis=1)
    upper, lower = cells.max(axis=1), cells.min(axis=1)
    tops = [
        _around(side * extremes, reach).max(axis=1) - side * mean
        for reach in (_NEAR, _FAR)
        for side, extremes in ((1, upper), (-1, lower))
    ]
    peak = np.maximum(np.maximum(*tops[:2]), 1e-30)
    surroundings = np.column_stack([mean, peak, *np.minimum(tops, 1e6 * peak) / peak])
    slopes, hop = _slopes(wave, 1), CELL >> (oversampling - 1).bit_length()
    surprises = (interpolated(one, oversampling) for one in _surprises(recorded, hop))
    frames, before, after, forwards, both_ways = (
        one.reshape(-1, FRAME) for one in (wave, slopes[1:-1], slopes[2:], *surprises)
    )
    result = np.empty((len(frames) * FEATURES, FRAME), np.float32)
    kernels.detector.describe(
        frames, before, after, forwards, both_ways, surroundings, _FINEST, _NEAREST, result
    )
    return result.reshape(-1, FEATURES, FRAME)


def by_sample(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """The same `features` with a row for each sample."""
    return frames.transpose(0, 2, 1).reshape(-1, FEATURES)


def _slopes(wave: Floats, margin: int) -> Floats:
    """From the sample before, with a `margin` of zeros at both ends."""
    slopes = np.zeros(len(wave) + 2 * margin, np.float32)
    np.subtract(wave[1:], wave[:-1], out=slopes[margin + 1 : -margin])
    return slopes


def _surprises(wave: Floats, hop: int) -> Iterator[Floats]:
    """How far each sample lies from what the samples before it predict, and those on both sides.

    Prediction takes out a voice's resonances and any filter. What stands out is the corners.
    """
    slopes, rows = _slopes(wave, hop), len(wave) // hop
    taps, forwards, both_ways = (
        np.zeros((rows, length + 1), np.float32) for length in (_ORDER, hop + _ORDER, hop)
    )
    scratch = np.empty((3, 3 * hop))
    kernels.detector.predictors(slopes, hop, _window(3 * hop), _FAINT_HISS, scratch, taps)
    kernels.detector.prediction_errors(slopes[hop - _ORDER :], taps, forwards, both_ways)
    for errors in (forwards[:, :hop], both_ways[:, :-1] - both_ways[:, 1:]):
        sizes = _around(np.abs(errors).mean(axis=1), 1) @ _SMOOTHING
        yield (errors / (sizes[:, np.newaxis] + 1e-30)).ravel()


def interpolated(wave: Floats, factor: int) -> Floats:
    """The wave at `factor` times its rate. Its own samples stay as they are."""
    if factor == 1:
        return wave
    phases = _sinc_phases(factor)
    padded = np.pad(wave, (_SINC_LOBES - 1, _SINC_LOBES), "edge")
    around = np.ascontiguousarray(sliding_window_view(padded, len(phases)))
    fine = around @ phases.astype(wave.dtype)
    fine[:, 0] = wave
    return np.asarray(fine.ravel())


@cache
def _sinc_phases(factor: int) -> Floats:
    reach = _SINC_LOBES * factor
    sinc = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, _KAISER)
    phases = sinc[:-1].reshape(-1, factor)[::-1]
    return np.asarray(phases / phases.sum(axis=0))


def _around(values: Floats, reach: int) -> Floats:
    return values.take(np.arange(len(values))[:, None] + np.arange(-reach, reach + 1), mode="clip")
