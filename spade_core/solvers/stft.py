"""A tight short-time Fourier transform of just the blocks that matter."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spade_core.arrays import Floats, Positions

Spectra = NDArray[np.complex64]


class Stft:
    """Analysis A and synthesis D = A* of float32 signals with one channel in each row.

    Only the blocks that hold one of the sorted `positions` are kept, and DA = Id on the samples
    that all their blocks cover. `layers` blocks overlap at each sample: 2 or 4. Both transforms
    reuse their buffers, since fresh memory costs as much as the arithmetic.
    """

    def __init__(
        self, length: int, layers: int, shape: tuple[int, ...], positions: Positions
    ) -> None:
        channels, frames = shape
        self.length, self._layers, self.hop = length, layers, length // layers
        window = np.hanning(length + 1)[:-1] ** (0.5 if layers == 2 else 1)
        self._window = (window / np.sqrt((window**2).sum() / self.hop)).astype(np.float32)

        starts = np.arange(0, frames - length + 1, self.hop)
        kept = np.searchsorted(positions, starts + length) > np.searchsorted(positions, starts)
        self.starts = starts[kept]
        # Neighbouring blocks are cut and added back with one slice.
        edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
        ends = np.cumsum(edges[:, 1] - edges[:, 0])
        self._runs = [
            (int(first), slice(int(end - last + first), int(end)))
            for (first, last), end in zip(edges, ends, strict=True)
        ]
        self._blocks: NDArray[Any] = np.empty((channels, len(self.starts), length), np.float32)
        self._spectra: NDArray[Any] = np.empty(
            (channels, len(self.starts), length // 2 + 1), np.complex64
        )
        self._signal = np.zeros((channels, frames), np.float32)

    def analyse(self, signal: Floats) -> Spectra:
        """Coefficients of shape (channels, blocks, bins)."""
        blocks = sliding_window_view(signal, self.length, axis=1)[:, :: self.hop]
        for first, rows in self._runs:
            run = blocks[:, first : first + rows.stop - rows.start]
            np.multiply(run, self._window, out=self._blocks[:, rows])
        # With no norm given, NumPy would work in double precision.
        np.fft.rfft(self._blocks, norm="ortho", out=self._spectra)
        return self._spectra

    def synthesise(self, spectra: Spectra) -> Floats:
        np.fft.irfft(spectra, self.length, norm="ortho", out=self._blocks)
        self._blocks *= self._window
        channels, frames = self._signal.shape
        hops = self._signal[:, : frames - frames % self.hop].reshape(channels, -1, self.hop)
        parts = self._blocks.reshape(channels, -1, self._layers, self.hop)
        self._signal.fill(0)
        for first, rows in self._runs:
            for layer in range(self._layers):
                start = first + layer
                hops[:, start : start + rows.stop - rows.start] += parts[:, rows, layer]
        return self._signal
