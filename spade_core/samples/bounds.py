"""The set Γ of signals that agree with a recording: all that a solver knows of the damage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spade_core.samples.arrays import Floats


@dataclass(frozen=True)
class Bounds:
    """A lower and an upper limit for each sample. They are equal where it is reliable.

    Where the detector had to guess, `chances` say how likely each sample is to be damaged at all.
    """

    lower: Floats
    upper: Floats
    chances: Floats | None = None

    def project(self, signal: Floats) -> Floats:
        """The point of Γ nearest to `signal`."""
        # Two ufuncs are faster than np.clip with array limits.
        raised: Floats = np.maximum(signal, self.lower)
        return np.minimum(raised, self.upper, out=raised)

    def scaled(self, gain: Floats, dtype: Any) -> "Bounds":
        """The bounds of the signal times a non-negative `gain`, such as a window."""

        def scale(limit: Floats) -> Floats:
            # Where the gain is zero the sample is zero, even under an infinite limit.
            return (np.where(gain > 0, limit, 0) * gain).astype(dtype)

        return Bounds(scale(self.lower), scale(self.upper))

    def __getitem__(self, index: Any) -> "Bounds":
        chances = None if self.chances is None else self.chances[index]
        return Bounds(self.lower[index], self.upper[index], chances)
