"""The way between a recording and the wave that clipped: filters, and a mix of the channels."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.excerpts import centred
from spade_core.detection.undoing.filters import TAPS, Filter
from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, Span, check, chunks
from spade_core.samples.patch import Patch, PatchSpool

# Left and right to mid and side. Twice this is the way back.
TO_MID_AND_SIDE = np.array([[0.5, 0.5], [0.5, -0.5]], np.float32)
# A filter's tail never ends. Under this share of the clipping level, -70 dB, it is cut off.
NEGLIGIBLE = 3e-4


def as_mid_and_side(samples: Floats, cancel: Event | None) -> Floats:
    turned = spill.zeros(samples.shape, samples.dtype)
    for chunk in chunks(len(samples), cancel):
        turned[chunk] = samples[chunk] @ TO_MID_AND_SIDE
    return turned


def unfiltered(channel: Floats, found: Filter | None, middle: float, chunk: slice) -> Floats:
    """These frames before the filter. The channel's offset, `middle`, is left as it is."""
    if found is None:
        return channel[chunk]
    start, stop = chunk.start - TAPS, chunk.stop + found.ahead
    return found.undone(centred(channel, start, stop, middle)) + middle


@dataclass(frozen=True, eq=False)
class Chain:
    """For each channel that clipped, or for mid and side, its filter and its offset."""

    filters: tuple[Filter | None, ...]
    middles: tuple[float, ...]
    mid_and_side: bool
    level: float

    def rate_before(self, rate: float) -> float:
        return rate

    def span_before(self, span: Span) -> Span:
        return span

    def with_missing(self, missing: tuple[Positions, ...]) -> tuple["Chain", tuple[Positions, ...]]:
        """The way for a recording with gaps, and where those lie in the wave that clipped."""
        return self, (np.union1d(*missing),) * 2 if self.mid_and_side else missing

    def undone(self, samples: Floats, cancel: Event | None = None, threads: int = 1) -> Floats:
        """The wave as it was when it clipped."""
        mixed = as_mid_and_side(samples, cancel) if self.mid_and_side else samples
        flat = spill.zeros(samples.shape, samples.dtype)

        def undo(chunk: slice) -> None:
            for index, (found, middle) in enumerate(zip(self.filters, self.middles, strict=True)):
                flat[chunk, index] = unfiltered(mixed[:, index], found, middle, chunk)

        for _ in side_by_side(undo, list(chunks(len(samples))), threads):
            check(cancel)
            spill.relax()
        return flat

    def sent_through(
        self, patch: Patch, flat: Floats, samples: Floats, cancel: Event | None
    ) -> Patch:
        """A `patch` of the `flat` wave, as a patch of the recorded `samples`."""
        sent = PatchSpool(samples)
        for chunk in chunks(len(samples), cancel):
            start, stop = chunk.start - TAPS, chunk.stop + TAPS
            if not patch.touches(start, stop):
                continue
            changes = np.zeros((len(self.filters), chunk.stop - chunk.start))
            for index, found in enumerate(self.filters):
                frames, values = patch.between(index, start, stop)
                change = np.zeros(stop - start)
                change[frames - start] = values - flat[frames, index]
                changes[index] = change[TAPS:-TAPS] if found is None else found.applied(change)
            if self.mid_and_side:
                changes = 2 * TO_MID_AND_SIDE @ changes
            for index, change in enumerate(changes):
                least = NEGLIGIBLE * self.level * any(self.filters)
                changed = np.flatnonzero(np.abs(change) > least)
                mended = samples[chunk][changed, index] + change[changed]
                sent.append(index, chunk.start + changed, mended)
        return sent.finish()

    def describe(self, rate: float | None, blurred: bool) -> list[str]:
        # A codec such as Opus has a subsonic filter of its own.
        named = [found for found in self.filters if found and not (blurred and found.is_subsonic)]
        steps = [found.describe(rate) for found in named[:1]]
        return steps + ["turned from mid and side into left and right"] * self.mid_and_side
