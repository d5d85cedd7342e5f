"""Linear prediction on a batch of waves, one in each row, whose samples may be whole periods off.

Weights are those of the last `ORDER` samples, oldest first.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.samples.arrays import Floats

ORDER = 16
# Noise that a fit assumes, outright and as a share of the wave's power. It keeps the weights tame.
_NOISE, _NOISE_SHARE = 1e-6, 1e-5
# The error is judged in cells, so that one click does not outweigh all the rest.
_CELL, FAINTEST_ERROR = 16, 1e-4
# A tone plus a repeating pattern of whole periods is as predictable as the tone, but louder.
_LOUDNESS_WEIGHT, _FAINTEST_POWER = 0.2, 0.01
_PULL_TO_ZERO = 0.004
# A predictor may be unstable, and its guesses then run away.
_FURTHEST = 100
# As many rows as the cache holds.
_BATCH = 64


class Fit(NamedTuple):
    """Each row's own predictor, how unlikely the row is under it, and each sample's error."""

    weights: Floats
    costs: Floats
    errors: Floats


def centred(waves: Floats) -> Floats:
    return np.asarray(waves - waves.mean(axis=1, keepdims=True))


def fit(waves: Floats) -> Fit:
    """Least squares, forwards and backwards at once: the weights serve in either direction."""
    batches = [_fit(waves[first : first + _BATCH]) for first in range(0, len(waves), _BATCH)]
    return Fit(*map(np.concatenate, zip(*batches, strict=True)))


def _fit(waves: Floats) -> Fit:
    count, length = waves.shape
    lagged = sliding_window_view(waves, length - ORDER, axis=1).copy()
    products = lagged @ lagged.mT
    products = products + products[:, ::-1, ::-1]
    powers = np.vecdot(waves, waves) / length
    noise = _NOISE + _NOISE_SHARE * powers
    ridge = np.multiply.outer(2 * length * noise, np.eye(ORDER, dtype=waves.dtype))
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])[..., 0]
    filters = np.hstack([-weights, np.ones_like(weights[:, :1])])
    both_ways = np.abs(np.stack([filters, filters[:, ::-1]], axis=1) @ lagged)
    floors = noise * np.vecdot(filters, filters) + FAINTEST_ERROR
    cells = both_ways.reshape(count, -1, _CELL)
    costs = np.log(np.vecdot(cells, cells) / _CELL + floors[:, np.newaxis]).mean(axis=1)
    errors = np.hstack([both_ways[:, 1, :ORDER], both_ways[:, 0]])
    np.maximum(errors[:, :-ORDER], both_ways[:, 1], out=errors[:, :-ORDER])
    return Fit(weights, costs + _LOUDNESS_WEIGHT * np.log(powers + _FAINTEST_POWER), errors)


def follow(weights: Floats, waves: Floats) -> Floats:
    """Move each sample after the first `ORDER` to where it is nearest to its prediction."""
    columns, weights = waves.T.copy(), weights.T.copy()
    for at in range(ORDER, len(columns)):
        guesses = np.einsum("kw,kw->w", columns[at - ORDER : at], weights)
        columns[at] += np.rint(_bounded(guesses) - columns[at])
    return columns.T


def search(weights: Floats, waves: Floats, width: int, free: int) -> Floats:
    """The `width` likeliest paths of each row, by a beam search, the best first.

    The `free` samples after the first `ORDER` may move. Any later ones keep their slopes.
    """
    rows = np.arange(len(waves))[:, np.newaxis]
    paths, costs = waves[:, np.newaxis, : ORDER + free], np.zeros_like(waves[:, :1])
    for at in range(ORDER, ORDER + free):
        guesses = _bounded(paths[..., at - ORDER : at] @ weights[..., np.newaxis])[..., 0]
        samples = waves[:, at, np.newaxis]
        below = samples + np.floor(guesses - samples)
        values = np.hstack([below, below + 1])
        errors = values - np.hstack([guesses, guesses])
        costs = np.hstack([costs, costs]) + errors**2 + _PULL_TO_ZERO * values**2
        kept = costs.argsort(axis=1)[:, :width]
        paths, costs = paths[rows, kept % paths.shape[1]], costs[rows, kept]
        paths[..., at] = values[rows, kept]
    rest = waves[:, ORDER + free :] - waves[:, ORDER + free - 1, np.newaxis]
    return np.concatenate([paths, paths[..., -1:] + rest[:, np.newaxis]], axis=2)


def squared_errors(weights: Floats, paths: Floats) -> Floats:
    """The sum for each of a row's `paths`."""
    pasts = sliding_window_view(paths[..., :-1], ORDER, axis=2)
    errors = paths[..., ORDER:] - np.einsum("wpnk,wk->wpn", pasts, weights)
    return np.asarray(np.vecdot(errors, errors))


def _bounded(guesses: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(guesses, -_FURTHEST), _FURTHEST))
