"""Hold back a repair whose tops rise far more steeply than their flanks.

Clipping hides a steady sawtooth's edge, and tall round tops then explain it with fewer tones.
"""

import numpy as np

from spade_core.detection.locating.tops import weighted_median
from spade_core.samples.arrays import Floats

# A top's rise, over its length times the slope of its gentler flank. A parabola has a quarter, and
# most tops of natural sound stay under the first. From the second on they shrink to a sawtooth's.
_NATURAL, _KINKED, _OF_A_SAWTOOTH = 0.8, 1.2, 0.4
# A few may have a flat spot on a flank by chance.
_FEWEST_TOPS = 50


def share_to_keep(y: Floats, change: Floats, outwards: Floats) -> float:
    """Of one channel's `change`. `outwards` is 1 or -1 on its tops, and 0 elsewhere."""
    edges = np.flatnonzero(np.diff(outwards)) + 1
    tops = outwards[edges[:-1]] != 0
    if np.count_nonzero(tops) < _FEWEST_TOPS:
        return 1.0
    starts, stops = edges[:-1][tops], edges[1:][tops]
    rises, lengths = np.maximum.reduceat(np.abs(change), edges)[:-1][tops], stops - starts
    slopes, reach = np.abs(np.diff(y, append=y[-1])), np.maximum(lengths // 2, 2)
    before, after = (
        np.maximum.reduceat(slopes, np.column_stack(span).ravel().clip(0, len(y) - 1))[::2]
        for span in ((starts - reach - 1, starts), (stops - 1, stops + reach))
    )
    steepness = rises / (np.minimum(before, after) * (lengths + 1) + 1e-9)
    energies = rises**2 * lengths + 1e-30
    # By count too, or one large top would speak for all.
    usual = min(weighted_median(steepness, by) for by in (energies, np.ones_like(energies)))
    if usual <= _NATURAL:
        return 1.0
    return float(np.interp(usual, (_NATURAL, _KINKED), (_NATURAL, _OF_A_SAWTOOTH))) / usual
