"""What the bounds tell of the plateaus: what they lie around, how high, and how noisy they are."""

from functools import lru_cache

import numpy as np

from spade_core.samples.arrays import Floats
from spade_core.samples.bounds import Bounds

_CELL_SECONDS = 0.1
_AGREEMENT = 0.75


def offset_of(y: Floats, gamma: Bounds, rate: float) -> float:
    """The offset of one channel: where it rests in its quietest moments.

    Rumble can sway that, so the mean has to agree. The mean alone is swayed by clipping.
    """
    cell = max(round(_CELL_SECONDS * rate), 1)
    count = len(y) // cell
    unknown = np.bincount(np.flatnonzero(gamma.lower != gamma.upper) // cell, minlength=count)
    cells = y[: count * cell].reshape(count, cell)[2 * unknown[:count] < cell]
    if not len(cells):
        return 0.0
    swings = cells - cells.mean(axis=1, dtype=float, keepdims=True)
    quietest = cells[np.argsort(np.vecdot(swings, swings))[: len(cells) // 4 + 1]]
    rest = np.median(quietest @ _weights(cell))
    return float(rest) if abs(y.mean(dtype=float) - rest) < _AGREEMENT * abs(rest) else 0.0


@lru_cache(4)
def _weights(cell: int) -> Floats:
    window = np.hanning(cell + 2)[1:-1]
    return np.asarray(window / window.sum())


def _unknown(y: Floats, gamma: Bounds) -> tuple[Floats, Floats, Floats]:
    at = np.flatnonzero(gamma.lower < gamma.upper)
    return y.take(at), gamma.lower.take(at), gamma.upper.take(at)


def level_of(y: Floats, gamma: Bounds) -> float:
    """The usual height of a clipped sample, or the peak where they are only missing."""
    unknown, lower, upper = _unknown(y, gamma)
    heights = np.abs(unknown[np.isfinite(lower) | np.isfinite(upper)])
    return float(np.median(heights) if len(heights) else np.abs(y).max()) or 1.0


def ripple_of(y: Floats, gamma: Bounds) -> float:
    """How far clipped samples pass their bounds, as a share of those: the noise that came later."""
    y, lower, upper = _unknown(y, gamma)
    inner = np.where(np.isinf(upper), lower, upper)
    passed = np.isfinite(inner) & (y != inner)
    return float(np.linalg.norm((y - inner)[passed]) / (np.linalg.norm(inner[passed]) or 1))
