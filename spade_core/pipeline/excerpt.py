"""A passage of a recording, and its samples as the solvers take them."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Floats, Positions
from spade_core.samples.bounds import Bounds
from spade_core.solvers.plateaus import offset_of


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


class _Cut(NamedTuple):
    """One channel of an excerpt. It swings around its `offset` by up to `height`."""

    channel: int
    samples: Floats
    gamma: Bounds
    offset: float
    height: float


class Excerpt:
    """A passage with `margin` frames around it: a channel in each row, float32, with a peak of 1.

    `core` is the passage's own columns, and `inside` the recording's. The `offsets` are taken out,
    as they mislead the network. A pair of identical `channels` is mono, and has one row.
    """

    def __init__(self, damaged: Damaged, passage: Passage, margin: int) -> None:
        self.rate = damaged.rate
        self.start, stop = passage.span[0] - margin, passage.span[1] + margin
        self.core = slice(margin, stop - self.start - margin)
        cuts = [damaged.excerpt(channel, self.start, stop) for channel in passage.channels]
        ends = ((samples, cut.lower, cut.upper) for samples, cut in (cuts[0], cuts[-1]))
        if len(cuts) > 1 and all(map(np.array_equal, *ends)):
            del cuts[1]
        self.inside = inside = slice(max(-self.start, 0), len(damaged.samples) - self.start)
        self._cuts = []
        for channel, (samples, gamma) in zip(passage.channels, cuts, strict=False):
            own = samples[inside]
            offset = offset_of(own, gamma[inside], self.rate)
            height = max(float(own.max()) - offset, offset - float(own.min()))
            self._cuts.append(_Cut(channel, samples, gamma, offset, height))
        self._lay_out()

    def one_by_one(self) -> Iterator["Excerpt"]:
        """The excerpt of each channel alone."""
        for cut in self._cuts:
            single = copy(self)
            single._cuts = [cut]
            single._lay_out()
            yield single

    def unknown_frames(self, reach: int) -> Positions:
        """The columns with an unknown sample, in the core or within `reach` of it."""
        first = self.core.start - reach
        return first + np.flatnonzero(self.unknown[:, first : self.core.stop + reach].any(axis=0))

    def _lay_out(self) -> None:
        cuts, inside = self._cuts, self.inside
        self.channels = tuple(cut.channel for cut in cuts)
        self.offsets = np.array([[cut.offset] for cut in cuts])
        self.scale = max(cut.height for cut in cuts) or 1.0
        self.y: Floats = np.empty((len(cuts), len(cuts[0].samples)), np.float32)
        lower, upper = np.empty_like(self.y), np.empty_like(self.y)
        for row, (_, samples, gamma, offset, _) in enumerate(cuts):
            for rows, part in ((self.y, samples), (lower, gamma.lower), (upper, gamma.upper)):
                np.divide(part - offset if offset else part, self.scale, out=rows[row])
        self.unknown = lower < upper
        # A recording may begin or end in mid-note. Silence beyond its ends would be a step.
        for beyond in (slice(inside.start), slice(inside.stop, None)):
            self.y[:, beyond], lower[:, beyond], upper[:, beyond] = 0, -np.inf, np.inf
        chances = None
        if any(cut.gamma.chances is not None for cut in cuts):
            sure, each = np.ones_like(self.y[0]), (cut.gamma.chances for cut in cuts)
            chances = np.array([sure if own is None else own for own in each])
        self.gamma = Bounds(lower, upper, chances)
