"""One pass over a channel, which gathers all that the detectors need to know where to look."""

from collections.abc import Iterator
from threading import Event

import numpy as np

from spade_core.samples.arrays import Floats, Positions, chunks, padded

SIDES = (1, -1)
# Must divide the chunk length.
CELL = 1 << 10
VALUES_KEPT = 16
_FINEST_STEP = 2**-23
_MOST_GAPS = (VALUES_KEPT - 2) // 2


class Peaks:
    """For each side: its highest values with their counts, and the highest sample of each cell.

    `step` is the gap between the values that the recording could have held, or a little more.
    `cell_strengths` are the roots of the cells' powers.
    """

    def __init__(self, channel: Floats, cancel: Event | None) -> None:
        self.channel, self.cancel = channel, cancel
        self.mean = 0.0
        self.highest = dict.fromkeys(SIDES, (np.empty(0, channel.dtype), np.empty(0, np.int64)))
        cell_tops: dict[int, list[Floats]] = {side: [] for side in SIDES}
        strengths = []
        for chunk in chunks(len(channel), cancel):
            part = np.ascontiguousarray(channel[chunk])
            self.mean += float(part.sum(dtype=float)) / len(channel)
            for side, extreme in zip(SIDES, (np.maximum, np.minimum), strict=True):
                tops = side * extreme.reduceat(part, np.arange(0, len(part), CELL))
                cell_tops[side].append(tops)
                # Each cell's top is a value too, so few samples can be among the highest.
                known = np.union1d(self.highest[side][0], tops)
                least = known[-VALUES_KEPT] if len(known) >= VALUES_KEPT else -np.inf
                if tops.max() >= least:
                    heights = side * part[side * part >= least]
                    self.highest[side] = _with_highest(*self.highest[side], heights)
            strengths.append(_strengths(part, max(map(self.top, SIDES))))
        self.cell_tops = {side: np.concatenate(parts) for side, parts in cell_tops.items()}
        self.cell_strengths = np.concatenate(strengths)
        self.peak = max(map(self.top, SIDES))
        self.step = min(_quantiser_step(values) for values, _ in self.highest.values())

    def top(self, side: int) -> float:
        return float(self.highest[side][0][0])

    def cell_peaks(self) -> Floats:
        """The highest sample of each cell, on either side."""
        return np.asarray(np.maximum(*self.cell_tops.values()))

    def cell_swings(self) -> Floats:
        """From the lowest sample of each cell to its highest, whatever the offset."""
        return self.cell_tops[1] + self.cell_tops[-1]

    def chunks_reaching(self, height: float, cancel: Event | None = None) -> Iterator[slice]:
        """The channel's chunks, without those that stay under `height` on both sides."""
        peaks = self.cell_peaks()
        for chunk in chunks(len(self.channel), cancel or self.cancel):
            if peaks[chunk.start // CELL : chunk.stop // CELL + 1].max() >= height:
                yield chunk

    def excerpts(self, cells: np.ndarray, count: int, length: int) -> Floats:
        """Rows of `length` samples around up to `count` of the marked `cells`, evenly spread."""
        marked = np.flatnonzero(cells)
        chosen = marked[np.unique(np.linspace(0, len(marked) - 1, count).astype(int))]
        latest = max(len(self.channel) - length, 0)
        starts = np.clip(chosen * CELL + (CELL - length) // 2, 0, latest)
        return np.array([padded(self.channel, start, start + length) for start in starts], float)


def _strengths(wave: Floats, peak: float) -> Floats:
    """The standard deviation of each cell. Against the `peak`, no square leaves a float's range."""
    if spare := -len(wave) % CELL:
        wave = np.pad(wave, (0, spare), "edge")
    cells = wave.reshape(-1, CELL) / (peak or 1)
    means = np.vecdot(cells, np.full(CELL, 1 / CELL, cells.dtype))
    return np.asarray(peak * np.sqrt(np.maximum(np.vecdot(cells, cells) / CELL - means**2, 0)))


def _with_highest(values: Floats, counts: Positions, heights: Floats) -> tuple[Floats, Positions]:
    """The highest distinct values, descending, once `heights` have been counted too."""
    new_values, new_counts = np.unique(heights, return_counts=True)
    values, merged = np.unique(np.r_[values, new_values[-VALUES_KEPT:]], return_inverse=True)
    totals = np.bincount(merged, np.r_[counts, new_counts[-VALUES_KEPT:]]).astype(np.int64)
    return values[::-1][:VALUES_KEPT], totals[::-1][:VALUES_KEPT]


def _quantiser_step(values: Floats) -> float:
    gaps = -np.diff(values)
    # µ-law and A-law halve their step at each octave down, so the smallest gap may be a rare one.
    sizes, counts = np.unique(gaps, return_counts=True)
    if counts.max(initial=0) >= _MOST_GAPS:
        gaps = gaps[gaps >= sizes[counts.argmax()]]
    # A steady tone skips most values, so the smallest gap is the step only where it recurs.
    if len(gaps) and np.count_nonzero(gaps < 1.1 * gaps.min()) >= 3:
        return max(float(gaps.min()), _FINEST_STEP * abs(float(values[0])))
    steps = (2.0**-bits for bits in range(7, 15))
    return next((step for step in steps if not (values % step).any()), 2.0**-15)
