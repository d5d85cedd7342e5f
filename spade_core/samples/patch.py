"""A repair as the new values of the clipped samples. The original is never changed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event

import numpy as np

from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, Span, chunks, peak, united, within

_NEVER = 1 << 62
_LONGEST_RUN = 1 << 11


@dataclass(frozen=True, eq=False)
class Patch:
    """For each channel, the sorted frames that were repaired and their new values."""

    positions: tuple[Positions, ...] = ()
    values: tuple[Floats, ...] = ()

    @classmethod
    def silencing(cls, positions: tuple[Positions, ...]) -> "Patch":
        """The patch that sets the samples at each channel's `positions` to zero."""
        return cls(positions, tuple(np.broadcast_to(0.0, len(frames)) for frames in positions))

    @property
    def peak(self) -> float:
        return max(map(peak, self.values), default=0.0)

    def touches(self, start: int, stop: int) -> bool:
        parts = (within(positions, start, stop) for positions in self.positions)
        return any(part.stop > part.start for part in parts)

    def between(self, channel: int, start: int, stop: int) -> tuple[Positions, Floats]:
        """The frames and values of one channel in [start, stop)."""
        if not self.positions:
            return np.empty(0, np.int64), np.empty(0, np.float32)
        part = within(self.positions[channel], start, stop)
        return self.positions[channel][part], self.values[channel][part]

    def applied(self, original: Floats, start: int = 0, stop: int | None = None) -> Floats:
        """A repaired copy of `original[start:stop]`."""
        spill.relax()
        excerpt = original[start:stop].copy()
        for channel in range(len(self.positions)):
            frames, values = self.between(channel, start, start + len(excerpt))
            excerpt[frames - start, channel] = values
        return excerpt

    def only(self, spans: Iterable[Span]) -> "Patch":
        """The repairs in `spans`. A repaired run belongs, whole, to the span in which it starts."""
        return _joined([(self, span) for span in united(spans)], self)

    def without(self, spans: Iterable[Span]) -> "Patch":
        """All that `only` would leave out."""
        edges = [0, *(edge for span in united(spans) for edge in span), _NEVER]
        return self.only(zip(edges[::2], edges[1::2], strict=True))

    def replaced(self, span: Span, other: "Patch") -> "Patch":
        """This patch, with the repairs of `other` in `span`."""
        parts = [(self, (0, span[0])), (other, span), (self, (span[1], _NEVER))]
        return _joined(parts, self if self.positions else other)

    def _runs_from(self, channel: int, span: Span) -> Iterator[tuple[Positions, Floats]]:
        if self.positions:
            positions, values = self.positions[channel], self.values[channel]
            first, stop = (_next_run(positions, edge) for edge in span)
            for chunk in chunks(stop - first):
                yield positions[first:stop][chunk], values[first:stop][chunk]


class PatchSpool:
    """A patch of `samples` that grows at the end of each channel."""

    def __init__(self, samples: Floats) -> None:
        self._positions = [spill.Spool(np.int64) for _ in samples.T]
        self._values = [spill.Spool(samples.dtype) for _ in samples.T]

    def append(self, channel: int, frames: Positions, values: Floats) -> None:
        self._positions[channel].append(frames)
        self._values[channel].append(values)

    def finish(self) -> Patch:
        spools = self._positions, self._values
        return Patch(*(tuple(one.finish() for one in own) for own in spools))


def overlaid(patches: Sequence[Patch], samples: Floats, cancel: Event | None = None) -> Patch:
    """All the `patches` of `samples` in one. Where two meet, the larger change wins."""
    result = PatchSpool(samples)
    for chunk in chunks(len(samples), cancel):
        for channel, recorded in enumerate(samples.T):
            each = [patch.between(channel, chunk.start, chunk.stop) for patch in patches]
            frames, values = (np.concatenate(arrays) for arrays in zip(*each, strict=True))
            order = np.lexsort((-np.abs(values - recorded[frames]), frames))
            kept = order[np.diff(frames[order], prepend=-1) > 0]
            result.append(channel, frames[kept], values[kept])
    return result.finish()


def _next_run(positions: Positions, frame: int) -> int:
    """The index at which the first run starts that starts at `frame` or later."""
    at = int(np.searchsorted(positions, frame))
    if not at:
        return 0
    # Along one run, a position less its index stays the same. A run too long to be one peak is cut.
    near = positions[at - 1 : at + _LONGEST_RUN]
    length = int(np.searchsorted(near - np.arange(len(near)), near[0], "right"))
    return at if length > _LONGEST_RUN else at - 1 + length


def _joined(parts: Sequence[tuple[Patch, Span]], like: Patch) -> Patch:
    """Each patch's runs in its span. The spans are in order; where runs overlap, the first wins."""
    all_positions, all_values = [], []
    for channel, example in enumerate(like.values):
        positions, values, last = spill.Spool(np.int64), spill.Spool(example.dtype), -1
        for patch, span in parts:
            for frames, repaired in patch._runs_from(channel, span):
                positions.append(frames[frames > last])
                values.append(repaired[frames > last])
                last = max(last, int(frames[-1]))
        all_positions.append(positions.finish())
        all_values.append(values.finish())
    return Patch(tuple(all_positions), tuple(all_values))
