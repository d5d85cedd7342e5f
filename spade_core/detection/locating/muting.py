"""One take of a recording, with the others muted."""

from collections.abc import Iterator
from threading import Event

import numpy as np

from spade_core.detection.locating.peaks import CELL
from spade_core.samples import spill
from spade_core.samples.arrays import CHUNK_FRAMES, Floats, Positions, chunks, padded


def alone(samples: Floats, cells: np.ndarray, cancel: Event | None) -> Floats:
    """The `samples`, with silence in all but these `cells` and up to any louder sound beside them.

    It lies at their own offset, since undoing a low cut would magnify any step.
    """
    edges = CELL * np.flatnonzero(np.diff(cells, prepend=False, append=False))

    total, count, highest, lowest = np.zeros(samples.shape[1]), 0, -np.inf, np.inf
    for span in _between(edges, len(samples), cancel):
        own = samples[span]
        total, count = total + [one.sum(dtype=float) for one in own.T], count + len(own)
        highest, lowest = max(highest, own.max()), min(lowest, own.min())
    # A splice falls within a cell, and the tops before it belong to this take.
    for index, edge in enumerate(edges.tolist()):
        way = 1 if index % 2 else -1
        beside = padded(samples, *sorted((edge, edge + way * CELL)))[::way]
        # Where nothing is louder, it stays.
        edges[index] += way * ((beside > highest) | (beside < lowest)).any(axis=1).argmax()
    result = spill.zeros(samples.shape, samples.dtype)
    silence = np.tile((total / count).astype(samples.dtype), (min(CHUNK_FRAMES, len(samples)), 1))
    for chunk in chunks(len(samples), cancel):
        result[chunk] = silence[: chunk.stop - chunk.start]
    for span in _between(edges, len(samples), cancel):
        result[span] = samples[span]
    return result


def _between(edges: Positions, frames: int, cancel: Event | None) -> Iterator[slice]:
    """From the first edge to the second, and so on, in chunks."""
    for start, stop in edges.clip(max=frames).reshape(-1, 2).tolist():
        for chunk in chunks(stop - start, cancel):
            yield slice(start + chunk.start, start + chunk.stop)
