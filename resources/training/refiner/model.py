"""The plain definition of the network. `spade_core.solvers.refiner` runs its weights."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from spade_core.solvers.refiner import DOWN, FEATURES, FRAME, TERMS, UP
from training.taps import over_three_frames

WIDTHS = 40, 48, 48


class Block(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.taps, self.back = nn.Linear(3 * width, width), nn.Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        result: Tensor = x + self.back(over_three_frames(self.taps, x, self.dilation).relu())
        return result


class Refiner(nn.Module):
    """A U-Net over frames of 4 to 64 samples, which also sees the mean of its block's tops."""

    def __init__(self) -> None:
        super().__init__()
        inner = [FRAME * width for width in WIDTHS[:-1]]
        self.pool = nn.ModuleList(map(nn.Linear, (2 * FRAME * FEATURES, *inner), WIDTHS))
        self.spread = nn.ModuleList(map(nn.Linear, WIDTHS, (2 * FRAME * TERMS, *inner)))
        self.down, self.up = (
            nn.ModuleList(
                nn.Sequential(*(Block(width, dilation) for dilation in dilations))
                for width, dilations in zip(WIDTHS, way, strict=False)
            )
            for way in (DOWN, UP)
        )
        self.whole = nn.Linear(WIDTHS[-1], WIDTHS[-1])
        # It starts by leaving the repair nearly as it is.
        for parameter in self.spread[0].parameters():
            parameter.data *= 0.05

    def forward(self, features: Tensor) -> Tensor:
        """From (batch, samples, FEATURES) to the weight of each term, (batch, samples, TERMS)."""
        count, half = len(features), FRAME // 2
        # The outermost frames overlap by half, so that their edges leave no steps.
        x = functional.pad(features, (0, 0, half, half)).view(count, -1, FRAME * FEATURES)
        x, skips = torch.cat([x[:, :-1], x[:, 1:]], 2), []
        for level, (pool, blocks) in enumerate(zip(self.pool, self.down, strict=True)):
            x = blocks(pool(x.reshape(count, x.shape[1] // FRAME, -1) if level else x))
            skips.append(x)
        marks = features[..., -1].view(count, x.shape[1], -1).mean(2, keepdim=True) + 1e-4
        x = x + self.whole((x * marks).sum(1) / marks.sum(1)).relu()[:, None]
        for level in reversed(range(len(self.up))):
            x = self.up[level](skips[level] + self.spread[level + 1](x).view_as(skips[level]))
        early, late = self.spread[0](x).chunk(2, 2)
        frames = functional.pad(early, (0, 0, 0, 1)) + functional.pad(late, (0, 0, 1, 0))
        return frames.view(count, -1, TERMS)[:, half:-half]
