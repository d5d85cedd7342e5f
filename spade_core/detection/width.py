"""Stereo that was made wider or narrower after it clipped. Each channel then ripples the other."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from spade_core.detection.channels import Unmixed, clearest_of, findings_of
from spade_core.detection.findings import Findings
from spade_core.detection.locating.excerpts import loud_rows, loud_starts
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.tops import Tops
from spade_core.detection.rails import WORTH_A_MENTION, Cause
from spade_core.detection.undoing.filter_fit import FEWEST_DEVIATIONS, flattest, loudest_rows
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.mix import Mix
from spade_core.samples.arrays import Floats

# Beyond this factor either way, undoing the change would mostly magnify noise.
_WIDEST = 10
# So many samples on a plateau of one channel alone show that nothing was mixed into it.
_FEWEST_RESTING = 24
# Channels that differ by less than this share of their sound have no width to speak of.
_MONO = 0.003
_ROUNDS = 3
# How many times flatter the tops must come out: to be worth another look, and to be kept.
_PROMISING, _FLATTER = 1.1, 1.5


def former_width(samples: Floats, pair: Sequence[Findings], cancel: Event | None) -> Unmixed | None:
    """The findings at the width at which the tops of the `pair` are flat, if that is another."""
    clearest = clearest_of(pair)
    # A saturated channel less some of its safety track has flat tops too.
    saturated = any(Cause.SATURATED in one.causes for one in pair)
    if saturated or not clearest.convincing(WORTH_A_MENTION):
        return None
    starts = loud_starts(clearest.peaks, clearest.network.oversampling)
    rows = np.array([loud_rows(one.peaks, TAPS, starts) for one in pair])
    rows = rows[:, loudest_rows(rows[pair.index(clearest)])]
    if _is_as_it_clipped(rows[..., TAPS:].reshape(2, -1)):
        return None
    for found in dict.fromkeys([None, clearest.filter]):
        flat = rows[..., TAPS:] if found is None else found.undone_in_excerpts(rows)
        if width := _fitted(flat, clearest.network, cancel):
            mix = Mix.of_width(width)
            both = findings_of(mix.undone(samples, cancel), clearest.network, cancel)
            return Unmixed(mix, both) if any(one.convincing(1) for one in both) else None
    return None


def _is_as_it_clipped(pair: Floats) -> bool:
    """Whether it is mono, or a channel rests on its extreme while the other does not."""
    resting = (pair == pair.max(axis=1, keepdims=True)) | (pair == pair.min(axis=1, keepdims=True))
    alone = np.count_nonzero(resting[0] != resting[1])
    return bool(alone >= _FEWEST_RESTING or np.std(pair[0] - pair[1]) < _MONO * pair.std())


def _fitted(pair: Floats, network: Network, cancel: Event | None) -> float | None:
    """How many times as loud the side was made, if undoing that clearly flattens the tops."""
    # Left's excerpts and then right's, each as its mid and its side.
    own, other = np.concatenate(pair), np.concatenate(pair[::-1])
    waves = np.column_stack([(own + other).ravel(), (own - other).ravel()]) / 2
    as_it_is: Floats = np.ones(2)
    weights = as_it_is
    for _ in range(_ROUNDS):
        rows = (waves @ weights).astype(np.float32).reshape(own.shape)
        tops = Tops.seen_in(rows, network, cancel)
        if not tops.runs:
            return None
        unevenness = tops.unevenness(waves)
        if min(map(len, unevenness)) < FEWEST_DEVIATIONS:
            return None
        height = tops.mean_height(waves)
        weights = flattest(unevenness, height, weights / (weights @ height), np.ones(2, bool))
        # Where both channels clipped at once they are flat at any width, so no median will do.
        before, after = (
            np.abs(np.vstack(unevenness[:2]) @ one).mean() / abs(one @ height)
            for one in (as_it_is, weights)
        )
        if before <= _PROMISING * after or not 1 / _WIDEST < weights[1] / weights[0] < _WIDEST:
            return None
        weights /= weights[0]
    return float(1 / weights[1]) if before > _FLATTER * after else None
