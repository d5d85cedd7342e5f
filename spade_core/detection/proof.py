"""Whether what the network saw is clipping, or a healthy wave that looks a little like it.

Clipping flattens the highest peaks, many of them, at one level. A small second network weighs such
measures into the odds of clipping against "healthy". `resources/training/proof/` trains it.
"""

from pathlib import Path

import numpy as np

from spade_core.basics.weights import weights_at
from spade_core.detection.locating.features import CELL
from spade_core.detection.locating.tops import Tops, highest_around
from spade_core.samples.arrays import Floats

WEIGHTS = Path(__file__).with_name("proof.npz")
# A crest is the highest cell, or nearly so, of those around it.
_CELL, _CELLS_AROUND, _NEARLY, _WELL_UP = 64, 16, 0.95, 0.7
_MEASURES = 27
# A moment, in samples. Counts are scaled down to so many of them, the most that it was trained on.
_MOMENT, _MOST_MOMENTS = 1024, 56
# As shares of the level: the peaks under it, at it and over it.
_HEIGHTS = 0.6, 0.9, 1.2, np.inf
# In samples: long enough for two periods of a bass note.
_STRETCH, _MOST_STRETCHES = 4096, 8
# The log-odds that are just convincing, for so many flat samples. One healthy syllable can have
# some 10 ms of them, and to miss so little clipping costs little.
_CONVINCING, _FLAT_SAMPLES = (2.8, 1.6), (500, 800)
# How many more log-odds double the evidence.
_DOUBLING = 2.0


def evidence(recorded: Tops, flat: Tops) -> float:
    """1 where it is just convincing. The `flat` tops are those `recorded`, with a filter undone."""
    if not flat.runs:
        return 0.0
    # As the network sees them: it interpolates a low rate, and has a verdict for each cell.
    seen = len(flat.frames) * CELL * len(flat.verdicts) / len(flat.wave)
    needed = np.interp(seen, _FLAT_SAMPLES, _CONVINCING)
    return float(2 ** ((log_odds(measures(recorded, flat)) - needed) / _DOUBLING))


def log_odds(measured: Floats) -> float:
    weights = weights_at(WEIGHTS)
    hidden = np.tanh(weights["0.weight"] @ measured + weights["0.bias"])
    return float((weights["2.weight"] @ hidden + weights["2.bias"])[0])


def measures(recorded: Tops, flat: Tops) -> Floats:
    """All are of the order of 1."""
    before = _measures(recorded)
    after = before if flat is recorded else _measures(flat)
    return np.array([flat is not recorded, *before, *after, *_variety(flat)], np.float32)


def _measures(tops: Tops) -> list[float]:
    return [*_shape(tops), *_extent(tops), *_verdicts(tops)] if tops.runs else [0.0] * _MEASURES


def _shape(tops: Tops) -> list[float]:
    """Whether the tops are the wave's crests, and how flat they are."""
    crests, well_up = [], []
    for side, level in tops.levels.items():
        heights = (side * tops.wave).reshape(-1, _CELL).max(axis=1)
        chances = tops.chances[int(side < 0)].reshape(-1, _CELL).max(axis=1)
        ceiling, frames = highest_around(heights, _CELLS_AROUND), tops.frames[tops.sides == side]
        crests.append(chances[heights >= np.maximum(_NEARLY * ceiling, level)])
        well_up.append(side * tops.wave[frames] >= _WELL_UP * ceiling[frames // _CELL])
    # A side that did not clip has only the network's slips.
    shares = [len(side) / len(tops.frames) for side in well_up]
    chances = np.concatenate([c for c, share in zip(crests, shares, strict=True) if share > 0.1])
    chances = np.append(chances, 0).clip(1e-3, 1 - 1e-3)
    odds = np.log(chances / (1 - chances))
    return [
        4 * tops.weight / tops.chances.sum() - 2,
        4 * chances.mean() - 2,
        *np.quantile(odds, [0.5, 0.9]) / 3,
        np.log(1 + min(np.square(chances).sum(), 100)) - 3,
        np.log(tops.weight / tops.runs) / 2 - 1,
        2 * np.concatenate(well_up).mean() - 1,
        4 * max(shares) - 3,
        np.log(np.clip(tops.overshoot, 0.5, 5)) * 2,
        *np.log(np.clip(tops.spreads, 2e-3, 2)) / 2 + 2,
    ]


def _extent(tops: Tops) -> list[float]:
    """How many tops there are, how sure and how widespread, and whether peaks pile up at them."""
    wave = (tops.wave - tops.wave.mean()) / tops.size
    heights = np.abs(wave).reshape(-1, _CELL).max(axis=1)
    under, at, over = np.histogram(heights, _HEIGHTS)[0] + 2
    loud = heights.reshape(-1, _MOMENT // _CELL).max(axis=1) > _HEIGHTS[1]
    flat = tops.chances.max(axis=0).reshape(-1, _MOMENT).max(axis=1) > 0.5
    scale = _scale_of_counts(tops)
    surest = tops.surest_chances().clip(1e-3, 1 - 1e-4)
    return [
        np.log(tops.weight / len(wave)) / 2 + 2.5,
        np.log(max(scale * tops.runs, 1)) / 2 - 2,
        *np.quantile(np.log(surest / (1 - surest)), [0.5, 0.9]) / 3,
        2 * np.sum(flat & loud) / (loud.sum() + 1) - 1,
        np.log(scale * flat.sum() + 1) - 2,
        np.log(at / under),
        np.log(over / at) / 2,
        np.log(np.diff(wave).std() / (wave.std() or 1) + 1e-3) + 1.5,
    ]


def _verdicts(tops: Tops) -> list[float]:
    """How sure the network is of clipping: at its tops, and wherever the wave is as high."""
    high = np.flatnonzero(np.abs(tops.wave - tops.wave.mean()) >= _NEARLY * tops.size)
    own, others = (
        tops.verdicts[np.unique(frames * len(tops.verdicts) // len(tops.wave))]
        for frames in (tops.frames, np.r_[tops.frames[0], high])
    )
    scale = _scale_of_counts(tops)
    return [
        *np.quantile(own, [0.5, 0.9]) / 3,
        *np.quantile(others, [0.25, 0.6]) / 3,
        *(np.log(1 + scale * np.maximum(own - least, 0).sum()) / 2 - 1 for least in (0, 3)),
    ]


def _scale_of_counts(tops: Tops) -> float:
    return min(_MOST_MOMENTS * _MOMENT / len(tops.wave), 1)


def _variety(tops: Tops) -> list[float]:
    """How much the wave and its slope change between periods. A top that repeats proves little."""
    counts = np.bincount(tops.frames // _STRETCH)
    fullest = np.argsort(counts)[-_MOST_STRETCHES:]
    rows = tops.wave.reshape(-1, _STRETCH)[fullest[counts[fullest] > 0]].astype(float)
    versions = rows - rows.mean(axis=1, keepdims=True), np.diff(rows)
    return [np.median(np.log(1.002 - _repetition(version))) / 2 + 1 for version in versions]


def _repetition(rows: Floats) -> Floats:
    """For each row, from 0 to 1, how well it matches itself a period later."""
    lags = _STRETCH // 2
    matches = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * _STRETCH)) ** 2)[:, :lags]
    sums = np.pad(np.square(rows).cumsum(axis=1), ((0, 0), (1, 0)))
    matches *= 2 / (sums[:, ::-1][:, :lags] + sums[:, -1:] - sums[:, :lags] + 1e-30)
    # Any smooth wave matches itself at first, so a period starts only after a mismatch.
    later = np.minimum.accumulate(matches, axis=1) < 0
    return np.asarray((matches * later).max(axis=1).clip(max=1))
