"""Overloads too short to make a plateau, as in a sibilant or at the peak of a drum hit.

Their neighbours predict them far beyond the level. The peaks that a limiter lets touch its ceiling
are predicted where they are, or lower.
"""

import numpy as np

from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.surprise import WINDOW, rise
from spade_core.detection.rails import Rail
from spade_core.samples.arrays import Floats, Positions, padded

# Every channel has one highest sample, and a loop repeats it.
_FEWEST = 2
# Where this share of a window rests, little is left to predict by.
_MOST_RESTING, _MOST_WINDOWS = 0.3, 12
# As a share of the level. A limiter that clamps what its gain has missed shaves off less.
_LEAST_RISE = 0.01
# In standard deviations of the prediction.
_BEYOND_DOUBT = 10


def find_lone_tops(peaks: Peaks) -> dict[int, Rail]:
    """A rail for each side that reaches the channel's peak, or none."""
    # In integers, full scale is one step further down than up.
    tops = {s: peaks.top(s) for s in SIDES if peaks.top(s) > max(peaks.peak - 1.5 * peaks.step, 0)}
    if sum(peaks.highest[side][1][0] for side in tops) < _FEWEST:
        return {}
    level = min(tops.values())
    frames = _frames_at(peaks, level)
    if _unlike(peaks.channel, frames) < _FEWEST:
        return {}
    rises = [
        rise(window / level, resting)
        for window in _windows(peaks.channel, frames)
        if (resting := np.abs(window) >= level).mean() < _MOST_RESTING
    ]
    share, deviations = np.median(rises or [(0, 0)], axis=0)
    overloaded = share > _LEAST_RISE and deviations > _BEYOND_DOUBT
    return {side: Rail(level=top) for side, top in tops.items() if overloaded}


def _frames_at(peaks: Peaks, level: float) -> Positions:
    """Some from all over the channel."""
    cells = np.flatnonzero(peaks.cell_peaks() >= level)
    return np.concatenate(
        [
            start + np.flatnonzero(np.abs(padded(peaks.channel, start, start + CELL)) >= level)
            for start in CELL * _some(cells)
        ]
    )


def _unlike(channel: Floats, frames: Positions) -> int:
    """How many differ in their neighbours. A copy may be inverted, or run backwards."""
    beside = channel[np.clip(frames[:, np.newaxis] + [-1, 1], 0, len(channel) - 1)]
    return len(np.unique(np.sort(np.abs(beside)), axis=0))


def _windows(channel: Floats, frames: Positions) -> list[Floats]:
    apart = frames[np.unique(2 * frames // WINDOW, return_index=True)[1]]
    return [padded(channel, at, at + WINDOW).astype(float) for at in _some(apart) - WINDOW // 2]


def _some(places: Positions) -> Positions:
    return np.asarray(places[np.unique(np.linspace(0, len(places) - 1, _MOST_WINDOWS, dtype=int))])
