"""A tight short-time Fourier transform of just the blocks that matter."""

import math
from functools import lru_cache

import numpy as np

from spade_core import kernels
from spade_core.kernels import LANES
from spade_core.kernels.alignment import aligned_zeros
from spade_core.samples.arrays import Floats, Positions
from spade_core.solvers.fft_plan import fft_plan
from spade_core.solvers.stereo import UNTURNED
from spade_core.solvers.windows import tight_window

_NO_SHARES = np.empty((0, 0, 0, LANES), np.float32)


def powers_of(spectra: Floats) -> Floats:
    """The squared magnitudes of `Stft.spectra`."""
    powers = aligned_zeros(*spectra.shape[:3], LANES)
    kernels.fourier.powers(spectra, powers)
    return powers


@lru_cache(64)
def _windows(length: int, layers: int) -> tuple[Floats, Floats]:
    """The kernels leave all scaling, and the conjugate of the inverse, to these two."""
    window = tight_window(length, layers) / np.float32(2 * math.sqrt(length))
    return window, window * np.tile(np.array([2, -2], np.float32), length // 2)


class Stft:
    """Analysis A and synthesis D = A* of a float32 signal of which only some samples move.

    The signal has a channel in each row, and `moving` are sorted indices into all of it. Only the
    blocks within `reach` of one of the sorted `wanted` frames are kept, and DA = Id on those
    frames. The blocks are cut once, and after that only the moving samples go in and come out.

    Blocks lie in groups, side by side: `spectra` has the shape (channels, groups, bins, 2, LANES),
    with real and imaginary parts. A pair of channels is seen through its `turn`.
    """

    def __init__(
        self,
        signal: Floats,
        length: int,
        layers: int,
        wanted: Positions,
        moving: Positions,
        reach: int = 0,
        origin: int = 0,
    ) -> None:
        channels, frames = signal.shape
        starts = np.arange(origin, frames - length + 1, length // layers)
        first, stop = np.searchsorted(wanted, (starts - reach, starts + length + reach))
        kept = np.flatnonzero(stop > first)
        self.starts, self.bins, self.turn = starts[kept], length // 2 + 1, UNTURNED
        groups = math.ceil(len(kept) / LANES)

        self._window, self._dual = _windows(length, layers)
        self._blocks = aligned_zeros(channels, groups, length // 2, 2, LANES)
        kernels.fourier.cut(np.ascontiguousarray(signal), self.starts, self._window, self._blocks)

        self._moving = moving
        self._held = np.zeros((channels, groups * LANES, 3), np.int64)
        begins = self.starts + frames * np.arange(channels)[:, np.newaxis]
        spans = begins, *np.searchsorted(moving, (begins, begins + length))
        self._held[:, : len(kept)] = np.stack(spans, axis=-1)
        self._plan, self._scratch = fft_plan(length), aligned_zeros(length // 2, 2, LANES)
        self.spectra = aligned_zeros(channels, groups, self.bins, 2, LANES)

    def analyse(self, values: Floats) -> None:
        """Renew the `spectra`, with the moving samples at `values`."""
        self._transform(True, False, values, _NO_SHARES, 0.0, values)

    def synthesise(self, shares: Floats, sums: Floats, step: float = 1.0) -> float:
        """Add `step` times what the `shares` of the spectra make to `sums`. Returns their energy.

        `shares` has the shape (channels, groups, bins or more, LANES). The spectra are used up.
        """
        return self._transform(False, True, sums, shares, step, sums)

    def sift(self, values: Floats, shares: Floats, sums: Floats, step: float = 1.0) -> float:
        """`analyse` and then `synthesise`, in one pass over memory."""
        return self._transform(True, True, values, shares, step, sums)

    def _transform(
        self,
        analyses: bool,
        synthesises: bool,
        values: Floats,
        shares: Floats,
        step: float,
        sums: Floats,
    ) -> float:
        return kernels.fourier.transform(
            analyses,
            synthesises,
            values,
            shares,
            step,
            sums,
            *(self._moving, self._held, self._window, self._dual, self._blocks),
            *self._plan,
            *self.turn,
            *(self._scratch, self.spectra),
        )
