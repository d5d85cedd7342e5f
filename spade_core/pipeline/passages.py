"""The plan of `auto`, `low-rank` and `learned`: passages of a few seconds, joined by crossfades."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spade_core.pipeline.work import Choice, Chunk, Correction, Damaged, Monitor, Scorer
from spade_core.samples.arrays import Floats, Positions, chunks, within
from spade_core.samples.bounds import Bounds
from spade_core.solvers import kernels, learned, low_rank
from spade_core.solvers.plateaus import offset_of

# Long enough for notes to recur, short enough to share a clip between two cores.
USUAL_SECONDS = 3.6
# Clipping further apart than this is repaired apart.
_GAP_SECONDS = 1.5
_FADE_SECONDS = 0.04
_CELL_SECONDS = 0.05
# A run that settles within this share of its iterations leaves the others nothing to add.
_CERTAIN = 0.7
# How far the low-rank runs differ, in dB of their repair. Under the first they are certain too.
# The network errs by more than the next, and gets its full weight only from the last on.
_IDENTICAL, _DOUBTS = -45, (-38, -20)


@dataclass(frozen=True)
class Passage:
    """The frames from `start` to `stop` of one channel or a pair.

    An edge that it shares with a neighbour is the middle of their crossfade.
    """

    channels: tuple[int, ...]
    start: int
    stop: int
    fade_in: int
    fade_out: int

    @property
    def span(self) -> tuple[int, int]:
        return self.start - self.fade_in, self.stop + self.fade_out

    def weights(self, frames: Positions) -> Floats:
        """The passage's share in each of `frames`. With its neighbours' they add up to 1."""
        weights = np.ones(len(frames))
        for inwards, fade in (
            (frames + 0.5 - self.start, self.fade_in),
            (self.stop - frames - 0.5, self.fade_out),
        ):
            if fade:
                weights *= np.clip(0.5 + inwards / (2 * fade), 0, 1)
        return weights


class Excerpt:
    """A passage with `margin` frames around it: a channel in each row, float32, with a peak of 1.

    `core` is the passage's own columns. The `offsets` are taken out, as they mislead the network.
    """

    def __init__(self, damaged: Damaged, passage: Passage, margin: int) -> None:
        self.rate = damaged.rate
        self.start, stop = passage.span[0] - margin, passage.span[1] + margin
        self.core = slice(margin, stop - self.start - margin)
        cuts = [damaged.excerpt(channel, self.start, stop) for channel in passage.channels]
        samples = np.array([samples for samples, _ in cuts])
        inside = slice(max(-self.start, 0), len(damaged.samples) - self.start)
        self.offsets = np.array(
            [[offset_of(row[inside], cut[inside], self.rate)] for row, cut in cuts]
        )
        self.scale = float(np.abs(samples[:, inside] - self.offsets).max()) or 1.0
        self.y: Floats
        self.y, lower, upper = (
            ((np.array(rows, np.float64) - self.offsets) / self.scale).astype(np.float32)
            for rows in (samples, [cut.lower for _, cut in cuts], [cut.upper for _, cut in cuts])
        )
        self.unknown = lower < upper
        # A recording may begin or end in mid-note. Silence beyond its ends would be a step.
        for beyond in (slice(inside.start), slice(inside.stop, None)):
            self.y[:, beyond], lower[:, beyond], upper[:, beyond] = 0, -np.inf, np.inf
        self.gamma = Bounds(lower, upper)

    def unknown_frames(self, reach: int) -> Positions:
        """The columns with an unknown sample, in the core or within `reach` of it."""
        first = self.core.start - reach
        return first + np.flatnonzero(self.unknown[:, first : self.core.stop + reach].any(axis=0))


class Run(NamedTuple):
    recipe: low_rank.Recipe | learned.Recipe
    weight: float = 1.0

    @property
    def method(self) -> str:
        return "learned" if isinstance(self.recipe, learned.Recipe) else "low-rank"


class Blend(NamedTuple):
    """The runs to average. The mean moves outwards by `lift` times their standard deviation.

    Where the runs disagree, the truth is more often beyond their mean: the level cuts off the
    other side. A low-rank `finish` goes on from there, and its weight is its share in the result.
    """

    runs: list[Run]
    lift: float = 0.0
    finish: Run | None = None

    @property
    def iterations(self) -> int:
        return sum(run.recipe.iterations for run in (*self.runs, self.finish) if run)


Chooser = Callable[[Excerpt], Blend]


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
    excerpt = Excerpt(damaged, passage, margin)
    if not len(excerpt.unknown_frames(0)):
        return []
    kernels.wait_until_loaded(monitor.checkpoint)
    blend = choose(excerpt)
    iterations = blend.iterations
    monitor.channel = passage.channels[0]
    monitor.seconds = damaged.seconds_at((passage.start + passage.stop) // 2)
    score = _scorer(damaged, passage, excerpt)

    def observe(signal: Callable[[], Floats], residual: float, k: int) -> None:
        monitor.checkpoint()
        monitor.history.append((residual, k, score(signal()) if score else None))
        monitor.done = min(monitor.done + 1 / iterations, 1)

    change = _blended(excerpt, blend, observe, monitor) * np.float64(excerpt.scale)

    corrections = []
    for channel, row in zip(passage.channels, change, strict=True):
        positions = damaged.clipping.channels[channel].positions
        clipped = within(positions, *passage.span)
        frames = positions[clipped]
        amounts = row[frames - excerpt.start] * passage.weights(frames)
        corrections.append(Correction(channel, clipped, amounts))
    return corrections


def _blended(
    excerpt: Excerpt, blend: Blend, observe: low_rank.Observer, monitor: Monitor
) -> Floats:
    """The change that the runs make between them. The `monitor` learns which were needed."""
    y, gamma, at = excerpt.y, excerpt.gamma, np.flatnonzero(excerpt.unknown)
    made: list[tuple[Run, int]] = []

    def change_by(run: Run, start: Floats) -> Floats:
        monitor.history = []
        wanted = excerpt.unknown_frames(run.recipe.length // 2)
        if isinstance(run.recipe, learned.Recipe):
            x = learned.solve(y, gamma, wanted, run.recipe, observe)
        else:
            x = low_rank.solve(y, gamma, wanted, run.recipe, observe, start)
        made.append((run, len(monitor.history)))
        return _calmed(x - y, excerpt.unknown, run.recipe.length).take(at)

    changes, classical, doubt, certain = [], list[Floats](), math.inf, False
    for run in blend.runs:
        changes.append(change_by(run, y))
        if run.method == "low-rank":
            classical.append(changes[-1])
            doubt = _doubt(classical)
        iterations = run.recipe.iterations
        soon = min(_CERTAIN * iterations + low_rank.SETTLING_ITERATIONS, iterations)
        if certain := len(monitor.history) < soon or doubt < _IDENTICAL:
            break
    trust = {"low-rank": 1, "learned": np.interp(doubt, _DOUBTS, (0, 1))}
    weights = np.array([run.weight * trust[run.method] for run, _ in made], np.float32)
    mean = np.average(changes, 0, weights)
    spread = np.sqrt(np.average((changes - mean) ** 2, 0, weights))
    outwards = np.isinf(gamma.upper.take(at)) * 1.0 - np.isinf(gamma.lower.take(at))
    change = np.zeros_like(y)
    change.put(at, mean + blend.lift * outwards * spread)
    if blend.finish and not certain:
        share = blend.finish.weight
        change.put(at, (1 - share) * change.take(at) + share * change_by(blend.finish, y + change))
    monitor.choice = Choice(
        tuple(1000 * run.recipe.length / excerpt.rate for run, _ in made),
        sum(iterations for _, iterations in made),
        any(run.recipe.joint for run, _ in made),
        tuple(run.method for run, _ in made),
    )
    return change


def _doubt(changes: list[Floats]) -> float:
    """How far the `changes` differ, in dB of their mean. One alone proves nothing."""
    if len(changes) < 2:
        return math.inf
    variance, size = np.var(changes, 0, ddof=1).sum(), np.square(np.mean(changes, 0)).sum()
    return 10 * math.log10((float(variance) + 1e-30) / (float(size) + 1e-30))


def _scorer(damaged: Damaged, passage: Passage, excerpt: Excerpt) -> Scorer | None:
    if damaged.reference is None:
        return None
    stop = excerpt.start + excerpt.y.shape[1]
    truth = np.array([damaged.truth(channel, excerpt.start, stop) for channel in passage.channels])
    unknown = np.zeros_like(excerpt.unknown)
    unknown[:, excerpt.core] = excerpt.unknown[:, excerpt.core]
    return Scorer(excerpt.y, (truth - excerpt.offsets) / excerpt.scale, unknown)


def _calmed(change: Floats, unknown: np.ndarray, length: int) -> Floats:
    """Scale down the repair of any plateau longer than a block: it is a guess, and rings."""
    for row, mask in zip(change, unknown, strict=True):
        runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in runs[runs[:, 1] - runs[:, 0] > length]:
            row[start:stop] *= length / (stop - start)
    return change
