"""The findings for all channels, which have mostly been through one filter."""

from collections.abc import Iterable
from threading import Event
from typing import NamedTuple

from spade_core.basics.threads import side_by_side
from spade_core.detection.findings import Findings
from spade_core.detection.locating.excerpts import loud_rows, loud_starts
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.tops import Tops
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.mix import Mix
from spade_core.samples.arrays import Floats

# A channel with this much evidence has found its own filter.
_AMPLE = 4
# What another channel's filter must gain in clarity to be worth a second fit.
_CLEARER = 1.2


class Unmixed(NamedTuple):
    """The findings for the two waves that went into the `mix`."""

    mix: Mix
    channels: list[Findings]


def findings_of(
    samples: Floats, network: Network, cancel: Event | None, rounding: float = 0
) -> list[Findings]:
    """A channel that clipped too lightly to show its filter may borrow another's."""

    def alone(channel: Floats) -> Findings:
        return Findings(channel, network, cancel, rounding)

    def helped(own: Findings) -> Findings:
        others = (one for one in each if one is not own and _evidence(one) and not one.is_plain)
        best = max(others, key=_evidence, default=None)
        if not best or not best.filter or own.is_plain or _evidence(own) >= _AMPLE:
            return own
        if _clarity_before(best.filter, own, cancel) <= _CLEARER * own.clarity:
            return own
        again = Findings(own.peaks.channel, network, cancel, rounding, best.filter)
        return max(again, own, key=_evidence)

    # Two at once keep the cores busy between the network's looks.
    threads = min(network.threads, 2)
    each = list(side_by_side(alone, list(samples.T), threads))
    return list(side_by_side(helped, each, threads))


def clearest_of(channels: Iterable[Findings]) -> Findings:
    return max(channels, key=lambda found: found.clarity)


def _evidence(found: Findings) -> float:
    """0 where it does not convince."""
    return max((rail.evidence for rail in found.convincing(1).values()), default=0.0)


def _clarity_before(tried: Filter, found: Findings, cancel: Event | None) -> float:
    rows = loud_rows(found.peaks, TAPS, loud_starts(found.peaks, found.network.oversampling))
    return Tops.seen_in(tried.undone_in_excerpts(rows), found.network, cancel).clarity
