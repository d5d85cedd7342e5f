"""Flat tops that were blurred, with the bounds that detection gives them."""

import numpy as np
from scipy.signal import butter, firwin, oaconvolve, sosfilt

from spade_core.detection.locating.network import network_for
from spade_core.detection.locating.tops import spread
from spade_core.detection.locating.traced import margin_for, suspects
from spade_core.samples.arrays import Floats
from spade_core.samples.bounds import Bounds
from training.shrinkage.coding import CODECS, coded

_CODED_SHARE = 0.6


def blurred(
    clean: Floats, clipped: Floats, other: Floats, rate: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The truth and the recording. `other` is sound of unit power to mix in.

    A codec's noise is part of the damage. Anything else is in the truth as well.
    """
    pair = np.array([clean.ravel(), clipped.ravel()])
    is_coded = rng.random() < _CODED_SHARE
    if not is_coded:
        kind = rng.integers(3)
        if kind == 0:
            pair += other.ravel() * 10 ** rng.uniform(-2.2, -1.2)
        else:
            taps = firwin(63, rng.uniform(0.4, 0.95) if kind == 1 else 0.43)
            pair = oaconvolve(pair, taps[np.newaxis], "same")
    if rng.random() < (0.15 if is_coded else 0.6):
        # A low cut that is undone leaves a drift.
        band = butter(2, rng.uniform(16, 120), fs=rate, output="sos")
        drift = sosfilt(band, rng.normal(size=pair.shape[1]))
        pair += drift / drift.std() * 10 ** rng.uniform(-2.2, -0.9)
    if is_coded:
        codec = str(rng.choice(list(CODECS)))
        _, least, most = CODECS[codec]
        bit_rate = round(least * (most / least) ** rng.random() ** 2)
        pair[1] = 2 * coded(pair[1] / 2, codec, bit_rate, rate)
    return pair[0].reshape(clean.shape), pair[1].reshape(clean.shape)


def detected_bounds(y: Floats, clipped: Floats, tops: Floats, rate: int) -> Bounds:
    """`tops` are the heights of the lower and the upper level, which `clipped` lies on."""
    noise = spread((y - clipped)[(clipped == -tops[0]) | (clipped == tops[1])])
    upwards, downwards = network_for(rate).chances(y.ravel()).reshape(2, *y.shape)
    (low, ceiling), (high, floor) = (
        suspects(chance, side * y, level, noise, margin_for(noise, blurred=True))
        for side, chance, level in ((-1, downwards, tops[0]), (1, upwards, tops[1]))
    )
    low, high = low & (y < 0), high & (y > 0)
    return Bounds(
        np.where(low, -np.inf, np.where(high, floor, y)),
        np.where(high, np.inf, np.where(low, -ceiling, y)),
    )
