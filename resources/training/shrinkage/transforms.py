"""A circular, tight STFT with half overlap, and the linear steps that the solver takes.

They have their gradients written out: autograd's own way through a real FFT takes twice as long.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.linalg.lapack import sptsv
from torch import Tensor
from torch.nn.functional import pad

from spade_core.solvers.windows import tight_window


@cache
def window(length: int) -> Tensor:
    return torch.from_numpy(tight_window(length, 2))


def blocks(x: Tensor, length: int) -> Tensor:
    return torch.cat([x, x[:, : length // 2]], 1).unfold(1, length, length // 2)


def _analyse(x: Tensor, length: int) -> Tensor:
    c: Tensor = torch.fft.rfft(blocks(x, length) * window(length))
    return c


def _synthesise(c: Tensor) -> Tensor:
    returned: Tensor = torch.fft.irfft(c)
    first, second = returned.mul_(window(returned.shape[-1])).chunk(2, -1)
    return second.roll(1, 1).add_(first).flatten(1)


class _Removed(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, shares: Tensor) -> Tensor:
        c = _analyse(x, 2 * (shares.shape[-1] - 1))
        ctx.save_for_backward(c, shares)
        return _synthesise(c * shares)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        c, shares = ctx.saved_tensors
        length = 2 * (shares.shape[-1] - 1)
        g = _analyse(gradients[0], length)
        by_share = (g * c.conj()).mul_(2 / length)
        by_share[..., :: length // 2] /= 2  # DC and Nyquist have no partner.
        return _synthesise(g.mul_(shares)), by_share


class _Powers(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, length: int) -> Tensor:
        c = _analyse(x, length)[..., :-1]
        ctx.save_for_backward(c)
        return (c.real**2 + c.imag**2) / length

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        g = pad(ctx.saved_tensors[0] * gradients[0], (0, 1))
        g[..., 0] *= 2
        return _synthesise(g), None


class _Smoothed(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, g: Tensor, free: Tensor, corner: float) -> Tensor:
        ctx.at, ctx.corner = np.flatnonzero(free.numpy()), corner
        return _smoothed_at(g, ctx.at, corner)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        return _smoothed_at(gradients[0], ctx.at, ctx.corner), None, None


def _smoothed_at(g: Tensor, at: np.ndarray, corner: float) -> Tensor:
    """Undo the emphasis within each run of the samples `at`."""
    result, coupling = np.zeros(g.shape, np.float32), np.float32(corner**-2)
    values, diagonal = g.detach().numpy().take(at), np.full(len(at), 1 + 2 * coupling)
    beside = -coupling * (np.diff(at) == 1)
    result.put(at, sptsv(diagonal, beside, values)[2] if len(at) > 1 else values / diagonal)
    return torch.from_numpy(result)


def smoothed_step(g: Tensor, x: Tensor, lower: Tensor, upper: Tensor, corner: float) -> Tensor:
    """The step that `Descent` makes of the gradient `g` at `x`."""
    free = ((x > lower) | (g < 0)) & ((x < upper) | (g > 0))
    result: Tensor = _Smoothed.apply(g, free, corner)  # type: ignore[no-untyped-call]
    return result


def removed(x: Tensor, shares: Tensor) -> Tensor:
    """The signal that the complex `shares` of the coefficients of each row make."""
    result: Tensor = _Removed.apply(x, shares)  # type: ignore[no-untyped-call]
    return result


def powers(x: Tensor, length: int) -> Tensor:
    """The squared coefficients under Nyquist, of shape (rows, blocks, length / 2)."""
    result: Tensor = _Powers.apply(x, length)  # type: ignore[no-untyped-call]
    return result
