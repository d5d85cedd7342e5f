"""The slow part of detection, which does not depend on what the user says."""

from threading import Event
from typing import NamedTuple

from spade_core.detection.channels import Unmixed, clearest_of, findings_of
from spade_core.detection.findings import Findings
from spade_core.detection.locating.bandwidth import is_a_stored_call
from spade_core.detection.locating.former_rate import find_former_rate
from spade_core.detection.locating.network import network_for
from spade_core.detection.mid_side import mid_and_side
from spade_core.detection.rails import Cause
from spade_core.detection.undoing.resampling import Resampling
from spade_core.detection.width import former_width
from spade_core.samples.arrays import Floats

# As a share of the level: tops that are so much rougher at a lower rate never had that rate.
_ROUGHER = 0.02


class Examination(NamedTuple):
    """The findings for each channel, and for the `unmixed` waves where it was those that clipped.

    Its `former` rate, or the `parts`, show the clipping better than the recording as it is.
    """

    channels: list[Findings]
    unmixed: Unmixed | None = None
    former: "Former | None" = None
    parts: tuple["Part", ...] = ()

    @property
    def telling(self) -> list[Findings]:
        """The findings that count, the `parts` aside."""
        return self.former.examination.telling if self.former else (self.unmixed or self).channels

    @property
    def is_plain(self) -> bool:
        return not self.former and any(found.is_plain for found in self.telling)

    @property
    def is_all_plain(self) -> bool:
        """Traced tops in any channel may belong to other takes."""
        return self.is_plain and all(one.is_plain for one in self.telling if one.convincing(1))

    @property
    def is_convincing_throughout(self) -> bool:
        return all(found.convincing(1) for found in self.telling)

    @property
    def noise(self) -> float:
        """How uneven the convincing tops are, in the worst channel."""
        return max((found.noise for found in self.telling if found.convincing(1)), default=0.0)

    def is_convincing(self, least_evidence: float) -> bool:
        return any(found.convincing(least_evidence) for found in self.telling)


class Former(NamedTuple):
    """The recording, back at a lower rate: the one at which it clipped, or a telephone's."""

    samples: Floats
    rate: float
    resampling: Resampling
    examination: Examination


class Part(NamedTuple):
    """One take: the recording, with any sound muted that would hide its clipping."""

    samples: Floats
    examination: Examination


def examine_as_one(
    samples: Floats, rate: float | None, threads: int, cancel: Event | None
) -> Examination:
    """As if all of the recording had been through one chain."""
    stored = _as_it_is(samples, rate, threads, cancel)
    if rate is None:
        return stored
    if not stored.is_plain and (former := _as_it_clipped(samples, stored, rate, threads, cancel)):
        return stored._replace(former=former)
    if not is_a_stored_call(samples, rate):
        return stored
    call = examine_as_a_call(samples, rate, threads, cancel)
    # A dull sound may have clipped or saturated as it is. A filter shows that more came after.
    filtered = any(found.filter and found.convincing(1) for found in call.examination.channels)
    return stored if stored.is_plain and not filtered else stored._replace(former=call)


def _as_it_is(
    samples: Floats, rate: float | None, threads: int, cancel: Event | None
) -> Examination:
    channels = findings_of(samples, network_for(rate, threads), cancel)
    return Examination(channels, _unmixed(samples, channels, cancel))


def _as_it_clipped(
    samples: Floats, stored: Examination, rate: float, threads: int, cancel: Event | None
) -> Former | None:
    clearest = clearest_of(stored.telling)
    if not (resampling := find_former_rate(clearest.peaks, clearest.filter, rate)):
        return None
    former = _before(resampling, samples, rate, threads, cancel)
    # The few tops of one short note can favour a delay by chance.
    is_flat = clearest_of(former.examination.telling).noise < clearest.noise + _ROUGHER
    return former if is_flat and former.examination.is_convincing(1) else None


def _unmixed(samples: Floats, channels: list[Findings], cancel: Event | None) -> Unmixed | None:
    if len(channels) != 2 or any(one.flips or Cause.WRAPPED in one.causes for one in channels):
        return None
    # The mid of widened stereo is flatter than either channel, and could pass for what clipped.
    return former_width(samples, channels, cancel) or mid_and_side(samples, channels, cancel)


def examine_as_a_call(samples: Floats, rate: float, threads: int, cancel: Event | None) -> Former:
    return _before(Resampling.from_a_telephone_to(rate), samples, rate, threads, cancel)


def _before(
    resampling: Resampling, samples: Floats, rate: float, threads: int, cancel: Event | None
) -> Former:
    lowered, lower = resampling.undone(samples, cancel), resampling.rate_before(rate)
    return Former(lowered, lower, resampling, _as_it_is(lowered, lower, threads, cancel))
