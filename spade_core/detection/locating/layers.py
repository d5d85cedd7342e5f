"""The network's layers, with their weights laid out for the kernels."""

import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spade_core import kernels
from spade_core.basics.weights import weights_at
from spade_core.detection.locating.features import FRAME
from spade_core.kernels import LANES, POINTS, TILE
from spade_core.kernels.alignment import aligned, aligned_zeros

Singles = NDArray[np.float32]

# Winograd's F(4, 3) takes three taps to their values at 0, 1, -1, 2, -2 and infinity.
_TO_POINTS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)
# The point that goes into each row of a group just once, and so can carry the bias.
_BIASED = 1
# NumPy is slow to add a short row to many others, so a bias is repeated so often.
_REPEATS = 64


class Layers:
    """Those with the weights at `path`, for one thread."""

    def __init__(self, path: Path) -> None:
        self._path, self._sums = path, aligned_zeros(POINTS * TILE, 2, LANES)

    def linear(self, name: str, x: Singles) -> Singles:
        taps, biases = _linear(self._path, name)
        result = x @ taps
        rows = result.reshape(-1, math.gcd(len(x), _REPEATS) * taps.shape[1])
        rows += biases[: rows.shape[1]]
        return result

    def blocks(self, name: str, dilations: tuple[int, ...], x: Singles) -> Singles:
        """They add to `x` in place. Below the first level they see it normalised."""
        lanes, width = x.reshape(-1, LANES), x.shape[1] // LANES
        seen, points = np.empty_like(lanes), aligned_zeros(POINTS * TILE * width, LANES)
        for index, dilation in enumerate(dilations):
            if name.endswith(".0"):
                seen[:] = lanes
            else:
                kernels.detector.normalise(lanes, width, seen)
            weights = _gated(self._path, f"{name}.{index}.taps")
            kernels.detector.add_gated(seen, weights, dilation, points, self._sums, lanes)
        return x


@cache
def _linear(path: Path, name: str) -> tuple[Singles, Singles]:
    taps, bias = (weights_at(path)[f"{name}.{part}"] for part in ("weight", "bias"))
    if name == "pool.0":
        # It was trained on one sample after another, and a frame holds one feature after another.
        taps = taps.reshape(len(taps), FRAME, -1).mT.reshape(taps.shape)
    return taps.T.copy(), np.tile(bias, _REPEATS)


@cache
def _gated(path: Path, name: str) -> Singles:
    taps, bias = (weights_at(path)[f"{name}.{part}"] for part in ("weight", "bias"))
    columns = np.zeros((POINTS, len(bias) // 2 + 1, len(bias)))
    columns[:, :-1] = np.einsum("pt,oti->pio", _TO_POINTS, taps.reshape(len(bias), 3, -1))
    columns[_BIASED, -1] = bias
    return aligned(columns.reshape(*columns.shape[:2], 2, -1, LANES).transpose(3, 0, 1, 2, 4))
