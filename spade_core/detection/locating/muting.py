"""One take of a recording, with the others muted."""

from threading import Event

import numpy as np

from spade_core.detection.locating.peaks import CELL
from spade_core.samples import spill
from spade_core.samples.arrays import Floats, chunks, padded


def alone(samples: Floats, cells: np.ndarray, cancel: Event | None) -> Floats:
    """The `samples`, with silence in all but these `cells` and up to any louder sound beside them.

    It lies at their own offset, since undoing a low cut would magnify any step.
    """
    edges = CELL * np.flatnonzero(np.diff(cells, prepend=False, append=False))

    def kept_in(chunk: slice) -> np.ndarray:
        return np.asarray(np.searchsorted(edges, np.r_[chunk], "right") % 2, bool)

    total, count, highest, lowest = np.zeros(samples.shape[1]), 0, -np.inf, np.inf
    for chunk in chunks(len(samples), cancel):
        if len(own := samples[chunk][kept_in(chunk)]):
            total, count = total + own.sum(axis=0, dtype=float), count + len(own)
            highest, lowest = max(highest, own.max()), min(lowest, own.min())
    # A splice falls within a cell, and the tops before it belong to this take.
    for index, edge in enumerate(edges.tolist()):
        spill.relax()
        way = 1 if index % 2 else -1
        beside = padded(samples, *sorted((edge, edge + way * CELL)))[::way]
        # Where nothing is louder, it stays.
        edges[index] += way * ((beside > highest) | (beside < lowest)).any(axis=1).argmax()
    result = spill.zeros(samples.shape, samples.dtype)
    for chunk in chunks(len(samples), cancel):
        result[chunk] = np.where(kept_in(chunk)[:, np.newaxis], samples[chunk], total / count)
    return result
