"""The way between a recording and the lower rate that it once had."""

from dataclasses import dataclass, replace
from fractions import Fraction
from threading import Event

import numpy as np

from spade_core.samples import spill
from spade_core.samples.arrays import Floats, Positions, Span, chunks, padded, within
from spade_core.samples.interpolation import Sinc, interpolated
from spade_core.samples.patch import Patch, PatchSpool

PHONE_RATE = 8000
# Enough for every usual rate: 11,025 Hz is 441/320 of a telephone's.
_MOST_PHASES = 320
# A resampler's usual filter. It is short, so that a correction stays near its peaks.
_USUAL = Sinc(Fraction(1), 10, 5)
# To find the former samples nothing may be filtered off, and tops must stay flat to -80 dB.
_EXACT = Sinc(Fraction(1), 32, 8)


@dataclass(frozen=True, eq=False)
class Resampling:
    """The recording has `ratio` frames for each former one, and lacks its `missing` ones.

    The first of the former lay at its frame `delay`. That is None for a telephone call, which was
    filtered after it clipped, so that no moments suit it better than others.
    """

    ratio: Fraction
    delay: float | None = None
    missing: tuple[Positions, ...] = ()

    @classmethod
    def from_a_telephone_to(cls, rate: float) -> "Resampling":
        return cls(Fraction(rate / PHONE_RATE).limit_denominator(_MOST_PHASES))

    @property
    def is_of_a_call(self) -> bool:
        return self.delay is None

    def rate_before(self, rate: float) -> float:
        return float(Fraction(rate) / self.ratio)

    def span_before(self, span: Span) -> Span:
        """The former frames that have a part in these of the recording."""
        reach = _USUAL.zeros + 1
        return max(span[0] // self.ratio - reach, 0), span[1] // self.ratio + reach + 1

    def with_missing(
        self, missing: tuple[Positions, ...]
    ) -> tuple["Resampling", tuple[Positions, ...]]:
        """The way for a recording with gaps, and where those lie at the former rate."""
        gaps = tuple(np.unique(self._before(frames)) for frames in missing)
        return replace(self, missing=missing), gaps

    def undone(self, samples: Floats, cancel: Event | None = None) -> Floats:
        former = spill.zeros((-(-len(samples) // self.ratio), samples.shape[1]), samples.dtype)
        sinc = _USUAL._replace(band=1 / self.ratio) if self.is_of_a_call else _EXACT
        for chunk in chunks(len(samples), cancel):
            start, stop = self._whole_periods(chunk)
            excerpt, first = padded(samples, start, stop), start // self.ratio
            # A gap's edges would ring through the filter.
            for wave, frames in zip(excerpt.T, self.missing, strict=False):
                gaps = frames[within(frames, start, stop)] - start
                if len(known := np.setdiff1d(np.arange(len(wave)), gaps)):
                    wave[gaps] = np.interp(gaps, known, wave[known])
            low, high = (-(-edge // self.ratio) for edge in (chunk.start, chunk.stop))
            lowered = interpolated(excerpt, self.ratio, self.delay or 0.0, sinc)
            former[low:high] = lowered[low - first : high - first]
        return former

    def sent_through(
        self, patch: Patch, former: Floats, samples: Floats, cancel: Event | None
    ) -> Patch:
        """A `patch` of the `former` wave, as a patch of the recorded `samples`."""
        sent = PatchSpool(samples)
        for chunk in chunks(len(samples), cancel):
            start, stop = self._whole_periods(chunk)
            first, last = max(start, 0) // self.ratio, stop // self.ratio
            if not patch.touches(first, last):
                continue
            repaired, skipped = patch.applied(former, first, last), chunk.start - max(start, 0)
            changes = self._raised(repaired - former[first:last])[skipped:]
            mended = samples[chunk] + changes[: chunk.stop - chunk.start]
            for index, frames in enumerate(self.missing):
                gaps = frames[within(frames, chunk.start, chunk.stop)] - chunk.start
                mended[gaps, index] = self._raised(repaired[:, [index]])[skipped + gaps, 0]
            for index, differs in enumerate((mended != samples[chunk]).T):
                sent.append(index, chunk.start + np.flatnonzero(differs), mended[differs, index])
        return sent.finish()

    def marked(self, positions: Positions, frames: int, cancel: Event | None) -> Positions:
        """Those of the recording's `frames` that lie nearest to these former `positions`."""
        marked = spill.Spool(np.int64)
        for chunk in chunks(frames, cancel):
            nearest = self._before(np.arange(chunk.start, chunk.stop))
            if len(own := positions[within(positions, nearest[0], nearest[-1] + 1)]):
                marked.append(chunk.start + np.flatnonzero(np.isin(nearest, own)))
        return marked.finish()

    def describe(self, rate: float | None, blurred: bool) -> list[str]:
        if self.is_of_a_call or rate is None:
            return ["narrowed to a telephone's band"]
        return [f"resampled from {self.rate_before(rate) / 1000:g} kHz"]

    def _raised(self, former: Floats) -> Floats:
        return interpolated(former, 1 / self.ratio, -(self.delay or 0.0) / self.ratio, _USUAL)

    def _before(self, frames: Positions) -> Positions:
        more, fewer = self.ratio.as_integer_ratio()
        return (2 * fewer * frames + more - round(2 * fewer * (self.delay or 0))) // (2 * more)

    def _whole_periods(self, chunk: slice) -> Span:
        """The chunk and the filter's reach, from and to frames that both rates share."""
        period, reach = self.ratio.numerator, (_USUAL.zeros + 2) * self.ratio + _EXACT.zeros
        return (chunk.start - reach) // period * period, -((-chunk.stop - reach) // period) * period
