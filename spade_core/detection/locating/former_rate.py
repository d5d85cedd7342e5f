"""The rate at which a recording clipped, where it has been raised since.

A raised top ripples, but it still passes through the level wherever one of the former samples lay.
So the tops are flat again, and end in corners, when the wave is read at just those moments.
"""

from fractions import Fraction

import numpy as np

from spade_core.detection.locating.excerpts import LENGTH, loud_rows, loud_starts
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.resampling import Resampling
from spade_core.samples.arrays import Floats, Positions, check

_USUAL_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)
# Enough for any pair of usual rates.
_MOST_PHASES = 441
_WINDOW, _EDGE, _FINER = 2048, 32, 8
_DELAYS, _CLOSER = np.arange(12) / 12, np.linspace(-1, 1, 17) / 16
# A corner is high, falls by this share of the peak, and by so many times what its top strays.
_HIGH, _LEAST_FALL, _SHARP = 0.5, 0.01, 20
# How far the corners favour one delay: as a share of all, and in standard deviations of chance.
_FAVOURED, _BEYOND_CHANCE = 0.15, 2.3
# Takes that were raised first, and then cut together, each have a delay of their own.
_AGREEMENT = 0.8
# As a share of a former sample: a delay this near to one that a resampler leaves is that one.
_ROUNDED = 0.015


def find_former_rate(peaks: Peaks, found: Filter | None, rate: float) -> Resampling | None:
    """The way from the lower rate at which the tops are flat, with any `found` filter undone."""
    ratios = [Fraction(rate) / former for former in _USUAL_RATES if former < rate]
    windows = _Windows(peaks, found)
    turns = np.exp(2j * np.pi * _DELAYS)
    best, most, delay = None, _FAVOURED, 0.0
    for ratio in (one for one in ratios if one.denominator <= _MOST_PHASES):
        check(peaks.cancel)
        corners = windows.corners(float(ratio), _DELAYS)
        # Every other former sample is flat too, but two such delays cancel out.
        each, count = turns @ corners, corners.sum() + 1
        size = abs(each.sum())
        if size > max(most * count, _BEYOND_CHANCE * count**0.5, _AGREEMENT * np.abs(each).sum()):
            best, most, delay = ratio, size / count, np.angle(each.sum()) / (2 * np.pi)
    if best is None:
        return None
    corners = windows.corners(float(best), delay + _CLOSER).sum(axis=1)
    delay += np.average(_CLOSER, weights=np.maximum(corners - 0.8 * corners.max(), 0))
    steps = 2 * best.numerator
    whole = round(delay * steps) / steps
    return Resampling(best, float(best * (whole if abs(delay - whole) < _ROUNDED else delay)))


class _Windows:
    """The loudest moment of each loud excerpt, at its own peak, and finely interpolated."""

    def __init__(self, peaks: Peaks, found: Filter | None) -> None:
        starts = loud_starts(peaks, 1)
        rows = loud_rows(peaks, TAPS, starts)
        rows = rows[:, TAPS:] if found is None else found.undone_in_excerpts(rows)
        parts = rows.reshape(len(rows), LENGTH // _WINDOW, _WINDOW)
        loudest = parts.std(axis=2).argmax(axis=1)
        rows = parts[np.arange(len(rows)), loudest]
        self._starts: Positions = starts + _WINDOW * loudest - (found.ahead if found else 0)
        rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(peaks.step)
        self._fine = _FINER * np.fft.irfft(np.fft.rfft(rows), _FINER * _WINDOW)

    def corners(self, ratio: float, delays: Floats) -> Floats:
        """How many each window has at each of the `delays`, which are shares of a former sample."""
        firsts = _EDGE + (ratio * delays[:, np.newaxis] - self._starts - _EDGE) % ratio
        steps = ratio * np.arange((_WINDOW - 2 * _EDGE) // ratio)
        moments = (_FINER * (firsts[..., np.newaxis] + steps)).astype(np.float32)
        before = moments.astype(np.int32)
        at = before + _FINER * _WINDOW * np.arange(len(self._fine))[:, np.newaxis]
        wave = self._fine.take(at)
        wave += (moments - np.floor(moments)) * (self._fine.take(at + 1) - wave)
        return _ends_of_tops(wave) + _ends_of_tops(wave[..., ::-1])


def _ends_of_tops(wave: Floats) -> Floats:
    slopes, last = np.diff(wave), wave[..., 2:-1]
    falls = -np.sign(last) * slopes[..., 2:]
    strays = np.abs(slopes[..., :-2]) + np.abs(slopes[..., 1:-1])
    sharpness = 1 / (1 + np.square(_SHARP * strays / np.maximum(falls, _LEAST_FALL)))
    return np.asarray(sharpness.sum(axis=-1, where=(np.abs(last) > _HIGH) & (falls > _LEAST_FALL)))
