"""What one step of training sees, and how large it is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade_core.samples.arrays import Floats

# At the base rate. A batch at a higher one is a little shorter, as it takes longer.
_BATCH_SAMPLES, _CROP_FRAMES, _FEWEST_BLOCKS = 32_000, 5000, 4


class Batch(NamedTuple):
    """Signals have the shape (examples, channels, frames), and clip near 1.

    The repair of `y` should add what was `lost`, once it has gone through the filter whose
    spectrum is `response`. `chances` are as in `Bounds`.
    """

    lost: Floats
    y: Floats
    lower: Floats
    upper: Floats
    rotation: Floats
    ripple: Floats
    length: int
    oversampling: int = 1
    chances: Floats | None = None
    response: NDArray[np.complex64] | None = None


def crop_frames(length: int) -> int:
    """Whole blocks of `length`. Both count at the base rate."""
    return length * max(round(_CROP_FRAMES / length), _FEWEST_BLOCKS)


def examples_in_a_batch(samples: int, oversampling: int) -> int:
    return max(round(_BATCH_SAMPLES / samples / float(oversampling**0.35)), 1)


def fade(frames: int) -> Floats:
    """The blocks wrap around, so a crop falls to next to nothing at both ends."""
    ramp = np.arange(1, frames + 1) / (frames / 20)
    return np.asarray(np.minimum(np.minimum(ramp, ramp[::-1]), 1))
