"""Each sample's chance of having been clipped, by a small U-Net. `docs/detection.md` has its card.

The network's plain definition, and its training, are in `resources/training/detector/`.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spade_core.basics.weights import weights_at
from spade_core.detection.locating.features import CELL, features
from spade_core.samples.arrays import Floats

FRAME, POOLING = 8, 4
# The dilations of each level's blocks, on the way down and on the way up.
DOWN, UP = ((1,), (1, 2), (1, 2), (1, 2)), ((1, 1), (1,), (1,))
# The same for the verdict on each cell.
VERDICT = 1, 2, 4
# The last layer's output is scaled and shifted by these, so that training starts near "healthy".
ODDS_SCALE, ODDS_SHIFT = 4, -3

Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Network:
    """The weights at `path`. They look at the wave interpolated by `oversampling`.

    Its users may run it on so many `threads` at once.
    """

    path: Path
    oversampling: int = 1
    threads: int = 1

    def look(self, wave: Floats) -> tuple[Singles, Singles]:
        """The chances of clipping upwards and downwards, in two rows, and the verdicts.

        A verdict is the log-odds that any sample of a cell was clipped. It can be sure where the
        chances are not, as the ends of a blurred top are hard to place.
        """
        log_odds, verdicts = self.log_odds(self.inputs(wave))
        log_odds = log_odds[:, :: self.oversampling]
        odds = np.exp(np.clip(log_odds[:, : len(wave)], -30, 30))
        cells = math.ceil(len(wave) * self.oversampling / CELL)
        return odds / (1 + odds[0] + odds[1]), verdicts[:cells]

    def chances(self, wave: Floats) -> Singles:
        """The chances to repair by. No sample is likelier to have clipped than its cell is."""
        chances, verdicts = self.look(wave)
        cells = np.arange(len(wave)) * self.oversampling // CELL
        return np.asarray(np.minimum(chances, (0.5 + 0.5 * np.tanh(verdicts / 2))[cells]))

    def inputs(self, wave: Floats) -> Singles:
        return features(np.pad(wave, (0, -len(wave) % CELL), "edge"), self.oversampling)

    def log_odds(self, inputs: Singles) -> tuple[Singles, Singles]:
        """Layers have a row for each channel and a column for each frame."""
        x, skips = inputs, []
        for level, dilations in enumerate(DOWN):
            size = POOLING if level else FRAME
            folded = x.reshape(len(x), -1, size).transpose(2, 0, 1).reshape(size * len(x), -1)
            x = self._blocks(f"down.{level}", dilations, self._linear(f"pool.{level}", folded))
            skips.append(x)
        for level in reversed(range(len(UP))):
            x = skips[level] + self._spread(level + 1, x, POOLING)
            x = self._blocks(f"up.{level}", UP[level], x)
        cells = skips[-1] + self._linear("gather", x.reshape(len(x), -1, CELL // FRAME).mean(2))
        verdicts = self._linear("verdict", self._blocks("weigh", VERDICT, cells))[0]
        return ODDS_SCALE * self._spread(0, x, FRAME) + ODDS_SHIFT, verdicts

    def _spread(self, level: int, x: Singles, size: int) -> Singles:
        rows = self._linear(f"spread.{level}", x).reshape(size, -1, x.shape[1])
        return np.stack(list(rows), axis=2).reshape(rows.shape[1], -1)

    def _blocks(self, name: str, dilations: tuple[int, ...], x: Singles) -> Singles:
        width = len(x)
        for index, step in enumerate(dilations):
            taps = np.empty((3, *x.shape), np.float32)
            taps[0, :, :step] = taps[2, :, -step:] = 0
            seen = x if name.endswith(".0") else _normalised(x)
            taps[0, :, step:], taps[1], taps[2, :, :-step] = seen[:, :-step], seen, seen[:, step:]
            mixed = self._linear(f"{name}.{index}.taps", taps.reshape(3 * width, -1))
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
