"""The low-rank model of a spectrogram.

Spectrograms have the shape (groups, bins, LANES), `activations` (groups, rank, LANES) and
`patterns` (bins, rank). The first `bins` are modelled. They are taken four at a time, so that each
activation is loaded once for four products.
"""

from spade_core.kernels.loops.declaring import (
    Float,
    Floats1,
    Floats2,
    Floats3,
    Floats4,
    Index,
    kernel,
    part,
)
from spade_core.kernels.loops.lanes import (
    Lanes,
    exceeds,
    filled,
    larger,
    load,
    power,
    sqrt,
    store,
    total,
)

# Factors that reach zero stay there, and denormals on the way slow the updates tenfold.
_LEAST_ACTIVATION = 1e-6
_LEAST_MAGNITUDE = 1e-9


@kernel
def measure(spectra: Floats4, gains: Floats1, magnitudes: Floats3, peaks: Floats2) -> None:
    """The `magnitudes` of `spectra` with `gains` in power. Each bin's `peaks` rise to them."""
    for group in range(len(spectra)):
        c, row = spectra[group], magnitudes[group]
        for k in range(len(gains)):
            magnitude = sqrt(power(load(c, k)) * gains[k]) + _LEAST_MAGNITUDE
            store(row, k, magnitude)
            store(peaks, k, larger(magnitude, load(peaks, k)))


@part
def _model(activations: Floats2, patterns: Floats2, k: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    a = b = c = d = filled(0)
    for r in range(len(activations)):
        h = load(activations, r)
        a, b = a + h * patterns[k, r], b + h * patterns[k + 1, r]
        c, d = c + h * patterns[k + 2, r], d + h * patterns[k + 3, r]
    return a, b, c, d


@kernel
def update_activations(
    magnitudes: Floats3, activations: Floats3, patterns: Floats2, sums: Floats1, pull: Floats2
) -> None:
    """One multiplicative update. `sums` are those of the patterns, and `pull` is scratch."""
    for group in range(len(magnitudes)):
        row, h = magnitudes[group], activations[group]
        for r in range(len(h)):
            store(pull, r, filled(0))
        for k in range(0, len(patterns), 4):
            a, b, c, d = _model(h, patterns, k)
            a, b = load(row, k) / a, load(row, k + 1) / b
            c, d = load(row, k + 2) / c, load(row, k + 3) / d
            for r in range(len(h)):
                first = load(pull, r) + a * patterns[k, r] + b * patterns[k + 1, r]
                store(pull, r, first + c * patterns[k + 2, r] + d * patterns[k + 3, r])
        for r in range(len(h)):
            store(h, r, larger(load(h, r) * load(pull, r) / sums[r], _LEAST_ACTIVATION))


@kernel
def update_patterns(
    rows: Floats2,
    activations: Floats3,
    h: Floats2,
    patterns: Floats2,
    first: Index,
    sums: Floats1,
    misfit: Floats2,
) -> None:
    """One multiplicative update, from the bin `first` on. `sums` are those of the activations.

    `rows` are the magnitudes, and `h` the activations, with their groups end to end. To reshape
    them here would make Numba import its array library at each start.
    """
    groups, rank = activations.shape[:2]
    bins = len(rows) // groups
    for k in range(first, len(patterns), 4):
        for group in range(groups):
            model, at = _model(activations[group], patterns, k), group * bins + k
            for i in range(4):
                store(misfit, 4 * group + i, load(rows, at + i) / model[i])
        for r in range(rank):
            a = b = c = d = filled(0)
            for group in range(groups):
                weight, at = load(h, group * rank + r), 4 * group
                a, b = a + weight * load(misfit, at), b + weight * load(misfit, at + 1)
                c, d = c + weight * load(misfit, at + 2), d + weight * load(misfit, at + 3)
            pulls = total(a), total(b), total(c), total(d)
            for i in range(4):
                patterns[k + i, r] = max(patterns[k + i, r] * pulls[i] / sums[r], _LEAST_MAGNITUDE)


@kernel
def shrink(
    magnitudes: Floats3,
    activations: Floats3,
    patterns: Floats2,
    gains: Floats1,
    unique: Float,
    threshold: Float,
    shares: Floats3,
) -> float:
    """Set the `shares` to remove, and count the coefficients that stand above the `threshold`."""
    count = 0.0
    for group in range(len(magnitudes)):
        row, h, share, above = magnitudes[group], activations[group], shares[group], filled(0)
        for k in range(0, len(patterns), 4):
            model = _model(h, patterns, k)
            for i in range(4):
                height = model[i] * ((1 - unique) / threshold)
                height = larger(height + load(row, k + i) * (unique / threshold), 1)
                above = above + exceeds(height, 1)
                store(share, k + i, gains[k + i] / (height * height))
        count += total(above)
    return count
