"""The training loop that the models share: for a given CPU time, with checkpoints."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from spade_core.basics.weights import read_weights, write_weights

_WARM_UP, _COOL_DOWN = 0.01, 0.6
_CHECKPOINT_SECONDS = 60
_MOMENTUM = 0.95
# The quintic iteration that drives a matrix's singular values towards 1.
_NEWTON_SCHULZ, _NEWTON_SCHULZ_STEPS = (3.4445, -4.7750, 2.0315), 5


class Muon:
    """Momentum, made orthogonal. PyTorch's own always uses bfloat16, which most CPUs lack."""

    def __init__(self, matrices: Iterable[torch.Tensor], precision: torch.dtype) -> None:
        self.matrices, self.precision = list(matrices), precision
        self.velocities = [torch.zeros_like(matrix) for matrix in self.matrices]

    @torch.no_grad()
    def step(self, rate: float, decay: float) -> None:
        for matrix, velocity in zip(self.matrices, self.velocities, strict=True):
            if matrix.grad is not None:
                velocity.lerp_(matrix.grad, 1 - _MOMENTUM)
                ahead = matrix.grad.lerp(velocity, _MOMENTUM).flatten(1)
                update = _orthogonal(ahead.to(self.precision))
                scale = max(update.shape[0] / update.shape[1], 1) ** 0.5
                matrix.mul_(1 - rate * decay).sub_(update.reshape(matrix.shape), alpha=rate * scale)


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    tall = matrix.shape[0] > matrix.shape[1]
    x = matrix.T if tall else matrix
    x = x / (x.square().sum().sqrt() + 1e-12)
    a, b, c = _NEWTON_SCHULZ
    for _ in range(_NEWTON_SCHULZ_STEPS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x.T if tall else x


def train(
    model: torch.nn.Module,
    batch_loss: Callable[[], torch.Tensor],
    minutes: float,
    checkpoint: Path,
    *,
    muon_rate: float = 4e-3,
    adam_rate: float = 2e-3,
    decay: float = 0.0,
    most_steps: int | None = None,
    precision: torch.dtype = torch.float32,
) -> list[float]:
    """Lower `batch_loss` for `minutes` of CPU time in all, and return each step's loss.

    It goes on from `checkpoint` if that exists.
    """
    parameters = list(model.parameters())
    is_matrix = [one.ndim > 1 and min(one.flatten(1).shape) >= 8 for one in parameters]
    matrices = (one for one, matrix in zip(parameters, is_matrix, strict=True) if matrix)
    muon = Muon(matrices, precision)
    adam = torch.optim.Adam(
        one for one, matrix in zip(parameters, is_matrix, strict=True) if not matrix
    )
    spent, losses = 0.0, list[float]()
    if checkpoint.exists():
        state = torch.load(checkpoint, weights_only=True)
        model.load_state_dict(state["model"])
        adam.load_state_dict(state["adam"])
        muon.velocities, spent, losses = state["muon"], state["spent"], state["losses"]

    def save() -> None:
        state = {"model": model.state_dict(), "adam": adam.state_dict(), "muon": muon.velocities}
        torch.save(state | {"spent": spent, "losses": losses}, checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)

    started, saved, total = time.process_time() - spent, spent, 60 * minutes
    with tqdm(total=round(total), initial=round(spent), unit="s", mininterval=10) as bar:
        while spent < total and len(losses) != most_steps:
            done = max(spent / total, (len(losses) + 1) / (most_steps + 1) if most_steps else 0)
            pace = min(done / _WARM_UP + 0.02, 1, (1 - done) / _COOL_DOWN + 0.01)
            model.zero_grad()
            loss = batch_loss()
            torch.autograd.backward(loss)
            if torch.nn.utils.clip_grad_norm_(parameters, 1.0).isfinite():
                adam.param_groups[0]["lr"] = pace * adam_rate
                adam.step()
                muon.step(pace * muon_rate, decay)
                losses.append(loss.item())
            spent = time.process_time() - started
            bar.set_postfix(steps=len(losses), loss=np.mean(losses[-200:] or [0]), refresh=False)
            bar.update(min(round(spent), round(total)) - bar.n)
            if spent > saved + _CHECKPOINT_SECONDS:
                save()
                saved = spent
    save()
    return losses


def export(model: torch.nn.Module, path: Path) -> None:
    """Write the weights under their names in the model."""
    write_weights(path, {name: value.numpy() for name, value in model.state_dict().items()})


def load(model: torch.nn.Module, path: Path) -> None:
    """Start from weights that `export` wrote."""
    model.load_state_dict({name: torch.tensor(value) for name, value in read_weights(path).items()})
