"""The flat tops that the network sees in some excerpts, and how flat they are."""

import math
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.peaks import SIDES
from spade_core.samples.arrays import Floats, Positions

SURE, LIKELY = 0.7, 0.3
_FEWEST_RUNS = 12
# Tops this many samples apart have had about the same gain.
_NEIGHBOURS = 2048
_MOST_INNER = 6000
_AT_ONCE = 1 << 16
_CELL, _QUIET, _HIGH, _FAR_UNDER = 512, 0.25, 0.9, 2
# A level under this share of its own side's high tops, and of the other side's level, is stray.
_LOWEST = 0.25
# Turned down: by this share of the level, and by so many times the noise on top of it.
_LOWER, _STRAY = 0.15, 4
# As shares of the level.
_NEAR, _WELL_UNDER = 0.08, 0.7
# The network's own slips are less sure, or fewer.
_VERY_SURE, _FEWEST_LOWER, _SOME = 0.9, 24, 0.03


class Unevenness(NamedTuple):
    """How far tops differ: along one top, from one to the next, and from their side's mean."""

    along: Floats
    between: Floats
    overall: Floats


class Tops:
    """`frames` count through the `wave`, the excerpts laid end to end. `sides` are 1 or -1.

    The `chances` and `verdicts` are those of `Network.look`.
    """

    def __init__(self, wave: Floats, chances: Floats, verdicts: Floats) -> None:
        self.wave, self.chances, self.verdicts = wave, chances, verdicts
        for least in (SURE, LIKELY):
            sides = (chances[0] > least) * 1 - (chances[1] > least)
            self.frames: Positions = np.flatnonzero(sides)
            self.sides: Positions = sides[self.frames]
            apart = np.diff(self.frames, prepend=-2) > 1
            self._firsts = np.flatnonzero(apart | (np.diff(self.sides, prepend=0) != 0))
            if self.runs >= _FEWEST_RUNS:
                break

    @classmethod
    def seen_in(cls, rows: Floats, network: Network, cancel: Event | None) -> "Tops":
        parts = np.array_split(
            rows, min(len(rows), math.ceil(rows.size * network.oversampling / _AT_ONCE))
        )
        looks = side_by_side(
            lambda part: network.look(part.ravel(), cancel), parts, network.threads
        )
        wave, (seen, verdicts) = rows.ravel(), map(np.hstack, zip(*looks, strict=True))
        # Where two excerpts meet, the wave may jump.
        seen.reshape(2, len(rows), -1)[..., np.r_[:16, -16:0]] = 0
        # The network is deaf to level, and would take the rumble in a pause for flat tops.
        swings = highest_around(np.abs(wave).reshape(-1, _CELL).max(axis=1), 1)
        seen.reshape(2, -1, _CELL)[:, swings < _QUIET * np.quantile(swings, 0.95)] = 0
        return cls(wave, seen, verdicts)

    def only(self, where: np.ndarray) -> "Tops":
        return Tops(self.wave, self.chances * where, self.verdicts)

    def in_excerpts(self, chosen: Positions, length: int) -> "Tops":
        frames = (length * chosen[:, np.newaxis] + np.arange(length)).ravel()
        verdicts = self.verdicts.reshape(len(self.wave) // length, -1)[chosen]
        return Tops(self.wave[frames], self.chances[:, frames], verdicts.ravel())

    def highest(self) -> "Tops | None":
        """The tops near the peaks, if most lie far under them, as a synthesiser's steps do."""
        if not self.runs or self.overshoot <= _FAR_UNDER:
            return None
        heights = np.abs(self.wave)
        return self.only(heights > _HIGH * np.quantile(heights, 0.999))

    def without_strays(self) -> "Tops":
        """Where low tops have set one side's level, as a quiet, distorted instrument's can.

        Any others stay, since they may be a quieter take's.
        """
        for side, level in self.levels.items():
            heights = side * self.wave
            high = np.quantile(heights[self.frames[self.sides == side]], _HIGH)
            if level < _LOWEST * min(high, self.levels.get(-side, 0)):
                return self.only(np.abs(self.wave) >= _LOWEST * high)
        return self

    @property
    def runs(self) -> int:
        return len(self._firsts)

    def surest_chances(self) -> Floats:
        """The highest chance in each top."""
        return np.maximum.reduceat(self.chances.max(axis=0)[self.frames], self._firsts)

    @cached_property
    def weight(self) -> float:
        """How much flat top the network sees, and how surely."""
        return float(np.square(self.chances).sum())

    @cached_property
    def levels(self) -> dict[int, float]:
        """The usual height of each side that has tops."""
        heights = {side: side * self.wave[self.frames[self.sides == side]] for side in SIDES}
        return {side: _median(found) for side, found in heights.items() if len(found)}

    @cached_property
    def size(self) -> float:
        """The tops' distance from the middle of the wave."""
        return float(np.median(np.abs(self.wave[self.frames] - self.wave.mean()))) or 1.0

    @cached_property
    def overshoot(self) -> float:
        """The height of the wave's peaks, in units of `size`."""
        return float(np.quantile(np.abs(self.wave[::7]), 0.99)) / self.size

    @cached_property
    def spreads(self) -> tuple[float, float, float]:
        """The three kinds of `Unevenness`, as shares of `size`."""
        # Medians, since a run often takes in a sample too many.
        heights = self.sides * self.wave[self.frames]
        lengths = np.diff(self._firsts, append=len(self.frames))
        # One key, as `lexsort` is slower.
        apart = 2 * float(np.ptp(heights)) or 1.0
        ranked = heights[np.argsort(np.repeat(apart * np.arange(self.runs), lengths) + heights)]
        levels = (
            ranked[self._firsts + lengths // 2] + ranked[self._firsts + (lengths - 1) // 2]
        ) / 2
        along = (heights - np.repeat(levels, lengths))[np.repeat(lengths > 3, lengths)]
        found = along, *self._among_runs(levels)
        along, between, overall = (spread(part) / self.size for part in found)
        return along, between, overall

    @property
    def scatter(self) -> float:
        """How far the flat samples stray from their side's level, as a share of `size`."""
        return spread(self._excess())

    @cached_property
    def some_are_lower(self) -> bool:
        """Whether a passage was turned down. The `spreads` show only what most tops do."""
        sure = self.chances.max(axis=0)[self.frames] > _VERY_SURE
        lower = self._excess()[sure] < -(_LOWER + _STRAY * self.noise)
        return bool(lower.sum() > max(_FEWEST_LOWER, _SOME * len(lower)))

    @property
    def noise(self) -> float:
        """How far a top strays from the level of its moment, as a share of `size`."""
        return float(np.hypot(*self.spreads[:2]))

    @property
    def clarity(self) -> float:
        """How well this wave shows flat tops, to choose between versions of it.

        Flatness alone will not do: a filter can drown the tops, and the network then loses them.
        """
        if not self.runs:
            return 0.0
        return float(self.weight / ((self.noise + 0.01) * max(self.overshoot, 1)) ** 0.5)

    def crowding(self, side: int) -> float:
        """How many samples lie near the side's level, for each that lies well under it."""
        heights, level = side * self.wave, self.levels[side]
        near, under = (
            int(np.count_nonzero(np.abs(heights - share * level) < _NEAR * level))
            for share in (1, _WELL_UNDER)
        )
        return near / max(under, 1)

    def mean_height(self, waves: Floats) -> Floats:
        """Of any `waves`, one in each column, at these tops."""
        return np.asarray(self._heights(waves).mean(axis=-1, dtype=float))

    def unevenness(self, waves: Floats) -> Unevenness:
        """The deviations of any `waves`, one in each column, at these tops."""
        heights, lengths = self._heights(waves), np.diff(self._firsts, append=len(self.frames))
        means = np.add.reduceat(heights, self._firsts, axis=1, dtype=float) / lengths
        inner = np.flatnonzero(np.repeat(lengths > 1, lengths))
        inner = inner[:: len(inner) // _MOST_INNER + 1]
        own = np.searchsorted(self._firsts, inner, "right") - 1
        along = heights.take(inner, axis=1) - means.take(own, axis=1)
        return Unevenness(along.T, *self._among_runs(means.T))

    def _heights(self, waves: Floats) -> Floats:
        """A row for each of the `waves`, as that is how they lie in memory."""
        return np.asarray(waves.T.take(self.frames, axis=-1) * self.sides.astype(waves.dtype))

    def _excess(self) -> Floats:
        levels = np.where(self.sides > 0, self.levels.get(1, 0), self.levels.get(-1, 0))
        return np.asarray((self.sides * self.wave[self.frames] - levels) / self.size)

    def _among_runs(self, levels: Floats) -> tuple[Floats, Floats]:
        between, overall = [], []
        middles = (self._firsts + np.append(self._firsts[1:], len(self.frames))) // 2
        for side in self.levels:
            own = self.sides[middles] == side
            near = np.diff(self.frames[middles[own]]) < _NEIGHBOURS
            between.append(np.diff(levels[own], axis=0)[near] / np.sqrt(2))
            # The middle half sets the side's level, so that the network's slips do not.
            order = np.argsort(self.wave[self.frames[middles[own]]])
            usual = order[len(order) // 4 : len(order) - len(order) // 4]
            overall.append(levels[own] - levels[own][usual].mean(axis=0))
        return np.concatenate(between), np.concatenate(overall)


def highest_around(values: np.ndarray, reach: int) -> np.ndarray:
    """Zeros lie beyond the ends. Each step doubles the width that has been taken in."""
    zeros, width = np.zeros(reach, values.dtype), 1
    highest = np.concatenate([zeros, values, zeros])
    while step := min(width, 2 * reach + 1 - width):
        highest, width = np.maximum(highest[:-step], highest[step:]), width + step
    return highest


def weighted_median(values: Floats, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def spread(deviations: Floats) -> float:
    """A standard deviation that outliers do not sway."""
    return 1.48 * _median(np.abs(deviations)) if len(deviations) else 0.0


def _median(values: Floats) -> float:
    """NumPy's seeks three ranks at once, which it cannot do with vector instructions."""
    parted = np.partition(values, half := len(values) // 2)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)
