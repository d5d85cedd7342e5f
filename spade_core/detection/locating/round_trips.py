"""Whether leaps from rail to rail come in pairs. This finds flips under heavy clipping.

A flipped peak leaps there and back. A steep wave leaps as it crosses, so mostly just once.
"""

import numpy as np

from spade_core.samples.arrays import Floats, Positions

# In standard deviations of the count, and what damps a count of few.
_BEYOND_CHANCE, _FEW = 3, 4


def round_trips(wave: Floats, railed: np.ndarray) -> tuple[Positions, np.ndarray]:
    """Where each stretch on the rails starts that leaps, and whether it ends where it began.

    The wave must not be on a rail at either end.
    """
    starts, stops = np.flatnonzero(np.diff(railed)).reshape(-1, 2).T + 1
    leaps = np.flatnonzero(railed[1:] & railed[:-1] & (wave[1:] * wave[:-1] < 0))
    counts = np.searchsorted(leaps, stops) - np.searchsorted(leaps, starts)
    # A steady high tone can leap any number of times. It hardly rests, on the rails or off them.
    beside = railed.take([starts - 2, stops + 1], mode="clip").any(axis=0)
    telling = (counts > 0) & (stops - starts > 2 * counts) & ~beside
    return starts[telling], counts[telling] % 2 == 0


def mostly_return(returned: list[bool]) -> bool:
    return bool(2 * sum(returned) - len(returned) > _BEYOND_CHANCE * (len(returned) + _FEW) ** 0.5)
