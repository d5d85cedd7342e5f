"""Find, by least squares, the filter under which the tops are flat again."""

from collections.abc import Callable
from functools import partial
from threading import Event

import numpy as np

from spade_core.detection.locating.excerpts import LENGTH
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.tops import Tops, Unevenness, spread, weighted_median
from spade_core.detection.undoing.emphasis import fit_emphasis
from spade_core.detection.undoing.filters import NO_FILTER, Filter
from spade_core.detection.undoing.low_passes import (
    TAPS,
    TIME_CONSTANTS,
    through_low_passes,
)
from spade_core.samples.arrays import Floats, Positions

# Each family has more freedom than the one before, and must flatten the tops by a further factor:
# a low cut, a bass shelf too, any tone control. The last could also just smooth the noise away.
_FAMILIES = {128: 1.1, 16: 1.3, 0: 1.6}
# Tops that are flat to this share of their level need no filter.
FLAT_ENOUGH = 1.5e-3
# How much each kind of unevenness counts. Slow changes of gain show only in the last.
_IMPORTANCE = 0.5, 0.3, 0.2
# Neighbouring samples share their noise, so a top counts as no more than this many.
_SAMPLES_A_TOP = 4
_ROUNDS, _REWEIGHTINGS, FEWEST_DEVIATIONS, _RIDGE = 4, 6, 12, 1e-8
# In clarity: what a fit may lose, what a guess must win, and what is worth another round.
_LEAST_KEPT, _BETTER = 0.85, 1.2
_LOUDEST, _OVERSHOOT, _STRIDE, _SOME_TOPS = 1.3, 1.2, 31, 0.2
# Tops as noisy as this may have a steep filter in front of them.
_HIDDEN, _ROWS_FOR_A_GUESS, _AT_THE_LOW_END = 0.05, 3, 0.2
_TELEPHONE_CORNERS = 290 / np.array([8000, 16_000, 46_000])
_DE_EMPHASIS = np.eye(len(TIME_CONSTANTS))[5]


def fit_filter(
    rows: Floats, tops: Tops, network: Network, cancel: Event | None, guess: Filter | None = None
) -> tuple[Filter | None, Tops]:
    """The filter, if any, and the tops seen with it undone. The fit starts from any `guess`.

    Each of `rows` has `TAPS` samples of lead before the excerpt in which `tops` were seen.
    """
    look = partial(seen_before, network, cancel)
    if emphasis := fit_emphasis(rows, tops):
        return emphasis, look(emphasis, rows)
    if tops.runs and max(tops.spreads) < FLAT_ENOUGH and tops.overshoot < _OVERSHOOT:
        return None, tops
    found, latest = (guess, look(guess, rows)) if guess else _first_guess(rows, tops, look)
    if not latest.runs:
        return None, tops
    waves = through_low_passes(rows)
    for _ in range(_ROUNDS):
        weights = _best_weights(waves, latest, NO_FILTER if found is None else found.weights)
        if weights is None:
            break
        tried = Filter(weights)
        seen = look(tried, rows)
        if seen.clarity <= _LEAST_KEPT * latest.clarity:
            break
        settled = seen.clarity < _BETTER * latest.clarity
        found, latest = tried, seen
        if settled:
            break
    return found, latest


def _first_guess(
    rows: Floats, tops: Tops, look: Callable[[Filter, Floats], Tops]
) -> tuple[Filter | None, Tops]:
    """A telephone's low cut or pre-emphasis hides tops from the network, so try undoing those."""
    if tops.runs and tops.noise < _HIDDEN and tops.overshoot < _OVERSHOOT:
        return None, tops
    loudest = loudest_rows(rows)
    powers = np.square(np.abs(np.fft.rfft(rows[loudest, TAPS:]))).sum(axis=0).cumsum()
    low_end = (np.searchsorted(powers, _AT_THE_LOW_END * powers[-1]) + 1) / (2 * len(powers))
    corner = min(_TELEPHONE_CORNERS, key=lambda corner: abs(np.log(corner / low_end)))
    guesses = [*(Filter.low_cut(corner, order) for order in (1, 2, 3)), Filter(_DE_EMPHASIS)]
    tried = {guess: look(guess, rows[loudest]) for guess in guesses}
    best = max(guesses, key=lambda guess: tried[guess].clarity)
    if tried[best].clarity > tops.in_excerpts(loudest, LENGTH).clarity:
        seen = tried[best] if len(loudest) == len(rows) else look(best, rows)
        if seen.clarity > _BETTER * tops.clarity:
            return best, seen
    return None, tops


def loudest_rows(rows: Floats) -> Positions:
    """Enough to try a guess on."""
    return np.sort(np.argsort(rows[:, TAPS:].std(axis=1))[-_ROWS_FOR_A_GUESS:])


def seen_before(network: Network, cancel: Event | None, found: Filter, rows: Floats) -> Tops:
    return Tops.seen_in(found.undone_in_excerpts(rows), network, cancel)


def _best_weights(waves: Floats, tops: Tops, start: Floats) -> Floats | None:
    """Weights that leave flatter tops than no filter does, sought from those at the `start`."""
    unevenness = tops.unevenness(waves)
    if min(map(len, unevenness)) < FEWEST_DEVIATIONS:
        return None
    rows = waves.reshape(-1, LENGTH, waves.shape[1])[:, ::_STRIDE]
    middle = rows.mean(axis=(0, 1), dtype=float)
    height = tops.mean_height(waves) - middle * tops.sides.mean()
    some = rows - middle
    if start @ height <= 0:
        # A steep low cut can sink the tops under zero. Some low-pass still has them on top.
        start = np.eye(len(height))[np.argmax(height / (some.std(axis=(0, 1)) + 1e-30))]
        if start @ height <= 0:
            return None
    start = start / (start @ height)
    best, least = None, _roughness(unevenness, tops, some, NO_FILTER / max(height[0], 1e-9))
    for shortest, factor in _FAMILIES.items():
        used = (shortest <= TIME_CONSTANTS) | (NO_FILTER > 0)
        weights = flattest(unevenness, height, start, used)
        roughness = _roughness(unevenness, tops, some, weights)
        # Tops lie at the wave's extremes. A drift or a rumble that swamps them is no answer.
        swamped = _usual(np.square(some @ weights).mean(axis=1), tops) > _LOUDEST**2
        if factor * roughness < least and not swamped:
            best, least = weights, roughness
    return best


def _roughness(unevenness: Unevenness, tops: Tops, rows: Floats, weights: Floats) -> float:
    """Pre-emphasis leaves the tops flat, but far under the wave's peaks. That counts too."""
    # The peaks of a side that did not clip may rise as they like.
    sides = [side for side in tops.levels if np.mean(tops.sides == side) > _SOME_TOPS]
    heights = np.hstack([side * (rows @ weights) for side in sides])
    overshoot = max(_usual(np.quantile(heights, 0.995, axis=1), tops), 1)
    return mean_spread(unevenness, weights) * overshoot**2


def mean_spread(unevenness: Unevenness, weights: Floats) -> float:
    spreads = [spread(part @ weights) + FLAT_ENOUGH for part in unevenness]
    return float(np.exp(np.log(spreads) @ _IMPORTANCE))


def _usual(values: Floats, tops: Tops) -> float:
    """Of the excerpts' `values`, by their tops, so that an edit or a louder take does not count."""
    counts = np.bincount(tops.frames // LENGTH, minlength=len(values))
    return weighted_median(values, counts)


def flattest(
    unevenness: Unevenness,
    height: Floats,
    weights: Floats,
    used: np.ndarray,
    usual: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The weights that leave the least unevenness in tops of height 1, with Cauchy's loss.

    From the latest weights, `usual` tells how large each may be where the tops do not decide it.
    """
    along, between, overall = map(len, unevenness)
    counts = min(along, _SAMPLES_A_TOP * overall), between, overall / 2
    for _ in range(_REWEIGHTINGS):
        scatter = np.zeros((len(height), len(height)))
        for part, count in zip(unevenness, counts, strict=True):
            errors = part @ weights
            trust = count / len(part) / ((spread(errors) + 1e-4) ** 2 + errors**2 / 4)
            # BLAS is quicker at a matrix times its own transpose.
            trusted = part.T * np.sqrt(trust)
            scatter += trusted @ trusted.T
        scatter += np.diag(_RIDGE * np.diag(scatter) + 1e-30)
        if usual:
            scatter += np.diag(usual(weights) ** -2)
        weights = np.zeros(len(height))
        weights[used] = np.linalg.solve(scatter[np.ix_(used, used)], height[used])
        weights /= weights @ height
    return weights
