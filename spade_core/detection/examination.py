"""The slow part of detection, which does not depend on what the user says."""

from threading import Event
from typing import NamedTuple

from spade_core.basics.threads import one_blas_thread, thread_count
from spade_core.detection.findings import Findings, findings_of
from spade_core.detection.locating.bandwidth import is_a_stored_call
from spade_core.detection.locating.network import network_for
from spade_core.detection.mid_side import mid_and_side
from spade_core.detection.undoing.resampling import Resampling
from spade_core.samples.arrays import Floats


class Examination(NamedTuple):
    """The findings for each channel, and for mid and side (`turned`) where those clipped."""

    channels: list[Findings]
    turned: list[Findings] | None = None
    call: "Call | None" = None


class Call(NamedTuple):
    """A stored call, back at a telephone's rate."""

    samples: Floats
    rate: float
    resampling: Resampling
    examination: Examination


@one_blas_thread()
def examine(
    samples: Floats, rate: float | None, cancel: Event | None = None, jobs: int | None = None
) -> Examination:
    network = network_for(rate, thread_count(jobs))
    channels = findings_of(samples, network, cancel)
    turned = mid_and_side(samples, channels, cancel) if len(channels) == 2 else None
    if rate is None or not is_a_stored_call(samples, rate):
        return Examination(channels, turned)
    resampling = Resampling.from_a_telephone_to(rate)
    narrow, narrow_rate = resampling.undone(samples, cancel), resampling.rate_before(rate)
    call = Call(narrow, narrow_rate, resampling, examine(narrow, narrow_rate, cancel, jobs))
    # A dull sound may have clipped or saturated as it is. A filter shows that more came after.
    plain = any(found.is_plain for found in turned or channels)
    filtered = any(found.filter and found.convincing(1) for found in call.examination.channels)
    return Examination(channels, turned, None if plain and not filtered else call)
