"""Integer overflow: peaks that wrap around to the other rail."""

from dataclasses import dataclass

import numpy as np

from spade_core.detection.locating.peaks import CELL, SIDES, Peaks
from spade_core.detection.rails import Cause, Marks, Rail
from spade_core.detection.undoing.unwrapping.counts import count_wraps
from spade_core.samples.arrays import Floats, Positions, within

# A jump is calm where the slope stays this gentle, in periods, for so many samples on either side.
_GENTLE, _CALM_REACH, _CONVINCING_CALM = 0.06, 6, 3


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
    if not _looks_wrapped(peaks, period):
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


def _looks_wrapped(peaks: Peaks, period: float) -> bool:
    """Whether jumps from rail to rail, both ways, carry on the slope on either side of them."""
    jumps = calm_jumps = halfway = 0
    smooth, calm_smooth = np.zeros((2, 2), np.int64)
    around = np.r_[-_CALM_REACH:0, 1 : _CALM_REACH + 1]
    for chunk in peaks.chunks_reaching(period / 5):
        slopes = np.diff(peaks.channel[chunk]) / period
        at = 1 + np.flatnonzero(np.abs(slopes[1:-1]) > 0.7)
        wraps = np.sign(slopes[at])
        # Unwrapped, the wave moves outwards through the rail, and keeps moving that way.
        before, across, after = (
            -wraps * slope for slope in (slopes[at - 1], slopes[at] - wraps, slopes[at + 1])
        )
        carried = (np.minimum(before, after) > across / 4) & (np.maximum(before, after) < 0.3)
        carried &= np.maximum(before, after) < 4 * across
        calm = np.abs(slopes.take(at[:, np.newaxis] + around, mode="clip")).max(axis=1) < _GENTLE
        jumps += len(at)
        calm_jumps += int(calm.sum())
        halfway += int(np.count_nonzero(np.abs(np.abs(slopes) - 0.5) < 0.1))
        smooth += np.bincount(wraps[carried] > 0, minlength=2)
        calm_smooth += np.bincount(wraps[carried & calm] > 0, minlength=2)
    # However much loud treble there is, it never makes a calm jump.
    if calm_smooth.min() >= _CONVINCING_CALM and calm_smooth.sum() > calm_jumps / 2:
        return True
    # Loud noise jumps from rail to rail too, but far more often half of the way.
    carried_on = smooth.sum() >= 0.15 * jumps and halfway < 5 * jumps
    likely = smooth.min() >= 1 and (carried_on or halfway < jumps / 4)
    return bool(likely and not _crowds_at_a_level(peaks))


def _crowds_at_a_level(peaks: Peaks) -> bool:
    """Clipped treble jumps from rail to rail as well, but a wrapped wave does not linger there."""
    rows = peaks.excerpts(peaks.cell_peaks() > peaks.peak / 2, 64, CELL)
    counts, _ = np.histogram(np.abs(rows) / peaks.peak, 6, (0.4, 1))
    return bool((counts > 1.25 * np.minimum.accumulate(counts) + 20).any())
