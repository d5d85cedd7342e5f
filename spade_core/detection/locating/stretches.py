"""The stretches of a recording that are worth a look of their own.

A guest who clipped, and was then mixed under a host, has none of the recording's highest peaks.
"""

import math
from collections.abc import Sequence
from threading import Event

import numpy as np

from spade_core.detection.locating.glimpses import Glimpses
from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.tops import highest_around, weighted_median
from spade_core.samples.arrays import Floats, Positions

_SECONDS, _MOST = 0.5, 4800
# Spot checks, which seldom miss a take that fills a tenth of the time.
_ONE_IN, _FEWEST_SPOTS, _MOST_SPOTS = 5, 12, 48
# As a share of the loudest stretch. The network is deaf to level, and finds tops in any pause.
_AUDIBLE = 0.05
# Verdicts, as log-odds: what few healthy stretches reach, and how far under the usual one of the
# clipped stretches another may lie.
_SUSPECT, _LEEWAY = 4, 4
_FEWEST = 2
# Stretches that look clipped are many from this count on, and this share of all.
_MANY, _WIDESPREAD = 16, 0.25
# Cells with one and the same top.
_FEWEST_RESTING = 5
# How far a filter or automatic gain lifts the peaks of one clipped stretch over the usual ones.
_HIGHEST = 1.7
# In stretches: so far from one that surely clipped, a lighter clipping is still looked for.
_REACH = 2
# A take's own sound swings by this share of its usual peaks. So many cells lead up to that.
_OWN, _LEAD = 0.2, 3
# A slope, as the corner in Hz of the low cut that would cause it, and the samples that tell one.
_STEEP, _FEWEST_STEPS = 30, 30
_SHORTEST_TAKE = 3


class Stretches:
    """About half a second each. They part in the pauses, as speakers and splices do.

    Each is judged by a glimpse of its loudest moment. A choice is a mask of cells, made among those
    `left`. A `hurried` search ends where some spot checks show no clipping.
    """

    def __init__(
        self,
        channels: Sequence[Peaks],
        rate: float,
        threads: int,
        cancel: Event | None,
        hurried: bool = False,
    ) -> None:
        self._rate, self._hurried = rate, hurried
        self._glimpses = Glimpses(channels, rate, threads, cancel)
        self._middle = np.mean([peaks.mean for peaks in channels])
        self._swings = np.max([peaks.cell_swings() for peaks in channels], axis=0)
        self._firsts = _quietest_cells(self._swings, rate)
        self._cell_tops = np.max([[one.cell_tops[side] for side in SIDES] for one in channels], 0)
        self.left = np.ones(len(self._swings), bool)
        self._measure()

    def set_aside(self, cells: np.ndarray) -> None:
        self.left = self.left & ~cells
        self._measure()

    def around(self, cells: Positions) -> np.ndarray:
        """The stretches that hold any of these `cells`."""
        holders = np.searchsorted(self._firsts, cells, "right") - 1
        return self._cells(np.isin(np.arange(len(self._firsts)), holders))

    def any_seem_clipped(self) -> bool:
        return self._suspects(self._audible) > 0

    def many_seem_clipped(self) -> bool:
        """So many that they are no odd moments, and no single note."""
        suspects = self._glimpses.verdicts(self._loudest[self._audible]) > _SUSPECT
        return bool(suspects.sum() >= max(_MANY, _WIDESPREAD * len(self._firsts)))

    def loudest_seem_clipped(self) -> bool:
        cells = self._loudest[self._audible]
        loudest = cells[np.argsort(self._swings[cells])[-_FEWEST:]]
        return bool((self._glimpses.verdicts(loudest) > _SUSPECT).all())

    def on_one_plateau(self) -> np.ndarray:
        """Those that stop at the commonest value, up to the very cell where other sound starts."""
        resting = self._cells(self._audible) & (self._cell_tops == self._each_cell(self._tops))
        commonest = [
            _commonest(tops[own]) for tops, own in zip(self._cell_tops, resting, strict=True)
        ]
        resting &= self._cell_tops == np.c_[commonest]
        side = resting.sum(axis=1).argmax()
        if resting[side].sum() < _FEWEST_RESTING:
            return np.zeros_like(self.left)
        chosen = np.logical_or.reduceat(resting[side], self._firsts)
        # The other side may reach the same level elsewhere.
        ceilings = np.maximum(self._tops[:, chosen].max(axis=1, keepdims=True), commonest[side])
        under = (self._cell_tops <= ceilings).all(axis=0) & self.left
        touching, runs = under & (self._cell_tops == ceilings).any(axis=0), np.cumsum(~under)
        # Healthy sound meets any value now and then, but passes it before it does so again.
        kept = under & (np.bincount(runs, touching) >= _FEWEST)[runs]
        # From its first top to its last, for the sound beyond may be a quieter take's.
        kept &= self._bridged(touching)
        # With no clipped sound beside it, the recording's own top is no take.
        others = self._audible & ~np.logical_or.reduceat(kept, self._firsts)
        if under.all() and self._suspects(others) < _FEWEST:
            return np.zeros_like(self.left)
        return np.asarray(kept & (self._suspects(chosen) >= min(_FEWEST, chosen.sum())))

    def of_a_call(self) -> np.ndarray:
        """One dull vowel is no call. None are chosen where there is no other sound."""
        kept = self._audible.copy()
        narrow = self._glimpses.are_narrow(self._loudest[kept])
        beside = np.pad(narrow, 1)
        kept[self._audible] = narrow & (beside[:-2] | beside[2:])
        if not kept.any() or (narrow.all() and self.left.all()):
            return np.zeros_like(self.left)
        # Dull music is narrow too.
        spots = self._loudest[_spots(kept)]
        if self._hurried and self._glimpses.verdicts_on_a_call(spots).max() <= _SUSPECT:
            return np.zeros_like(self.left)
        # Undoing a low cut would magnify the rumble of the host's room, before and after.
        usual = np.median(self._swings[self._loudest[kept]])
        own = self._cells(kept) & (self._swings > _OWN * usual)
        return np.asarray(self._bridged(own, _LEAD) & self._cells(kept | ~self._audible))

    def clipped(self) -> np.ndarray:
        """Those that look clipped at about one level, if other sound was there to hide them."""
        verdicts = np.zeros(len(self._firsts))
        if not self._hurried or self.any_seem_clipped():
            verdicts[self._audible] = self._glimpses.verdicts(self._loudest[self._audible])
        weights = np.exp(verdicts / 2) * (verdicts > _SUSPECT)
        if np.count_nonzero(weights) < _FEWEST:
            return np.zeros_like(self.left)
        flat = verdicts > max(_SUSPECT, weighted_median(verdicts, weights) - _LEEWAY)
        louder = np.zeros_like(flat)
        for side, tops in zip(SIDES, self._tops, strict=True):
            level = weighted_median(heights := tops - side * self._middle, weights)
            flat &= heights <= _HIGHEST * level
            louder |= heights > level
        kept = flat
        # Step by step, since what lies beyond louder sound is another take.
        for _ in range(_REACH):
            kept = kept | (highest_around(kept, 1) & ~louder)
        return self._cells(kept & ((louder & ~kept).any() or not self.left.all()))

    def sloping(self, falls: Floats) -> np.ndarray:
        """Those whose tops slope, beside others that are level. `falls` are as in `Trace`."""
        drops, steps = np.add.reduceat(falls, self._firsts, axis=1)
        known = np.flatnonzero(steps >= _FEWEST_STEPS)
        corners = drops[known] / steps[known] * self._rate / (2 * np.pi)
        if len(known) < 2 * _SHORTEST_TAKE:
            return np.zeros_like(self.left)
        # The middle of three, since one odd stretch is no take.
        beside = np.pad(corners, 1, "reflect")
        steep = np.abs(np.median([beside[:-2], corners, beside[2:]], axis=0)) > _STEEP
        # Stretches with few true tops slope at random, and a take's all slope one way.
        in_a_row = np.convolve(np.sign(corners) * (np.abs(corners) > _STEEP), [1] * _SHORTEST_TAKE)
        if min(np.abs(in_a_row).max(), (~steep).sum()) < _SHORTEST_TAKE:
            return np.zeros_like(self.left)
        # Any other belongs with the nearest of these.
        return self._cells(np.interp(np.arange(len(steps)), known, steep) > 0.5)

    def _measure(self) -> None:
        """Of what is left of each stretch."""
        swings = np.where(self.left, self._swings, 0)
        parts = np.split(swings, self._firsts[1:])
        self._loudest = self._firsts + np.array([part.argmax() for part in parts])
        self._audible = swings[self._loudest] > _AUDIBLE * self._swings.max()
        tops = np.where(self.left, self._cell_tops, -np.inf)
        self._tops = np.maximum.reduceat(tops, self._firsts, axis=1)

    def _each_cell(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(np.diff(self._firsts, append=len(self.left)), axis=-1)

    def _cells(self, chosen: np.ndarray) -> np.ndarray:
        return np.asarray(self._each_cell(chosen) & self.left)

    def _bridged(self, cells: np.ndarray, lead: int = 0) -> np.ndarray:
        """With the gaps of up to a second between them, and `lead` more on either side."""
        reach = math.ceil(_SECONDS * self._rate / CELL)
        return ~highest_around(~highest_around(cells, reach + lead), reach)

    def _suspects(self, chosen: np.ndarray) -> int:
        """How many look clipped in a spot check."""
        return int(np.sum(self._glimpses.verdicts(self._loudest[_spots(chosen)]) > _SUSPECT))


def _spots(chosen: np.ndarray) -> np.ndarray:
    """An even spread of the `chosen`."""
    most = np.clip(chosen.sum() // _ONE_IN, _FEWEST_SPOTS, _MOST_SPOTS)
    counted = chosen.cumsum() * most // max(chosen.sum(), most)
    return np.asarray(np.diff(counted, prepend=0) > 0)


def _quietest_cells(swings: Floats, rate: float) -> Positions:
    cells = max(math.ceil(_SECONDS * rate / CELL), math.ceil(len(swings) / _MOST))
    rows = np.pad(swings, (0, -len(swings) % cells), constant_values=np.inf).reshape(-1, cells)
    return np.union1d(0, cells * np.arange(len(rows)) + rows.argmin(axis=1))


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()]) if len(values) else math.nan
