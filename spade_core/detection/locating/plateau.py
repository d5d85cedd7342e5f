"""Find an exact plateau: many samples on the very value of one of a channel's extremes.

A round peak repeats its top value too, when it is slow or coarsely quantised. Each of the two
tests here is set beyond anything that such a peak can do.
"""

import numpy as np

from spade_core.detection.locating.by_design import is_stepped
from spade_core.detection.locating.limiter import is_shaved, is_touched
from spade_core.detection.locating.lone_tops import find_lone_tops
from spade_core.detection.locating.peaks import CELL, SIDES, VALUES_KEPT, Peaks
from spade_core.detection.rails import DOUBTFUL, Rail
from spade_core.samples.arrays import FLOAT_ROUNDING, FLOAT_SPREAD, Floats, Positions

# A sine's top value is at most 2.4 times as common as the next, whatever the quantiser's step.
_CROWDED = 4
_NEIGHBOURS = 4
_TWIN_RATIO = 50
# A parabola that stays on one quantiser step for three samples leaves it by under 4 steps.
_CORNER_STEPS = 8
_EXCERPTS = 64
_FEWEST_DITHERED, _FEWEST_COARSE, _COARSE = 100, 8, 0.004
# For each sample on a plateau, no more than so many lie within rounding of it by chance.
_BY_CHANCE = 0.002


def find_plateaus(peaks: Peaks) -> dict[int, Rail]:
    """One side's plateau vouches for the other at the same level, however few its samples."""
    found = {side: rail for side in SIDES if (rail := _plateau(peaks, side))}
    # In integers, full scale is one step further down than up.
    spread = max((peaks.top(side) - rail.level for side, rail in found.items()), default=0.0)
    mirrored = abs(peaks.top(1) - peaks.top(-1)) < 1.5 * peaks.step + spread
    if not any(rail.evidence >= 1 for rail in found.values()):
        return found | find_lone_tops(peaks)
    return {side: Rail(level=peaks.top(side) - spread) for side in SIDES} if mirrored else found


def _plateau(peaks: Peaks, side: int) -> Rail | None:
    values, counts = peaks.highest[side]
    top = peaks.top(side)
    # With so few values there is no waveform under the top: silence, dither or a square wave.
    if top <= 0 or len(values) <= 3:
        return None
    if _is_split(values, counts):
        return _split_plateau(peaks, side)
    # Between coarse steps, a few samples in a row are equal by chance.
    fewest = max(_FEWEST_COARSE, counts[1] + 1) if peaks.step > _COARSE * top else 3
    if counts[0] < fewest:
        return None
    cornered = _has_corners(peaks, side, top, peaks.step)
    return _judged(peaks, side, top, cornered) if cornered or _is_crowded(values, counts) else None


def _is_split(values: Floats, counts: Positions) -> bool:
    """Whether the highest values differ only by the rounding of floats."""
    twins = counts[1:][values[1:] > values[0] * (1 - FLOAT_ROUNDING)].sum()
    return bool(twins > max(1, _BY_CHANCE * counts[0]))


def _split_plateau(peaks: Peaks, side: int) -> Rail | None:
    """Its level lies under all of its values. One that is spread wider is left to the network."""
    width = FLOAT_SPREAD * peaks.top(side)
    level = peaks.top(side) - width
    drops = level - side * peaks.excerpts(peaks.cell_tops[side] >= level, _EXCERPTS, CELL)
    strays = np.count_nonzero((drops > 0) & (drops < width))
    whole = strays <= _BY_CHANCE * np.count_nonzero(drops <= 0)
    cornered = whole and _has_corners(peaks, side, level, max(peaks.step, width))
    return _judged(peaks, side, level, cornered) if cornered else None


def _judged(peaks: Peaks, side: int, level: float, cornered: bool) -> Rail:
    wave = peaks.excerpts(peaks.cell_peaks() >= level, _EXCERPTS, CELL).ravel()
    limited = (not cornered and is_touched(wave, level)) or is_shaved(peaks, wave, level)
    meant = limited or is_stepped(peaks, peaks.cell_tops[side] >= level)
    return Rail(level=level, evidence=DOUBTFUL if meant else np.inf)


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


def _has_corners(peaks: Peaks, side: int, top: float, step: float) -> bool:
    """Whether some run of three or more samples at `top` ends in a steep fall."""
    for chunk in peaks.chunks_reaching(top):
        part = side * peaks.channel[chunk.start : chunk.stop + 3]
        if count_corners(part >= top, part < top - _CORNER_STEPS * step):
            return True
    return False


def count_corners(at_top: np.ndarray, far_below: np.ndarray) -> int:
    """How often three samples at the top follow, or are followed by, one far below."""
    flat = at_top[:-2] & at_top[1:-1] & at_top[2:]
    return int((flat[:-1] & far_below[3:]).sum() + (flat[1:] & far_below[:-3]).sum())
