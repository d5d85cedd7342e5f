"""The small network that tells, for each coefficient, what share of it is distortion.

It sees a spectrogram in patches of eight bands. Of the `voiced` bins, which reach to about 8 kHz,
the lowest quarter are a band each, since clipping does most of its harm there. The rest go in
pairs and fours. At higher rates one more patch holds the next octave, and its top band speaks for
all above.
"""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spade_core import kernels
from spade_core.basics.weights import weights_at
from spade_core.kernels import LANES, TILE
from spade_core.kernels.alignment import aligned, aligned_zeros
from spade_core.samples.arrays import Floats, Positions

WEIGHTS = Path(__file__).with_name("shrinkage.npz")
PATCH, LAYERS = 8, 3
_PANEL = 2 * LANES
# The long blocks, which show tones, against the short ones, which show pulses.
SHORT_RATIO = 8
# The power that counts as silence, where the level is 1.
FLOOR = 1e-6
# The least and the most that a sample is in doubt, as logs of shares of the level.
LOG_DOUBTS = -9.0, 0.0
# Of the emphasis, in radians a sample: 800 Hz at the trained rate.
CORNER = math.pi / 10


def weights() -> Mapping[str, Floats]:
    return weights_at(WEIGHTS)


def band_of_each_bin(voiced: int, bins: int) -> Positions:
    widths = np.repeat([1, 2, 4, voiced // PATCH], [voiced // 4, voiced // 8, voiced // 8, PATCH])
    widths[-1] += bins
    return np.repeat(np.arange(len(widths)), widths)[:bins]


class _Stage(NamedTuple):
    """The weights of one look, as `kernels.network` takes them."""

    current: Floats
    near: Floats
    far: Floats
    back: Floats
    out: Floats


@cache
def _stage(view: str, stage: int) -> _Stage:
    def packed(name: str, scale: float = 1, offset: float = 0) -> Floats:
        prefix = f"views.{view}.stages.{stage}.{name}"
        taps, bias = weights()[f"{prefix}.weight"], weights().get(f"{prefix}.bias", 0)
        return _panels(scale * taps, scale * bias + offset)

    def layers(name: str) -> Floats:
        return aligned(np.array([packed(f"layers.{layer}.{name}") for layer in range(LAYERS)]))

    offset = _slope(view, stage) * float(weights()[f"views.{view}.thresholds"][stage])
    first, last = aligned(packed("current")), aligned(packed("out", 3, offset))
    return _Stage(first, layers("near"), layers("far"), layers("back"), last)


def _slope(view: str, stage: int) -> float:
    return float(weights()[f"views.{view}.slopes"][stage])


def _panels(taps: Floats, bias: Floats | float) -> Floats:
    """`taps` have the shape (outputs, inputs), and then (blocks, patches) for a convolution."""
    outputs, inputs, lags = *taps.shape[:2], taps.shape[2] if taps.ndim > 2 else 1
    columns = np.zeros((lags, lags * inputs + 1, -(-outputs // _PANEL) * _PANEL), np.float32)
    by_lag = taps.reshape(outputs, inputs, lags, lags).transpose(2, 3, 1, 0)
    columns[:, :-1, :outputs], columns[:, -1, :outputs] = by_lag.reshape(lags, -1, outputs), bias
    panels = columns.reshape(lags, -1, columns.shape[2] // _PANEL, _PANEL).transpose(2, 0, 1, 3)
    return panels.reshape(len(panels), lags, -1, 2, LANES)


class Network:
    """One `view` of a signal, "tones" or "pulses". It remembers what it saw at earlier stages.

    The `spectra` are those of an `Stft`, which renews them in place, and are at first the
    recording's. Their powers count in `unit`. `damage` is the unknown share of each block's
    samples, and `false` the share that is likely to be marked in error.
    """

    def __init__(
        self,
        view: str,
        spectra: Floats,
        unit: float,
        voiced: int,
        damage: Floats,
        false: Floats,
        ripple: float,
    ) -> None:
        self._view, self._spectra, self._blocks = view, spectra, len(damage)
        heard = min(2 * voiced, spectra.shape[2] - 1)
        self._recorded = aligned(spectra[:, :, :heard])
        edges = np.flatnonzero(np.diff(band_of_each_bin(voiced, heard), prepend=-1, append=-1))
        self._scales, patches = (self._blocks, edges, unit, FLOOR), (len(edges) - 1) // PATCH
        rows = 2 + TILE * math.ceil(len(spectra) * (self._blocks + 1) / TILE)
        self._scratch = aligned_zeros(2 * PATCH * patches, LANES)
        self._levels, self._odds = (aligned_zeros(rows, patches, _PANEL) for _ in range(2))
        self._hear()

        place = (np.arange(patches) + 0.5) * 2 * PATCH / voiced
        hints = (
            3 * np.sqrt(damage)[:, np.newaxis],
            2 * place - 1,
            np.log(place) + 1,
            math.log(voiced / 256),
            4 * math.sqrt(ripple),
            heard > voiced,
            4 * np.sqrt(false)[:, np.newaxis],
        )
        given = self._levels[..., : PATCH + len(hints)].copy()
        for column, hint in enumerate(hints, PATCH):
            self._by_channel(given)[..., column] = hint
        taps, bias = (weights()[f"views.{view}.given.{name}"] for name in ("weight", "bias"))
        self._context = aligned(given.reshape(rows * patches, -1) @ taps.T + bias)
        self._state, self._means = aligned(self._context), aligned_zeros(rows, len(bias))
        hidden = _PANEL * _stage(view, 0).near.shape[1]
        self._hidden = aligned_zeros(rows * patches, hidden), aligned_zeros(rows, hidden)

    @property
    def summary(self) -> Floats:
        """The latest state of each block, over all its bands and channels."""
        return np.asarray(self._by_channel(self._means).mean(axis=0))

    def choose(self, stage: int, gains: Floats, shares: Floats) -> int:
        """Set the `shares` to remove, up to `gains`, and count a block's bins that mostly stay."""
        self._hear()
        kernels.network.judge(
            len(self._levels),
            self._blocks,
            *_stage(self._view, stage),
            *_as_panels(self._levels, self._context, *self._hidden),
            *_as_panels(self._state, self._means, self._odds),
        )
        slope = _slope(self._view, stage)
        kept = kernels.network.share(
            self._spectra, self._odds, *self._scales, slope, gains, self._scratch, shares
        )
        return round(kept / (len(shares) * self._blocks))

    def _hear(self) -> None:
        kernels.network.hear(
            self._spectra, self._recorded, *self._scales, self._scratch, self._levels
        )

    def _by_channel(self, rows: Floats) -> Floats:
        """A view of the shape (channels, blocks, ...)."""
        channels, each = len(self._spectra), self._blocks + 1
        return rows[: channels * each].reshape(channels, each, *rows.shape[1:])[:, 1:]


def _as_panels(*arrays: Floats) -> list[Floats]:
    return [array.reshape(-1, 2, LANES) for array in arrays]
