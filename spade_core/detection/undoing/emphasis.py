"""Find pre-emphasis, which least squares cannot: it leaves the tops flat, but lowers them.

The wave then shoots past each top as it arrives. The right de-emphasis takes all of that away.
"""

import numpy as np

from spade_core.detection.locating.tops import Tops
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.samples.arrays import Floats

# As shares of the tops' level: how flat they must be, and how far the wave must pass them.
_FLAT, _LEAST_EXCESS = 0.01, 0.05
_EXCESS_LEFT = 0.03
# In samples.
_SHORTEST, _LONGEST = 0.5, 100
_TRIED, _ROUNDS, _ROWS, _LEAD = 8, 5, 3, 1 << 10


def fit_emphasis(rows: Floats, tops: Tops) -> Filter | None:
    """Each of `rows` has `TAPS` samples of lead before the excerpt in which `tops` were seen."""
    if not tops.runs or tops.spreads[0] > _FLAT:
        return None
    sides = np.zeros((len(rows), rows.shape[1] - TAPS))
    sides.put(tops.frames, tops.sides)
    fullest = np.argsort(np.count_nonzero(sides, axis=1))[-_ROWS:]
    rows, sides = rows[fullest, TAPS - _LEAD :], sides[fullest]
    if (plain := _excess(rows, sides)) < _LEAST_EXCESS:
        return None
    spectra = np.fft.rfft(rows)
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(rows.shape[1]))
    shortest, longest = _SHORTEST, _LONGEST
    for _ in range(_ROUNDS):
        tried = np.geomspace(shortest, longest, _TRIED)
        undone = (np.fft.irfft(spectra / (1 - decay * delay)) for decay in np.exp(-1 / tried))
        excesses = [_excess(waves, sides) for waves in undone]
        best = int(np.argmin(excesses))
        shortest, longest = tried[max(best - 1, 0)], tried[min(best + 1, _TRIED - 1)]
    return Filter.pre_emphasis(tried[best]) if excesses[best] < _EXCESS_LEFT * plain else None


def _excess(rows: Floats, sides: Floats) -> float:
    """How far the wave passes its tops, on the side that has most of them."""
    side = 1 if sides.sum() > 0 else -1
    heights = side * rows[:, _LEAD:]
    level = np.median(heights[sides == side])
    return float(np.quantile(heights, 0.9995) / level - 1) if level > 0 else np.inf
