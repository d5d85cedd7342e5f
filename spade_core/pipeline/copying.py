"""Take the peaks of a clipped channel from its safety track, wherever the two agree."""

from threading import Event

import numpy as np

from spade_core.detection.undoing.chain import NEGLIGIBLE
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.safety_track import MOST_ERROR, Pair, SafetyTrack
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import (
    Floats,
    Positions,
    Span,
    check,
    chunks,
    padded,
    whole_runs,
    within,
)
from spade_core.samples.patch import Patch, PatchSpool

# A track can drop out, or end with its take, so it is checked in each cell.
_CELL = 2048
# The copy matched on the whole, so one cell gets the benefit of the doubt.
_MOST_MISMATCH = 3 * MOST_ERROR
# It has dropped out where its slopes have this share of the channel's power, for so many samples.
_DROPPED, _BLOCK = 0.05, 64
# The copy is the better where the two differ by twice its noise, over so many samples.
_CLEARLY, _SMOOTHING = 2, 9
# A codec spreads a top a little ahead, and a filter's trail lasts as long as its taps.
_AHEAD, _BEHIND = 1024, TAPS


class Copying:
    """The result in a `span` is what it is in a repair of the whole."""

    def __init__(self, damaged: Damaged, span: Span | None, cancel: Event | None) -> None:
        self._damaged, self._cancel = damaged, cancel
        start, stop = span or (0, len(damaged.samples))
        cut = [marks[whole_runs(marks, start, stop)] for marks in damaged.clipping.positions]
        ends = [int(end) for marks in cut for end in (*marks[:1], *marks[-1:])]
        self._span = min([start, *ends]), max([stop - 1, *ends]) + 1
        # Clipping this far outside still leaves its trail inside.
        self._reach = (
            max(self._span[0] - _BEHIND, 0),
            min(self._span[1] + _BEHIND, len(damaged.samples)),
        )
        self._trusted = {
            index: self._trusted_cells(index, channel.safety_track)
            for index, channel in enumerate(damaged.clipping.channels)
            if channel.safety_track
        }

    def left_to_solve(self) -> Span | None:
        """From the first to the last cell with clipping that no safety track holds."""
        ends = []
        for index, positions in enumerate(self._damaged.clipping.positions):
            marks = positions[within(positions, *self._reach)]
            for chunk in chunks(len(marks), self._cancel):
                cells = marks[chunk] // _CELL
                left = cells[~self._trusted[index][cells]] if index in self._trusted else cells
                ends += [*left[:1], *left[-1:]]
        return (int(min(ends)) * _CELL, (int(max(ends)) + 1) * _CELL) if ends else None

    def patch(self, solved: Patch) -> Patch:
        """A track that clipped too is read as it was `solved`."""
        samples = self._damaged.samples
        result = PatchSpool(samples)
        for chunk in chunks(len(samples), self._cancel):
            start, stop = max(chunk.start, self._span[0]), min(chunk.stop, self._span[1])
            if start >= stop:
                continue
            for index in range(samples.shape[1]):
                result.append(index, *self._between(solved, index, start, stop))
        return result.finish()

    def _trusted_cells(self, index: int, track: SafetyTrack) -> np.ndarray:
        samples, marks = self._damaged.samples, self._damaged.clipping.positions[index]
        trusted = np.zeros(-(-len(samples) // _CELL), bool)
        ahead, behind = (_AHEAD, _BEHIND) if track.around_marks else (0, 0)
        starts = np.arange(self._reach[0] // _CELL * _CELL, self._reach[1], _CELL)
        near = np.searchsorted(marks, starts - behind) < np.searchsorted(
            marks, starts + _CELL + ahead
        )
        for start in starts[near].tolist():
            check(self._cancel)
            pair = track.pair(samples, index, marks, start, min(start + _CELL, len(samples)))
            trusted[start // _CELL] = _agree(pair, track.noise)
        return trusted

    def _between(
        self, solved: Patch, index: int, start: int, stop: int
    ) -> tuple[Positions, Floats]:
        frames, values = solved.between(index, start, stop)
        track = self._damaged.clipping.channels[index].safety_track
        if track is None or not self._trusted[index][start // _CELL : stop // _CELL + 1].any():
            return frames, values
        copy = self._around_marks if track.around_marks else self._at_marks
        taken, copied = copy(solved, index, track, start, stop)
        kept, good = ~self._trusted[index][frames // _CELL], self._trusted[index][taken // _CELL]
        frames, values = np.r_[frames[kept], taken[good]], np.r_[values[kept], copied[good]]
        order = np.argsort(frames)
        return frames[order], values[order]

    def _copied(self, solved: Patch, track: SafetyTrack, start: int, stop: int) -> Floats:
        start, stop = start + track.delay, stop + track.delay
        other = padded(self._damaged.samples[:, track.channel], start, stop)
        mended, values = solved.between(track.channel, start, stop)
        other[mended - start] = values
        return track.copied(other)

    def _at_marks(
        self, solved: Patch, index: int, track: SafetyTrack, start: int, stop: int
    ) -> tuple[Positions, Floats]:
        samples, channel = self._damaged.samples, self._damaged.clipping.channels[index]
        clipped = within(channel.positions, start, stop)
        frames = channel.positions[clipped]
        copied = self._copied(solved, track, start, stop)[frames - start].astype(samples.dtype)
        if self._damaged.clipping.source:
            return frames, copied  # The bounds are those of another wave.
        return frames, channel.bounds(clipped, samples[frames, index]).project(copied)

    def _around_marks(
        self, solved: Patch, index: int, track: SafetyTrack, start: int, stop: int
    ) -> tuple[Positions, Floats]:
        """The channel fades over to the copy as they part, so that no splice clicks."""
        samples, channel = self._damaged.samples, self._damaged.clipping.channels[index]
        early, late = start - _SMOOTHING // 2, stop + _SMOOTHING // 2
        excess = self._copied(solved, track, early, late) - padded(samples[:, index], early, late)
        power = np.convolve(excess**2, np.ones(_SMOOTHING) / _SMOOTHING, "valid")
        level = max(abs(level or 0) for level in channel.levels)
        floor = max(_CLEARLY * track.noise, NEGLIGIBLE * level) ** 2
        shares = (1 - floor / np.maximum(power, floor)) * _nearness(channel.positions, start, stop)
        taken = np.flatnonzero(shares)
        change = shares[taken] * excess[start - early :][taken]
        return start + taken, (samples[start + taken, index] + change).astype(samples.dtype)


def _agree(pair: Pair, noise: float) -> bool:
    """Whether the copy holds the same sound in this cell, from end to end."""
    blocks = np.arange(0, len(pair.own), _BLOCK)
    waves = np.array([pair.own, pair.copied])
    slopes = np.diff(waves, prepend=waves[:, :1]) * ~pair.marked
    own_power, power = np.add.reduceat(slopes**2, blocks, axis=1)
    if np.any(power + 2 * _BLOCK * noise**2 < _DROPPED * own_power):
        return False
    views = list(pair.views())
    return not views or any(_mostly_alike(own, copied, noise) for own, copied in views)


def _mostly_alike(own: Floats, copied: Floats, noise: float) -> bool:
    """By weight, so that neither a pause nor a top that was missed decides it."""
    sizes = np.abs(own)
    alike = np.abs(copied - own) <= _MOST_MISMATCH * sizes + 3 * noise
    return bool(np.average(alike, weights=sizes) >= 0.5)


def _nearness(marks: Positions, start: int, stop: int) -> Floats:
    """1 near the marks, and falling to 0 where their damage has surely ended."""
    near = marks[within(marks, start - _BEHIND, stop + _AHEAD)]
    frames, ends = np.arange(start, stop), np.r_[-np.inf, near, np.inf]
    following = np.searchsorted(ends, frames)
    away = np.minimum((frames - ends[following - 1]) / _BEHIND, (ends[following] - frames) / _AHEAD)
    return np.asarray(np.clip(2 - 2 * away, 0, 1))
