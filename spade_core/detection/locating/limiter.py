"""Tell a limiter's ceiling, which round peaks just reach, from a plateau, which cuts them off."""

import numpy as np

from spade_core.detection.locating.peaks import CELL, Peaks
from spade_core.samples.arrays import FLOAT_SPREAD, Floats, padded

_SMOOTH_DROP, _NEAR, _MANY_TOUCHES = 0.03, 0.7, 16
# A limiter that has touched its ceiling stays under it for more than this share of the usual gap.
_SOON, _FEWEST_RETURNS = 0.25, 2
# A sibilant returns within so many samples, quicker than a limiter lets go.
_AT_ONCE, _FEWEST_AT_ONCE, _SHARE_AT_ONCE, _SCATTERED = 8, 6, 0.3, 0.1
# As shares of the ceiling: the most that a limiter shaves off nine tops in ten, and off any.
_USUALLY_SHAVED, _MOST_SHAVED = 0.002, 0.1


def is_touched(wave: Floats, ceiling: float) -> bool:
    """Whether peaks on either side just touch the `ceiling`. Clipping would have flattened them."""
    heights = np.abs(wave) / ceiling
    touches = np.flatnonzero(heights[1:-1] == 1)
    neighbours = np.maximum(heights[touches], heights[touches + 2])
    if not len(neighbours):
        return False
    alone = np.mean(neighbours < 1)
    smooth = alone > 0.5 and np.median(neighbours) > 1 - _SMOOTH_DROP
    gaps = np.diff(touches, append=len(wave))
    return bool(smooth or (alone > 0.85 and not _is_clipped_noise(neighbours, gaps)))


def is_shaved(peaks: Peaks, wave: Floats, ceiling: float) -> bool:
    """Whether many tops in the excerpts `wave` lost next to nothing, and none anywhere lost much.

    A limiter whose gain is a little late, as ffmpeg's is, clamps what is left over.
    """
    drops, lost = _tops(wave, ceiling)
    if len(lost) < _MANY_TOUCHES or np.median(drops) > _SMOOTH_DROP:
        return False
    return np.quantile(lost, 0.9).item() < _USUALLY_SHAVED and not any(
        (_tops(padded(peaks.channel, at.start, at.stop + CELL), ceiling)[1] > _MOST_SHAVED).any()
        for at in peaks.chunks_reaching(ceiling)
    )


def _is_clipped_noise(neighbours: Floats, gaps: np.ndarray) -> bool:
    """In noise a clipped sample is alone too, but its neighbours scatter, and more soon follow."""
    returns = gaps[gaps > 1]
    soon = np.count_nonzero(returns < _SOON * np.median(gaps))
    irregular = len(gaps) >= _MANY_TOUCHES and soon >= _FEWEST_RETURNS
    if irregular and np.mean(neighbours > _NEAR) <= 0.3:
        return True
    at_once = np.count_nonzero(returns <= _AT_ONCE)
    burst = at_once >= max(_FEWEST_AT_ONCE, _SHARE_AT_ONCE * len(gaps))
    return bool(burst and neighbours.std() > _SCATTERED)


def _tops(wave: Floats, ceiling: float) -> tuple[Floats, Floats]:
    """For each run on the ceiling: the lesser drop beside it, and a parabola's rise over it."""
    heights = np.abs(wave) / ceiling
    resting = (heights >= 1) & (heights < 1 + 2 * FLOAT_SPREAD)
    resting[[0, -1]] = False
    before, last = np.flatnonzero(np.diff(resting)).reshape(-1, 2).T
    drops = 1 - heights[[before, last + 1]]
    # A corner may fall right on the next sample. The one after lies 1.5 from it, on average.
    slopes = (1 - heights.take([before - 1, last + 2], mode="clip")) / 1.5
    return drops.min(axis=0), slopes.mean(axis=0) * (last - before - 1) / 4
