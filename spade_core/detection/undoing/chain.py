"""The way between a recording and the wave that clipped: filters, and a mix of the channels."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.locating.excerpts import centred
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.mix import Mix
from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, Span, check, chunks
from spade_core.samples.patch import Patch, PatchSpool

# A filter's tail never ends. Under this share of the clipping level, -70 dB, it is cut off.
NEGLIGIBLE = 3e-4


def unfiltered(channel: Floats, found: Filter | None, middle: float, chunk: slice) -> Floats:
    """These frames before the filter. The channel's offset, `middle`, is left as it is."""
    if found is None:
        return channel[chunk]
    start, stop = chunk.start - TAPS, chunk.stop + found.ahead
    return found.undone(centred(channel, start, stop, middle)) + middle


@dataclass(frozen=True, eq=False)
class Chain:
    """For each wave that clipped, its filter and its offset. A `mix` made the channels of them."""

    filters: tuple[Filter | None, ...]
    middles: tuple[float, ...]
    mix: Mix | None
    level: float

    def rate_before(self, rate: float) -> float:
        return rate

    def span_before(self, span: Span) -> Span:
        return span

    def with_missing(self, missing: tuple[Positions, ...]) -> tuple["Chain", tuple[Positions, ...]]:
        """The way for a recording with gaps, and where those lie in the wave that clipped."""
        return self, (np.union1d(*missing),) * 2 if self.mix else missing

    def undone(self, samples: Floats, cancel: Event | None = None, threads: int = 1) -> Floats:
        """The wave as it was when it clipped."""
        mixed = self.mix.undone(samples, cancel) if self.mix else samples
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
            if self.mix:
                changes = self.mix.applied(changes)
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
        return [*steps, self.mix.description] if self.mix else steps
