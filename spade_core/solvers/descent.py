"""Projected steps with momentum, on a signal whose highs are emphasised.

A plain step mends the corners of a plateau at once, but lifts its middle very slowly. With the
highs emphasised in the error, and the step smoothed along each plateau to make up for it, both
move at much the same pace. The `corner` of the emphasis is in radians a sample.
"""

import math

import numpy as np

from spade_core import kernels
from spade_core.samples.arrays import Floats, Positions, run_starts
from spade_core.samples.bounds import Bounds

# This many time constants into a plateau, the smoothing has forgotten where it began.
_SETTLED = 8
_LEAST_DOUBT = 1e-12
# In Hz: where the usual rates end, and from where the emphasis of a higher rate is eased.
_USUAL_RATES_END, _EASED_FROM = 56_000, 12_000
# It is then divided by this power of the frequency.
_EASING = 0.75


def emphasis(length: int, corner: float, eased_from: float = math.pi) -> Floats:
    """The gain in power of each bin of a block: that of 1 + ∇*∇ / corner², up to `eased_from`."""
    angles = 2 * np.pi * np.arange(length // 2 + 1) / length
    gains = 1 + (2 * np.sin(angles / 2) / corner) ** 2
    return np.asarray(gains / np.maximum(angles / eased_from, 1) ** _EASING, np.float32)


def easing_at(rate: float) -> float:
    """A high rate has octaves of silence, which would outweigh the sound and stiffen the tops."""
    return 2 * math.pi * _EASED_FROM / rate if rate > _USUAL_RATES_END else math.pi


class Descent:
    """Moves the unreliable samples of `start` that lie within a block of the `wanted` frames.

    `moving` are their indices, and `x` their values, at which the next `gradient` is to be summed.
    """

    def __init__(
        self, start: Floats, gamma: Bounds, wanted: Positions, length: int, corner: float
    ) -> None:
        unknown = gamma.lower < gamma.upper
        unknown[:, : max(wanted[0] - length, 0)] = unknown[:, wanted[-1] + length :] = False
        self.moving = np.flatnonzero(unknown)
        self._start = start
        # A gap parts the end of one channel from the start of the next.
        self._places = self.moving + self.moving // start.shape[1]
        self._limits = Bounds(gamma.lower.take(self.moving), gamma.upper.take(self.moving))
        self.x = self._limits.project(start.take(self.moving))
        self._z, self._scratch = self.x.copy(), np.empty_like(self.x)
        self.gradient, self._doubts = np.zeros_like(self.x), np.empty_like(self.x)

        # The inverse pivots of the matrix with 1 + 2c on its diagonal and -c beside it.
        self._coupling = corner**-2
        decay = math.acosh(1 + corner**2 / 2)
        depths = decay * np.arange(1, math.ceil(_SETTLED / decay) + 2)
        self._pivots = (np.sinh(depths) / np.sinh(depths + decay) * corner**2).astype(np.float32)

    def step(self, momentum: float, doubt: Floats | float, push: float) -> None:
        """Step, and `push` samples away from their bounds, the more the greater the `doubt`.

        The likeliest signal often touches its bounds, but the mean of all likely ones lies inside
        them, by about as much as a sample is in doubt. A logarithmic barrier comes near to that.
        """
        np.maximum(doubt, _LEAST_DOUBT, out=self._doubts)
        kernels.steps.descend(
            *(self.gradient, self._places, self._limits.lower, self._limits.upper),
            self._pivots,
            self._coupling,
            momentum,
            self._doubts,
            push,
            *(self._scratch, self._z, self.x),
        )

    def move_to(self, x: Floats) -> None:
        self.x = self._limits.project(x)

    def plateau_lengths(self) -> Floats:
        """For each moving sample, the length of the unbroken run that it lies in."""
        starts = run_starts(self._places)
        lengths = np.diff(starts, append=len(self._places))
        return np.repeat(lengths.astype(np.float32), lengths)

    def repair(self) -> Floats:
        """How far each moving sample lies from its bound. Those with no bound are left out."""
        distances = np.minimum(self.x - self._limits.lower, self._limits.upper - self.x)
        return np.asarray(distances[np.isfinite(distances)])

    def signal(self) -> Floats:
        signal = self._start.copy()
        signal.put(self.moving, self.x)
        return signal
