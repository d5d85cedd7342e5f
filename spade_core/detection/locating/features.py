"""What the network sees of a wave: its shape at any level, with the faintest bends magnified."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spade_core.samples.arrays import Floats

FEATURES = 8
# The wave's length must be a multiple of this. Its mean and peaks are taken over cells around it:
# those of its own syllable or note, and those of the next few.
CELL, _NEAR, _FAR = 512, 4, 32
# As shares of the peak: the least slope or bend that counts, and the least distance from the top.
_FINEST, _NEAREST = np.float32(3e-4), np.float32(0.01)
_SINC_LOBES, _KAISER = 10, 5
_ORDER, _FAINT_HISS = 16, 1e-6
_SMOOTHING = np.array([0.25, 0.5, 0.25], np.float32)


def features(recorded: Floats, oversampling: int) -> NDArray[np.float32]:
    """An array of shape (FEATURES, oversampling * len(recorded))."""
    wave = interpolated(recorded, oversampling)
    cells = wave.reshape(-1, CELL)
    mean = _around(cells.mean(axis=1), _NEAR).mean(axis=1)
    extremes = cells.max(axis=1), -cells.min(axis=1)
    upper, lower = (_around(side, _NEAR).max(axis=1) for side in extremes)
    peak = np.maximum(np.maximum(upper - mean, lower + mean), 1e-30)
    result = np.empty((FEATURES, len(wave)), np.float32)
    height, slope, bend, roughness, *headrooms = result[:6].reshape(6, -1, CELL)
    height[:] = (cells - mean[:, None]) / peak[:, None]
    slopes = np.diff(wave, prepend=wave[0], append=wave[-1])
    for feature, change in ((slope, slopes[1:]), (bend, np.diff(slopes))):
        feature[:] = change.reshape(-1, CELL) / peak[:, None]
        roughness[:] = np.log(1 + np.abs(feature) / _FINEST) / 4
        np.copysign(roughness, feature, out=feature)
    roughness -= 1
    for headroom, reach in zip(headrooms, (_NEAR, _FAR), strict=True):
        upper, lower = (_around(side, reach).max(axis=1) for side in extremes)
        tops = np.minimum(np.array([upper - mean, lower + mean]) / peak, 1e6).astype(np.float32)
        below, above = np.abs(tops[0, :, None] - height), np.abs(tops[1, :, None] + height)
        headroom[:] = np.log((above + _NEAREST) / (below + _NEAREST)) / 2
    height *= 2
    hop = CELL >> (oversampling - 1).bit_length()
    for feature, errors in zip(result[6:], _surprises(recorded, hop), strict=True):
        sizes = _around(np.abs(errors).mean(axis=1), 1) @ _SMOOTHING
        errors /= sizes[:, None] + 1e-30
        feature[:] = _arcsinh(interpolated(errors.ravel(), oversampling))
    return result


def _arcsinh(values: Floats) -> Floats:
    """NumPy's own takes eight times as long on a processor without AVX-512."""
    return np.asarray(np.copysign(np.log(np.abs(values) + np.sqrt(values**2 + 1)), values))


def _surprises(wave: Floats, hop: int) -> tuple[Floats, Floats]:
    """How far each sample lies from what the samples before it predict, and those on both sides.

    Prediction takes out a voice's resonances and any filter. What stands out is the corners.
    """
    slopes = np.diff(wave, prepend=wave[0]).astype(np.float32)
    padded, stretches = np.pad(slopes, hop), np.zeros((len(wave) // hop, 3 * hop + _ORDER))
    around = sliding_window_view(padded, 3 * hop)[::hop]
    np.multiply(around, np.hanning(3 * hop), out=stretches[:, :-_ORDER])
    lagged = sliding_window_view(stretches, 3 * hop, axis=1)
    taps = _predictors(np.vecdot(lagged, lagged[:, :1])).astype(np.float32)
    rows = around[:, hop - _ORDER : 2 * hop + _ORDER + 1]
    forwards = _filtered(rows, taps[:, ::-1])
    return forwards[:, :hop], -np.diff(_filtered(forwards, taps))


def _predictors(correlations: Floats) -> Floats:
    """Levinson's recursion, for each row."""
    taps, error = np.zeros_like(correlations), correlations[:, 0] * (1 + _FAINT_HISS) + 1e-60
    taps[:, 0] = 1
    for order in range(1, _ORDER + 1):
        reflection = -np.vecdot(taps[:, :order], correlations[:, order:0:-1]) / error
        taps[:, : order + 1] += reflection[:, None] * taps[:, order::-1]
        error *= 1 - reflection**2
    return taps


def _filtered(rows: Floats, taps: Floats) -> Floats:
    shifted = sliding_window_view(rows, rows.shape[1] - _ORDER, axis=1)
    return np.asarray(taps.copy()[:, np.newaxis] @ shifted.copy())[:, 0]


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
