"""A clock that follows the pitch. Read by it, a gliding voice holds its note.

In a block of 60 ms a speaker's pitch moves by several per cent, which smears each harmonic over
its neighbours. On the warped clock they are sharp again, so far fewer tones describe the sound.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.samples.arrays import Floats, Positions
from spade_core.samples.bounds import Bounds

_MEASURING_RATE, _HOP_SECONDS, _TOP_HZ, _EMPHASIS = 8000, 0.01, 2500, 0.9
# Noisy harmonics show only part of their glide, so the middle rounds overshoot what they measure.
_OVERSHOOTS = 1, 2, 2, 1.5, 1
# A glide that is uncertain by this share of the pitch in a hop counts half.
_DOUBT = 0.005
# Against a sure glide's weight of 1: the pulls towards a steady speed, and towards the true one.
_STEADYING, _RETURNING = 0.002, 5e-5
_MOST_LOG_SPEED = 0.5
_TAPS, _PHASES, _KAISER = 12, 1024, 7


@dataclass(frozen=True)
class Warp:
    """Each frame's time on the warped `clock`, and the `places` of its ticks among the frames."""

    clock: Floats
    places: Floats

    @classmethod
    def at(cls, log_speeds: Floats) -> "Warp":
        clock = np.r_[0, np.exp(log_speeds[1:]).cumsum()]
        return cls(clock, np.interp(np.arange(int(clock[-1]) + 1), clock, np.arange(len(clock))))

    @classmethod
    def following(cls, signal: Floats, rate: float, block_ms: float) -> "Warp":
        """The clock on which the pitch of `signal`, with a channel in each row, is steadiest."""
        stride = max(int(rate // _MEASURING_RATE), 1)
        frames = signal.shape[1] // stride
        low = signal[:, : frames * stride].reshape(len(signal), frames, stride).mean(axis=2)
        rate, log_speeds = rate / stride, np.zeros(frames)
        hop, length = round(_HOP_SECONDS * rate), round(block_ms / 1000 * rate)
        for overshoot in _OVERSHOOTS:
            warp = cls.at(log_speeds)
            glides, weights = _glides(warp.read(low), length, hop, _TOP_HZ / rate)
            ticks = hop * np.arange(len(glides) + 1)
            glides = overshoot * glides + np.diff(np.interp(ticks, warp.clock, log_speeds))
            log_speeds = np.interp(warp.clock, ticks, _summed(glides, weights))
        places = (np.arange(signal.shape[1]) - (stride - 1) / 2) / stride
        return cls.at(np.interp(places, np.arange(frames), log_speeds))

    def read(self, signal: Floats) -> Floats:
        return _interpolated(signal, self.places)

    def read_back(self, warped: Floats) -> Floats:
        return _interpolated(warped, self.clock)


class WarpedRepair:
    """The recording `y` and its bounds `gamma`, on the clock of a `warp`.

    Flat tops have corners, and cannot be interpolated. So it is an earlier repair, the `guide`,
    that is read, and it is cut off again wherever the nearest sample was unknown.
    """

    def __init__(self, warp: Warp, y: Floats, gamma: Bounds, guide: Floats) -> None:
        self._warp, self._gamma, self._guide = warp, gamma, guide
        self._warped = x = warp.read(guide)
        nearest = np.rint(warp.places).astype(np.int64)
        picked, recorded = gamma[:, nearest], y[:, nearest]
        lower, upper = picked.lower, picked.upper
        # At the corner of a top, a tick may lie where the wave is still under the level.
        known, outside = lower == upper, (x < lower) | (x > upper)
        self.y: Floats = np.where(known | outside, x, recorded)
        lower, upper = np.minimum(lower, x), np.maximum(upper, x)
        self.gamma = Bounds(np.where(known, x, lower), np.where(known, x, upper), picked.chances)

    def ticks(self, frames: Positions) -> Positions:
        return np.rint(self._warp.clock[frames]).astype(np.int64)

    def unwarped(self, x: Floats) -> Floats:
        """Only the change is read back, so the guide suffers no interpolation."""
        return self._gamma.project(self._guide + self._warp.read_back(x - self._warped))


def _glides(signal: Floats, length: int, hop: int, top: float) -> tuple[Floats, Floats]:
    """By what share the pitch rises in each hop, and how much that counts, from 0 to 1.

    All harmonics move by that share of their frequency, so it is the least-squares fit of the
    spectrum's change in time to its slope in frequency. `top` is in cycles a sample.
    """
    emphasised = signal[:, 1:] - _EMPHASIS * signal[:, :-1]
    padded = np.pad(emphasised, ((0, 0), (length // 2 + 1, length)))
    blocks = sliding_window_view(padded, length, axis=1)[:, ::hop]
    size = 1 << (3 * length // 2).bit_length()
    spectra = np.fft.rfft(blocks * np.hanning(length).astype(np.float32), size)
    powers = np.square(np.abs(spectra[..., : round(top * size)])).sum(axis=0)
    # The root lets the weak harmonics count too.
    shapes = np.sqrt(np.sqrt(powers))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-15
    change = np.diff(shapes, axis=0)
    slopes = np.gradient(shapes[1:] + shapes[:-1], axis=1) / 2 * np.arange(shapes.shape[1])
    firmness = np.square(slopes).sum(axis=1) + 1e-9
    glides = -(change * slopes).sum(axis=1) / firmness
    misfit = np.square(change + glides[:, np.newaxis] * slopes).sum(axis=1)
    loudness = np.sqrt(powers.sum(axis=1))[1:]
    weights = np.minimum(loudness / (np.quantile(loudness, 0.95) + 1e-15), 1)
    return glides, weights / (1 + misfit / firmness / _DOUBT**2)


def _summed(glides: Floats, weights: Floats) -> Floats:
    """The log speeds that rise by the `glides` as far as those count, and else return to 0.

    This is a Kalman smoother. SciPy's banded solver would take longer to import than to run.
    """
    firmness = weights + _STEADYING
    rises, slacks = (weights * glides / firmness).tolist(), (1 / firmness).tolist()
    speeds, variances = [0.0], [1 / _RETURNING]
    for rise, slack in zip(rises, slacks, strict=True):
        expected, variance = speeds[-1] + rise, variances[-1] + slack
        kept = 1 / (1 + _RETURNING * variance)
        speeds.append(kept * expected)
        variances.append(kept * variance)
    for i in reversed(range(len(rises))):
        surprise = speeds[i + 1] - speeds[i] - rises[i]
        speeds[i] += surprise * variances[i] / (variances[i] + slacks[i])
    return np.clip(speeds, -_MOST_LOG_SPEED, _MOST_LOG_SPEED)


@cache
def _sincs() -> Floats:
    """A row of taps for each fraction of a sample."""
    distances = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _PHASES + 1)[:, np.newaxis]
    taps = np.sinc(distances) * np.i0(_KAISER * np.sqrt(1 - (distances / (_TAPS / 2)) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


def _interpolated(signal: Floats, places: Floats) -> Floats:
    """Each row at fractional `places`."""
    whole = places.astype(np.int64)
    taps = _sincs().take(np.rint((places - whole) * _PHASES).astype(np.int64), axis=0)
    padded = np.pad(signal, ((0, 0), (_TAPS // 2 - 1, _TAPS // 2 + 1)))
    around = sliding_window_view(padded, _TAPS, axis=1)
    return np.array([np.einsum("ij,ij->i", row[whole], taps) for row in around])
