"""How unpredictable a wave is, with some of its samples free to take any value.

Freeing clipped samples takes their corners away. Freeing healthy ones changes little.
"""

import numpy as np

from spade_core.detection.locating.prediction import predictors
from spade_core.samples.arrays import Floats, Positions

_ORDER, _ROUNDS = 16, 5
WINDOW, _WINDOWS, _MOST_FREED = 256, 12, 0.6
# As a share of the peak. Without it an empty band would be predicted perfectly.
_HISS = 1e-4


def surprises_explained(wave: Floats, first: np.ndarray, then: Positions) -> tuple[float, float]:
    """How far the surprise falls with the `first` samples free, and how much further `then`.

    It is measured in the windows where the second step frees the most.
    """
    both = first.copy()
    both[then] = True
    steps = np.array([np.zeros_like(first), first, both]).reshape(3, -1, WINDOW)
    shares = steps.mean(axis=2)
    added = (shares[2] - shares[1]) * (shares[2] < _MOST_FREED)
    falls = [
        -np.diff([surprise(wave.reshape(-1, WINDOW)[at], free) for free in steps[:, at]])
        for at in np.argsort(-added, kind="stable")[:_WINDOWS]
        if added[at]
    ]
    by_first, by_second = np.mean(falls or [np.zeros(2)], axis=0)
    return by_first, by_second


def surprise(window: Floats, free: np.ndarray | None = None) -> float:
    """The log of the variance of linear prediction's errors. Samples near the ends stay fixed."""
    return float(np.log(_freed(window, free)[1]))


def rise(window: Floats, free: np.ndarray) -> tuple[float, float]:
    """The furthest that a `free` sample moves outwards, and that in units of its deviation."""
    wave, variance, taps = _freed(window, free)
    moves = np.sign(window) * (wave - window)
    most = moves[np.argmax(np.abs(moves) * free)]
    return most, float(most * np.sqrt(taps @ taps / variance))


def _freed(window: Floats, free: np.ndarray | None) -> tuple[Floats, float, Floats]:
    """The likeliest wave, the variance of its errors, and its predictor."""
    hiss = _HISS * (np.abs(window).max() or 1) * np.random.default_rng(0).normal(size=len(window))
    wave, at = window + hiss, np.flatnonzero([] if free is None else free[_ORDER:-_ORDER]) + _ORDER
    taps, errors = _predicted(wave)
    for _ in range(_ROUNDS if len(at) else 0):
        overlaps = np.pad(np.correlate(taps, taps, "full")[_ORDER:], (0, len(wave)))
        pulls = np.convolve(errors, taps)[at]
        wave[at] -= np.linalg.solve(overlaps[np.abs(at[:, np.newaxis] - at)], pulls)
        taps, errors = _predicted(wave)
    return wave, float(errors @ errors) / (len(errors) - len(at)), taps


def _predicted(wave: Floats) -> tuple[Floats, Floats]:
    """The taps, and the errors going forwards."""
    taps, _ = predictors(wave, _ORDER)
    return taps, np.correlate(wave, taps)
