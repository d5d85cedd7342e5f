"""Find soft saturation, and the curve that undoes it.

A curve is given by its slope at the height h that it puts out: (1 - (h / ceiling)^onset)^tail.
That is tanh for (2, 1), and close to a cubic for (2, 0.5). The right curve is the one under which
the sound is most predictable, since saturation adds tones that the sound did not have.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.rails import Cause, Marks, Rail
from spade_core.samples.arrays import Floats, Positions, check

# A short predictor misses some of the sound's own tones, and the curve bends to make up for it.
_EXCERPTS, _LENGTH, ORDER = 24, 512, 32
_GRID = 1 - np.linspace(1, 0, 513) ** 2
# Where the curve is flatter than this, undoing it would mostly magnify its own error.
KNEE_SLOPE = 0.12
# In nats a sample: what the right curve gains at the least, and a rough one that earns a search.
_CONVINCING_GAIN, _PROMISING_GAIN = 0.07, 0.005
# No flat tops earn a curve this much evidence. Such heavy saturation leaves little under its tops.
_UNMISTAKABLE = 12
# A curve that lifts the knee by less than this share is the sound's own colour.
_LEAST_LIFT = 0.15
# A curve that sets in this abruptly only mimics the corner of a blurred plateau.
_CORNER_ONSET = 4
# The curve is about zero. Were it bent where an offset wave rests, it would rescale all the sound.
_SLOPE_AT_REST = 0.95
# Noise fits any curve that makes it more Gaussian, so only predictable sound is heard.
_LEAST_PREDICTION_GAIN = 10.0
_MOST_EVALUATIONS = 150
_FINEST_STEP, _FEWEST_STEPS = 2.0**-16, 24
_FINEST_NOISE = 1e-14


class Curve(NamedTuple):
    ceiling: float
    onset: float
    tail: float

    @property
    def knee(self) -> float:
        return float(self.ceiling * (1 - KNEE_SLOPE ** (1 / self.tail)) ** (1 / self.onset))

    def slopes(self, heights: Floats) -> Floats:
        return np.asarray((1 - (heights / self.ceiling) ** self.onset) ** self.tail)

    def undone(self, grid: Floats) -> Floats:
        """The heights before saturation, for an ascending `grid` that starts at 0."""
        rises = np.diff(grid) / self.slopes((grid[1:] + grid[:-1]) / 2)
        return np.asarray(np.r_[0, rises.cumsum()])


# Each has an entry for a side.
Curves = dict[int, Curve]
Heights = dict[int, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class SoftRail(Rail):
    """Under the `knee` the curve is undone. Over it a sample is only known to be higher.

    The curve starts at the `middle`.
    """

    cause: Cause = Cause.SATURATED
    curve: Curve
    knee: float
    step: float
    middle: float = 0.0

    def cells(self, peaks: Peaks, side: int) -> Positions:
        """All, since the curve bends quiet sound too."""
        return np.arange(len(peaks.cell_tops[side]))

    def marks(self, channel: Floats, side: int, chunk: slice) -> Marks:
        grid = self.knee * _GRID
        undone = self.curve.undone(grid)
        untouched = grid[undone - grid <= self.step / 2][-1]
        heights = side * (channel[chunk] - self.middle)
        frames = np.flatnonzero((heights > untouched) | (heights >= self.knee))
        least = np.interp(heights[frames], grid, undone + side * self.middle).astype(heights.dtype)
        most = np.where(heights[frames] >= self.knee, np.inf, least)
        return Marks(chunk.start + frames, least, most)


def find_saturation(
    peaks: Peaks, under_tops: Heights | None = None, insist: bool = False
) -> dict[int, SoftRail]:
    """A rail for each side. A plateau would pass for a curve, so the very top is left unheard.

    So would flat tops that ripple or other sound passes. A curve must therefore suit the wave up to
    the heights `under_tops` as well.
    """
    limits = {side: peaks.top(side) for side in SIDES}
    if min(limits.values()) <= _FEWEST_STEPS * peaks.step or len(peaks.channel) < 4 * CELL:
        return {}
    fit = _Fit(peaks, limits)
    if not fit.is_possible:
        return {}
    guesses = [
        np.log([room, room, onset, tail])
        for room in (0.003, 0.05)
        for onset, tail in ((2, 1), (2, 0.5), (3, 0.3))
    ]
    guess = max(guesses, key=lambda values: fit.gain(fit.curves(values)))
    if fit.gain(fit.curves(guess)) < _PROMISING_GAIN and not insist:
        return {}
    from scipy.optimize import minimize  # Slow to import, and healthy audio never needs it.

    found = minimize(
        lambda values: -fit.gain(fit.curves(values)),
        guess,
        method="Nelder-Mead",
        bounds=np.log([(1e-5, 3), (1e-5, 3), (1, 8), (0.1, 2)]),
        options={
            "initial_simplex": np.vstack([guess, guess + np.diag([1.5, 1.5, 0.3, -0.3])]),
            "maxfev": _MOST_EVALUATIONS,
            "xatol": 0.03,
            "fatol": 3e-4,
        },
    )
    curves = fit.curves(found.x)
    knees = {side: min(curve.knee, limits[side]) for side, curve in curves.items()}
    lift = max(curves[side].undone(knee * _GRID)[-1] / knee - 1 for side, knee in knees.items())
    evidence = float(-found.fun / _CONVINCING_GAIN * min(lift / _LEAST_LIFT, 1))
    at_rest = curves[1 if peaks.mean > 0 else -1].slopes(np.abs([peaks.mean]))[0]
    evidence *= bool(curves[1].onset < _CORNER_ONSET and at_rest > _SLOPE_AT_REST)
    if under_tops and 0 < evidence < _UNMISTAKABLE:
        evidence *= gains_under(peaks, under_tops, curves)[0] > 0
    return {
        side: SoftRail(
            level=limits[side],
            evidence=evidence,
            curve=curves[side],
            knee=knees[side],
            step=peaks.step,
        )
        for side in SIDES
    }


def gains_under(peaks: Peaks, heights: Heights, *curves: Curves) -> list[float]:
    """By how many nats each pair of curves makes a sample under the `heights` likelier."""
    limits = {
        side: min(peaks.top(side), heights.get(side, np.inf), *(c[side].ceiling for c in curves))
        for side in SIDES
    }
    if min(limits.values()) <= _FEWEST_STEPS * peaks.step:
        return [0.0] * len(curves)
    return list(map(_Fit(peaks, limits).gain, curves))


class _Fit:
    """The likelihood of loud excerpts under linear prediction, with a curve undone."""

    def __init__(self, peaks: Peaks, limits: Heights) -> None:
        self._limits, self._cancel = limits, peaks.cancel
        loudness = np.maximum(*(peaks.cell_tops[side] / limits[side] for side in SIDES))
        loud = loudness >= 0.75 * min(loudness.max(), 1)
        cells = peaks.excerpts(loud, _EXCERPTS, CELL)
        # Each cell's loudest half or so.
        starts = np.clip(np.abs(cells).argmax(axis=1) - _LENGTH // 2, 0, CELL - _LENGTH)
        rows = np.take_along_axis(cells, starts[:, np.newaxis] + np.arange(_LENGTH), axis=1)
        self._heard = np.asarray(histories((-limits[-1] < rows) & (rows < limits[1])).all(axis=2))
        # The stairs of a coarse quantiser would be predicted perfectly under any curve.
        rows += max(peaks.step, _FINEST_STEP * peaks.peak) * np.random.default_rng(0).uniform(
            -0.5, 0.5, rows.shape
        )
        self._rows = np.clip(rows / np.where(rows > 0, limits[1], limits[-1]), -1, 1)
        self._counts = self._heard.sum(axis=1)
        plain = rows / peaks.peak
        self._scale = peaks.peak
        errors = self._prediction_errors(plain)
        predictable = plain.var(axis=1) > _LEAST_PREDICTION_GAIN * errors
        usable = predictable & (self._counts > _LENGTH // 4)
        self.is_possible = np.count_nonzero(usable) >= 4
        self._rows, self._heard = self._rows[usable], self._heard[usable]
        self._counts, self._plain_errors = self._counts[usable], errors[usable]
        self._signed_grid = np.r_[-_GRID[:0:-1], _GRID]
        places = np.interp(self._rows, self._signed_grid, np.arange(len(self._signed_grid)))
        self._cells = np.minimum(places.astype(int), len(self._signed_grid) - 2)
        self._fractions = places - self._cells

    def curves(self, values: Floats) -> Curves:
        upper_room, lower_room, onset, tail = np.exp(values)
        return {
            side: Curve(self._limits[side] * (1 + room), onset, tail)
            for side, room in zip(SIDES, (upper_room, lower_room), strict=True)
        }

    def gain(self, curves: Curves) -> float:
        """By how many nats a sample is likelier with these curves undone than as it is."""
        check(self._cancel)
        upper, lower = (curves[side].undone(self._limits[side] * _GRID) for side in SIDES)
        table = np.r_[-lower[:0:-1], upper]
        rises = np.diff(table)
        undone = table[self._cells] + self._fractions * rises[self._cells]
        grid = np.r_[-self._limits[-1] * _GRID[:0:-1], self._limits[1] * _GRID]
        stretches = np.log(rises / np.diff(grid))[self._cells[:, ORDER:]]
        errors = self._prediction_errors(undone / self._scale)
        nats = self._counts @ np.log(self._plain_errors / errors) / 2 + stretches[self._heard].sum()
        return float(nats / max(self._counts.sum(), 1))

    def _prediction_errors(self, rows: Floats) -> Floats:
        """The mean square error of each row's best linear predictor."""
        heard = histories(rows) * self._heard[..., np.newaxis]
        covariances = heard.transpose(0, 2, 1) @ heard
        covariances /= np.maximum(self._counts, 1)[:, np.newaxis, np.newaxis]
        covariances += _FINEST_NOISE * np.eye(ORDER + 1)
        return np.asarray(np.linalg.cholesky(covariances)[:, -1, -1] ** 2)


def histories(rows: np.ndarray) -> np.ndarray:
    """Each sample with those that predict it, before it."""
    return np.lib.stride_tricks.sliding_window_view(rows, ORDER + 1, axis=1)
