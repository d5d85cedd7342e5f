"""Whether a recording ends where a telephone's band does, far under the limit of its rate."""

import numpy as np

from spade_core.basics.units import from_db
from spade_core.samples.arrays import Floats, padded

_WINDOW_SECONDS, _MOST_WINDOWS = 0.02, 200
# In Hz: the top of a telephone's band, and where a converter's filter has closed.
_PASSED, _STOPPED = (2000, 3300), 4500
# Clipping alone leaves its harmonics some 10 dB under that band, and a stored call 45 dB.
_DROP = from_db(-33) ** 2


def is_a_stored_call(samples: Floats, rate: float) -> bool:
    length = round(_WINDOW_SECONDS * rate)
    if rate <= 2 * _STOPPED or length > len(samples):
        return False
    count = min(len(samples) // length, _MOST_WINDOWS)
    starts = np.linspace(0, len(samples) - length, count).astype(int)
    windows = np.vstack([padded(samples, at, at + length).T for at in starts])
    return bool(are_calls(windows, rate))


def are_calls(windows: Floats, rate: float) -> np.ndarray:
    """The last two axes hold the windows of one sound, a window in each row."""
    length = windows.shape[-1]
    powers = np.square(np.abs(np.fft.rfft(windows * np.blackman(length)))).sum(axis=-2)
    low, high, stopped = np.searchsorted(np.fft.rfftfreq(length, 1 / rate), [*_PASSED, _STOPPED])
    narrow = powers[..., stopped:].sum(axis=-1) < _DROP * powers[..., low:high].sum(axis=-1)
    return np.asarray(narrow & (rate > 2 * _STOPPED))
