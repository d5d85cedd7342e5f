"""Clipping of mid and side, in a file that stores left and right."""

from collections.abc import Sequence
from functools import partial
from threading import Event

import numpy as np

from spade_core.basics.threads import side_by_side
from spade_core.detection.channels import Unmixed, clearest_of, findings_of
from spade_core.detection.findings import Findings
from spade_core.detection.locating.excerpts import loud_rows, loud_starts
from spade_core.detection.locating.tops import Tops
from spade_core.detection.rails import Cause
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.mix import MID_AND_SIDE
from spade_core.samples.arrays import FLOAT_ROUNDING, Floats

# The mean of two noisy channels is a little flatter than either, whatever clipped.
_FLATTER, _CLEARER = 2.5, 1.3
_EXCERPTS, _FEWEST_TOPS, _FEWEST_RESTING = 2, 12, 40
# A few excerpts tell the clarity only to within this factor.
_LEEWAY = 3
# The side of a nearly mono sound is a few steps of rounding, and always at its top.
_FAINT = 100
# A safety track: how well it correlates with its louder channel, and how much louder that is.
_ONE_SOUND, _LOUDER = 0.8, 1.3


def mid_and_side(samples: Floats, pair: Sequence[Findings], cancel: Event | None) -> Unmixed | None:
    """The findings for mid and side, if either has flat tops where the `pair` has none."""
    # Mid is also flat wherever left and right clipped together, but that is only some of the tops.
    plain = clearest_of(pair).clarity
    network = pair[0].network
    starts = loud_starts(pair[0].peaks, network.oversampling)
    loud = np.array([loud_rows(one.peaks, TAPS, starts) for one in pair])
    if _is_one_sound_overloaded(loud[..., TAPS:].reshape(2, -1)):
        return None
    rows = _loudest(loud, pair[0].filter, by=loud)
    look = partial(Tops.seen_in, network=network, cancel=cancel)
    both = np.tensordot(MID_AND_SIDE.undoing, rows, 1)
    seen = list(side_by_side(look, list(both), network.threads))
    usual = _CLEARER * plain * rows.shape[1] / len(starts)
    rounding = max(one.peaks.step + FLOAT_ROUNDING * one.peaks.peak for one in pair)
    clear = [tops.runs >= _FEWEST_TOPS and tops.clarity > usual / _LEEWAY for tops in seen]
    alone = [ok and _alone_flat(tops, rows, rounding) for ok, tops in zip(clear, seen, strict=True)]
    # Where left and right are one sound with unequal offsets, their difference jumps as both clip.
    louder = int(np.argmax([tops.wave.std() for tops in seen]))
    if clear[louder] and not alone[louder]:
        alone = [False, False]
    # Under a filter or noise, mid may be clearer without being much flatter.
    exact = any(Cause.FLAT in one.causes for one in pair)
    clearer = not exact and any(tops.clarity > usual * _LEEWAY for tops in seen)
    if not (any(alone) or clearer or _has_a_fuller_plateau(loud.reshape(2, -1), rounding)):
        return None
    turned = findings_of(MID_AND_SIDE.undone(samples, cancel), network, cancel, rounding)
    proven = any(flat and one.convincing(1) for flat, one in zip(alone, turned, strict=True))
    needed = 1 / _CLEARER if proven else _CLEARER
    clearest = (one for one in turned if one.convincing(1) and one.clarity > needed * plain)
    holds = any(_is_clearer_there(one, pair, needed, cancel) for one in clearest)
    return Unmixed(MID_AND_SIDE, turned) if holds else None


def _is_one_sound_overloaded(pair: Floats) -> bool:
    """Whether the louder channel is a squashed copy of the other. Their side then has round tops.

    Where mid clipped, it is the quieter channel of a panned sound that is squashed.
    """
    quiet, loud = sorted(pair.astype(float), key=np.std)
    if not 0 < _LOUDER * quiet.std() < loud.std():
        return False
    quiet, loud = (wave / wave.std() for wave in (quiet, loud))
    return bool(abs(np.mean(quiet * loud)) > _ONE_SOUND and np.mean(quiet**4) > np.mean(loud**4))


def _is_clearer_there(
    turned: Findings, pair: Sequence[Findings], times: float, cancel: Event | None
) -> bool:
    """Whether it is so many `times` clearer than left and right at its own loud moments.

    Louder sound may have hidden their tops, and not those of the side.
    """
    starts = loud_starts(turned.peaks, turned.network.oversampling)
    loud = np.array([loud_rows(one.peaks, TAPS, starts) for one in (turned, *pair)])
    own, *others = (
        Tops.seen_in(rows, turned.network, cancel).clarity
        for rows in _loudest(loud, turned.filter, by=loud[:1])
    )
    return own >= times * max(others)


def _has_a_fuller_plateau(pair: Floats, rounding: float) -> bool:
    """Whether mid or side rests at its extremes more often than either channel, so not by them."""
    left, right, mid, side = (
        np.count_nonzero((wave >= wave.max() - rounding) | (wave <= wave.min() + rounding))
        * (np.ptp(wave) > _FAINT * rounding)
        for wave in (*pair, *MID_AND_SIDE.undoing @ pair)
    )
    return bool(max(mid, side) > _CLEARER * max(left, right, _FEWEST_RESTING))


def _loudest(rows: Floats, found: Filter | None, by: Floats) -> Floats:
    """A few excerpts of each channel, with the filter undone. The channels `by` choose them."""
    rows = rows[:, np.argsort(by[..., TAPS:].std(axis=(0, 2)))[-_EXCERPTS:]]
    return rows[..., TAPS:] if found is None else found.undone_in_excerpts(rows)


def _alone_flat(tops: Tops, rows: Floats, rounding: float) -> bool:
    waves = np.column_stack([tops.wave, *rows.reshape(2, -1)])
    # Each at one loudness. The side of one panned sound is only a faint copy of it.
    sizes = waves.std(axis=0, dtype=float) + rounding
    along, between, _ = tops.unevenness(waves / sizes)
    deviations = np.abs(np.vstack([along, between]))
    # Where mid and side clipped at once, left and right are flat too, so the median will not do.
    own, left, right = np.quantile(deviations, 0.7, axis=0) if len(deviations) else (1, 0, 0)
    return bool(_FLATTER * max(own, rounding / sizes[0]) < min(left, right))
