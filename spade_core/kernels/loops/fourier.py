"""The short-time Fourier transform, on groups of eight blocks.

A library's FFT takes most of its time to gather blocks into vectors and back. Here they stay so,
and the window, the turn of a stereo pair and the shrinkage are done while a group is in the cache.

A block of 2M real samples is transformed as M complex ones. `passes`, `twiddles` and `order` are
those of `solvers.fft_plan`. A `turn` holds a cosine and a complex sine for each bin, or nothing.
"""

import math

from spade_core.kernels import LANES
from spade_core.kernels.loops.declaring import (
    Complexes,
    Flag,
    Float,
    Floats1,
    Floats2,
    Floats3,
    Floats4,
    Floats5,
    Indices1,
    Indices2,
    Indices3,
    kernel,
    part,
)
from spade_core.kernels.loops.lanes import conj, filled, load, power, sqrt, store, total

_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH, _COS_TWO_FIFTHS = math.cos(2 * math.pi / 5), math.cos(4 * math.pi / 5)
_SIN_FIFTH, _SIN_TWO_FIFTHS = math.sin(2 * math.pi / 5), math.sin(4 * math.pi / 5)


@part
def _fft(source: Floats3, z: Floats3, passes: Indices2, twiddles: Complexes) -> None:
    """Decimation in frequency, from `source` into `z`, which may be the same."""
    for row in range(len(passes)):
        radix, gap, start, stop = passes[row, 0], passes[row, 1], passes[row, 2], passes[row, 3]
        w = twiddles[passes[row, 4] :]
        for first in range(start, stop, radix * gap):
            if radix == 4 and gap == 1:
                a, b = load(source, first), load(source, first + 1)
                c, d = load(source, first + 2), load(source, first + 3)
                store(z, first, (a + c) + (b + d))
                store(z, first + 1, (a - c) - (b - d) * 1j)
                store(z, first + 2, (a + c) - (b + d))
                store(z, first + 3, (a - c) + (b - d) * 1j)
            elif radix == 4:
                for j in range(gap):
                    i = first + j
                    a, b = load(source, i), load(source, i + gap)
                    c, d = load(source, i + 2 * gap), load(source, i + 3 * gap)
                    store(z, i, (a + c) + (b + d))
                    store(z, i + gap, ((a - c) - (b - d) * 1j) * w[3 * j])
                    store(z, i + 2 * gap, ((a + c) - (b + d)) * w[3 * j + 1])
                    store(z, i + 3 * gap, ((a - c) + (b - d) * 1j) * w[3 * j + 2])
            elif radix == 2:
                for j in range(gap):
                    i = first + j
                    a, b = load(source, i), load(source, i + gap)
                    store(z, i, a + b)
                    store(z, i + gap, (a - b) * w[j])
            elif radix == 3:
                for j in range(gap):
                    i = first + j
                    a, b, c = load(source, i), load(source, i + gap), load(source, i + 2 * gap)
                    even, odd = a - 0.5 * (b + c), (b - c) * (1j * _SIN_THIRD)
                    store(z, i, a + (b + c))
                    store(z, i + gap, (even - odd) * w[2 * j])
                    store(z, i + 2 * gap, (even + odd) * w[2 * j + 1])
            else:
                for j in range(gap):
                    i = first + j
                    a, b, c = load(source, i), load(source, i + gap), load(source, i + 2 * gap)
                    d, e = load(source, i + 3 * gap), load(source, i + 4 * gap)
                    store(z, i, a + (b + e) + (c + d))
                    even = a + _COS_FIFTH * (b + e) + _COS_TWO_FIFTHS * (c + d)
                    odd = (_SIN_FIFTH * (b - e) + _SIN_TWO_FIFTHS * (c - d)) * 1j
                    store(z, i + gap, (even - odd) * w[4 * j])
                    store(z, i + 4 * gap, (even + odd) * w[4 * j + 3])
                    even = a + _COS_TWO_FIFTHS * (b + e) + _COS_FIFTH * (c + d)
                    odd = (_SIN_TWO_FIFTHS * (b - e) - _SIN_FIFTH * (c - d)) * 1j
                    store(z, i + 2 * gap, (even - odd) * w[4 * j + 1])
                    store(z, i + 3 * gap, (even + odd) * w[4 * j + 2])
        source = z


@kernel
def cut(signal: Floats2, starts: Indices1, window: Floats1, blocks: Floats5) -> None:
    """Put the windowed blocks of `signal` that begin at `starts` side by side."""
    for channel in range(len(signal)):
        for group in range(blocks.shape[1]):
            row, block = signal[channel], blocks[channel, group]
            own = starts[group * LANES : (group + 1) * LANES]
            for at in range(len(block)):
                even, odd = window[2 * at], window[2 * at + 1]
                for lane in range(len(own)):
                    block[at, 0, lane] = even * row[own[lane] + 2 * at]
                    block[at, 1, lane] = odd * row[own[lane] + 2 * at + 1]


@part
def _unfold(z: Floats3, order: Indices1, unfolding: Complexes, c: Floats3) -> None:
    """The spectrum `c` of the real block whose pairs of samples have the transform `z`."""
    half = len(z)
    for k in range(half // 2 + 1):
        a, b = load(z, order[k]), conj(load(z, order[half - k]))
        even, odd = a + b, (a - b) * unfolding[k]
        store(c, k, even + odd)
        store(c, half - k, conj(even - odd))


@part
def _fold(c: Floats3, shares: Floats2, unfolding: Complexes, z: Floats3) -> float:
    """The way back, for the `shares` of `c`, or all of it if they are empty. Gives the energy."""
    half, energy = len(z), filled(0)
    for k in range(half // 2 + 1):
        a, b = conj(load(c, k)), load(c, half - k)
        if len(shares):
            a, b = a * load(shares, k), b * load(shares, half - k)
        energy = energy + (power(a) + power(b))
        # The forward transform of the conjugate is the conjugate of the inverse.
        even, odd = a + b, (a - b) * unfolding[k]
        store(z, half - k if k else 0, conj(even - odd))
        store(z, k, even + odd)
    return total(energy)


@kernel
def transform(
    analyses: Flag,
    synthesises: Flag,
    values: Floats1,
    shares: Floats4,
    step: Float,
    sums: Floats1,
    frames: Indices1,
    held: Indices3,
    window: Floats1,
    dual: Floats1,
    blocks: Floats5,
    passes: Indices2,
    twiddles: Complexes,
    order: Indices1,
    unfolding: Complexes,
    cos: Floats1,
    sin: Complexes,
    z: Floats3,
    spectra: Floats5,
) -> float:
    """Analysis, its adjoint, or one after the other.

    Analysis puts `values` at their `frames` in the windowed `blocks`, and transforms those to
    `spectra`. Synthesis adds `step` times what the `shares` of those make to the `sums`, returns
    their energy, and overwrites `spectra`. `held` has, for each channel and block, its first frame
    and the range of the values in it.
    """
    energy = 0.0
    for group in range(blocks.shape[1]):
        # Spectra that are used up at once share one place, which stays in the cache.
        place = 0 if analyses and synthesises else group
        left, right = spectra[0, place], spectra[-1, place]
        if analyses:
            for channel in range(len(blocks)):
                block = blocks[channel, group]
                for lane in range(LANES):
                    span = held[channel, group * LANES + lane]
                    start = span[0]
                    for i in range(span[1], span[2]):
                        at = frames[i] - start
                        block[at >> 1, at & 1, lane] = window[at] * values[i]
                _fft(block, z, passes, twiddles)
                _unfold(z, order, unfolding, spectra[channel, place])
            for k in range(len(cos)):
                a, b = load(left, k), load(right, k)
                store(left, k, cos[k] * a + b * sin[k])
                store(right, k, cos[k] * b - a * sin[k].conjugate())
        if synthesises:
            of_left, of_right = shares[0, group], shares[-1, group]
            for k in range(len(cos)):
                a, b = load(left, k) * load(of_left, k), load(right, k) * load(of_right, k)
                store(left, k, cos[k] * a - b * sin[k])
                store(right, k, cos[k] * b + a * sin[k].conjugate())
            for channel in range(len(blocks)):
                untaken = shares[channel, group, : 0 if len(cos) else shares.shape[2]]
                energy += _fold(spectra[channel, place], untaken, unfolding, z)
                _fft(z, z, passes, twiddles)
                for lane in range(LANES):
                    span = held[channel, group * LANES + lane]
                    start = span[0]
                    for i in range(span[1], span[2]):
                        at = frames[i] - start
                        sums[i] += step * dual[at] * z[order[at >> 1], at & 1, lane]
    return energy


@kernel
def likeness(spectra: Floats5, floor: Float, shared: Floats3, lead: Floats2) -> None:
    """Sum, for each bin of a pair, the cross power and how much stronger the first channel is.

    Each block counts by its magnitude, and little under `floor`.
    """
    for group in range(spectra.shape[1]):
        left, right = spectra[0, group], spectra[1, group]
        for k in range(len(shared)):
            a, b = load(left, k), load(right, k)
            weight = 1 / sqrt(power(a) + power(b) + floor * floor)
            store(shared, k, load(shared, k) + a * conj(b) * weight)
            store(lead, k, load(lead, k) + (power(a) - power(b)) * weight)


@kernel
def powers(spectra: Floats5, result: Floats4) -> None:
    for channel in range(len(spectra)):
        for group in range(spectra.shape[1]):
            c, row = spectra[channel, group], result[channel, group]
            for k in range(len(row)):
                store(row, k, power(load(c, k)))
