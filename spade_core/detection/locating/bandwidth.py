"""Whether a recording ends where a telephone's band does, far under the limit of its rate."""

import numpy as np

from spade_core.basics.units import from_db
from spade_core.samples.arrays import Floats

_WINDOW_SECONDS, _MOST_WINDOWS = 0.02, 200
# In Hz: the top of a telephone's band, and where a converter's filter has closed.
_PASSED, _STOPPED = (2000, 3300), 4500
# Clipping alone leaves its harmonics some 10 dB under that band, and a stored call 45 dB.
_DROP = from_db(-33) ** 2


def is_a_stored_call(samples: Floats, rate: float) -> bool:
    if not 2 * _STOPPED < rate <= len(samples) / _WINDOW_SECONDS:
        return False
    length = round(_WINDOW_SECONDS * rate)
    count = min(len(samples) // length, _MOST_WINDOWS)
    starts = np.linspace(0, len(samples) - length, count).astype(int)
    window = np.blackman(length)[:, np.newaxis]
    spectra = (np.fft.rfft(samples[at : at + length] * window, axis=0) for at in starts)
    powers = np.sum([np.square(np.abs(one)).sum(axis=1) for one in spectra], axis=0)
    low, high, stopped = np.searchsorted(np.fft.rfftfreq(length, 1 / rate), [*_PASSED, _STOPPED])
    return bool(powers[stopped:].sum() < _DROP * powers[low:high].sum())
