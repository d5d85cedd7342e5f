"""One look of `solvers.shrinkage_network`, in three calls that leave the GIL to other workers.

The network's arrays have a row for each block, and a row of zeros before and after each channel's
`blocks`. A row holds the features of one patch after another, and rows are filled up to whole
tiles. Features go in panels of the shape (2, LANES), loaded as complex lanes to fill a register.

Weights have the shape (panels, lags, inputs + 1, 2, LANES), and end with their biases. `edges` are
the first bins of the bands, and the end of the last.
"""

from spade_core.kernels import LANES, TILE
from spade_core.kernels.loops.declaring import (
    Float,
    Floats1,
    Floats2,
    Floats3,
    Floats4,
    Floats5,
    Floats6,
    Index,
    Indices1,
    kernel,
    part,
)
from spade_core.kernels.loops.formulas import add_products, exp, log
from spade_core.kernels.loops.lanes import (
    exceeds,
    filled,
    larger,
    load,
    power,
    rectified,
    smaller,
    store,
    total,
)

_SURE = 30


@kernel
def hear(
    spectra: Floats5,
    recorded: Floats5,
    blocks: Index,
    edges: Indices1,
    unit: Float,
    silence: Float,
    scratch: Floats2,
    levels: Floats3,
) -> None:
    """Set each patch's `levels`: of the bands of the `spectra`, then of their change."""
    for channel in range(len(spectra)):
        for group in range(spectra.shape[1]):
            now, before = spectra[channel, group], recorded[channel, group]
            for band in range(len(edges) - 1):
                own = change = filled(0)
                for k in range(edges[band], edges[band + 1]):
                    own = own + power(load(now, k))
                    change = change + power(load(now, k) - load(before, k))
                scale, at = unit / (edges[band + 1] - edges[band]), band + band // LANES * LANES
                store(scratch, at, log(own * scale + silence) * 0.25 + 1)
                store(scratch, at + LANES, log(change * scale + silence) * 0.25 + 1)
            for lane in range(min(LANES, blocks - group * LANES)):
                row = levels[1 + channel * (blocks + 1) + group * LANES + lane]
                for patch in range(len(row)):
                    for i in range(2 * LANES):
                        row[patch, i] = scratch[2 * LANES * patch + i, lane]


@part
def _add_layer(source: Floats3, weights: Floats5, target: Floats3, rows: int) -> None:
    """A convolution over as many blocks and patches as the weights have lags."""
    panels, lags = weights.shape[:2]
    reach, inputs = lags // 2, (weights.shape[2] - 1) // lags
    down, across = len(target) // rows, len(source) // rows * 2 * LANES
    patches = across // inputs
    for panel in range(panels):
        biases = load(weights[panel, reach], lags * inputs)
        for row in range(1, rows - 1, TILE):
            for patch in range(patches):
                tile = biases, biases, biases, biases, biases, biases
                first = max(reach - patch, 0) * inputs
                stop = min(patches + reach - patch, lags) * inputs
                for lag in range(lags):
                    at = (row + lag - reach) * across + (patch - reach) * inputs
                    tile = add_products(tile, weights[panel, lag], first, stop, source, at, across)
                to = row * down + patch * panels + panel
                for sums in tile:
                    store(target, to, load(target, to) + sums)
                    to += down


@part
def _clear(panels: Floats3, start: int, stop: int) -> None:
    for i in range(start, stop):
        store(panels, i, filled(0) * 1j)


@part
def _average_patches(state: Floats3, means: Floats3, rows: int) -> None:
    width, patches = len(means) // rows, len(state) // len(means)
    for row in range(rows):
        for i in range(width):
            sum_ = load(state, row * patches * width + i)
            for patch in range(1, patches):
                sum_ = sum_ + load(state, (row * patches + patch) * width + i)
            store(means, row * width + i, sum_ * (1 / patches))


@kernel
def judge(
    rows: Index,
    blocks: Index,
    current: Floats5,
    near: Floats6,
    far: Floats6,
    back: Floats6,
    out: Floats5,
    levels: Floats3,
    context: Floats3,
    hidden: Floats3,
    wholes: Floats3,
    state: Floats3,
    means: Floats3,
    odds: Floats3,
) -> None:
    """Renew the `state`, its `means` over the patches, and the bands' log `odds`.

    `hidden` and `wholes` are scratch, for each patch and for each block.
    """
    patches, width, length = len(state) // len(means), len(wholes) // rows, len(state) // rows
    _add_layer(levels, current, state, rows)
    for layer in range(len(near)):
        for row in range(0, rows, blocks + 1):
            _clear(state, row * length, (row + 1) * length)
        _average_patches(state, means, rows)
        _clear(wholes, 0, len(wholes))
        _add_layer(means, far[layer], wholes, rows)
        for row in range(rows):
            for place in range(row * patches, (row + 1) * patches):
                for i in range(width):
                    store(hidden, place * width + i, load(wholes, row * width + i))
        _add_layer(state, near[layer], hidden, rows)
        for i in range(len(hidden)):
            store(hidden, i, rectified(load(hidden, i)))
        _add_layer(hidden, back[layer], state, rows)
    _average_patches(state, means, rows)
    _clear(odds, 0, len(odds))
    _add_layer(state, out, odds, rows)
    for i in range(len(state)):
        store(state, i, load(context, i) + load(state, i) * 0.5)


@kernel
def share(
    spectra: Floats5,
    odds: Floats3,
    blocks: Index,
    edges: Indices1,
    unit: Float,
    silence: Float,
    slope: Float,
    gains: Floats1,
    scratch: Floats2,
    shares: Floats4,
) -> float:
    """Set the `shares` to remove, up to `gains`, and count the coefficients that mostly stay.

    A coefficient's log odds are its band's, less `slope` times the log of its power. The last band
    speaks for all bins above it but the highest.
    """
    count, bands = 0.0, len(edges) - 1
    for channel in range(len(spectra)):
        for group in range(spectra.shape[1]):
            for lane in range(LANES):
                block = group * LANES + lane
                row = odds[1 + channel * (blocks + 1) + min(block, blocks)]
                for band in range(bands):
                    own = row[band // LANES, band % LANES]
                    scratch[band, lane] = own if block < blocks else _SURE
            c, into, kept = spectra[channel, group], shares[channel, group], filled(0)
            for band in range(bands):
                for k in range(edges[band], edges[band + 1] if band + 1 < bands else len(c) - 1):
                    against = slope * log(power(load(c, k)) * unit + silence) - load(scratch, band)
                    kept = kept + exceeds(against, 0)
                    against = exp(smaller(larger(against, -_SURE), _SURE))
                    store(into, k, 1 / (against + 1 / gains[k]))
            count += total(kept)
    return count
