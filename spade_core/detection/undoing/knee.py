"""Find saturation, or a rounded knee, that a filter, a codec or hiss came after.

Each sample is predicted from those before it with the curve undone, and the prediction goes through
the curve again. So errors are measured where the noise came in, and a steep curve does not magnify
them. Gauss-Newton steps fit the curve and the filter together.
"""

from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.peaks import SIDES
from spade_core.detection.locating.tops import SURE, Tops
from spade_core.detection.undoing.filters import NO_FILTER, Filter
from spade_core.detection.undoing.low_passes import low_passes, through_low_passes
from spade_core.detection.undoing.saturation import (
    KNEE_SLOPE,
    ORDER,
    Curve,
    Curves,
    Heights,
    SoftRail,
    histories,
)
from spade_core.samples.arrays import Floats, Positions, check

_WINDOWS, _LENGTH = 32, 512
# A codec leaves a band empty, which any curve fills. Hiss of this share of the level hides that.
_HISS = 0.002
_HEIGHTS = np.linspace(0, 1, 129)
# A bend's values: its two ceilings, as shares of the tops, then its onset and its tail.
_STRAIGHT, _START = np.log([1e3, 1e3, 2, 1]), np.log([1.05, 1.05, 2.5, 0.9])
_GUESSES = np.log([(1.3, 1.3, 2, 1), (1.05, 1.05, 4, 1.2)])
# The quantile that stands for a side's tops, and its least share of the other side's.
_HIGH, _LOWER_SIDE = 0.98, 0.3
_LIMITS = np.log([(0.05, 0.05, 1.3, 0.2), (20, 20, 20, 2.5)])
_STEPS, _SETTLED, _NUDGE = 12, 3e-4, 1e-3
# In one step: of each value, and of the wave as a share of the level.
_LONGEST_STEP, _MOST_CHANGE = (0.1, 0.1, 0.4, 0.4), 0.1
_CURVE_DAMPING, _FILTER_DAMPING = 10, 100
# A top hides what the wave did, so the predictions after it count for less.
_AFTER_A_TOP = 0.3
# A sample with this chance of having been clipped, or so many times the level, tells of no curve.
_SUSPECT, _OVER_THE_TOPS = 0.1, 1.1
# Where that leaves fewer windows, as heavy saturation does, only the sure tops are left out.
_ENOUGH_WINDOWS = 8
# The network misses the shortest tops, so a fitted curve is judged under these shares.
_NEAR_THE_LEVEL, _NEAR_THE_CEILING = 0.9, 0.8
# In nats a sample: what is worth a fit, what a curve must gain, and what a filter must add.
_PROMISING, _CONVINCING, _FILTER_GAIN = 0.002, 0.005, 0.03
# The network marks a sharper knee better than a curve does.
_SHARPEST_ONSET, _SHORTEST_TAIL = 5, 0.25
# A tail that has run to its limit only makes room for the ripple over flat tops.
_LONGEST_TAIL = 0.96 * np.exp(_LIMITS[1, -1])
# Noise may have lowered a top by so many times the usual overshoot, up to this share of it.
_MARGIN_IN_OVERSHOOTS, _MOST_LOWERED, _FEWEST_OVERSHOOTS = 4, 0.4, 10


class Knee(NamedTuple):
    """With the `filter` undone: each side's curve, and the height up to which it can be undone."""

    filter: Filter | None
    curves: Curves
    heights: Heights

    def rails(self, middle: float, step: float) -> dict[int, SoftRail]:
        return {
            side: SoftRail(
                level=curve.ceiling, curve=curve, knee=self.heights[side], step=step, middle=middle
            )
            for side, curve in self.curves.items()
        }


class _Bend:
    """Both sides of a curve, which is cut off at its ceilings."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        upper, lower, onset, tail = np.exp(values)
        slopes = np.maximum(Curve(1, onset, tail).slopes(_HEIGHTS), KNEE_SLOPE)
        undone = np.r_[0, np.cumsum(2 * np.diff(_HEIGHTS) / (slopes[1:] + slopes[:-1]))]
        self._after, self._before = (
            np.r_[-lower * half[:0:-1], upper * half] for half in (_HEIGHTS, undone)
        )
        self._slopes = np.r_[slopes[:0:-1], slopes]

    def shares(self, wave: Floats) -> Floats:
        """Each sample as a share of its side's ceiling."""
        return np.asarray(np.maximum(wave / self._after[-1], wave / self._after[0]))

    def undone(self, wave: Floats) -> Floats:
        return np.asarray(np.interp(wave, self._after, self._before))

    def applied(self, wave: Floats) -> Floats:
        return np.asarray(np.interp(wave, self._before, self._after))

    def slopes_after(self, wave: Floats, beyond: float) -> Floats:
        return np.asarray(np.interp(wave, self._after, self._slopes, beyond, beyond))

    def slopes_before(self, wave: Floats) -> Floats:
        return np.asarray(np.interp(wave, self._before, self._slopes, 0, 0))


class _Prediction:
    """Of each window of the `wave`, by the predictor that is best where there is `trust`."""

    def __init__(self, wave: Floats, bend: _Bend, trust: np.ndarray | float = 1.0) -> None:
        self.wave, self.bend = wave, bend
        undone = bend.undone(wave)
        self._histories = histories(undone)
        weights = trust * bend.slopes_after(wave[:, ORDER:], KNEE_SLOPE)
        weighted = self._histories * weights[..., np.newaxis]
        self._taps = _regression(weighted[..., :-1], weighted[..., -1:])[..., 0]
        self._before = self._next(undone)
        self.errors = wave[:, ORDER:] - bend.applied(self._before)
        self._sizes = np.abs(self.errors).mean(axis=1, keepdims=True)
        self.loss = float(np.log(self._sizes).mean())

    def trust(self) -> Floats:
        """The weights of Cauchy's loss, in units of each window's own errors."""
        clear = histories(self.bend.slopes_after(self.wave, 0) > KNEE_SLOPE)[..., :-1].all(axis=2)
        spread = np.hypot(1.25 * self._sizes, self.errors / 2)
        return np.asarray(np.where(clear, 1, _AFTER_A_TOP) / spread)

    def changes(self, moves: Floats, trust: Floats) -> Floats:
        """How the trusted errors change with each of the bend's values, and each of the `moves`."""
        predicted, slopes = self.bend.applied(self._before), self.bend.slopes_before(self._before)
        changes = [
            (predicted - nudged.applied(self._next(nudged.undone(self.wave)))) / _NUDGE
            for nudged in map(_Bend, self.bend.values + _NUDGE * np.eye(len(_START)))
        ]
        stretch = 1 / self.bend.slopes_after(self.wave, np.inf)
        changes += [move[:, ORDER:] - slopes * self._next(stretch * move) for move in moves]
        trusted = np.stack(changes, axis=2) * trust[..., np.newaxis]
        # The predictors follow any change as far as they can.
        past = self._histories[..., :-1] * (trust * slopes)[..., np.newaxis]
        return np.asarray(trusted - past @ _regression(past, trusted)).reshape(-1, len(changes))

    def _next(self, wave: Floats) -> Floats:
        return np.array(list(map(np.correlate, wave[:, :-1], self._taps)))


class _Fit(NamedTuple):
    """The `weights` of a `Filter` give the wave that was predicted."""

    prediction: _Prediction
    weights: Floats


def find_knee(rows: Floats, found: Filter | None, tops: Tops, cancel: Event | None) -> Knee | None:
    """None unless the wave is bent between the `tops` too.

    Those were seen in `rows` with the filter that was `found` undone.
    """
    level, windows = max(tops.levels.values()), _windows_with(tops)
    if level <= 0:
        return None
    hiss = _HISS * np.random.default_rng(0).standard_normal(rows.shape, np.float32)
    seen, chances, noise = (
        one.reshape(-1, _LENGTH)[windows]
        for one in (tops.wave / level, tops.chances.max(axis=0), hiss)
    )
    heard = _between_tops(seen, chances > _SUSPECT)
    if np.count_nonzero(_usable(heard)) < _ENOUGH_WINDOWS:
        heard = _between_tops(seen, chances > SURE)
    guesses = map(_Bend, _GUESSES + _heights(seen))
    if max(_gains(seen + noise.astype(float), heard, *guesses)) < _PROMISING:
        return None
    basis = through_low_passes(rows / level + hiss).T
    basis = basis.reshape(len(basis), -1, _LENGTH)[:, windows].astype(float)
    plain = _fitted(basis[:1], NO_FILTER[:1], cancel)
    # The tops of a deep curve are round, so the filter that flattened them may be far off.
    starts = [NO_FILTER, found.weights] if found else [NO_FILTER]
    fits = (_fitted(basis, start, cancel) for start in starts)
    best = min(fits, key=lambda fit: fit.prediction.loss)
    filtered = plain.prediction.loss - best.prediction.loss > _FILTER_GAIN
    prediction = (best if filtered else plain).prediction
    wave, bend = prediction.wave, prediction.bend
    levels = np.where(seen > 0, *(tops.levels.get(side, level) / level for side in SIDES))
    high = (np.abs(seen) > _NEAR_THE_LEVEL * levels) | (bend.shares(wave) > _NEAR_THE_CEILING)
    clear = heard & ~histories(high).any(axis=2)
    # Heavy saturation can leave too little that is clear to judge by.
    gain = _gains(wave, clear, bend)[0] or _gains(wave, heard, bend)[0]
    knee = _knee(prediction, Filter(best.weights) if filtered else None, level)
    _, onset, tail = knee.curves[1]
    is_round = onset < _SHARPEST_ONSET and _SHORTEST_TAIL < tail < _LONGEST_TAIL
    return knee if is_round and gain > _CONVINCING else None


def _windows_with(tops: Tops) -> Positions:
    """Those without a top may belong to a healthy take."""
    windows = np.unique(tops.frames // _LENGTH)
    return np.unique(windows[np.linspace(0, len(windows) - 1, _WINDOWS).astype(int)])


def _between_tops(wave: Floats, suspects: np.ndarray) -> np.ndarray:
    """The samples that can be predicted without any of the `suspects`."""
    return np.asarray(~histories(suspects | (np.abs(wave) > _OVER_THE_TOPS)).any(axis=2))


def _usable(heard: np.ndarray) -> np.ndarray:
    """The windows with enough samples to fit a predictor to."""
    return np.asarray(heard.sum(axis=1) > 2.5 * ORDER)


def _heights(wave: Floats) -> Floats:
    """What to add to a bend's values, so that its ceilings are shares of this wave's tops."""
    heights = np.array([np.quantile(side * wave, _HIGH) for side in SIDES])
    return np.log([*np.maximum(heights, _LOWER_SIDE * np.abs(heights).max()), 1, 1])


def _fitted(basis: Floats, weights: Floats, cancel: Event | None) -> _Fit:
    """A `basis` of one wave leaves no freedom for a filter."""
    count, firsts = len(_START), low_passes()[: len(basis), 0]
    # A filter that keeps its first tap cannot make a wave more predictable by itself.
    directions = (np.eye(len(basis)) - np.outer(firsts, NO_FILTER[: len(basis)]))[1:]
    weights = weights / (weights @ firsts)
    wave = np.tensordot(weights, basis, 1)
    values = _START + _heights(wave)
    moves = np.tensordot(directions, basis, 1)
    powers = np.tensordot(moves, moves, ((1, 2), (1, 2))) / basis[0].size
    damping = _CURVE_DAMPING * np.eye(count + len(moves))
    damping[count:, count:] = _FILTER_DAMPING * powers + 1e-7 * np.diag(np.diag(powers))
    latest = _Prediction(wave, _Bend(values))
    for _ in range(_STEPS):
        check(cancel)
        trust = latest.trust()
        changes, errors = latest.changes(moves, trust), (trust * latest.errors).ravel()
        step = -np.linalg.solve(changes.T @ changes + damping, errors @ changes)
        bent, moved = step[:count], step[count:]
        excess = max(
            1, *np.abs(bent) / _LONGEST_STEP, (moved @ powers @ moved) ** 0.5 / _MOST_CHANGE
        )
        values = np.clip(values + bent / excess, *_LIMITS)
        weights = weights + moved @ directions / excess
        before, latest = latest, _Prediction(np.tensordot(weights, basis, 1), _Bend(values), trust)
        if abs(before.loss - latest.loss) < _SETTLED:
            break
    return _Fit(latest, weights)


def _gains(wave: Floats, heard: np.ndarray, *bends: _Bend) -> list[float]:
    """By how many nats each bend predicts a `heard` sample better than a straight line does."""
    usable = _usable(heard)
    if np.count_nonzero(usable) < 2:
        return [0.0] * len(bends)
    wave, heard = wave[usable], heard[usable]
    straight, *losses = (
        np.log(np.abs(heard * _Prediction(wave, bend, heard).errors).sum(axis=1))
        for bend in (_Bend(_STRAIGHT), *bends)
    )
    return [float(np.average(straight - loss, weights=heard.sum(axis=1))) for loss in losses]


def _knee(prediction: _Prediction, found: Filter | None, level: float) -> Knee:
    upper, lower, onset, tail = np.exp(prediction.bend.values)
    excess = prediction.bend.shares(prediction.wave) - 1
    overshoot = excess.clip(0).sum() / max(np.count_nonzero(excess > 0), _FEWEST_OVERSHOOTS)
    clear = 1 - min(_MARGIN_IN_OVERSHOOTS * overshoot, _MOST_LOWERED)
    scale = level / (found.middle_gain if found else 1)
    curves = {1: Curve(scale * upper, onset, tail), -1: Curve(scale * lower, onset, tail)}
    heights = {side: min(one.knee, clear * one.ceiling) for side, one in curves.items()}
    return Knee(found, curves, heights)


def _regression(given: Floats, wanted: Floats) -> Floats:
    """Least squares, for each window."""
    across = given.transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(across @ given + 1e-10 * np.eye(ORDER), across @ wanted))
