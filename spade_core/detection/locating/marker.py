"""The last word on each sample that the network suspects: its chance of having been clipped.

The network knows neither the level nor the noise, and in a high tone it suspects every crest with
its flanks. A small model weighs it against those. `resources/training/marker/` trains that.
"""

import math
from pathlib import Path

import numpy as np

from spade_core import kernels
from spade_core.basics.weights import weights_at
from spade_core.detection.locating.tops import Tops, highest_around
from spade_core.kernels.alignment import aligned
from spade_core.samples.arrays import Floats, Positions

WEIGHTS = Path(__file__).with_name("marker.npz")
# The sound around a sample is measured in cells: those of its period or so, and of its moment.
_CELL, _REACHES = 32, (3, 24)
# As a share of the level: the least difference in height that counts.
_FINEST = 0.004
_PANEL = 2, kernels.LANES


def channel_hints(tops: Tops, oversampling: int, steady: bool) -> Floats:
    spreads = np.log(np.clip([*tops.spreads, tops.noise], 1e-3, 1)) / 2 + 2
    length = np.log(len(tops.frames) / tops.runs) - 2
    return np.array([*spreads, length, np.log(oversampling), steady], np.float32)


def sample_hints(
    heights: Floats, chances: Floats, at: Positions, levels: Floats, raised: Floats
) -> Floats:
    """A row for each hint, and a column for each of the samples `at`.

    Each of those has its level, and the network's chance as the exact rules have `raised` it.
    Heights and levels are shares of the tops' size.
    """
    own, cells, beside = heights[at], at // _CELL, np.clip([at - 1, at + 1], 0, len(heights) - 1)
    landmarks, measures = _surroundings(heights, chances)
    rises = np.vstack([levels, heights[beside], landmarks.take(cells, 1)], dtype=np.float32) - own
    odds = np.vstack([raised, chances[at], chances[beside]])
    hints = (
        _arcsinh(rises / _FINEST) / 3,
        np.log((odds + 0.002) / (1.002 - odds)) / 3,
        measures.take(cells, 1),
        np.minimum(own, 3) - 1,
    )
    return np.vstack(hints, dtype=np.float32)


def judged(of_the_channel: Floats, of_the_samples: Floats) -> Floats:
    """The chance of each sample with these hints."""
    weights, count = weights_at(WEIGHTS), of_the_samples.shape[1]
    for_all, for_each = np.hsplit(weights["0.weight"], [len(of_the_channel)])
    first = np.column_stack([for_each, for_all @ of_the_channel + weights["0.bias"]])
    second, last = (np.c_[weights[f"{at}.weight"], weights[f"{at}.bias"]] for at in (2, 4))
    hints = np.zeros((len(for_each.T), count + -count % math.prod(_PANEL)), np.float32)
    hints[:, :count], odds = of_the_samples, np.empty_like(hints[0])
    seen, inner, outer = (aligned(np.ones((len(one.T), *_PANEL))) for one in (first, second, last))
    given, wanted = hints.reshape(-1, *_PANEL), odds.reshape(-1, *_PANEL)
    kernels.marker.log_odds(given, first, second, last[0], seen, inner, outer, wanted)
    return np.asarray(0.5 + 0.5 * np.tanh(odds[:count] / 2))


def _arcsinh(values: Floats) -> Floats:
    """NumPy's own takes one value at a time on most processors."""
    return np.asarray(np.copysign(np.log(np.abs(values) + np.sqrt(values * values + 1)), values))


def _surroundings(heights: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """For each cell: the heights of the tops and peaks around, and how dense, even and steep."""
    rows = np.zeros((3, len(heights) + -len(heights) % _CELL), np.float32)
    rows[:, : len(heights)] = heights, np.square(chances), np.abs(np.gradient(heights))
    cells, sure, slopes = rows.reshape(3, -1, _CELL)
    weighted, ones = sure * cells, np.ones(_CELL, np.float32)
    sums = sure @ ones, weighted @ ones, np.vecdot(weighted, cells), slopes @ ones
    # NumPy is far quicker along a few long rows than along many short ones.
    peaks, landmarks, shares = cells.T.copy().max(axis=0), [], []
    for reach in _REACHES:
        window = np.ones(2 * reach + 1)
        weight, total, power, slope = (np.convolve(one, window)[reach:-reach] for one in sums)
        mean, count = total / (weight + 1e-6), _CELL * len(window)
        spread = np.sqrt(np.maximum(power / (weight + 1e-6) - mean**2, 0))
        landmarks += [mean, highest_around(peaks, reach)]
        shares += [weight / count, spread, slope / count]
    measures = np.log(np.array(shares) + 1e-3) / 2 + 1.5
    return np.array(landmarks, np.float32), measures.astype(np.float32)
