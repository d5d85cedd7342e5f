"""The filter that came after the clipping, known by its inverse: the one that flattens the tops.

The inverse is a weighted sum of the wave and of one-pole low-passes of it, an octave apart. That
covers low cuts, shelves and pre-emphasis alike, and is linear in the weights.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from spade_core.samples.arrays import Floats

TAPS, _LEAD = 1 << 14, 1 << 10
# In samples. The first stands for the wave itself.
TIME_CONSTANTS = np.r_[1e-3, 2.0 ** np.arange(-1, 12)]
# In cycles a sample: the band whose gain counts as 1.
_MIDDLE = 0.02, 0.1
# Where the inverse has next to no gain, nothing is known of the filter.
_LEAST_GAIN = 0.1
_HIGHEST_CUT = 600
# In cycles a sample: 24 Hz at 48 kHz.
_SUBSONIC = 5e-4


@cache
def low_passes() -> Floats:
    """The impulse responses, one in each row."""
    responses = np.exp(-np.minimum(np.arange(TAPS) / TIME_CONSTANTS[:, np.newaxis], 60))
    return np.asarray(responses / responses.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Filter:
    weights: Floats

    @classmethod
    def low_cut(cls, corner: float, order: int) -> "Filter":
        """Close to Butterworth's, down to a quarter of the `corner`, in cycles a sample."""
        cycles = np.geomspace(corner / 4, 0.5, 60)[:, np.newaxis]
        poles = np.exp(1j * np.pi * (0.5 + (np.arange(order) + 0.5) / order))
        s = 1j * cycles / corner
        response = np.prod(s / (s - poles), axis=1, keepdims=True)
        decays = np.exp(-1 / TIME_CONSTANTS)
        undone = response * (1 - decays) / (1 - decays * np.exp(-2j * np.pi * cycles))
        undone *= corner * TIME_CONSTANTS < 5
        scatter = (undone.conj().T @ undone).real + 1e-6 * np.eye(len(decays))
        return cls(np.linalg.solve(scatter, undone.real.sum(axis=0)))

    @classmethod
    def pre_emphasis(cls, time_constant: float) -> "Filter":
        """The first difference that a one-pole low-pass of `time_constant` samples undoes."""
        response = np.exp(-np.minimum(np.arange(TAPS) / time_constant, 60))
        return cls(np.linalg.lstsq(low_passes().T, response / response.sum(), rcond=None)[0])

    @cached_property
    def inverse(self) -> NDArray[np.complex128]:
        """The spectrum of the inverse, over twice `TAPS` samples."""
        spectrum = np.fft.rfft(self.weights @ low_passes(), 2 * TAPS)
        low, high = (round(2 * TAPS * edge) for edge in _MIDDLE)
        return np.asarray(spectrum / np.exp(np.log(np.abs(spectrum[low:high])).mean()))

    @cached_property
    def response(self) -> NDArray[np.complex128]:
        """The spectrum of the filter itself."""
        return np.asarray(self.inverse.conj() / (np.abs(self.inverse) ** 2 + _LEAST_GAIN**2))

    def undone(self, wave: Floats) -> Floats:
        """All of `wave` but its first `TAPS` samples, as it was before the filter."""
        return self._undoing(wave.astype(float))

    def undone_in_excerpts(self, rows: Floats) -> Floats:
        """The same for each of the `rows`, in single precision, which is enough to judge by."""
        return self._undoing(rows.astype(np.float32, copy=False))

    @cached_property
    def _undoing(self) -> "_Convolution":
        return _Convolution(np.fft.irfft(self.inverse)[:TAPS])

    def applied(self, wave: Floats) -> Floats:
        """The filtered `wave`, less `TAPS` samples at its start and at its end."""
        # A real filter answers no earlier than it is asked. Any long lead is the fit's own error.
        fade = np.interp(np.arange(-TAPS, TAPS), (-_LEAD, -_LEAD / 2), (0, 1))
        return _Convolution(fade * np.fft.fftshift(np.fft.irfft(self.response)))(wave.astype(float))

    @property
    def is_subsonic(self) -> bool:
        """Whether it changes nothing that can be heard by as much as 1 dB."""
        heard = np.abs(self.inverse[round(2 * TAPS * _SUBSONIC) :])
        return bool(np.abs(20 * np.log10(heard)).max() < 1)

    def describe(self, rate: float | None) -> str:
        """What it did, as in "a low cut near 80 Hz"."""
        gains = -20 * np.log10(np.abs(self.inverse))
        corner = int(np.argmax(gains > -3))
        # A shelf levels out again, and pre-emphasis goes on rising.
        hertz = corner * (rate or 0) / (2 * TAPS)
        if gains[: corner + 1].min() > -9 or gains[len(gains) // 2] > 6 or hertz > _HIGHEST_CUT:
            return "equalised"
        if rate is None:
            return "a low cut"
        return f"a low cut near {max(round(hertz, -1 if hertz > 15 else 0), 1):.0f} Hz"


class _Convolution:
    """Keeps the spectrum of its `taps`, since most waves come in the same length as the last."""

    def __init__(self, taps: Floats) -> None:
        self._taps, self._latest = taps, (0, np.empty(0, complex))

    def __call__(self, wave: Floats) -> Floats:
        """The output for each sample of `wave` that has all of the taps before it."""
        length = wave.shape[-1]
        size, (known, response) = -(-length // TAPS) * TAPS, self._latest
        if known != size:
            response = np.fft.rfft(self._taps, size)
            self._latest = size, response
        # With its default norm NumPy works in double precision, whatever it is given.
        spectrum = np.fft.rfft(wave, size, norm="ortho")
        spectrum *= response.astype(spectrum.dtype, copy=False)
        return np.fft.irfft(spectrum, size, norm="ortho")[..., len(self._taps) : length]
