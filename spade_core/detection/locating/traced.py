"""Flat tops at a level that is noisy or moves, traced through a whole channel by the network."""

import math
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.excerpts import centred
from spade_core.detection.locating.network import NARROWBAND, Network
from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.tops import LIKELY, SURE, Tops, highest_around
from spade_core.detection.rails import WIDEST_MARGIN, Marks, Rail
from spade_core.detection.undoing.chain import unfiltered
from spade_core.detection.undoing.filters import Filter
from spade_core.samples.arrays import Floats, Positions, check, chunks, run_starts, within
from spade_core.samples.spill import Spool, relax

# The network sees about as far as the context reaches.
_BLOCK, _CONTEXT, _REACH = 96 << 10, 4 << 10, 1 << 10
# A sample near the level needs only a faint chance, since marking it costs less than missing it.
_FAINT, _KEPT = 0.015, 0.003
# Any other needs more, and the more so the cleaner the tops are. In the worst noise half of the
# wave has a faint chance, and freeing it all would do harm.
_NOISES = 0.003, 0.03, 0.09, 0.16
_NEEDED_NEAR, _NEEDED = (_FAINT, 0.045, 0.045, 0.2), (0.3, 0.16, 0.04, 0.2)
# Under this much noise the network is sure of some part of every long top.
_CLEAN, _FINEST = 0.005, 3e-4
# The chance of a sample that rests on a clean level, and how often the wave must arrive there.
_RESTING, _FEWEST_ARRIVALS = np.float32(0.5), 2
# A blurred top rings at its corners, far more than along the rest of it.
_MARGIN_IN_SPREADS, _RINGING = 4, 0.07
# A doubtful sample under this share of its own top is a flank. Short tops have less ripple on them.
_FLANK, _TOP_LENGTHS, _DOUBTFUL = (0.88, 0.6), (6, 30), 0.5
# As a share of the level.
_PAUSE = 0.03
# The level is a mean of the tops around, whose weight falls off over so many cells.
_LEVEL_CELL, _LEVEL_CELLS = 32, 4


class _Candidates(NamedTuple):
    """Samples that may have been clipped, with their heights and the level of their moment."""

    frames: Positions
    chances: Floats
    heights: Floats
    levels: Floats


class Trace:
    """Runs the network over the loud parts of the channel, once, when it is first asked.

    A sample on one of the recording's exact `plateaus` is surely damaged, whatever came before.
    """

    def __init__(
        self,
        channel: Floats,
        found: Filter | None,
        middle: float,
        tops: Tops,
        network: Network,
        plateaus: dict[int, Rail],
    ) -> None:
        self._channel, self._filter, self._middle, self._network = channel, found, middle, network
        self._levels, self._size, self._plateaus = tops.levels, tops.size, plateaus
        self.noise = tops.noise
        self._steady = tops.spreads[2] < 3 * tops.noise + 0.01 and not tops.some_are_lower
        # No top lies far under the lowest that was seen, so quiet passages stay untouched.
        lowest = float(np.quantile(tops.sides * tops.wave[tops.frames], 0.03))
        below = (2 * tops.noise + 0.15) * tops.size
        self._floor = lowest - below if self._steady else lowest / 2
        blur = max(*tops.spreads, _FINEST)
        self._tolerance = 3 * blur * tops.size if blur < _CLEAN else 0.0
        self._found: dict[int, _Candidates] | None = None

    def candidates(self, cancel: Event | None = None) -> dict[int, _Candidates]:
        if self._found is None:
            kinds = (np.int64, np.float32, np.float32, np.float32)
            spools = {side: [Spool(kind) for kind in kinds] for side in self._levels}
            starts = range(0, len(self._channel), _BLOCK)
            for found in side_by_side(self._in_block, starts, self._network.threads):
                check(cancel)
                relax()
                for side, parts in found.items():
                    for spool, part in zip(spools[side], parts, strict=True):
                        spool.append(part)
            self._found = {
                side: _Candidates._make(spool.finish() for spool in own)
                for side, own in spools.items()
            }
        return self._found

    def falls(self, cancel: Event | None) -> Floats:
        """For each cell: how far its tops fall, as shares of the level, and in how many steps."""
        sums = np.zeros((2, math.ceil(len(self._channel) / CELL)))
        for side, found in self.candidates(cancel).items():
            for chunk in chunks(len(found.frames), cancel):
                frames, chances, heights, levels = (np.asarray(one[chunk]) for one in found)
                inner = (np.diff(frames) == 1) & (np.minimum(chances[1:], chances[:-1]) > SURE)
                # Against the level of the moment, which may be a much quieter take's.
                sizes = np.maximum(levels[1:][inner] - side * self._middle, _PAUSE * self._size)
                cells, steps = frames[1:][inner] // CELL, np.diff(heights)[inner] / sizes
                sums += [np.bincount(cells, one, sums.shape[1]) for one in (-steps, None)]
        return sums

    def flanks(self, marked: _Candidates, side: int) -> np.ndarray:
        """Those that only lead up to a top. With them free, nothing holds a high tone down."""
        # A telephone's band leaves even true tops far from level.
        if self._network.path == NARROWBAND.path or not len(marked.frames):
            return np.zeros(len(marked.frames), bool)
        heights, firsts = marked.heights - side * self._middle, run_starts(marked.frames)
        lengths = np.diff(firsts, append=len(heights))
        shares = np.interp(lengths * self._network.oversampling, _TOP_LENGTHS, _FLANK)
        lowest = (shares * np.maximum.reduceat(heights, firsts)).repeat(lengths)
        return np.asarray((heights < lowest) & (marked.chances < _DOUBTFUL))

    def _in_block(self, start: int) -> dict[int, _Candidates]:
        stop = min(start + _BLOCK, len(self._channel))
        span = slice(max(start - _CONTEXT, 0), min(stop + _CONTEXT, len(self._channel)))
        flat = unfiltered(self._channel, self._filter, self._middle, span)
        wave = centred(flat, 0, len(flat), self._middle)
        loud = np.flatnonzero(np.abs(wave[start - span.start : stop - span.start]) >= self._floor)
        if not len(loud):
            return {}
        # Whole steps of the context keep the network's frames where they are.
        first = max((start - span.start + loud[0]) // _CONTEXT - 1, 0) * _CONTEXT
        wave = wave[first : start - span.start + loud[-1] + _CONTEXT]
        # Undoing a low cut lifts the rumble in a pause, which the network may take for a top.
        recorded = self._channel[span][first : first + len(wave)]
        sounding = _in_reach(np.abs(recorded - self._middle) > _PAUSE * self._size)
        found = {}
        for side, chance in zip(SIDES, self._network.chances(wave), strict=True):
            if usual := self._levels.get(side):
                if plateau := self._plateaus.get(side):
                    chance = np.maximum(chance, side * recorded >= plateau.level - plateau.margin)
                if self._steady:
                    near = np.abs(side * wave - usual) < WIDEST_MARGIN * self._size
                    chance = np.maximum(chance, near * np.float32(2 * _FAINT))
                    seen = near & (chance > (SURE if self.noise < _CLEAN else LIKELY))
                    if self._tolerance:
                        resting = _resting(side * wave - usual, self._tolerance)
                        chance, seen = np.maximum(chance, _RESTING * resting), seen | resting
                    chance *= _in_reach(seen)
                else:
                    chance = chance * _in_reach(chance > SURE)
                high = side * wave >= self._floor
                if self.noise >= _CLEAN:
                    high |= _sunken(chance, high)
                at = np.flatnonzero(sounding & (chance > _KEPT) & high)
                frames, heights = span.start + first + at, side * wave[at]
                levels = np.full(len(at), usual)
                if len(at) and not self._steady:
                    levels = _local_levels(at, heights, chance[at], usual)
                own, offset = within(frames, start, stop), side * self._middle
                found[side] = _Candidates(
                    frames[own], chance[at][own], heights[own] + offset, levels[own] + offset
                )
        return found


def _in_reach(seen: np.ndarray) -> np.ndarray:
    """Only the neighbours of `seen` tops are suspect, so a healthy take beside them is safe."""
    cells = np.maximum.reduceat(seen, np.arange(0, len(seen), _REACH))
    return highest_around(cells, 1).repeat(_REACH)[: len(seen)]


def _resting(excess: Floats, tolerance: float) -> np.ndarray:
    """The samples at the level, where the wave returns to it and never passes it.

    The network misses tops of a sample or two, as bright speech has them.
    """
    at_level, starts = np.abs(excess) < tolerance, np.arange(0, len(excess), _REACH)
    arrivals = np.add.reduceat(at_level & ~np.roll(at_level, 1), starts, dtype=int)
    often = np.convolve(arrivals, np.ones(3, int))[1:-1] >= _FEWEST_ARRIVALS
    held = often.repeat(_REACH)[: len(excess)] & ~_in_reach(excess > 2 * tolerance)
    return np.asarray(at_level & held)


def _sunken(chance: Floats, high: np.ndarray) -> np.ndarray:
    """Likely tops with no `high` sample, beside sure ones that have.

    Undoing a steep low cut makes the wave drift, and a top may sink to its middle. Left unmarked,
    it would hold the repair of its neighbours down.
    """
    likely = chance > LIKELY
    runs = np.cumsum(~likely)
    low = (np.bincount(runs, high & likely) == 0)[runs]
    return np.asarray(likely & low & _in_reach(high & (chance > SURE)))


def _local_levels(at: Positions, heights: Floats, chance: Floats, usual: float) -> Floats:
    cells, weights = at // _LEVEL_CELL, np.where(chance > 0.5, chance**2, 0)
    sums = [np.bincount(cells, part) for part in (weights * heights, weights)]
    levels = np.full(len(at), usual)
    # Far from any top the wider mean takes over, and at last the channel's usual level.
    for width, doubt in ((16 * _LEVEL_CELLS, 0.5), (_LEVEL_CELLS, 0.01)):
        kernel = np.exp(-np.abs(np.arange(-5 * width, 5 * width + 1)) / width)
        total, weight = (np.convolve(part, kernel)[cells + 5 * width] for part in sums)
        levels = (total + doubt * levels) / (weight + doubt)
    return levels


@dataclass(frozen=True, kw_only=True, eq=False)
class TracedRail(Rail):
    """The `margin` lies around the level of each moment. `eagerness` marks more samples."""

    trace: Trace
    eagerness: float = 1.0

    def widened(self, factor: float) -> "TracedRail":
        return replace(self, eagerness=factor * self.eagerness)

    def prepare(self, cancel: Event | None) -> None:
        self.trace.candidates(cancel)

    def cells(self, peaks: Peaks, side: int) -> Positions:
        found = self.trace.candidates()[side]
        cells = [
            np.unique(found.frames[chunk][found.chances[chunk] > SURE] // CELL)
            for chunk in chunks(len(found.frames))
        ]
        return np.concatenate([np.empty(0, np.int64), *cells])

    def marks(self, channel: Floats, side: int, chunk: slice) -> Marks:
        found = self.trace.candidates()[side]
        part = within(found.frames, chunk.start, chunk.stop)
        found = _Candidates._make(np.asarray(one[part]) for one in found)
        frames, chance, heights, levels = found
        near = np.abs(levels - heights) <= self.eagerness * self.margin
        faint, needed = (
            np.interp(self.trace.noise, _NOISES, chances) / self.eagerness**2
            for chances in (_NEEDED_NEAR, _NEEDED)
        )
        marked = (chance > needed) | ((chance > faint) & (near | (heights > levels)))
        marked[marked] = ~self.trace.flanks(_Candidates._make(one[marked] for one in found), side)
        # What lies a little over the level is noise. What lies far over it may be true.
        rippled = (levels < heights) & (heights < levels + 3 * self.margin)
        least = np.where(rippled, levels, heights)
        return Marks.open_ended(frames[marked], least[marked], chance[marked])


def margin_for(noise: float, blurred: bool) -> float:
    """How far under the level a sample is suspect. Both are shares of the level."""
    return float(np.clip(_MARGIN_IN_SPREADS * noise, _RINGING * blurred, WIDEST_MARGIN))
