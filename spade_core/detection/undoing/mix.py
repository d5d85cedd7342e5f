"""A mix of two channels that came after the clipping."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from spade_core.samples import spill
from spade_core.samples.arrays import Floats, chunks


@dataclass(frozen=True, eq=False)
class Mix:
    """Each row of `undoing` makes one of the waves that clipped, from left and right."""

    undoing: Floats
    description: str

    @classmethod
    def of_width(cls, width: float) -> "Mix":
        """The side was made `width` times as loud."""
        undoing = np.array([[width + 1, width - 1], [width - 1, width + 1]]) / (2 * width)
        return cls(undoing, f"made {'wider' if width > 1 else 'narrower'}")

    def undone(self, samples: Floats, cancel: Event | None) -> Floats:
        unmixed = spill.zeros(samples.shape, samples.dtype)
        for chunk in chunks(len(samples), cancel):
            unmixed[chunk] = samples[chunk] @ self.undoing.T.astype(samples.dtype)
        return unmixed

    def applied(self, rows: Floats) -> Floats:
        return np.asarray(np.linalg.inv(self.undoing) @ rows)


MID_AND_SIDE = Mix(
    np.array([[0.5, 0.5], [0.5, -0.5]], np.float32), "turned from mid and side into left and right"
)
