"""The layer that the two U-Nets are built on."""

from torch import Tensor, nn
from torch.nn import functional


def over_three_frames(taps: nn.Linear, x: Tensor, step: int) -> Tensor:
    """`taps` on three frames `step` apart, side by side, by PyTorch's quickest route on a CPU."""
    kernel = taps.weight.view(-1, 1, 3, x.shape[2]).permute(0, 3, 1, 2)
    rows = x[:, None].permute(0, 3, 1, 2)
    mixed = functional.conv2d(rows, kernel, taps.bias, 1, (0, step), (1, step))
    return mixed.permute(0, 2, 3, 1)[:, 0]
