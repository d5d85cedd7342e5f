"""Add the corrections of a repair's chunks up to a patch."""

import numpy as np

from spade_core.basics.units import from_db
from spade_core.pipeline.work import Choice, Correction, Damaged
from spade_core.samples import spill
from spade_core.samples.arrays import CHUNK_FRAMES, Floats, Positions, Span, whole_runs
from spade_core.samples.patch import Patch


class Tally:
    """With a `span`, only the clipped runs that reach into it are kept, each of them whole."""

    def __init__(self, damaged: Damaged, span: Span | None = None) -> None:
        self.damaged = damaged
        self.choices: list[Choice] = []
        channels = damaged.clipping.channels
        start, stop = span or (0, len(damaged.samples))
        self._kept = [whole_runs(channel.positions, start, stop) for channel in channels]
        self._changes = [spill.zeros((kept.stop - kept.start,), float) for kept in self._kept]
        ends = [
            int(channel.positions[index])
            for channel, kept in zip(channels, self._kept, strict=True)
            if kept.stop > kept.start
            for index in (kept.start, kept.stop - 1)
        ]
        self._first, self._last = min(ends, default=0), max(ends, default=-1)

    def needs(self, span: Span) -> bool:
        """Whether work on these frames changes a kept sample."""
        return self._first <= self._last and span[0] <= self._last and span[1] > self._first

    def add(self, corrections: list[Correction], choice: Choice | None) -> None:
        for channel, clipped, amounts in corrections:
            kept = self._kept[channel]
            first, stop = max(clipped.start, kept.start), min(clipped.stop, kept.stop)
            if first < stop:
                part = amounts[first - clipped.start : stop - clipped.start]
                self._changes[channel][first - kept.start : stop - kept.start] += part
        if choice is not None:
            self.choices.append(choice)

    def patch(self, max_rise: float) -> Patch:
        """The result, with no peak more than `max_rise` dB above where it was clipped."""
        channels = self.damaged.clipping.channels
        return Patch(
            tuple(ch.positions[kept] for ch, kept in zip(channels, self._kept, strict=True)),
            tuple(self._values(index, from_db(max_rise)) for index in range(len(channels))),
        )

    def _values(self, index: int, rise: float) -> Floats:
        samples, kept = self.damaged.samples, self._kept[index]
        channel = self.damaged.clipping.channels[index]
        values = spill.zeros((kept.stop - kept.start,), samples.dtype)
        first = kept.start
        while first < kept.stop:
            spill.relax()
            frame = int(channel.positions[first])
            stop = whole_runs(channel.positions, frame, frame + CHUNK_FRAMES).stop
            part = slice(first, min(stop, kept.stop))
            own = slice(first - kept.start, part.stop - kept.start)
            recorded = samples[channel.positions[part], index]
            bounds = channel.bounds(part, recorded)
            start = bounds.project(recorded)
            change = _capped(self._changes[index][own], start, channel.positions[part], rise)
            # Rounding must not leave a sample inside the level.
            values[own] = bounds.project((start + change).astype(samples.dtype))
            first = part.stop
        return values


def _capped(change: Floats, start: Floats, positions: Positions, rise: float) -> Floats:
    """Shrink each peak that rises too far as a whole. Cutting it off would clip it again."""
    room = (rise - 1) * np.abs(start, dtype=np.float64)
    over = (np.abs(change) > room) & (room > 0)
    if not over.any():
        return change
    begins = np.r_[True, (np.diff(positions) > 1) | (np.diff(np.signbit(start)))]
    fits = np.divide(room, np.abs(change), out=np.ones(len(change)), where=over)
    scales = np.minimum.reduceat(fits, np.flatnonzero(begins))
    return np.asarray(change * scales[np.cumsum(begins) - 1])
