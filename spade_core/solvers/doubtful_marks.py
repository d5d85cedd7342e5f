"""How far the learned method trusts each sample that the detector only guessed to be clipped.

A false mark must stay where it is, and a true one must be free. A tiny network tells them apart,
by the detector's chance and by how far the repair so far has moved the sample.
"""

import math

import numpy as np

from spade_core.samples.arrays import Floats
from spade_core.solvers.shrinkage_network import weights

MARK_HINTS = 5
# At the end the factor scales the repair itself, by this power of it.
LAST_FACTOR = 0.3


class DoubtfulMarks:
    """`chances` and `recorded` are those of the moving samples."""

    def __init__(self, chances: Floats, recorded: Floats, level: float, ripple: float) -> None:
        self._chances, self._recorded, self._level = chances, recorded, level
        self._hints = np.empty((MARK_HINTS, len(chances)), np.float32)
        self._hints[:2] = np.log([chances + 0.003, 1.003 - chances]) / 3 + 0.5
        self._hints[4] = 4 * math.sqrt(ripple)
        self._holds = np.zeros_like(chances)

    def judge(self, stage: int, x: Floats, doubts: Floats) -> Floats:
        """Renew the holds, and return a factor for the `doubts`, which are shares of the level."""
        self._hints[2] = np.log(np.abs(x - self._recorded) / self._level + 0.02) / 2 + 1
        self._hints[3] = np.log(doubts) / 3 + 1
        hidden = np.tanh(_linear(f"marks.hidden.{stage}", self._hints))
        factor, hold = _linear(f"marks.out.{stage}", hidden)
        self._holds = (1 - self._chances) * (1 + np.tanh(3 * hold - 2))
        return np.asarray(np.exp(3 * np.tanh(factor)))

    def pull(self, x: Floats) -> Floats:
        """The gradient that holds each sample near its recorded value."""
        return self._holds * (x - self._recorded)

    def finished(self, stage: int, x: Floats, doubts: Floats) -> Floats:
        scales = self.judge(stage, x, doubts) ** LAST_FACTOR
        return np.asarray(self._recorded + scales * (x - self._recorded))


def _linear(name: str, x: Floats) -> Floats:
    return np.asarray(weights()[f"{name}.weight"] @ x + weights()[f"{name}.bias"][:, np.newaxis])
