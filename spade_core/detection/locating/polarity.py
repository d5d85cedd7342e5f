"""Whether samples on the rails have flipped, in sound so bright that it leaps of itself.

Linear prediction learns the resonances of a short window, and Viterbi's algorithm finds the signs
that fit them best. Plain clipping hardly ever gains by a change of sign.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.detection.locating.prediction import predictors
from spade_core.samples.arrays import Floats

WINDOW, _ORDER = 128, 8
# What a flipped run must add to the log-likelihood.
_COST_OF_A_RUN = 4
# In a window that lies wholly on the rails, this share of the tops would gain by a flip anyway.
_BY_CHANCE = 0.2
# A score that one plainly clipped sound in a thousand reaches, and what damps a count of few tops.
_BEYOND_CHANCE, _FEW_TOPS = 0.6, 10
_FAINT_HISS = 1e-3
# Every way to flip a sample and those that predict it, the oldest first.
_PATTERNS = np.arange(2 << _ORDER)[:, np.newaxis] >> np.arange(_ORDER, -1, -1) & 1


def shows_flips(windows: Floats, railed: np.ndarray) -> bool:
    """`windows` has one in each row, with the rails at ±1."""
    taps, variances = predictors(windows, _ORDER, _FAINT_HISS)
    # Flips that are still there inflate the first fit's error.
    flipped = _likeliest_flips(windows, railed, taps, variances / 2)
    refitted = predictors(np.where(flipped, -windows, windows), _ORDER, _FAINT_HISS)
    flipped = _likeliest_flips(windows, railed, *refitted)
    runs = np.count_nonzero(flipped[:, 1:] & ~flipped[:, :-1], axis=1)
    tops = np.count_nonzero(railed[:, 1:] & (np.diff(windows) != 0), axis=1)
    # The nearer a wave is to a square, the less prediction can tell.
    squareness = railed.mean(axis=1)
    weights = (1 - squareness) ** 2
    excess = weights @ (runs - _BY_CHANCE * squareness**2 * tops)
    return bool(excess > _BEYOND_CHANCE * math.sqrt(weights @ tops + _FEW_TOPS))


def _likeliest_flips(
    windows: Floats, railed: np.ndarray, taps: Floats, variances: Floats
) -> np.ndarray:
    """A state is which of the last samples flipped. Those near a window's ends stay as they are."""
    terms = sliding_window_view(windows, _ORDER + 1, axis=1).transpose(1, 2, 0)
    terms = np.ascontiguousarray(terms * (taps.T / np.sqrt(2 * variances)), np.float32)
    signs = (1 - 2 * _PATTERNS).astype(np.float32)
    fixed = ~railed[:, _ORDER:].T
    fixed[-_ORDER:] = True
    costs = np.full((1 << _ORDER, len(windows)), np.inf, np.float32)
    costs[0], choices = 0, []
    for latest, ban in zip(terms, np.where(fixed, np.float32(np.inf), np.float32(0)), strict=True):
        # For each state: without a flip of the latest sample, and with one.
        paths = np.square(signs @ latest).reshape(len(costs), 2, -1)
        paths += costs[:, np.newaxis]
        paths[:, 1] += ban
        paths[::2, 1] += _COST_OF_A_RUN
        kept, turned = paths.reshape(2, len(costs), -1)
        choices.append(turned < kept)
        costs = np.minimum(kept, turned)
    flipped, rows = np.zeros_like(railed), np.arange(len(windows))
    states = np.zeros_like(rows)
    for at in reversed(range(_ORDER, WINDOW)):
        flipped[:, at] = states & 1
        states = states >> 1 | choices[at - _ORDER][states, rows].astype(int) << _ORDER - 1
    return flipped
