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
from spade_core.detection.undoing.safety_track import SafetyTrack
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

    `limits` are their bounds, where those do not follow from the levels.
    """

    upper: float | None
    lower: float | None
    positions: Positions = field(repr=False)
    limits: Bounds | None = field(default=None, repr=False)
    cause: Cause = Cause.FLAT
    safety_track: SafetyTrack | None = field(default=None, repr=False)
    may_be_a_clamp: bool = field(default=False, repr=False)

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

    @property
    def copy(self) -> int | None:
        """The channel of a safety track that holds the same peaks whole."""
        return self.safety_track.channel if self.safety_track else None

    @property
    def is_guessed(self) -> bool:
        """Whether the marks come with the detector's chances."""
        return self.limits is not None and self.limits.chances is not None

    def with_missing(
        self, channel: Floats, missing: Positions, cancel: Event | None
    ) -> "ChannelClipping":
        """The same clipping, and the `missing` samples free to take any value."""
        free = Bounds(*(np.broadcast_to(limit, len(missing)) for limit in (-np.inf, np.inf)))
        return self.joined([ChannelClipping(None, None, missing, free), self], channel, cancel)

    def joined(
        self, clippings: Sequence["ChannelClipping"], channel: Floats, cancel: Event | None
    ) -> "ChannelClipping":
        """These levels, with the samples and bounds of the `clippings`. The first of two wins."""
        positions, chances = Spool(np.int64), Spool(np.float32)
        lower, upper = Spool(channel.dtype), Spool(channel.dtype)
        guessed = any(one.is_guessed for one in clippings)
        for chunk in chunks(len(channel), cancel):
            marked, bounds = [], []
            for one in clippings:
                own = within(one.positions, chunk.start, chunk.stop)
                marked.append(one.positions[own])
                bounds.append(one.bounds(own, channel[marked[-1]]))
            frames, firsts = np.unique(np.concatenate(marked), return_index=True)
            positions.append(frames)
            lower.append(np.concatenate([one.lower for one in bounds])[firsts])
            upper.append(np.concatenate([one.upper for one in bounds])[firsts])
            if guessed:
                odds = [np.ones(len(b.lower)) if b.chances is None else b.chances for b in bounds]
                chances.append(np.concatenate(odds)[firsts])
        limits = Bounds(lower.finish(), upper.finish(), chances.finish() if guessed else None)
        return replace(self, positions=positions.finish(), limits=limits)


@dataclass(frozen=True, eq=False)
class Clipping:
    """The clipping of a whole recording. `suspected` is a level with some evidence, used or not.

    Where the `rate` is not known, passages are counted as at 44.1 kHz. Where a filter, a mix or
    a higher rate came after the clipping, the bounds are those of its `source`. Where only some
    takes clipped, or each in its own way, they are those of its `parts`.
    """

    frames: int
    channels: tuple[ChannelClipping, ...]
    suspected: float | None = None
    rate: float | None = None
    source: "Source | None" = field(default=None, repr=False)
    parts: tuple["Clipping", ...] = field(default=(), repr=False)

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
        parts = tuple(part.with_missing(samples, missing, cancel) for part in self.parts)
        return replace(self, channels=marked, source=source, parts=parts)

    def part_by_part(self, samples: Floats, cancel: Event | None) -> list["Clipping"]:
        """The `parts`, with those that lie in the recording itself as one.

        Apart, each would trust the other's clipped samples across a splice.
        """
        plain = [part for part in self.parts if part.source is None]
        if len(plain) < 2:
            return list(self.parts)
        channels = tuple(
            max(each, key=lambda one: one.clipped_samples).joined(each, channel, cancel)
            for channel, *each in zip(samples.T, *(part.channels for part in plain), strict=True)
        )
        return [replace(plain[0], channels=channels), *(one for one in self.parts if one.source)]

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
        first, *others = dict.fromkeys(part._what_happened() for part in self.parts or [self])
        what = first + "".join(f". Another part {one[0].lower()}{one[1:]}" for one in others)
        places = counted(len(self.passages), "passage")
        copies = "".join(
            f" Channel {channel.copy + 1} holds the peaks of channel {index + 1}"
            + (", but clipped too." if self.channels[channel.copy].clipped_samples else " whole.")
            for index, channel in enumerate(self.channels)
            if channel.copy is not None
        )
        return f"{what}. {format_share(self.share)} of samples, in {places}.{copies}"

    def _what_happened(self) -> str:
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
        return cause.describe(highest if one_level else f"{lowest} to {highest}", chain)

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
