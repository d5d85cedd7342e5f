"""Overloads that a converter put on the opposite rail, for one sample or for a whole peak."""

from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.samples.arrays import Floats, Positions, padded, run_starts, within

_CONTEXT = 16 * CELL
# In levels: what counts as on a rail, as well over on one side, and as a leap between the sides.
_RAIL, _OVER, _LEAP = 0.99, 0.2, 1.2
# Undoing a flip leaves under this share of the roughness in and around it. In loud treble, which
# also leaps from rail to rail, most is left.
_ROUGHNESS_LEFT, _AROUND = 0.2, 24
# The mean square slope, in levels, over which the wave is noise however it is mended.
_NOISE = 0.15
_CALM_AS_A_RULE = 0.4
# A flip is a click, and fills the gaps between a sound's tones. Undoing the true leaps of clipped
# treble lowers the mean logarithm of its spectrum by less than this, and mostly raises it. One or
# two windows can stray far.
_CLEARED_BY_CHANCE, _FEWEST_WINDOWS = 0.3, 3
# With more samples on the rails the wave is nearly square, and any narrow peak is such a click.
_MOST_RAILED = 0.5
_WINDOW, _MOST_WINDOWS, _FLOOR = 256, 128, 1e-3


class _Suspects(NamedTuple):
    """Frames on the wrong rail, their true sides or 0 for either, and which flips are certain."""

    frames: Positions
    sides: Positions
    calm: np.ndarray


def find_flips(peaks: Peaks, level: float) -> dict[int, Positions]:
    """For each side, the frames that were beyond it but hold the opposite extreme.

    Under 0 are the frames that may have been beyond either.
    """
    parts, clearings = [], list[float]()
    for chunk in peaks.chunks_reaching(_RAIL * level):
        start = chunk.start - _CONTEXT
        wave = padded(peaks.channel, start, chunk.stop + _CONTEXT) / level
        if np.abs(np.diff(wave)).max() > _LEAP:
            frames, sides, calm = _suspects(wave)
            own = within(frames, _CONTEXT, chunk.stop - start)
            parts.append((start + frames[own], sides[own], calm[own]))
            clearings.extend(_clearings(wave, frames[own][sides[own] != 0]))
    if not any(sides.any() for _, sides, _ in parts):
        return {}
    frames, sides, calm = map(np.concatenate, zip(*parts, strict=True))
    firsts = run_starts(frames)
    # By samples too, or a few leaps of treble would outvote one long peak that surely flipped.
    as_a_rule = max(calm[firsts].mean(), calm.mean()) > _CALM_AS_A_RULE
    if not as_a_rule and not _beyond_chance(clearings):
        return {}
    # Unless the converter flips as a rule, the solver decides the side of all but the certain ones.
    sides *= calm | as_a_rule
    flips = {side: frames[sides == side] for side in (*SIDES, 0)}
    return {side: at for side, at in flips.items() if len(at)}


def _beyond_chance(clearings: list[float]) -> bool:
    count = len(clearings)
    return count >= _FEWEST_WINDOWS and sum(clearings) / count >= _CLEARED_BY_CHANCE + count**-0.5


def _clearings(wave: Floats, flipped: Positions) -> Floats:
    """For windows around the `flipped` frames, how far undoing those lowers the log spectrum."""
    starts = np.unique(flipped // (_WINDOW // 4)) * (_WINDOW // 4) - 3 * _WINDOW // 8
    windows = starts[:: len(starts) // _MOST_WINDOWS + 1, np.newaxis] + np.arange(_WINDOW)
    windows = windows[np.mean(np.abs(wave[windows]) > _RAIL, axis=1) <= _MOST_RAILED]
    recorded = wave[windows] * np.hanning(_WINDOW)
    spectra = np.fft.rfft([recorded, np.where(np.isin(windows, flipped), -recorded, recorded)])
    before, after = np.log(np.abs(spectra) ** 2 + _FLOOR).mean(axis=2)
    return np.asarray(before - after)


def _suspects(wave: Floats) -> _Suspects:
    """A stretch of samples on either rail belongs to the side by which the wave comes and goes."""
    railed = np.abs(wave) > _RAIL
    railed[0] = railed[-1] = False
    starts, stops = np.flatnonzero(np.diff(railed)).reshape(-1, 2).T + 1
    before, after = wave[starts - 1], wave[stops]
    sides = np.sign(before + after).astype(np.int64)
    one_sided = np.minimum(sides * before, sides * after) > _OVER
    frames = np.flatnonzero(railed)
    stretches = np.searchsorted(starts, frames, "right") - 1
    wrong = sides[stretches] * wave[frames] < 0
    frames, stretches = frames[wrong], stretches[wrong]
    mended = wave.copy()
    mended[frames] *= -1
    edges = np.clip([starts - _AROUND, stops + _AROUND], 0, len(wave) - 2)
    rough, left = (
        np.diff(np.cumsum(np.diff(one) ** 2, dtype=float)[edges], axis=0)[0]
        for one in (wave, mended)
    )
    calm = one_sided & (left < np.minimum(_ROUGHNESS_LEFT * rough, _NOISE * (edges[1] - edges[0])))
    return _Suspects(frames, (sides * one_sided)[stretches], calm[stretches])
