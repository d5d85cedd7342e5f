"""The plan of `auto`, `low-rank` and `learned`: passages of a few seconds, joined by crossfades."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, cycle, pairwise

import numpy as np

from spade_core import kernels
from spade_core.pipeline.blend import Blend, blended
from spade_core.pipeline.excerpt import Excerpt, Passage
from spade_core.pipeline.work import Chunk, Correction, Damaged, Monitor, Scorer
from spade_core.samples.arrays import Floats, chunks, within

# Long enough for notes to recur, short enough to share a clip between two cores.
USUAL_SECONDS = 3.6
# Clipping further apart than this is repaired apart.
_GAP_SECONDS = 1.5
_FADE_SECONDS = 0.04
_CELL_SECONDS = 0.05


# None for a pair whose channels are better repaired one by one.
Chooser = Callable[[Excerpt], Blend | None]


def plan_passages(
    damaged: Damaged, choose: Chooser, longest_block: int, longest_seconds: float = USUAL_SECONDS
) -> list[Chunk]:
    """A chunk for each passage that holds clipping. Channels go in pairs."""
    count = len(damaged.clipping.channels)
    pairs = [tuple(range(first, min(first + 2, count))) for first in range(0, count, 2)]
    passages = sorted(
        (passage for pair in pairs for passage in _passages(damaged, pair, longest_seconds)),
        key=lambda passage: passage.start,
    )
    margin = 3 * longest_block // 2
    return [
        Chunk(
            len(passage.channels) * (passage.stop - passage.start + longest_block),
            passage.span,
            partial(_solve, damaged, passage, choose, margin),
        )
        for passage in passages
    ]


def _passages(
    damaged: Damaged, channels: tuple[int, ...], longest_seconds: float
) -> Iterator[Passage]:
    cell = math.ceil(_CELL_SECONDS * damaged.rate)
    occupied = np.zeros(len(damaged.samples) // cell + 1, bool)
    for channel in channels:
        positions = damaged.clipping.channels[channel].positions
        for chunk in chunks(len(positions)):
            occupied[positions[chunk] // cell] = True
    cells = np.flatnonzero(occupied)
    if not len(cells):
        return
    fade = round(_FADE_SECONDS * damaged.rate)
    apart = np.flatnonzero(np.diff(cells) * cell > _GAP_SECONDS * damaged.rate)
    for cluster in np.split(cells, apart + 1):
        start, stop = int(cluster[0]) * cell, int(cluster[-1] + 1) * cell
        pieces = math.ceil((stop - start) / max(longest_seconds * damaged.rate, 1))
        edges = [start + (stop - start) * piece // pieces for piece in range(pieces + 1)]
        for left, right in pairwise(edges):
            yield Passage(channels, left, right, fade * (left > start), fade * (right < stop))


def _solve(
    damaged: Damaged, passage: Passage, choose: Chooser, margin: int, monitor: Monitor
) -> list[Correction]:
    return _corrections(damaged, passage, Excerpt(damaged, passage, margin), choose, monitor)


def _corrections(
    damaged: Damaged,
    passage: Passage,
    excerpt: Excerpt,
    choose: Chooser,
    monitor: Monitor,
    share: float = 1,
) -> list[Correction]:
    """The passage is this `share` of the work that the `monitor` follows."""
    if not len(excerpt.unknown_frames(0)):
        return []
    kernels.wait_until_loaded(monitor.checkpoint)
    if (blend := choose(excerpt)) is None:
        share /= np.count_nonzero(excerpt.unknown.any(axis=1))
        solved = (
            _corrections(
                damaged, replace(passage, channels=one.channels), one, choose, monitor, share
            )
            for one in excerpt.one_by_one()
        )
        return list(chain.from_iterable(solved))
    iterations = blend.iterations
    # A pair that is repaired one by one has one curve, which a change of place would cut short.
    if not monitor.history:
        monitor.channel = passage.channels[0]
    monitor.seconds = damaged.seconds_at((passage.start + passage.stop) // 2)
    score = _scorer(damaged, excerpt)

    def observe(signal: Callable[[], Floats], residual: float, k: int) -> None:
        monitor.checkpoint()
        monitor.history.append((residual, k, score(signal()) if score else None))
        monitor.done = min(monitor.done + share / iterations, 1)

    change = blended(excerpt, blend, observe, monitor) * np.float64(excerpt.scale)

    corrections = []
    for channel, row in zip(passage.channels, cycle(change)):
        positions = damaged.clipping.channels[channel].positions
        clipped = within(positions, *passage.span)
        frames = positions[clipped]
        amounts = row[frames - excerpt.start] * passage.weights(frames)
        corrections.append(Correction(channel, clipped, amounts))
    return corrections


def _scorer(damaged: Damaged, excerpt: Excerpt) -> Scorer | None:
    if damaged.reference is None:
        return None
    stop = excerpt.start + excerpt.y.shape[1]
    truth = np.array([damaged.truth(channel, excerpt.start, stop) for channel in excerpt.channels])
    unknown = np.zeros_like(excerpt.unknown)
    unknown[:, excerpt.core] = excerpt.unknown[:, excerpt.core]
    return Scorer(excerpt.y, (truth - excerpt.offsets) / excerpt.scale, unknown)
