"""Each sample's chance of having been clipped, by a small U-Net. `docs/detection.md` has its card.

The network's plain definition, and its training, are in `resources/training/detector/`.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np

from spade_core import kernels
from spade_core.detection.locating.features import CELL, FRAME, features
from spade_core.detection.locating.layers import Layers, Singles
from spade_core.samples.arrays import Floats, check

POOLING = 4
# The dilations of each level's blocks, on the way down and on the way up.
DOWN, UP = ((1,), (1, 2), (1, 2), (1, 2)), ((1, 1), (1,), (1,))
# The same for the verdict on each cell.
VERDICT = 1, 2, 4
# The last layer's output is scaled and shifted by these, so that training starts near "healthy".
ODDS_SCALE, ODDS_SHIFT = 4, -3


@dataclass(frozen=True)
class Network:
    """The weights at `path`. They look at the wave interpolated by `oversampling`.

    Its users may run it on so many `threads` at once.
    """

    path: Path
    oversampling: int = 1
    threads: int = 1

    def look(self, wave: Floats, cancel: Event | None = None) -> tuple[Singles, Singles]:
        """The chances of clipping upwards and downwards, in two rows, and the verdicts.

        A verdict is the log-odds that any sample of a cell was clipped. It can be sure where the
        chances are not, as the ends of a blurred top are hard to place.
        """
        check(cancel)
        kernels.wait_until_loaded(partial(check, cancel))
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
        """Layers have a row for each frame and a column for each channel."""
        layers, x, skips = Layers(self.path), inputs, []
        for level, dilations in enumerate(DOWN):
            x = layers.linear(f"pool.{level}", x.reshape(len(x) // (POOLING if level else 1), -1))
            skips.append(layers.blocks(f"down.{level}", dilations, x))
        for level in reversed(range(len(UP))):
            x = layers.linear(f"spread.{level + 1}", x).reshape(skips[level].shape)
            x += skips[level]
            layers.blocks(f"up.{level}", UP[level], x)
        shares = np.full(CELL // FRAME, FRAME / CELL, np.float32)
        cells = skips[-1] + layers.linear("gather", shares @ x.reshape(-1, len(shares), x.shape[1]))
        verdicts = layers.linear("verdict", layers.blocks("weigh", VERDICT, cells))[:, 0]
        each = layers.linear("spread.0", x).reshape(-1, 2)
        return np.multiply(ODDS_SCALE, each.T, order="C") + ODDS_SHIFT, verdicts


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
