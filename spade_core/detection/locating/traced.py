"""Flat tops at a level that is noisy or moves, traced through a whole channel by the network."""

import math
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating import marker
from spade_core.detection.locating.clamps import Clamp
from spade_core.detection.locating.excerpts import centred
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.locating.tops import LIKELY, SURE, Tops, highest_around
from spade_core.detection.rails import WIDEST_MARGIN, Marks, Rail
from spade_core.detection.undoing.chain import unfiltered
from spade_core.detection.undoing.filters import Filter
from spade_core.samples.arrays import Floats, Positions, check, chunks, within
from spade_core.samples.spill import Spool, relax

# The network sees about as far as the context reaches.
_BLOCK, _CONTEXT, _REACH = 96 << 10, 4 << 10, 1 << 10
# The marker judges a sample from the first chance on, and any near a steady level has the second.
_SUSPECT, _NEAR_THE_LEVEL = 0.003, 0.03
# Marking a healthy sample costs far less than missing a clipped one.
_NEEDED = 0.11
# Under this much noise the network is sure of some part of every long top.
_CLEAN, _FINEST = 0.005, 3e-4
# The chance of a sample that rests on a clean level, and how often the wave must arrive there.
_RESTING, _FEWEST_ARRIVALS = np.float32(0.5), 2
# A blurred top rings at its corners, far more than along the rest of it.
_MARGIN_IN_SPREADS, _RINGING = 4, 0.07
# As a share of the level.
_PAUSE = 0.03
# The level is a mean of the tops around, whose weight falls off over so many cells.
_LEVEL_CELL, _LEVEL_CELLS = 32, 4
# No wave that clipped at one steady level swings to so many times that.
_SWAMPED = 6


class _Candidates(NamedTuple):
    """Samples that may have been clipped, with their heights and the level of their moment.

    The `chances` are the network's, which show where the tops are. The marker has `judged` each.
    """

    frames: Positions
    chances: Floats
    judged: Floats
    heights: Floats
    levels: Floats


class _Block(NamedTuple):
    """Its `own` frames, and the loud part of them with some context, from the frame `origin` on.

    The `wave` has the filter undone and the middle taken off.
    """

    own: slice
    origin: int
    wave: Floats
    recorded: Floats
    sounding: np.ndarray


class Trace:
    """Runs the network over the loud parts of the channel, once, when it is first asked.

    A sample on the plateau of a `clamp` is surely damaged, whatever came before.
    """

    def __init__(
        self,
        channel: Floats,
        found: Filter | None,
        middle: float,
        tops: Tops,
        network: Network,
        clamp: Clamp | None,
    ) -> None:
        self._channel, self._filter, self._middle, self._network = channel, found, middle, network
        self._levels, self._size = tops.levels, tops.size
        self._plateaus = clamp.rails if clamp else {}
        self.noise = tops.noise
        self._steady = tops.spreads[2] < 3 * tops.noise + 0.01 and not tops.some_are_lower
        # No top lies far under the lowest that was seen, so quiet passages stay untouched.
        lowest = float(np.quantile(tops.sides * tops.wave[tops.frames], 0.03))
        below = (2 * tops.noise + 0.15) * tops.size
        self._floor = lowest - below if self._steady else lowest / 2
        blur = max(*tops.spreads, _FINEST)
        self._tolerance = 3 * blur * tops.size if blur < _CLEAN else 0.0
        # The samples on a clamp would make uneven tops seem clean.
        spared = clamp.spared(tops) if clamp and not (found or clamp.lowered) else tops
        self.hints = marker.channel_hints(
            spared if spared.runs else tops, network.oversampling, self._steady
        )
        self._found: dict[int, _Candidates] | None = None

    @property
    def starts(self) -> range:
        return range(0, len(self._channel), _BLOCK)

    def candidates(self, cancel: Event | None = None) -> dict[int, _Candidates]:
        if self._found is None:
            kinds = (np.int64, np.float32, np.float32, np.float32, np.float32)
            spools = {side: [Spool(kind) for kind in kinds] for side in self._levels}
            for found in side_by_side(self._without_hints, self.starts, self._network.threads):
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
                frames, chances, _, heights, levels = (np.asarray(one[chunk]) for one in found)
                inner = (np.diff(frames) == 1) & (np.minimum(chances[1:], chances[:-1]) > SURE)
                # Against the level of the moment, which may be a much quieter take's.
                sizes = np.maximum(levels[1:][inner] - side * self._middle, _PAUSE * self._size)
                cells, steps = frames[1:][inner] // CELL, np.diff(heights)[inner] / sizes
                sums += [np.bincount(cells, one, sums.shape[1]) for one in (-steps, None)]
        return sums

    def _without_hints(self, start: int) -> dict[int, _Candidates]:
        """They are large, and blocks wait in memory."""
        return {side: found for side, (found, _) in self.in_block(start).items()}

    def in_block(self, start: int) -> dict[int, tuple[_Candidates, Floats]]:
        """For one of the `starts`: each side's candidates, and the hints that the marker had."""
        if not (block := self._loud_part(slice(start, min(start + _BLOCK, len(self._channel))))):
            return {}
        each = zip(SIDES, self._network.chances(block.wave), strict=True)
        return {s: self._on_one_side(block, s, seen) for s, seen in each if self._levels.get(s)}

    def _loud_part(self, own: slice) -> _Block | None:
        span = slice(max(own.start - _CONTEXT, 0), min(own.stop + _CONTEXT, len(self._channel)))
        flat = unfiltered(self._channel, self._filter, self._middle, span)
        wave, lead = centred(flat, 0, len(flat), self._middle), own.start - span.start
        loud = lead + np.flatnonzero(np.abs(wave[lead : own.stop - span.start]) >= self._floor)
        if not len(loud):
            return None
        # Whole steps of the context keep the network's frames where they are.
        part = slice(max(loud[0] // _CONTEXT - 1, 0) * _CONTEXT, loud[-1] + _CONTEXT)
        recorded = self._channel[span][part]
        # Undoing a low cut lifts the rumble in a pause, which the network may take for a top.
        sounding = _in_reach(np.abs(recorded - self._middle) > _PAUSE * self._size)
        return _Block(own, span.start + part.start, wave[part], recorded, sounding)

    def _on_one_side(self, block: _Block, side: int, seen: Floats) -> tuple[_Candidates, Floats]:
        heights, usual = side * block.wave, self._levels[side]
        chance, least = self._raised(seen, heights, side * block.recorded, side)
        high = heights >= self._floor
        if self.noise >= _CLEAN:
            high |= _sunken(chance, high)
        at = np.flatnonzero(block.sounding & (chance > _SUSPECT) & high)
        levels = np.full(len(at), usual)
        if len(at) and not self._steady:
            levels = _local_levels(at, heights[at], chance[at], usual)
        own = within(block.origin + at, block.own.start, block.own.stop)
        at, levels, size, offset = at[own], levels[own], self._size, side * self._middle
        hints = marker.sample_hints(heights / size, seen, at, levels / size, chance[at])
        judged = np.maximum(marker.judged(self.hints, hints), least[at])
        frames = block.origin + at
        return _Candidates(frames, chance[at], judged, heights[at] + offset, levels + offset), hints

    def _raised(
        self, chance: Floats, heights: Floats, recorded: Floats, side: int
    ) -> tuple[Floats, Floats]:
        """The network's `chance` near tops, with what the level adds, and the least that it is."""
        least = np.zeros_like(chance)
        if plateau := self._plateaus.get(side):
            least += recorded >= plateau.level - plateau.margin
            chance = np.maximum(chance, least)
        if not self._steady:
            return chance * _in_reach(chance > SURE), least
        excess = heights - self._levels[side]
        near = np.abs(excess) < WIDEST_MARGIN * self._size
        tops = near & (chance > (SURE if self.noise < _CLEAN else LIKELY))
        if self._tolerance:
            resting = _resting(excess, self._tolerance)
            least, tops = np.maximum(least, _RESTING * resting), tops | resting
        chance = np.maximum(np.maximum(chance, least), near * np.float32(_NEAR_THE_LEVEL))
        # Undoing a low cut magnifies the bass of other sound, and a repair of that would be a bang.
        swamped = _in_reach(np.abs(heights) > _SWAMPED * self._size)
        return chance * (_in_reach(tops) & ~swamped), least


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
    likely, low = np.flatnonzero(chance > LIKELY), np.zeros_like(high)
    runs = np.cumsum(np.diff(likely, prepend=-1) > 1)
    low[likely] = (np.bincount(runs, high[likely]) == 0)[runs]
    return np.asarray(low & _in_reach(high & (chance > SURE)))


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
    """The tops ripple by the `margin` around the level. `eagerness` marks more samples."""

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
        marked = found.judged[part] > _NEEDED / self.eagerness**2
        found = _Candidates._make(np.asarray(one[part][marked]) for one in found)
        frames, _, chances, heights, levels = found
        # What lies a little over the level is noise. What lies far over it may be true.
        rippled = (levels < heights) & (heights < levels + 3 * self.margin)
        least = np.where(rippled, levels, heights)
        return Marks.open_ended(frames, least, chances)


def margin_for(noise: float, blurred: bool) -> float:
    """How far the tops stray from the level. Both are shares of the level."""
    return float(np.clip(_MARGIN_IN_SPREADS * noise, _RINGING * blurred, WIDEST_MARGIN))
