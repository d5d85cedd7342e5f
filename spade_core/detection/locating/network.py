"""Each sample's chance of having been clipped, by a small U-Net. `docs/detection.md` has its card.

The network's plain definition, and its training, are in `resources/training/detector/`.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spade_core.basics.weights import weights_at
from spade_core.detection.locating.features import CELL, features, interpolated
from spade_core.samples.arrays import Floats

FRAME, POOLING = 8, 4
# The dilations of each level's blocks, on the way down and on the way up.
DOWN, UP = ((1,), (1, 2), (1, 2), (1, 2)), ((1, 1), (1,), (1,))
# The last layer's output is scaled and shifted by these, so that training starts near "healthy".
ODDS_SCALE, ODDS_SHIFT = 4, -3

Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Network:
    """The weights at `path`, which look at the wave at `oversampling` times its rate.

    Its users may run it on so many `threads` at once.
    """

    path: Path
    oversampling: int = 1
    threads: int = 1

    def chances(self, wave: Floats) -> Singles:
        """Of shape (2, len(wave)): the chances of clipping at the upper level, and at the lower."""
        log_odds = self.log_odds(self.inputs(wave))[:, :: self.oversampling]
        odds = np.exp(np.clip(log_odds[:, : len(wave)], -30, 30))
        return np.asarray(odds / (1 + odds[0] + odds[1]))

    def inputs(self, wave: Floats) -> Singles:
        whole_cells = np.pad(wave, (0, -len(wave) % CELL), "edge")
        return features(interpolated(whole_cells, self.oversampling))

    def log_odds(self, inputs: Singles) -> Singles:
        """Layers have a row for each channel and a column for each frame."""
        x, skips = inputs, []
        for level, dilations in enumerate(DOWN):
            size = POOLING if level else FRAME
            folded = x.reshape(len(x), -1, size).transpose(2, 0, 1).reshape(size * len(x), -1)
            x = self._blocks("down", level, dilations, self._linear(f"pool.{level}", folded))
            skips.append(x)
        for level in reversed(range(len(UP))):
            x = skips[level] + self._spread(level + 1, x, POOLING)
            x = self._blocks("up", level, UP[level], x)
        return np.asarray(ODDS_SCALE * self._spread(0, x, FRAME) + ODDS_SHIFT, np.float32)

    def _spread(self, level: int, x: Singles, size: int) -> Singles:
        rows = self._linear(f"spread.{level}", x).reshape(size, -1, x.shape[1])
        return np.stack(list(rows), axis=2).reshape(rows.shape[1], -1)

    def _blocks(self, way: str, level: int, dilations: tuple[int, ...], x: Singles) -> Singles:
        width = len(x)
        for index, step in enumerate(dilations):
            taps = np.empty((3, *x.shape), np.float32)
            taps[0, :, :step] = taps[2, :, -step:] = 0
            seen = _normalised(x) if level else x
            taps[0, :, step:], taps[1], taps[2, :, :-step] = seen[:, :-step], seen, seen[:, step:]
            mixed = self._linear(f"{way}.{level}.{index}.taps", taps.reshape(3 * width, -1))
            value, gate = mixed[:width], mixed[width:]
            value *= np.clip(gate, 0, 1, out=gate)
            x += value
        return x

    def _linear(self, name: str, x: Singles) -> Singles:
        weights = weights_at(self.path)
        result = weights[f"{name}.weight"] @ x
        result += weights[f"{name}.bias"][:, np.newaxis]
        return result


WIDEBAND = Network(Path(__file__).with_name("weights.npz"))
NARROWBAND = Network(Path(__file__).with_name("narrowband.npz"), oversampling=4)
_HIGHEST_NARROWBAND_RATE, _HIGHEST_INTERPOLATED_RATE = 10_000, 50_000
# Each holds the layers of a whole block in memory.
_MOST_THREADS = 4


def network_for(rate: float | None, threads: int = 1) -> Network:
    """At a low rate a top fills only a frame or two, so the wave is interpolated first."""
    network = WIDEBAND
    if rate and rate <= _HIGHEST_NARROWBAND_RATE:
        network = NARROWBAND
    elif rate and rate <= _HIGHEST_INTERPOLATED_RATE:
        network = replace(WIDEBAND, oversampling=int(_HIGHEST_INTERPOLATED_RATE // rate))
    return replace(network, threads=min(threads, _MOST_THREADS))


def _normalised(x: Singles) -> Singles:
    centred: Singles = x - x.mean(axis=0)
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(x) + 1e-5)
    return centred
