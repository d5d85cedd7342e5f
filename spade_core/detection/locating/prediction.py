"""Linear prediction of short windows, for the rules that ask what a wave would have done."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.samples.arrays import Floats


def predictors(windows: Floats, order: int, hiss: float = 0) -> tuple[Floats, Floats]:
    """For each window, the taps that leave the least error in both directions, and its variance.

    The last tap is 1. The power of some `hiss` is added, so that a pure tone has an answer too.
    """
    lagged = sliding_window_view(windows, order + 1, axis=-1)
    products, identity = lagged.mT @ lagged, np.eye(order + 1)
    taps = np.linalg.solve(products + products[..., ::-1, ::-1] + hiss * identity, identity[-1])
    return taps / taps[..., -1:], 1 / (2 * lagged.shape[-2] * taps[..., -1])
