"""One look of `solvers.shrinkage_network`, in three calls that leave the GIL to other workers.

The network's arrays have a row for each block, and a row of zeros before and after each channel's
`blocks`. A row holds the features of one patch after another. They are given as lanes, and filled
up to whole tiles of rows.

Weights have the shape (panels, lags, 2 * (inputs + 1), LANES). A panel makes two lanes of outputs,
and ends with their biases. `edges` are the first bins of the bands, and the end of the last.
"""

import math

from spade_core.solvers.kernels import LANES, TILE
from spade_core.solvers.kernels.compiling import (
    Float,
    Floats1,
    Floats2,
    Floats3,
    Floats4,
    Floats5,
    Index,
    Indices1,
    kernel,
    part,
)
from spade_core.solvers.kernels.lanes import (
    Lanes,
    exceeds,
    exponent,
    filled,
    floor,
    larger,
    load,
    power,
    smaller,
    spread,
    store,
    total,
    two_to,
)

_LOG_TWO, _ROOT_TWO = math.log(2), math.sqrt(2)
_SURE = 30


@part
def _log(x: Lanes) -> Lanes:
    twos = exponent(x * _ROOT_TWO)
    rest = x * two_to(0 - twos)
    s = (rest - 1) / (rest + 1)
    square = s * s
    log: Lanes = twos * _LOG_TWO + s * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return log


@part
def _exp(x: Lanes) -> Lanes:
    twos = floor(x * (1 / _LOG_TWO) + 0.5)
    r = x - twos * _LOG_TWO
    tail = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))
    return two_to(twos) * (1 + r * (1 + r * (1 / 2 + r * tail)))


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
                store(scratch, at, _log(own * scale + silence) * 0.25 + 1)
                store(scratch, at + LANES, _log(change * scale + silence) * 0.25 + 1)
            for lane in range(min(LANES, blocks - group * LANES)):
                row = levels[1 + channel * (blocks + 1) + group * LANES + lane]
                for patch in range(len(row)):
                    for i in range(2 * LANES):
                        row[patch, i] = scratch[2 * LANES * patch + i, lane]


@part
def _add_layer(source: Floats2, weights: Floats4, target: Floats2, rows: int) -> None:
    """A convolution over as many blocks and patches as the weights have lags."""
    panels, lags = weights.shape[:2]
    reach, inputs = lags // 2, (weights.shape[2] // 2 - 1) // lags
    down, across = len(target) // rows, len(source) // rows * LANES
    patches = across // inputs
    for row in range(1, rows - 1, TILE):
        for panel in range(panels):
            for patch in range(patches):
                to, biases = row * down + 2 * (patch * panels + panel), weights[panel, reach]
                left, right = load(biases, len(biases) - 2), load(biases, len(biases) - 1)
                a, b = load(target, to) + left, load(target, to + 1) + right
                c, d = load(target, to + down) + left, load(target, to + down + 1) + right
                e, f = load(target, to + 2 * down) + left, load(target, to + 2 * down + 1) + right
                g, h = load(target, to + 3 * down) + left, load(target, to + 3 * down + 1) + right
                first = max(reach - patch, 0) * inputs
                stop = min(patches + reach - patch, lags) * inputs
                for lag in range(lags):
                    at, taps = (
                        (row + lag - reach) * across + (patch - reach) * inputs,
                        weights[panel, lag],
                    )
                    for k in range(first, stop):
                        left, right = load(taps, 2 * k), load(taps, 2 * k + 1)
                        x, y = spread(source, at + k), spread(source, at + across + k)
                        a, b, c, d = a + x * left, b + x * right, c + y * left, d + y * right
                        x, y = (
                            spread(source, at + 2 * across + k),
                            spread(source, at + 3 * across + k),
                        )
                        e, f, g, h = e + x * left, f + x * right, g + y * left, h + y * right
                store(target, to, a)
                store(target, to + 1, b)
                store(target, to + down, c)
                store(target, to + down + 1, d)
                store(target, to + 2 * down, e)
                store(target, to + 2 * down + 1, f)
                store(target, to + 3 * down, g)
                store(target, to + 3 * down + 1, h)


@part
def _clear(lanes: Floats2, start: int, stop: int) -> None:
    for i in range(start, stop):
        store(lanes, i, filled(0))


@part
def _average_patches(state: Floats2, means: Floats2, rows: int) -> None:
    width, patches = len(means) // rows, len(state) // len(means)
    for row in range(rows):
        for i in range(width):
            sum_ = filled(0)
            for patch in range(patches):
                sum_ = sum_ + load(state, (row * patches + patch) * width + i)
            store(means, row * width + i, sum_ * (1 / patches))


@kernel
def judge(
    rows: Index,
    blocks: Index,
    current: Floats4,
    near: Floats5,
    far: Floats5,
    back: Floats5,
    out: Floats4,
    levels: Floats2,
    context: Floats2,
    hidden: Floats2,
    wholes: Floats2,
    state: Floats2,
    means: Floats2,
    odds: Floats2,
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
            store(hidden, i, larger(load(hidden, i), 0))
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
                    against = slope * _log(power(load(c, k)) * unit + silence) - load(scratch, band)
                    kept = kept + exceeds(against, 0)
                    against = _exp(smaller(larger(against, -_SURE), _SURE))
                    store(into, k, 1 / (against + 1 / gains[k]))
            count += total(kept)
    return count
