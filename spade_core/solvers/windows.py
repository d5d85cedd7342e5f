"""How a recording is cut into overlapping blocks, and put together again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spade_core.samples.arrays import Floats, Positions, chunks

_SHORTEST_BLOCK = 16
# SciPy's next_fast_len knows these, but its import takes a fifth of a short repair's time.
_FAST_LENGTHS = np.sort(
    np.outer(2.0 ** np.arange(25), np.outer(3.0 ** np.arange(16), 5.0 ** np.arange(11))), axis=None
)

# Periodic, with a peak of 1. NumPy's own are symmetric, hence the extra sample.
_WINDOWS: dict[str, Callable[[int], Floats]] = {
    "hann": lambda length: np.hanning(length + 1)[:-1],
    "sine": lambda length: np.sqrt(np.hanning(length + 1)[:-1]),
    "hamming": lambda length: np.hamming(length + 1)[:-1],
    "rectangular": lambda length: np.ones(length),
}


def block_length(milliseconds: float, rate: float) -> int:
    """The nearest multiple of four that the FFT likes: 186 ms at 44.1 kHz is 8192."""
    quarter = max(round(milliseconds * rate / 4000), _SHORTEST_BLOCK // 4)
    return 4 * nearest_fast(quarter)


def nearest_fast(number: float) -> int:
    """The nearest whole number with no prime factor but those that the FFT can take."""
    return int(_FAST_LENGTHS[np.abs(_FAST_LENGTHS - number).argmin()])


def tight_window(length: int, layers: int) -> Floats:
    """The window whose squares add up to 1 where `layers` blocks overlap: 2 or 4."""
    window = np.hanning(length + 1)[:-1] ** (0.5 if layers == 2 else 1)
    return np.asarray(window / np.sqrt((window**2).sum() * layers / length), np.float32)


@dataclass(frozen=True)
class BlockGrid:
    """Blocks that start at every multiple of `hop`, the negative ones included.

    The grid belongs to the recording, so it does not matter which blocks are solved together.
    """

    window: Floats
    hop: int

    @classmethod
    def of(cls, milliseconds: float, overlap: float, window: str, rate: float) -> "BlockGrid":
        length = block_length(milliseconds, rate)
        return cls(_WINDOWS[window](length), max(1, round(length * (1 - overlap / 100))))

    @property
    def length(self) -> int:
        return len(self.window)

    def dual_window(self) -> Floats:
        """The window that makes overlap-add of the windowed blocks give the signal back."""
        phase = np.arange(self.length) % self.hop
        return np.asarray(self.window / np.bincount(phase, self.window**2)[phase])

    def starts_touching(self, positions: Positions) -> Positions:
        """The start of every block that holds one of the sorted `positions`."""
        found = [np.empty(0, np.int64)]
        for chunk in chunks(len(positions)):
            part = positions[chunk]
            first = (part[0] - self.length) // self.hop + 1
            starts = np.arange(first, part[-1] // self.hop + 1) * self.hop
            touching = np.searchsorted(part, starts + self.length) > np.searchsorted(part, starts)
            found.append(starts[touching])
        return np.unique(np.concatenate(found))
