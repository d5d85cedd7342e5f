"""The loud excerpts of a channel, which are enough to tell what happened to all of it."""

import numpy as np

from spade_core.detection.locating.peaks import CELL, Peaks
from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions

LENGTH = 16 * CELL
_FEWEST, _MOST, _ONE_IN, _FEWEST_INTERPOLATED = 14, 48, 24, 6
# A fade or a quieter take may have clipped too.
_QUIETEST = 0.2


def loud_starts(peaks: Peaks, oversampling: int) -> Positions:
    """Half of the excerpts are the loudest, and half are spread over all that is fairly loud.

    The loudest go by peak and by power in turns, as a compressor takes the peaks off clipping.
    """
    loudness, strength = map(_of_each_excerpt, (peaks.cell_swings(), peaks.cell_strengths))
    count = min(max(len(loudness) // _ONE_IN, _FEWEST), _MOST)
    # At a lower rate each lasts longer, and costs the network more.
    count = max(count // oversampling, _FEWEST_INTERPOLATED)
    ranks = np.argsort(-np.array([loudness, strength]), kind="stable").argsort()
    order = np.lexsort((ranks[0], ranks.min(axis=0)))
    others = np.sort(order[count // 2 :])
    others = others[loudness[others] >= _QUIETEST * loudness.max()]
    spread = np.linspace(0, len(others) - 1, min(count // 2, len(others))).round().astype(int)
    return np.unique(LENGTH * np.concatenate([order[: count // 2], others[spread]]))


def _of_each_excerpt(cells: Floats) -> Floats:
    blocks = np.pad(cells, (0, -len(cells) % (LENGTH // CELL))).reshape(-1, LENGTH // CELL)
    # A click does not make an excerpt loud.
    return np.asarray(np.sort(blocks)[:, -3:].mean(axis=1))


def loud_rows(peaks: Peaks, lead: int, starts: Positions) -> Floats:
    """An excerpt in each row, with the `lead` samples before it."""
    return np.array([centred(peaks.channel, at - lead, at + LENGTH, peaks.mean) for at in starts])


def loudest_quarters(rows: Floats) -> Floats:
    quarters = rows.reshape(len(rows), 4, -1)
    return np.asarray(quarters[np.arange(len(rows)), np.ptp(quarters, axis=2).argmax(axis=1)])


def centred(channel: Floats, start: int, stop: int, middle: float) -> Floats:
    """The samples less their `middle`, in single precision, with silence beyond the ends."""
    spill.relax()
    excerpt = np.zeros(stop - start, np.float32)
    inside = channel[max(start, 0) : max(stop, 0)]
    excerpt[max(-start, 0) :][: len(inside)] = inside - middle
    return excerpt
