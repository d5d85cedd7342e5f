"""Whether suspected flips are clicks. This finds a few of them among many true leaps of treble.

A click fills the gaps between a sound's tones, so undoing it lowers the log spectrum.
"""

import numpy as np

from spade_core.samples.arrays import Floats, Positions

# Undoing the true leaps of clipped treble lowers its mean by less than this, and mostly raises it.
# One or two windows can stray far.
_CLEARED_BY_CHANCE, _FEWEST_WINDOWS = 0.3, 3
# With more samples on the rails the wave is nearly square, and any narrow peak is such a click.
_MOST_RAILED = 0.5
_WINDOW, _MOST_WINDOWS, _FLOOR = 256, 128, 1e-3


def clearings(wave: Floats, railed: np.ndarray, flipped: Positions) -> Floats:
    """For windows around the `flipped` frames, how far undoing those lowers the log spectrum."""
    starts = np.unique(flipped // (_WINDOW // 4)) * (_WINDOW // 4) - 3 * _WINDOW // 8
    windows = starts[:: len(starts) // _MOST_WINDOWS + 1, np.newaxis] + np.arange(_WINDOW)
    windows = windows[railed[windows].mean(axis=1) <= _MOST_RAILED]
    recorded = wave[windows] * np.hanning(_WINDOW)
    spectra = np.fft.rfft([recorded, np.where(np.isin(windows, flipped), -recorded, recorded)])
    before, after = np.log(np.abs(spectra) ** 2 + _FLOOR).mean(axis=2)
    return np.asarray(before - after)


def are_clicks(cleared: list[float]) -> bool:
    count = len(cleared)
    return count >= _FEWEST_WINDOWS and sum(cleared) / count >= _CLEARED_BY_CHANCE + count**-0.5
