"""The way between a stored telephone call and the rate that it had on the line."""

from dataclasses import dataclass, replace
from fractions import Fraction
from threading import Event

import numpy as np

from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, Span, chunks, padded, within
from spade_core.samples.patch import Patch, PatchSpool

PHONE_RATE = 8000
# Enough for every usual rate: 11,025 Hz is 441/320 of a telephone's.
_MOST_PHASES = 320
# How far `resample_poly`'s filter reaches, in samples at the lower rate.
_REACH = 10


@dataclass(frozen=True, eq=False)
class Resampling:
    """The recording has `ratio` frames for each of the call's, and lacks its `missing` ones."""

    ratio: Fraction
    missing: tuple[Positions, ...] = ()

    @classmethod
    def from_a_telephone_to(cls, rate: float) -> "Resampling":
        return cls(Fraction(rate / PHONE_RATE).limit_denominator(_MOST_PHASES))

    def rate_before(self, rate: float) -> float:
        return float(Fraction(rate) / self.ratio)

    def span_before(self, span: Span) -> Span:
        """The call's frames that have a part in these of the recording."""
        return max(span[0] // self.ratio - _REACH, 0), span[1] // self.ratio + _REACH + 1

    def with_missing(
        self, missing: tuple[Positions, ...]
    ) -> tuple["Resampling", tuple[Positions, ...]]:
        """The way for a recording with gaps, and where those lie in the call."""
        gaps = tuple(np.unique(self._before(frames)) for frames in missing)
        return replace(self, missing=missing), gaps

    def undone(self, samples: Floats, cancel: Event | None = None) -> Floats:
        call = spill.zeros((-(-len(samples) // self.ratio), samples.shape[1]), samples.dtype)
        for chunk in chunks(len(samples), cancel):
            start, stop = self._whole_periods(chunk)
            excerpt, first = padded(samples, start, stop), start // self.ratio
            # A gap's edges would ring through the filter.
            for wave, frames in zip(excerpt.T, self.missing, strict=False):
                gaps = frames[within(frames, start, stop)] - start
                if len(known := np.setdiff1d(np.arange(len(wave)), gaps)):
                    wave[gaps] = np.interp(gaps, known, wave[known])
            low, high = (-(-edge // self.ratio) for edge in (chunk.start, chunk.stop))
            call[low:high] = _resampled(excerpt, 1 / self.ratio)[low - first : high - first]
        return call

    def sent_through(
        self, patch: Patch, call: Floats, samples: Floats, cancel: Event | None
    ) -> Patch:
        """A `patch` of the `call`, as a patch of the recorded `samples`."""
        sent = PatchSpool(samples)
        for chunk in chunks(len(samples), cancel):
            start, stop = self._whole_periods(chunk)
            first, last = max(start, 0) // self.ratio, stop // self.ratio
            if not patch.touches(first, last):
                continue
            repaired, skipped = patch.applied(call, first, last), chunk.start - max(start, 0)
            changes = _resampled(repaired - call[first:last], self.ratio)[skipped:]
            mended = samples[chunk] + changes[: chunk.stop - chunk.start]
            for index, frames in enumerate(self.missing):
                gaps = frames[within(frames, chunk.start, chunk.stop)] - chunk.start
                mended[gaps, index] = _resampled(repaired[:, index], self.ratio)[skipped + gaps]
            for index, differs in enumerate((mended != samples[chunk]).T):
                sent.append(index, chunk.start + np.flatnonzero(differs), mended[differs, index])
        return sent.finish()

    def marked(self, positions: Positions, frames: int, cancel: Event | None) -> Positions:
        """Those of the recording's `frames` that lie nearest to these `positions` in the call."""
        marked = spill.Spool(np.int64)
        for chunk in chunks(frames, cancel):
            nearest = self._before(np.arange(chunk.start, chunk.stop))
            if len(own := positions[within(positions, nearest[0], nearest[-1] + 1)]):
                marked.append(chunk.start + np.flatnonzero(np.isin(nearest, own)))
        return marked.finish()

    def describe(self, rate: float | None, blurred: bool) -> list[str]:
        return ["narrowed to a telephone's band"]

    def _before(self, frames: Positions) -> Positions:
        more, fewer = self.ratio.as_integer_ratio()
        return (2 * fewer * frames + more) // (2 * more)

    def _whole_periods(self, chunk: slice) -> Span:
        """The chunk and the filter's reach, from and to frames that both rates share."""
        period, reach = self.ratio.numerator, (_REACH + 1) * self.ratio
        return (chunk.start - reach) // period * period, -((-chunk.stop - reach) // period) * period


def _resampled(samples: Floats, ratio: Fraction) -> Floats:
    from scipy.signal import resample_poly  # Slow to import.

    return np.asarray(resample_poly(samples, ratio.numerator, ratio.denominator))
