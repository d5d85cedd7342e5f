"""A smooth look-ahead gain, one for all channels, that is exactly 1 away from the peaks."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.samples.arrays import Floats, padded

# In steps of 10 ms. The hold bridges the crests of the lowest notes, so that no wave is bent.
_ATTACK, _HOLD, _RELEASE = 4, 3, 12
# A cubic B-spline takes each step's gain from the knots at these distances.
_BEHIND, _AHEAD = 1, 2


@dataclass(frozen=True, eq=False)
class Limiter:
    """`knots` are the reduction in dB every `step` frames, from one step before the first."""

    knots: Floats = field(repr=False)
    step: int

    @classmethod
    def over(cls, needed: Floats, step: int) -> "Limiter":
        """The curve that takes at least `needed` dB off every frame of each step.

        A spline never leaves the range of its knots, so it is enough that each knot is as deep as
        every step that it reaches.
        """
        # The weight of a step's need in the knots from `_ATTACK + _BEHIND` before it onwards.
        shape = np.r_[
            np.arange(1, _ATTACK + 1) / (_ATTACK + 1),
            np.ones(_BEHIND + 1 + _AHEAD + _HOLD),
            np.arange(_RELEASE, 0, -1) / (_RELEASE + 1),
        ]
        knots = np.zeros(len(needed) + len(shape))
        for lag, weight in enumerate(shape):
            reached = knots[lag : lag + len(needed)]
            np.maximum(reached, weight * needed, out=reached)
        return cls(knots[_ATTACK:], step)

    def middles(self, steps: int) -> Floats:
        """The reduction in the middle of each step, in dB."""
        return np.convolve(self.knots, np.array([1, 23, 23, 1]) / 48, "valid")[:steps]

    def acts(self, start: int, stop: int) -> bool:
        return bool(self._knots_for(start, stop).any())

    def gains(self, start: int, stop: int) -> Floats:
        """The factor for each frame from `start` to `stop`."""
        knots = self._knots_for(start, stop)
        t = np.arange(self.step) / self.step
        basis = np.array([(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * (t + t**2 - t**3), t**3])
        decibels = (sliding_window_view(knots, len(basis)) @ basis / 6).ravel()
        return np.asarray(10 ** (decibels[start % self.step :][: stop - start] / -20))

    def _knots_for(self, start: int, stop: int) -> Floats:
        first, last = start // self.step, -(-stop // self.step)
        return padded(self.knots, first, max(last, first + 1) + _BEHIND + _AHEAD)
