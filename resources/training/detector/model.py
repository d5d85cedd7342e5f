"""The plain definition of the network. `spade_core.detection.locating.network` runs its weights."""

import torch
from torch import nn
from torch.nn import functional

from spade_core.detection.locating.features import CELL, FEATURES, FRAME
from spade_core.detection.locating.network import (
    DOWN,
    ODDS_SCALE,
    ODDS_SHIFT,
    POOLING,
    UP,
    VERDICT,
)
from training.taps import over_three_frames

CLASSES = 3
WIDTHS = 32, 48, 64, 64


class Block(nn.Module):
    """Three taps, gated, and added to what came in.

    Below the first level its input is normalised, or the gates would saturate as training goes on.
    """

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation, self.taps = dilation, nn.Linear(3 * width, 2 * width)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        seen = functional.layer_norm(x, x.shape[2:]) if x.shape[2] > WIDTHS[0] else x
        value, gate = over_three_frames(self.taps, seen, self.dilation).chunk(2, dim=2)
        return torch.addcmul(x, value, functional.hardtanh(gate, 0, 1))


class Detector(nn.Module):
    """A U-Net over frames of 8 to 512 samples. Its classes are healthy, upper and lower."""

    def __init__(self) -> None:
        super().__init__()
        inputs = (FRAME * FEATURES, *(POOLING * width for width in WIDTHS[:-1]))
        outputs = (FRAME * (CLASSES - 1), *inputs[1:])
        self.pool = nn.ModuleList(map(nn.Linear, inputs, WIDTHS))
        self.spread = nn.ModuleList(map(nn.Linear, WIDTHS, outputs))
        self.down, self.up = (
            nn.ModuleList(
                nn.Sequential(*(Block(width, dilation) for dilation in dilations))
                for width, dilations in zip(WIDTHS, way, strict=False)
            )
            for way in (DOWN, UP)
        )
        self.gather, self.verdict = nn.Linear(WIDTHS[0], WIDTHS[-1]), nn.Linear(WIDTHS[-1], 1)
        self.weigh = nn.Sequential(*(Block(WIDTHS[-1], dilation) for dilation in VERDICT))

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """From (batch, samples, FEATURES) to log-odds against healthy.

        Each sample has those of upper and lower, and each cell those of any clipping.
        """
        x, skips = features, []
        for level, (pool, blocks) in enumerate(zip(self.pool, self.down, strict=True)):
            x = blocks(pool(x.reshape(len(x), x.shape[1] // (POOLING if level else FRAME), -1)))
            skips.append(x)
        for level in reversed(range(len(self.up))):
            x = self.up[level](skips[level] + self.spread[level + 1](x).view_as(skips[level]))
        odds = self.spread[0](x).reshape(len(x), -1, CLASSES - 1).float()
        cells = skips[-1] + self.gather(x.view(len(x), -1, CELL // FRAME, WIDTHS[0]).mean(2))
        return ODDS_SCALE * odds + ODDS_SHIFT, self.verdict(self.weigh(cells))[..., 0].float()
