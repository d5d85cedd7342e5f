"""A safety track: another channel that holds the same sound, quieter, with its peaks whole."""

from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.detection.clipping import ChannelClipping
from spade_core.samples.arrays import FLOAT_ROUNDING, Floats, chunks, padded, within
from spade_core.samples.bounds import Bounds
from spade_core.samples.spill import Spool

_EXCERPTS, _LENGTH, _LONGEST_DELAY = 16, 4096, 32
# A copy's error, as a share of the sound. Past this, a solver can do as well.
_MOST_ERROR = 0.04
# The copy must rise over the flat tops by this many times its error.
_LEAST_RISE = 3


class _Copy(NamedTuple):
    error: float
    channel: int
    delay: int
    gain: float
    offset: float


def with_peaks_from_a_copy(
    samples: Floats, channels: tuple[ChannelClipping, ...], index: int, cancel: Event | None
) -> ChannelClipping:
    """Channel `index`, with its clipped samples pinned to a safety track's if it has one."""
    clipping = channels[index]
    # A copy that is as clipped is of no use, and this saves the search in ordinary stereo.
    spare = [
        other
        for other, copy in enumerate(channels)
        if copy.clipped_samples < clipping.clipped_samples / 2
    ]
    copy = min(_copies(samples, clipping, index, spare), default=None) if spare else None
    if copy is None:
        return clipping
    other, lower, upper = channels[copy.channel], Spool(samples.dtype), Spool(samples.dtype)
    for chunk in chunks(len(samples), cancel):
        clipped = within(clipping.positions, chunk.start, chunk.stop)
        frames = clipping.positions[clipped]
        bounds = clipping.bounds(clipped, samples[frames, index])
        there = np.clip(frames + copy.delay, 0, len(samples) - 1)
        values = bounds.project(copy.gain * samples[there, copy.channel] + copy.offset)
        near = within(other.positions, chunk.start + copy.delay, chunk.stop + copy.delay)
        # Where the copy clipped as well, it still gives a higher bound.
        beyond = np.isin(there, other.positions[near])
        lower.append(np.where(beyond & np.isinf(bounds.lower), -np.inf, values))
        upper.append(np.where(beyond & np.isinf(bounds.upper), np.inf, values))
    limits = Bounds(lower.finish(), upper.finish())
    return replace(clipping, limits=limits, copy=copy.channel)


def _copies(
    samples: Floats, clipping: ChannelClipping, index: int, spare: list[int]
) -> list[_Copy]:
    middles = clipping.positions[np.linspace(0, clipping.clipped_samples - 1, _EXCERPTS, dtype=int)]
    starts = np.unique(middles // _LENGTH) * _LENGTH
    reach = _LONGEST_DELAY
    rows = np.array([padded(samples, at - reach, at + _LENGTH + reach) for at in starts], float)
    clipped = np.zeros((len(starts), _LENGTH), bool)
    for row, at in zip(clipped, starts, strict=True):
        row[clipping.positions[within(clipping.positions, at, at + _LENGTH)] - at] = True
    own = rows[:, reach:-reach, index]
    reliable, copies = own[~clipped], []
    if len(reliable) <= _LONGEST_DELAY or not reliable.std():
        return []
    weights = ~clipped[:, np.newaxis] / len(reliable)
    for channel in spare:
        other = rows[..., channel] - rows[..., channel].mean()
        # For each excerpt, a row for each delay.
        delayed, squares = (sliding_window_view(one, _LENGTH, axis=1) for one in (other, other**2))
        means = np.vecdot(delayed, weights).sum(axis=0)
        powers = np.vecdot(squares, weights).sum(axis=0) - means**2
        shared = np.vecdot(delayed, weights * (own - reliable.mean())[:, np.newaxis]).sum(axis=0)
        gains = np.divide(shared, powers, out=np.zeros_like(shared), where=powers > 0)
        errors = np.sqrt(np.maximum(1 - gains * shared / reliable.var(), 0))
        for place in np.flatnonzero(errors < _MOST_ERROR).tolist():
            copied = gains[place] * rows[:, place : place + _LENGTH, channel]
            offset = float(reliable.mean() - copied[~clipped].mean())
            rise = np.mean((copied[clipped] + offset - own[clipped]) ** 2) ** 0.5
            if rise > _LEAST_RISE * max(errors[place], FLOAT_ROUNDING) * reliable.std():
                copies.append(
                    _Copy(errors[place], channel, place - reach, float(gains[place]), offset)
                )
    return copies
