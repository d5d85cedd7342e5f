"""Arithmetic on lanes that the kernels of both networks use."""

import math

from spade_core.kernels.loops.declaring import Floats2, Floats3, part
from spade_core.kernels.loops.lanes import Lanes, exponent, floor, load, spread, two_to

Tile = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]

_LOG_TWO, _ROOT_TWO = math.log(2), math.sqrt(2)


@part
def log(x: Lanes) -> Lanes:
    twos = exponent(x * _ROOT_TWO)
    rest = x * two_to(0 - twos)
    s = (rest - 1) / (rest + 1)
    square = s * s
    sum_: Lanes = twos * _LOG_TWO + s * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return sum_


@part
def exp(x: Lanes) -> Lanes:
    twos = floor(x * (1 / _LOG_TWO) + 0.5)
    r = x - twos * _LOG_TWO
    tail = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))
    return two_to(twos) * (1 + r * (1 + r * (1 / 2 + r * tail)))


@part
def add_products(
    sums: Tile, taps: Floats3, first: int, stop: int, source: Floats2, at: int, across: int
) -> Tile:
    """Of these `taps` with a tile of rows, which start `at` and lie so many numbers `across`."""
    a, b, c, d, e, f = sums
    for k in range(first, stop):
        tap, i = load(taps, k), at + k
        a = a + tap * spread(source, i)
        b = b + tap * spread(source, i + across)
        c = c + tap * spread(source, i + 2 * across)
        d = d + tap * spread(source, i + 3 * across)
        e = e + tap * spread(source, i + 4 * across)
        f = f + tap * spread(source, i + 5 * across)
    return a, b, c, d, e, f
