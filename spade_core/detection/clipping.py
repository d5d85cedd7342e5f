"""Which samples of a recording are clipped, and what that says of their true values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade_core.basics.units import counted, format_level, format_share
from spade_core.detection.passages import ClippedPassage, find_passages
from spade_core.detection.rails import Cause
from spade_core.detection.undoing.chain import Chain
from spade_core.detection.undoing.resampling import Resampling
from spade_core.samples.arrays import Floats, Positions, chunks, within
from spade_core.samples.bounds import Bounds
from spade_core.samples.spill import Spool

USUAL_RATE = 44_100


class Levels(NamedTuple):
    """One channel's clipping levels, linear and signed. None where that side is not clipped."""

    upper: float | None = None
    lower: float | None = None

    def sides(self, samples: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which samples are at or above the upper level, and which at or below the lower."""
        return (
            samples >= (np.inf if self.upper is None else self.upper),
            samples <= (-np.inf if self.lower is None else self.lower),
        )

    def clipped(self, samples: Floats) -> NDArray[np.bool_]:
        high, low = self.sides(samples)
        return high | low

    def bounds(self, samples: Floats) -> Bounds:
        """A clipped sample may only move outwards; any other stays.

        The limit is the sample itself. On a plateau that is the level, and under a level set
        by hand it keeps what the recording still tells of the peak.
        """
        high, low = self.sides(samples)
        return Bounds(np.where(low, -np.inf, samples), np.where(high, np.inf, samples))


@dataclass(frozen=True, eq=False)
class ChannelClipping:
    """The clipping of one channel. `positions` are the frames of its clipped samples, sorted.

    `limits` are their bounds, where those do not follow from the levels. `copy` is the channel
    of a safety track that holds the same peaks whole.
    """

    upper: float | None
    lower: float | None
    positions: Positions = field(repr=False)
    limits: Bounds | None = field(default=None, repr=False)
    cause: Cause = Cause.FLAT
    copy: int | None = None

    def bounds(self, clipped: slice, recorded: Floats) -> Bounds:
        """The bounds of `positions[clipped]`, where the recording holds `recorded`."""
        return self.levels.bounds(recorded) if self.limits is None else self.limits[clipped]

    @property
    def levels(self) -> Levels:
        return Levels(self.upper, self.lower)

    @property
    def clipped_samples(self) -> int:
        return len(self.positions)

    @property
    def kind(self) -> str:
        return self.cause.kind if self.clipped_samples else "none"

    def with_missing(
        self, channel: Floats, missing: Positions, cancel: Event | None
    ) -> "ChannelClipping":
        """The same clipping, and the `missing` samples free to take any value."""
        positions, chances = Spool(np.int64), Spool(np.float32)
        lower, upper = Spool(channel.dtype), Spool(channel.dtype)
        for chunk in chunks(len(channel), cancel):
            clipped = within(self.positions, chunk.start, chunk.stop)
            bounds = self.bounds(clipped, channel[self.positions[clipped]])
            gaps = missing[within(missing, chunk.start, chunk.stop)]
            frames, firsts = np.unique(np.r_[gaps, self.positions[clipped]], return_index=True)
            positions.append(frames)
            lower.append(np.r_[np.full(len(gaps), -np.inf), bounds.lower][firsts])
            upper.append(np.r_[np.full(len(gaps), np.inf), bounds.upper][firsts])
            if bounds.chances is not None:
                chances.append(np.r_[np.ones(len(gaps)), bounds.chances][firsts])
        guessed = self.limits is not None and self.limits.chances is not None
        limits = Bounds(lower.finish(), upper.finish(), chances.finish() if guessed else None)
        return replace(self, positions=positions.finish(), limits=limits)


@dataclass(frozen=True, eq=False)
class Clipping:
    """The clipping of a whole recording. `suspected` is a level with some evidence, used or not.

    Where the `rate` is not known, passages are counted as at 44.1 kHz. Where a filter, a mix or
    a higher rate came after the clipping, the bounds are those of its `source`.
    """

    frames: int
    channels: tuple[ChannelClipping, ...]
    suspected: float | None = None
    rate: float | None = None
    source: "Source | None" = field(default=None, repr=False)

    @cached_property
    def passages(self) -> tuple[ClippedPassage, ...]:
        return find_passages(self.positions, self.frames, self.rate or USUAL_RATE)

    @property
    def levels(self) -> tuple[Levels, ...]:
        return tuple(channel.levels for channel in self.channels)

    @property
    def clipped_samples(self) -> int:
        return sum(channel.clipped_samples for channel in self.channels)

    @property
    def positions(self) -> tuple[Positions, ...]:
        return tuple(channel.positions for channel in self.channels)

    @property
    def share(self) -> float:
        """The clipped samples as a fraction of all samples."""
        return self.clipped_samples / (self.frames * len(self.channels))

    def with_missing(
        self, samples: Floats, missing: Sequence[Positions], cancel: Event | None = None
    ) -> "Clipping":
        """The same clipping, and each channel's `missing` samples free to take any value."""
        channels = zip(self.channels, samples.T, missing, strict=True)
        marked = tuple(one.with_missing(channel, gaps, cancel) for one, channel, gaps in channels)
        if (source := self.source) is not None:
            chain, gaps = source.chain.with_missing(tuple(missing))
            flat = chain.undone(samples, cancel)
            source = Source(flat, source.clipping.with_missing(flat, gaps, cancel), chain)
        return replace(self, channels=marked, source=source)

    def describe(self) -> str:
        """What was found, in plain words."""
        if not self.clipped_samples:
            if self.suspected is None:
                return "No clipping found."
            return (
                f"No clear clipping. The peaks look flat near {format_level(self.suspected)}, but "
                "a limiter or a synthesiser may have made them so. To repair them anyway, raise "
                "the sensitivity or set the levels."
            )
        heights = [
            abs(level)
            for channel in self.channels
            for level in channel.levels
            if level is not None and channel.clipped_samples
        ]
        lowest, highest = format_level(min(heights)), format_level(max(heights))
        cause = max(self.channels, key=lambda channel: channel.clipped_samples).cause
        one_level = lowest == highest or cause is Cause.MOVING
        chain = self._what_followed(cause is Cause.BLURRED)
        what = cause.describe(highest if one_level else f"{lowest} to {highest}", chain)
        places = counted(len(self.passages), "passage")
        copies = "".join(
            f" Channel {channel.copy + 1} holds the peaks of channel {index + 1} whole."
            for index, channel in enumerate(self.channels)
            if channel.copy is not None
        )
        return f"{what}. {format_share(self.share)} of samples, in {places}.{copies}"

    def _what_followed(self, blurred: bool) -> list[str]:
        if self.source is None:
            return []
        _, clipping, chain = self.source
        return clipping._what_followed(blurred) + chain.describe(self.rate, blurred)


class Source(NamedTuple):
    """The wave a step nearer to where it clipped, its clipping, and the way from there."""

    samples: Floats
    clipping: Clipping
    chain: Chain | Resampling
