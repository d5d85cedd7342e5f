"""Integer overflow: peaks that wrap around to the other rail."""

from dataclasses import dataclass

import numpy as np

from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.rails import Cause, Marks, Rail
from spade_core.detection.undoing.unwrapping.counts import count_wraps
from spade_core.detection.undoing.unwrapping.signs import has_wrapped
from spade_core.samples.arrays import Floats, Positions, within


@dataclass(frozen=True, kw_only=True, eq=False)
class WrapRail(Rail):
    """From each of `frames` on, the true samples lie `counts` periods above the recorded ones."""

    frames: Positions
    counts: Positions
    period: float

    def cells(self, peaks: Peaks, side: int) -> Positions:
        return self.frames // CELL

    def marks(self, channel: Floats, side: int, chunk: slice) -> Marks:
        steps = within(self.frames, chunk.start, chunk.stop)
        lengths = np.diff(np.r_[chunk.start, self.frames[steps], chunk.stop])
        wraps = side * np.repeat(self.counts[steps.start : steps.stop + 1], lengths)
        frames = np.flatnonzero(wraps > 0)
        heights = (side * channel[chunk][frames] + self.period * wraps[frames]).astype(
            channel.dtype
        )
        return Marks(chunk.start + frames, heights, heights)


def find_wraps(peaks: Peaks) -> dict[int, WrapRail]:
    """A rail for each side, where the wave leaves by one rail and goes on from the other."""
    if min(peaks.top(side) for side in SIDES) < 0.8 * peaks.peak or not peaks.peak:
        return {}
    full_scale = 2.0 ** round(np.log2(peaks.peak))
    at_full_scale = 0.9 * full_scale < peaks.peak <= full_scale
    period = 2 * full_scale if at_full_scale else peaks.top(1) + peaks.top(-1)
    if not has_wrapped(peaks, period):
        return {}
    frames, counts = [], [np.zeros(1, np.int64)]
    count = 0
    for start, wraps in count_wraps(peaks.channel, period, peaks.cancel):
        changes = np.flatnonzero(np.diff(wraps, prepend=count))
        frames.append(start + changes)
        counts.append(wraps[changes])
        count = wraps[-1]
    all_counts = np.concatenate(counts)
    rail = WrapRail(
        level=period / 2,
        cause=Cause.WRAPPED,
        frames=np.concatenate(frames),
        counts=all_counts,
        period=period,
    )
    return {side: rail for side in SIDES if (side * all_counts).max() > 0}
