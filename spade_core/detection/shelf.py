"""A second witness for a hump that heavy ripple has worn down to a shelf.

Flat tops are a matter of phase. Turn every tone by a quarter of a cycle, and clipped sound loses
its shelf, while healthy sound, a steady tone included, keeps whatever shape its histogram had.
"""

import numpy as np

from spade_core.arrays import Floats
from spade_core.detection.census import CELL, Census

_EXCERPTS, _LENGTH = 48, 8 * CELL
_FEWEST_CELLS = 40
# Bands of heights, as shares of the level.
_QUIET, _HALFWAY, _UNDER, _AT = (0.1, 0.3), (0.5, 0.7), (0.7, 0.9), (0.9, 1.1)
# The band at the level against the one under it, and against itself with the phases turned.
_SHELF, _LOST_BY_TURNING = 0.8, 1.65
# A square wave is as often halfway up as near zero.
_QUIETER = 1.2
# A limiter's peaks are as steep as any.
_FLATTER = 0.85


def has_shelf(census: Census, level: float) -> bool:
    """Whether samples crowd at `level`, on either side, as only flat tops make them."""
    touching = np.maximum(*census.cell_tops.values()) >= _AT[0] * level
    if touching.sum() < _FEWEST_CELLS:
        return False
    rows = census.excerpts(touching, _EXCERPTS, _LENGTH) / level
    turned = np.fft.irfft(1j * np.fft.rfft(rows))
    quiet, halfway, under, at = (_in(rows, band).sum() for band in (_QUIET, _HALFWAY, _UNDER, _AT))
    return bool(
        at > _SHELF * under
        and at > _LOST_BY_TURNING * _in(turned, _AT).sum()
        and quiet > _QUIETER * halfway
        and _slope_at_level(rows) < _FLATTER * _slope_at_level(turned)
    )


def _in(rows: Floats, band: tuple[float, float]) -> np.ndarray:
    return (np.abs(rows) >= band[0]) & (np.abs(rows) < band[1])


def _slope_at_level(rows: Floats) -> float:
    slopes = np.abs(rows[:, 4:] - rows[:, :-4])[_in(rows[:, 2:-2], _AT)]
    return float(slopes.sum() / max(len(slopes), 1))
