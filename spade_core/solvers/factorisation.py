"""A non-negative factorisation that follows a spectrogram as it changes."""

import numpy as np

from spade_core import kernels
from spade_core.kernels import LANES
from spade_core.kernels.alignment import aligned_zeros
from spade_core.samples.arrays import Floats

# The kernels take so many bins at a time.
BINS_AT_ONCE = 4
_FIRST_UPDATES = 3


class Factorisation:
    """magnitudes[group] ≈ patterns @ activations[group], by Kullback-Leibler updates.

    `magnitudes` has the shape (groups, bins, LANES), and its owner renews it in place.
    """

    def __init__(self, magnitudes: Floats, rank: int, seed: int) -> None:
        self._magnitudes = magnitudes
        self.activations = aligned_zeros(len(magnitudes), rank, LANES)
        # Uneven activations let the patterns part ways in the first updates.
        self.activations += np.random.default_rng(seed).random(self.activations.shape) ** 3 + 0.01
        self._all_patterns = np.ones((magnitudes.shape[1], rank), np.float32)
        self.patterns = self._all_patterns[:0]
        self._scratch = aligned_zeros(max(rank, BINS_AT_ONCE * len(magnitudes)), LANES)

    def refine(self, bins: int) -> None:
        """Update the factors. From now on they model at least the first `bins`."""
        known = len(self.patterns)
        if not known:
            levels = self._magnitudes[:, :bins].mean(axis=1, keepdims=True)
            self.activations *= levels / levels.mean() + 1e-4
        if bins > known:
            self.patterns = self._all_patterns[: bins + -bins % BINS_AT_ONCE]
            self._update_patterns(known)
        for _ in range(1 if known else _FIRST_UPDATES):
            sums = np.ones(len(self.patterns), np.float32) @ self.patterns
            kernels.patterns.update_activations(
                self._magnitudes, self.activations, self.patterns, sums, self._scratch
            )
            self._update_patterns(0)

    def _update_patterns(self, first: int) -> None:
        sums = self.activations.sum(axis=0).sum(axis=1)
        rows, h = (one.reshape(-1, LANES) for one in (self._magnitudes, self.activations))
        kernels.patterns.update_patterns(
            rows, self.activations, h, self.patterns, first, sums, self._scratch
        )
