"""Find hard clipping: a pile of samples at one of a channel's two extremes.

A round peak repeats its top value too, when it is slow or coarsely quantised. Each of the two
tests here is set beyond anything that such a peak can do.
"""

from threading import Event

import numpy as np

from spade_core.arrays import Floats, Positions, chunks
from spade_core.detection.clipping import Levels

_VALUES_KEPT = 16
# A sine's top value is at most 2.4 times as common as the next, whatever the quantiser's step.
_PILE_RATIO = 4
_NEIGHBOURS = 4
_TWIN_RATIO = 50
# A parabola that stays on one quantiser step for three samples leaves it by under 4 steps.
_CORNER_STEPS = 8
_FINEST_STEP = 2**-23


def find_levels(samples: Floats, cancel: Event | None = None) -> list[Levels]:
    """The levels at which each channel is flat."""
    return [
        Levels(_plateau(channel, 1, cancel), _plateau(channel, -1, cancel)) for channel in samples.T
    ]


def _plateau(channel: Floats, side: int, cancel: Event | None) -> float | None:
    values, counts = _highest_values(channel, side, cancel)
    top = float(values[0])
    # With so few values there is no waveform under the top: silence, dither or a square wave.
    if top <= 0 or len(values) <= 3 or counts[0] < 3:
        return None
    if _is_piled(values, counts) or _has_corners(
        channel, side, top, _CORNER_STEPS * _quantiser_step(values), cancel
    ):
        return side * top
    return None


def _is_piled(values: Floats, counts: Positions) -> bool:
    """Whether the top value is far more common than those just under it."""
    # A steady tone in float splits one value into many near twins, each of them rare.
    twins = values[0] - values[1] > _TWIN_RATIO * (values[1] - values[-1])
    neighbours = counts[1 : 1 + _NEIGHBOURS].max()
    return len(values) == _VALUES_KEPT and not twins and counts[0] >= _PILE_RATIO * neighbours


def _highest_values(channel: Floats, side: int, cancel: Event | None) -> tuple[Floats, Positions]:
    """The highest distinct values of `side * channel`, descending, and how often each occurs."""
    values: Floats = np.empty(0, channel.dtype)
    counts = np.empty(0, np.int64)
    for chunk in chunks(len(channel), cancel):
        part = side * channel[chunk]
        if len(values) == _VALUES_KEPT:
            part = part[part >= values[0]]
        new_values, new_counts = np.unique(part, return_counts=True)
        values, merged = np.unique(
            np.concatenate([values, new_values[-_VALUES_KEPT:]]), return_inverse=True
        )
        totals = np.bincount(merged, np.concatenate([counts, new_counts[-_VALUES_KEPT:]]))
        values, counts = values[-_VALUES_KEPT:], totals[-_VALUES_KEPT:].astype(np.int64)
    return values[::-1], counts[::-1]


def _quantiser_step(values: Floats) -> float:
    """The step between the values that the recording could have held, or a little more."""
    gaps = -np.diff(values)
    # A steady tone skips most values, so the smallest gap is the step only where it recurs.
    if np.count_nonzero(gaps < 1.1 * gaps.min()) >= 3:
        return max(float(gaps.min()), _FINEST_STEP * float(values[0]))
    steps = (2.0**-bits for bits in range(7, 15))
    return next((step for step in steps if not (values % step).any()), 2.0**-15)


def _has_corners(channel: Floats, side: int, top: float, drop: float, cancel: Event | None) -> bool:
    """Whether some run of three or more samples at `top` ends in a fall of more than `drop`."""
    for chunk in chunks(len(channel), cancel):
        part = side * channel[chunk.start : chunk.stop + 3]
        at_top = part == top
        flat = at_top[:-2] & at_top[1:-1] & at_top[2:]
        below = part < top - drop
        if (flat[:-1] & below[3:]).any() or (flat[1:] & below[:-3]).any():
            return True
    return False
