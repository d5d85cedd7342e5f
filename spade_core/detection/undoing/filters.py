"""The filter that came after the clipping, known by its inverse: the one that flattens the tops.

The inverse is a weighted sum of the wave and of one-pole low-passes of it, an octave apart. That
covers low cuts, shelves and pre-emphasis alike, and is linear in the weights. A steep low cut or a
crossover also turns the phase further than such a sum can turn it back. All-passes stand for that.
An equaliser with bells, or with a linear phase, needs narrow bands in the sum as well.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spade_core.detection.undoing.low_passes import (
    TAPS,
    TIME_CONSTANTS,
    low_passes,
    through_their_sum,
)
from spade_core.samples.arrays import Floats

_LEAD = 1 << 10
# An all-pass or a band has rung out by then. Undoing either reaches as far into the future.
AHEAD = 1 << 12
_PERIODS_OF_A_TAIL = 4
NO_FILTER = np.eye(len(TIME_CONSTANTS))[0]
# In cycles a sample: the band whose gain counts as 1.
_MIDDLE = 0.02, 0.1
# Where the inverse has next to no gain, nothing is known of the filter.
_LEAST_GAIN = 0.1
_HIGHEST_CUT = 600
# A low cut far under the corner of an all-pass has not caused that turn.
_NEAR_ITS_TURN = 0.4
# In cycles a sample: 24 Hz at 48 kHz.
_SUBSONIC = 5e-4

Turns = tuple[float, ...]


def all_passes(corners: Turns, length: int) -> NDArray[np.complex128]:
    """The spectrum of a Linkwitz-Riley crossover's sum at each corner, in cycles a sample."""
    warped = np.tan(np.pi * np.fft.rfftfreq(length)) / np.pi
    spectrum = np.ones(len(warped), complex)
    for corner in corners:
        poles = corner**2 - warped**2 + 1j * np.sqrt(2) * corner * warped
        spectrum *= poles.conj() / poles
    return spectrum


@dataclass(frozen=True, eq=False)
class Filter:
    """The `turns` are the corners of its `all_passes`. Any `bands` add to the low-passes' sum."""

    weights: Floats
    turns: Turns = ()
    bands: NDArray[np.complex64] | None = None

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
        return self._sum / self.middle_gain

    @cached_property
    def middle_gain(self) -> float:
        """What the `inverse` is smaller by than the plain sum."""
        low, high = (round(2 * TAPS * edge) for edge in _MIDDLE)
        return float(np.exp(np.log(np.abs(self._sum[low:high])).mean()))

    @cached_property
    def _sum(self) -> NDArray[np.complex128]:
        spectrum = np.fft.rfft(self.weights @ low_passes(), 2 * TAPS)
        if self.bands is not None:
            spectrum += self.bands
        if self.turns:
            # Cut short on their own, since the low-passes would magnify a cut in the whole.
            turning = np.fft.irfft(all_passes(self.turns, 2 * TAPS))[: self.ahead]
            spectrum *= np.fft.rfft(turning, 2 * TAPS).conj()
        return spectrum

    @cached_property
    def response(self) -> NDArray[np.complex128]:
        """The spectrum of the filter itself."""
        return np.asarray(self.inverse.conj() / (np.abs(self.inverse) ** 2 + _LEAST_GAIN**2))

    @property
    def ahead(self) -> int:
        """How many of the samples that follow are needed to undo it."""
        return AHEAD if self.turns or self.bands is not None else 0

    def undone(self, wave: Floats) -> Floats:
        """The `wave` before the filter, less `TAPS` samples at its start and `ahead` at its end."""
        if self.ahead:
            return self._undoing(wave.astype(np.float32, copy=False))
        return through_their_sum(self.weights / self.middle_gain, wave)

    def undone_in_excerpts(self, rows: Floats) -> Floats:
        """The same for rows with nothing after them, which therefore start `ahead` early."""
        return self.undone(np.pad(rows, ((0, 0),) * (rows.ndim - 1) + ((self.ahead, 0),)))

    @cached_property
    def _undoing(self) -> "_Convolution":
        return _Convolution(np.roll(np.fft.irfft(self.inverse), self.ahead)[: TAPS + self.ahead])

    def applied(self, wave: Floats) -> Floats:
        """The filtered `wave`, less `TAPS` samples at its start and at its end."""
        # Only a linear phase answers before it is asked. Any other long lead is the fit's error.
        # So is a tail that outlasts its turns: under a steep cut, no sound holds the fit in check.
        tail = _PERIODS_OF_A_TAIL / min(self.turns) if self.turns else TAPS
        lead = _LEAD if self.bands is None else AHEAD
        fade = np.interp(np.arange(-TAPS, TAPS), (-lead, -lead / 2, tail, 2 * tail), (0, 1, 1, 0))
        return _Convolution(fade * np.fft.fftshift(np.fft.irfft(self.response)))(wave.astype(float))

    @property
    def is_subsonic(self) -> bool:
        """Whether it changes nothing that can be heard by as much as 1 dB."""
        heard = np.abs(self.inverse[round(2 * TAPS * _SUBSONIC) :])
        return not self.turns and bool(np.abs(20 * np.log10(heard)).max() < 1)

    def describe(self, rate: float | None) -> str:
        """What it did, as in "a low cut near 80 Hz"."""
        gains = -20 * np.log10(np.abs(self.inverse))
        # An octave higher too, since the fit may have a stray peak where there is no sound.
        corner = int(np.argmax(np.minimum(gains[: TAPS // 2 + 1], gains[::2]) > -3))
        # A shelf levels out again, and pre-emphasis goes on rising.
        hertz = corner * (rate or 0) / (2 * TAPS)
        other = gains[: corner + 1].min() > -9 or gains[len(gains) // 2] > 6 or hertz > _HIGHEST_CUT
        if other or corner / (2 * TAPS) < _NEAR_ITS_TURN * max(self.turns, default=0):
            return "shifted in phase, as by a crossover" if self.turns else "equalised"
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
