"""What the detector's network does for each sample. `detection.locating` calls it."""

import numpy as np

from spade_core.kernels import GROUP, LANES, POINTS, TILE
from spade_core.kernels.loops.declaring import (
    Doubles1,
    Doubles2,
    Float,
    Floats1,
    Floats2,
    Floats3,
    Floats5,
    Index,
    kernel,
    part,
    reordering,
)
from spade_core.kernels.loops.formulas import add_products, log
from spade_core.kernels.loops.lanes import (
    Lanes,
    filled,
    imaginary,
    larger,
    load,
    real,
    smaller,
    sqrt,
    store,
    total,
)


@kernel
def normalise(x: Floats2, width: Index, seen: Floats2) -> None:
    """Give each row, of `width` lanes, a mean of 0 and a variance of 1."""
    for start in range(0, len(x), width):
        sums = squares = filled(0)
        for i in range(start, start + width):
            sums = sums + load(x, i)
        mean = filled(total(sums)) * (1 / (width * LANES))
        for i in range(start, start + width):
            squares = squares + (load(x, i) - mean) * (load(x, i) - mean)
        scale = 1 / sqrt(filled(total(squares)) * (1 / (width * LANES)) + 1e-5)
        for i in range(start, start + width):
            store(seen, i, (load(x, i) - mean) * scale)


@part
def _row(seen: Floats2, at: int) -> Lanes:
    return load(seen, at) if 0 <= at < len(seen) else filled(0)


@part
def _to_points(seen: Floats2, first: int, apart: int, width: int, points: Floats2) -> None:
    """A tile of groups, from the row at `first`. Each takes in the rows before and after it."""
    layer = TILE * width
    for group in range(TILE):
        for i in range(width):
            at, to = first + GROUP * group * apart + i, group * width + i
            a, b, c = _row(seen, at - apart), _row(seen, at), _row(seen, at + apart)
            d, e, f = (
                _row(seen, at + 2 * apart),
                _row(seen, at + 3 * apart),
                _row(seen, at + 4 * apart),
            )
            store(points, to, 4 * a - 5 * c + e)
            store(points, to + layer, (e - 4 * c) + (d - 4 * b))
            store(points, to + 2 * layer, (e - 4 * c) - (d - 4 * b))
            store(points, to + 3 * layer, (e - c) + 2 * (d - b))
            store(points, to + 4 * layer, (e - c) - 2 * (d - b))
            store(points, to + 5 * layer, 4 * b - 5 * d + f)


@part
def _add_from_points(sums: Floats3, x: Floats2, at: int, apart: int) -> None:
    """Values are the real parts, and their gates the imaginary ones."""
    for group in range(TILE):
        a, b, c = load(sums, group), load(sums, group + TILE), load(sums, group + 2 * TILE)
        d, e, f = (
            load(sums, group + 3 * TILE),
            load(sums, group + 4 * TILE),
            load(sums, group + 5 * TILE),
        )
        for z in (
            a + (b + c) + (d + e),
            (b - c) + (d - e) * 2,
            (b + c) + (d + e) * 4,
            (b - c) + (d - e) * 8 + f,
        ):
            if at < len(x):
                store(x, at, load(x, at) + real(z) * smaller(larger(imaginary(z), 0), 1))
            at += apart


@kernel
def add_gated(
    seen: Floats2, weights: Floats5, dilation: Index, points: Floats2, sums: Floats3, x: Floats2
) -> None:
    """Add a gated convolution of three taps to `x`. `points` and `sums` are scratch.

    By Winograd's F(4, 3), a group of four rows takes six products in place of twelve. The
    `weights` have the shape (panels, POINTS, inputs + 1, 2, LANES), and end with their biases.
    """
    width = len(weights)
    inputs, apart = width * LANES, dilation * width
    for phase in range(dilation):
        for first in range(phase * width, len(x), TILE * GROUP * apart):
            _to_points(seen, first, apart, width, points)
            for panel in range(width):
                for point in range(POINTS):
                    taps = weights[panel, point]
                    bias, to = load(taps, inputs), point * TILE
                    start = bias, bias, bias, bias, bias, bias
                    for one in add_products(start, taps, 0, inputs, points, to * inputs, inputs):
                        store(sums, to, one)
                        to += 1
                _add_from_points(sums, x, first + panel, apart)


@reordering
def _dot(a: Doubles1, b: Doubles1) -> float:
    sum_ = 0.0
    for i in range(len(b)):
        sum_ += a[i] * b[i]
    return sum_


@kernel
def predictors(
    wave: Floats1, hop: Index, window: Doubles1, hiss: Float, scratch: Doubles2, taps: Floats2
) -> None:
    """Levinson's recursion for a `window` at each `hop`. A dull sound needs double precision."""
    windowed, correlations, own = scratch[0, : len(window)], scratch[1], scratch[2]
    for row in range(len(taps)):
        stretch = wave[row * hop :]
        for i in range(len(window)):
            windowed[i] = stretch[i] * window[i]
        for lag in range(taps.shape[1]):
            correlations[lag], own[lag] = _dot(windowed, windowed[lag:]), lag == 0
        error = correlations[0] * (1 + np.float64(hiss)) + 1e-60
        for order in range(1, taps.shape[1]):
            reflection = 0.0
            for i in range(order):
                reflection -= own[i] * correlations[order - i] / error
            for i in range(order // 2 + 1):
                early, late = own[i], own[order - i]
                own[i], own[order - i] = early + reflection * late, late + reflection * early
            error *= 1 - reflection * reflection
        for i in range(taps.shape[1]):
            taps[row, i] = own[i]


@part
def _add_scaled(source: Floats1, factor: float, target: Floats1) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def prediction_errors(wave: Floats1, taps: Floats2, forwards: Floats2, both_ways: Floats2) -> None:
    """Fill rows of zeros, one for each hop. The `wave` starts a predictor's length before them."""
    order, hop = taps.shape[1] - 1, both_ways.shape[1] - 1
    for row in range(len(taps)):
        for lag in range(order + 1):
            _add_scaled(wave[row * hop + order - lag :], taps[row, lag], forwards[row])
        for lag in range(order + 1):
            _add_scaled(forwards[row, lag:], taps[row, lag], both_ways[row])


@part
def _size(x: Lanes) -> Lanes:
    return larger(x, 0 - x)


@part
def _signed(size: Lanes, like: Lanes) -> Lanes:
    signed: Lanes = size * smaller(larger(like * 1e30, -1), 1)
    return signed


@kernel
def describe(
    wave: Floats2,
    last_slopes: Floats2,
    slopes: Floats2,
    forwards: Floats2,
    both_ways: Floats2,
    cells: Floats2,
    finest: Float,
    nearest: Float,
    features: Floats2,
) -> None:
    """Set the `features` of each frame, whose samples are its lanes.

    Each of the `cells` has its mean, its peak, and the upper and lower tops near and far.
    """
    frames, count = len(wave) // len(cells), len(features) // len(wave)
    for cell in range(len(cells)):
        own = cells[cell]
        scale = 1 / filled(own[1])
        for frame in range(cell * frames, (cell + 1) * frames):
            at, height = frame * count, (load(wave, frame) - own[0]) * scale
            slope, bend = load(slopes, frame), load(slopes, frame) - load(last_slopes, frame)
            roughness = log(_size(bend) * scale * (1 / finest) + 1) * 0.25
            store(features, at, 2 * height)
            steepness = log(_size(slope) * scale * (1 / finest) + 1) * 0.25
            store(features, at + 1, _signed(steepness, slope))
            store(features, at + 2, _signed(roughness, bend))
            store(features, at + 3, roughness - 1)
            for reach in range(2):
                below, above = (
                    _size(own[2 + 2 * reach] - height),
                    _size(own[3 + 2 * reach] + height),
                )
                store(features, at + 4 + reach, log((above + nearest) / (below + nearest)) * 0.5)
            for i, error in enumerate((load(forwards, frame), load(both_ways, frame))):
                arcsinh = log(_size(error) + sqrt(error * error + 1))
                store(features, at + 6 + i, _signed(arcsinh, error))
