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

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.basics.weights import weights_at
from spade_core.samples.arrays import Floats, Positions

WEIGHTS = Path(__file__).with_name("shrinkage.npz")
PATCH, LAYERS = 8, 3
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


@cache
def _weights_under(prefix: str) -> dict[str, Floats]:
    named = weights().items()
    return {name.removeprefix(prefix): one for name, one in named if name.startswith(prefix)}


def band_of_each_bin(voiced: int, bins: int) -> Positions:
    widths = np.repeat([1, 2, 4, voiced // PATCH], [voiced // 4, voiced // 8, voiced // 8, PATCH])
    widths[-1] += bins
    return np.repeat(np.arange(len(widths)), widths)[:bins]


def _patches(power: Floats, voiced: int) -> Floats:
    low, middle, high, air = np.split(power, [voiced // 4, voiced // 2, voiced], axis=-1)
    high = high[..., ::2] + high[..., 1::2]
    parts = [
        low,
        (middle[..., ::2] + middle[..., 1::2]) / 2,
        (high[..., ::2] + high[..., 1::2]) / 4,
    ]
    if air.size:
        parts.append(air.reshape(*power.shape[:2], PATCH, -1).mean(axis=-1))
    levels = np.log(np.concatenate(parts, axis=-1) + np.float32(FLOOR)) / 4 + 1
    return np.asarray(levels.reshape(*power.shape[:2], -1, PATCH))


class Network:
    """One `view` of a signal, "tones" or "pulses". It remembers what it saw at earlier stages.

    Powers have the shape (channels, blocks, bins), with the `voiced` bins or twice as many. The
    first `power` is the recording's. `damage` is the unknown share of each block's samples, and
    `false` the share that is likely to be marked in error.
    """

    def __init__(
        self, view: str, power: Floats, voiced: int, damage: Floats, false: Floats, ripple: float
    ) -> None:
        self._weights, self._voiced = _weights_under(f"views.{view}."), voiced
        patches = _patches(power, voiced)
        place = (np.arange(patches.shape[2]) + 0.5) * 2 * PATCH / voiced
        hints = (
            3 * np.sqrt(damage)[:, np.newaxis],
            2 * place - 1,
            np.log(place) + 1,
            math.log(voiced / 256),
            4 * math.sqrt(ripple),
            power.shape[-1] > voiced,
            4 * np.sqrt(false)[:, np.newaxis],
        )
        given = np.empty((*patches.shape[:3], PATCH + len(hints)), np.float32)
        given[..., :PATCH] = patches
        for column, hint in enumerate(hints, PATCH):
            given[..., column] = hint
        self._context = self._state = self._linear("given", given)
        # The latest state of each block, over all its bands and channels.
        self.summary = np.zeros_like(self._state[0, :, 0])

    def odds(self, stage: int, power: Floats, change: Floats) -> Floats:
        """Each band's log odds, from the powers of the repair and of its change to the input."""
        seen = np.concatenate([_patches(one, self._voiced) for one in (power, change)], axis=-1)
        h = self._linear(f"stages.{stage}.current", seen)
        h += self._state
        for layer in (f"stages.{stage}.layers.{i}" for i in range(LAYERS)):
            hidden = self._convolved(f"{layer}.near", h)
            whole_block = self._linear(f"{layer}.far", np.einsum("ctkn->ctn", h) / h.shape[2])
            hidden += (whole_block + self._weights[f"{layer}.near.bias"])[:, :, np.newaxis]
            h += self._linear(f"{layer}.back", np.maximum(hidden, 0, out=hidden))
        self._state = self._context + h / 2
        self.summary = np.einsum("ctkn->tn", h) / (h.shape[0] * h.shape[2])

        offset = self.slope(stage) * self._weights["thresholds"][stage]
        odds = self._linear(f"stages.{stage}.out", h)
        return np.asarray(3 * odds.reshape(*power.shape[:2], -1) + offset)

    def slope(self, stage: int) -> float:
        """A coefficient's own odds are its band's, less this times the log of its power."""
        return float(self._weights["slopes"][stage])

    def _linear(self, name: str, x: Floats) -> Floats:
        result = x.reshape(-1, x.shape[-1]) @ self._weights[f"{name}.weight"].T
        if f"{name}.bias" in self._weights:
            result += self._weights[f"{name}.bias"]
        return np.asarray(result.reshape(*x.shape[:-1], -1))

    def _convolved(self, name: str, h: Floats) -> Floats:
        """Three by three, as one product for each of three neighbouring blocks."""
        channels, blocks, patches, width = h.shape
        padded = np.zeros((channels, blocks + 2, (patches + 2) * width), np.float32)
        padded[:, 1:-1, width:-width] = h.reshape(channels, blocks, -1)
        triples = sliding_window_view(padded, 3 * width, axis=-1)[:, :, ::width]
        rows = np.ascontiguousarray(triples).reshape(channels, -1, 3 * width)
        taps = self._weights[f"{name}.weight"].transpose(2, 3, 1, 0).reshape(3, 3 * width, -1)
        result = rows[:, : blocks * patches] @ taps[0]
        for lag in (1, 2):
            result += rows[:, lag * patches : (blocks + lag) * patches] @ taps[lag]
        return np.asarray(result.reshape(channels, blocks, patches, -1))
