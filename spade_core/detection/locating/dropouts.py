"""Where a recorder or a line lost some sound, and filled in silence or its last sample.

Such a gap is flat and has corners, as a clipped top is. But the wave around passes it both ways.
"""

import numpy as np

from spade_core.detection.locating.tops import Tops, highest_around
from spade_core.samples.arrays import Floats

_SHORTEST, _CELL, _CELLS_AROUND = 16, 256, 4
# As a share of the swing around.
_PASSED = 0.03


def without_dropouts(recorded: Tops, flat: Tops, middle: float) -> tuple[Tops, Tops]:
    """The `flat` tops are those `recorded`, with any filter undone. Both lack the `middle`."""
    sound = ~_in_dropouts(recorded.wave, np.float32(-middle))
    kept = recorded.only(sound)
    return kept, kept if flat is recorded else flat.only(sound)


def _in_dropouts(wave: Floats, silence: np.float32) -> np.ndarray:
    runs = np.cumsum(np.diff(wave, prepend=wave[0]) != 0)
    cells = wave.reshape(-1, _CELL)
    above, below = (
        highest_around((side * cells).max(axis=1), _CELLS_AROUND).repeat(_CELL) - side * wave
        for side in (1, -1)
    )
    passed = np.minimum(above, below) > _PASSED * (above + below)
    # Under an offset, silence may be the lowest that the wave gets.
    lost = (passed | (wave == silence)) & (np.bincount(runs) >= _SHORTEST)[runs]
    # The network's marks run a little over the ends.
    return highest_around(lost.reshape(-1, _SHORTEST).any(axis=1), 1).repeat(_SHORTEST)
