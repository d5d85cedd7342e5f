"""Find an exact plateau: many samples on the very value of one of a channel's extremes.

A round peak repeats its top value too, when it is slow or coarsely quantised. Each of the two
tests here is set beyond anything that such a peak can do.
"""

import numpy as np

from spade_core.detection.locating.by_design import is_stepped
from spade_core.detection.locating.limiter import is_shaved, is_touched
from spade_core.detection.locating.peaks import CELL, SIDES, VALUES_KEPT, Peaks
from spade_core.detection.rails import DOUBTFUL, Rail
from spade_core.samples.arrays import Floats, Positions

# A sine's top value is at most 2.4 times as common as the next, whatever the quantiser's step.
_CROWDED = 4
_NEIGHBOURS = 4
_TWIN_RATIO = 50
# A parabola that stays on one quantiser step for three samples leaves it by under 4 steps.
_CORNER_STEPS = 8
_EXCERPTS = 64
_FEWEST_DITHERED, _FEWEST_COARSE, _COARSE = 100, 8, 0.004


def find_plateaus(peaks: Peaks) -> dict[int, Rail]:
    """One side's plateau vouches for the other at the same level, however few its samples."""
    found = {side: rail for side in SIDES if (rail := _plateau(peaks, side))}
    # In integers, full scale is one step further down than up.
    mirrored = abs(peaks.top(1) - peaks.top(-1)) < 1.5 * peaks.step
    if mirrored and any(rail.evidence >= 1 for rail in found.values()):
        return {side: Rail(level=peaks.top(side)) for side in SIDES}
    return found


def _plateau(peaks: Peaks, side: int) -> Rail | None:
    values, counts = peaks.highest[side]
    top = peaks.top(side)
    # With so few values there is no waveform under the top: silence, dither or a square wave.
    if top <= 0 or len(values) <= 3 or counts[0] < 3:
        return None
    # Between coarse steps, a few samples in a row are equal by chance.
    if peaks.step > _COARSE * top and counts[0] < max(_FEWEST_COARSE, counts[1] + 1):
        return None
    cornered = _has_corners(peaks, side, top)
    if not cornered and not _is_crowded(values, counts):
        return None
    touching = peaks.cell_tops[side] == top
    wave = peaks.excerpts(peaks.cell_peaks() >= top, _EXCERPTS, CELL).ravel()
    limited = (not cornered and is_touched(wave, top)) or is_shaved(peaks, wave, top)
    meant = limited or is_stepped(peaks, touching)
    return Rail(level=top, evidence=DOUBTFUL if meant else np.inf)


def _is_crowded(values: Floats, counts: Positions) -> bool:
    """Whether the top value is far more common than those just under it."""
    # A steady tone in float splits one value into many near twins, each of them rare.
    twins = values[0] - values[1] > _TWIN_RATIO * (values[1] - values[-1])
    neighbours = counts[1 : 1 + _NEIGHBOURS].max()
    return len(values) == VALUES_KEPT and not twins and counts[0] >= _CROWDED * neighbours


def has_dithered_plateau(peaks: Peaks, side: int) -> bool:
    """Coarse dither hides a plateau's corners. The middle of its three values is still crowded."""
    values, counts = peaks.highest[side]
    coarse = len(values) == VALUES_KEPT and peaks.step > _COARSE * peaks.peak
    return (
        coarse and counts[1] >= _FEWEST_DITHERED and _is_crowded(values, np.delete(counts, [0, 2]))
    )


def _has_corners(peaks: Peaks, side: int, top: float) -> bool:
    """Whether some run of three or more samples at `top` ends in a steep fall."""
    for chunk in peaks.chunks_reaching(top):
        part = side * peaks.channel[chunk.start : chunk.stop + 3]
        if count_corners(part == top, part < top - _CORNER_STEPS * peaks.step):
            return True
    return False


def count_corners(at_top: np.ndarray, far_below: np.ndarray) -> int:
    """How often three samples at the top follow, or are followed by, one far below."""
    flat = at_top[:-2] & at_top[1:-1] & at_top[2:]
    return int((flat[:-1] & far_below[3:]).sum() + (flat[1:] & far_below[:-3]).sum())
