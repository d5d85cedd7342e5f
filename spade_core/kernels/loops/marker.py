"""The layers of `detection.locating.marker`, for a panel of samples at a time.

A layer's `weights` have a row for each unit, which ends with its bias. Its units fill whole tiles.
"""

from spade_core.kernels import TILE
from spade_core.kernels.loops.declaring import Floats1, Floats2, Floats3, kernel, part
from spade_core.kernels.loops.formulas import add_products
from spade_core.kernels.loops.lanes import filled, load, rectified, store


@part
def _layer(inputs: Floats3, weights: Floats2, outputs: Floats3) -> None:
    zero, across = filled(0) * 1j, weights.shape[1]
    for first in range(0, len(weights), TILE):
        unit, zeros = first, (zero, zero, zero, zero, zero, zero)
        for sums in add_products(zeros, inputs, 0, across, weights, first * across, across):
            store(outputs, unit, rectified(sums))
            unit += 1


@kernel
def log_odds(
    hints: Floats3,
    first: Floats2,
    second: Floats2,
    last: Floats1,
    seen: Floats3,
    inner: Floats3,
    outer: Floats3,
    odds: Floats3,
) -> None:
    """The `hints` lie one after another. `seen`, `inner` and `outer` are scratch, and hold ones."""
    for panel in range(len(odds)):
        for hint in range(len(seen) - 1):
            store(seen, hint, load(hints, hint * len(odds) + panel))
        _layer(seen, first, inner)
        _layer(inner, second, outer)
        sums = filled(0) * 1j
        for unit in range(len(last)):
            sums = sums + load(outer, unit) * last[unit]
        store(odds, panel, sums)
