"""The slow part of detection, which does not depend on what the user says."""

from threading import Event
from typing import NamedTuple

from spade_core.basics.threads import one_blas_thread, thread_count
from spade_core.detection.clipping import USUAL_RATE
from spade_core.detection.findings import Findings, findings_of
from spade_core.detection.locating.bandwidth import is_a_stored_call
from spade_core.detection.locating.network import network_for
from spade_core.detection.locating.stretches import Stretches
from spade_core.detection.mid_side import mid_and_side
from spade_core.detection.undoing.resampling import Resampling
from spade_core.samples.arrays import Floats

# Stretches that were picked for looking clipped need more evidence than a whole recording does.
_PICKED = 2


class Examination(NamedTuple):
    """The findings for each channel, and for mid and side (`turned`) where those clipped.

    A `call` or a `part` shows the clipping better than the recording as it is.
    """

    channels: list[Findings]
    turned: list[Findings] | None = None
    call: "Call | None" = None
    part: "Part | None" = None

    def is_convincing(self, least_evidence: float) -> bool:
        if self.call:
            return self.call.examination.is_convincing(least_evidence)
        return any(found.convincing(least_evidence) for found in self.turned or self.channels)


class Call(NamedTuple):
    """A stored call, back at a telephone's rate, with any wider sound muted."""

    samples: Floats
    rate: float
    resampling: Resampling
    examination: Examination


class Part(NamedTuple):
    """The recording with its healthy stretches muted, since they hid the clipping."""

    samples: Floats
    examination: Examination


@one_blas_thread()
def examine(
    samples: Floats, rate: float | None, cancel: Event | None = None, jobs: int | None = None
) -> Examination:
    threads = thread_count(jobs)
    whole = _as_one(samples, rate, threads, cancel)
    if whole.is_convincing(1):
        return whole
    peaks = [found.peaks for found in whole.channels]
    stretches = Stretches(peaks, network_for(rate, threads), rate or USUAL_RATE, cancel)
    if rate and not whole.call and stretches.of_a_call.any():
        call = _as_a_call(stretches.alone(samples, stretches.of_a_call), rate, threads, cancel)
        if call.examination.is_convincing(1):
            return whole._replace(call=call)
    if stretches.clipped.any():
        alone = stretches.alone(samples, stretches.clipped)
        if (part := _as_one(alone, rate, threads, cancel)).is_convincing(_PICKED):
            return whole._replace(part=Part(alone, part))
    return whole


def _as_one(samples: Floats, rate: float | None, threads: int, cancel: Event | None) -> Examination:
    channels = findings_of(samples, network_for(rate, threads), cancel)
    turned = mid_and_side(samples, channels, cancel) if len(channels) == 2 else None
    if rate is None or not is_a_stored_call(samples, rate):
        return Examination(channels, turned)
    call = _as_a_call(samples, rate, threads, cancel)
    # A dull sound may have clipped or saturated as it is. A filter shows that more came after.
    plain = any(found.is_plain for found in turned or channels)
    filtered = any(found.filter and found.convincing(1) for found in call.examination.channels)
    return Examination(channels, turned, None if plain and not filtered else call)


def _as_a_call(samples: Floats, rate: float, threads: int, cancel: Event | None) -> Call:
    resampling = Resampling.from_a_telephone_to(rate)
    narrow, narrow_rate = resampling.undone(samples, cancel), resampling.rate_before(rate)
    return Call(narrow, narrow_rate, resampling, _as_one(narrow, narrow_rate, threads, cancel))
