"""The unrolled solver in PyTorch. `spade_core.solvers.learned` is the same without it."""

import math
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, pad

from spade_core.solvers.descent import emphasis
from spade_core.solvers.doubtful_marks import LAST_FACTOR, MARK_HINTS
from spade_core.solvers.shrinkage_network import (
    CORNER,
    FLOOR,
    LAYERS,
    LOG_DOUBTS,
    PATCH,
    SHORT_RATIO,
    band_of_each_bin,
)
from training.shrinkage.batch import Batch
from training.shrinkage.transforms import blocks, powers, removed, smoothed_step, window

STAGES, STEPS = 6, 5
_CHANNELS, _HIDDEN = 32, 48
_HINTS, _MARK_HIDDEN = 7, 12
# A recording's worst moments hold most of its error, so a poor repair counts more than in dB.
_HARSHNESS = 0.2


def _patches(power: Tensor, voiced: int) -> Tensor:
    sizes = [voiced // 4, voiced // 4, voiced // 2, power.shape[-1] - voiced]
    low, middle, high, air = torch.split(power, sizes, -1)
    parts = [low, avg_pool1d(middle, 2), avg_pool1d(high, 4)]
    if air.numel():
        parts.append(avg_pool1d(air[..., :voiced], voiced // PATCH))
    return torch.unflatten((torch.cat(parts, -1) + FLOOR).log(), -1, (-1, PATCH)) / 4 + 1


class Layer(nn.Module):
    """Each patch looks at its neighbours, and at its whole block."""

    def __init__(self) -> None:
        super().__init__()
        self.near = nn.Conv2d(_CHANNELS, _HIDDEN, 3, padding=1)
        self.far = nn.Linear(_CHANNELS, _HIDDEN, bias=False)
        self.back = nn.Linear(_HIDDEN, _CHANNELS)

    def forward(self, h: Tensor) -> Tensor:
        around = self.near(h.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        result: Tensor = h + self.back((around + self.far(h.mean(2, keepdim=True))).relu())
        return result


class Stage(nn.Module):
    def __init__(self, bfloat16: bool) -> None:
        super().__init__()
        self.in_bfloat16 = bfloat16
        self.current = nn.Linear(2 * PATCH, _CHANNELS)
        self.layers = nn.Sequential(*(Layer() for _ in range(LAYERS)))
        self.out = nn.Linear(_CHANNELS, PATCH)
        # It starts as a plain Wiener shrinkage under a falling threshold.
        self.out.weight.data *= 0.1

    def forward(self, seen: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        h = state + self.current(seen)
        # Only the layers, as the signal itself needs more than eight bits.
        with torch.autocast("cpu", enabled=self.in_bfloat16):
            h = self.layers(h)
        return 3 * self.out(h).flatten(2), h


class Network(nn.Module):
    """Chooses the share to remove of each coefficient, for one length of block."""

    def __init__(self, bfloat16: bool) -> None:
        super().__init__()
        self.given = nn.Linear(PATCH + _HINTS, _CHANNELS)
        self.stages = nn.ModuleList(Stage(bfloat16) for _ in range(STAGES))
        self.thresholds = nn.Parameter(torch.linspace(1.5, -4, STAGES))
        self.slopes = nn.Parameter(torch.full((STAGES,), 0.7))

    def context(
        self, y: Tensor, damage: Tensor, ripple: Tensor, length: int, oversampling: int
    ) -> Tensor:
        """What stays the same. `damage` says how far a sample is unknown, and falsely so."""
        voiced = length // 2 // oversampling
        patches = _patches(powers(y, length) / oversampling, voiced)
        unknown, false = (blocks(one, length) @ window(length) ** 2 * 2 / length for one in damage)
        place = (torch.arange(patches.shape[2]) + 0.5) * 2 * PATCH / voiced
        hints = (
            3 * unknown.sqrt()[..., None],
            2 * place - 1,
            place.log() + 1,
            torch.tensor(math.log(voiced / 256)),
            4 * ripple.sqrt()[:, None, None],
            torch.tensor(float(oversampling > 1)),
            4 * false.sqrt()[..., None],
        )
        spread = torch.stack([hint.expand(patches.shape[:3]) for hint in hints], -1)
        context: Tensor = self.given(torch.cat([patches, spread], -1))
        return context

    def forward(
        self, x: Tensor, y: Tensor, state: Tensor, stage: int, length: int, oversampling: int
    ) -> tuple[Tensor, Tensor]:
        voiced = length // 2 // oversampling
        power, change = (powers(one, length) / oversampling for one in (x, x - y))
        seen = torch.cat([_patches(power, voiced), _patches(change, voiced)], -1)
        logits, h = self.stages[stage](seen, state)
        logits = logits.index_select(2, torch.from_numpy(band_of_each_bin(voiced, length // 2)))
        logits = logits + self.slopes[stage] * (self.thresholds[stage] - (power + FLOOR).log())
        gains = torch.from_numpy(emphasis(length, CORNER / oversampling))
        shares = pad((logits - gains[:-1].log()).sigmoid(), (0, 1), value=1.0)
        return (gains * shares).to(torch.complex64), h


class Marks(nn.Module):
    """Judges each sample that the detector marked, at each stage and once more at the end."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.ModuleList(nn.Linear(MARK_HINTS, _MARK_HIDDEN) for _ in range(STAGES + 1))
        self.out = nn.ModuleList(nn.Linear(_MARK_HIDDEN, 2) for _ in range(STAGES + 1))
        for parameter in self.out.parameters():
            parameter.data *= 0.05

    def forward(
        self, stage: int, chances: Tensor, moved: Tensor, doubt: Tensor, ripple: Tensor, at: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The log of a factor, and how firmly it is held, for the samples `at` these indices."""
        chance, rise, unsure, noise = (
            one.expand_as(moved).take(at) for one in (chances, moved, doubt, ripple)
        )
        hints = (
            (chance + 0.003).log() / 3 + 0.5,
            (1.003 - chance).log() / 3 + 0.5,
            (rise.abs() + 0.02).log() / 2 + 1,
            unsure.log() / 3 + 1,
            4 * noise.sqrt(),
        )
        factor, hold = self.out[stage](self.hidden[stage](torch.stack(hints, 1)).tanh()).unbind(1)
        judged = 3 * factor.tanh(), 2 * (1 - chance) * (6 * hold - 4).sigmoid()
        factor, hold = (torch.zeros_like(moved).put(at, one) for one in judged)
        return factor, hold


class Solver(nn.Module):
    def __init__(self, bfloat16: bool = False) -> None:
        super().__init__()
        self.views = nn.ModuleDict({"tones": Network(bfloat16), "pulses": Network(bfloat16)})
        self.steps = nn.Parameter(torch.full((STAGES * STEPS * 2,), 0.65))
        self.momenta = nn.Parameter(torch.full((STAGES * STEPS,), 0.8))
        # The log of each short block's doubt is a weighted sum of its state, plus its stage's.
        self.doubt = nn.Parameter(torch.zeros(_CHANNELS))
        self.doubts = nn.Parameter(torch.linspace(-2.5, -4, STAGES))
        self.pushes = nn.Parameter(torch.ones(STAGES))
        self.marks = Marks()

    def forward(self, batch: Batch) -> Tensor:
        """The repairs, of shape (examples, channels, frames)."""
        y, lower, upper, rotation, ripple = (
            torch.from_numpy(part)
            for part in (batch.y, batch.lower, batch.upper, batch.rotation, batch.ripple)
        )
        channels, oversampling = y.shape[1], batch.oversampling

        def turned(x: Tensor) -> Tensor:
            return (rotation @ x if channels > 1 else x).flatten(0, 1)

        def turned_back(rows: Tensor) -> Tensor:
            return rotation.mT @ rows.view_as(y) if channels > 1 else rows.view_as(y)

        networks = [view for view in self.views.values() if isinstance(view, Network)]
        lengths = batch.length, batch.length // SHORT_RATIO
        chances = torch.ones_like(y) if batch.chances is None else torch.from_numpy(batch.chances)
        unknown = (lower < upper).float()
        damage = torch.stack([unknown, unknown * (1 - chances)]).mean(2)
        damage, start = damage.repeat_interleave(channels, 1), turned(y)
        judge = partial(
            self.marks, ripple=ripple[:, None, None], at=unknown.ravel().nonzero()[:, 0]
        )
        contexts = [
            network.context(start, damage, ripple.repeat_interleave(channels), length, oversampling)
            for network, length in zip(networks, lengths, strict=True)
        ]
        states = list(contexts)
        steps, momenta = iter(self.steps.unbind()), iter(self.momenta.unbind())
        outwards = upper.isinf().float() - lower.isinf().float()
        inner = torch.where(upper.isinf(), lower, upper)
        x = z = y
        for stage in range(STAGES):
            shares = []
            for view, network in enumerate(networks):
                share, state = network(
                    turned(x), start, states[view], stage, lengths[view], oversampling
                )
                states[view] = contexts[view].add(state, alpha=0.5)
                shares.append(share)
            doubt = block_doubt = self._doubt(state, stage, y)
            if batch.chances is not None:
                factor, hold = judge(stage, chances, x - y, doubt)
                doubt = doubt * factor.exp()
            push, offset = self.pushes[stage] * outwards * doubt**2, outwards * inner - doubt
            for _ in range(STEPS):
                rows = turned(x)
                tones, pulses = (next(steps) * removed(rows, share) for share in shares)
                gradient = turned_back(tones + pulses) - push / (outwards * x - offset)
                if batch.chances is not None:
                    gradient = gradient + hold * (x - y)
                step = smoothed_step(gradient, x, lower, upper, CORNER / oversampling)
                previous, z = z, (x - step).clamp(lower, upper)
                x = torch.lerp(z, previous, -next(momenta)).clamp(lower, upper)
        if batch.chances is not None:
            factor, _ = judge(STAGES, chances, x - y, block_doubt)
            x = torch.lerp(y, x, (LAST_FACTOR * factor).exp()).clamp(lower, upper)
        return x

    def _doubt(self, pulses: Tensor, stage: int, y: Tensor) -> Tensor:
        """For each frame, from the network's state in the two short blocks that hold it."""
        blocks = (pulses.mean(2) @ self.doubt).view(*y.shape[:2], -1).mean(1, keepdim=True)
        halves = (self.doubts[stage] + (blocks + blocks.roll(1, 2)) / 2).clamp(*LOG_DOUBTS).exp()
        return halves.repeat_interleave(y.shape[2] // halves.shape[2], 2)

    def loss(self, batch: Batch) -> Tensor:
        """Near to minus the mean ΔSDR. Gains beyond 30 dB count for little."""
        lost, change = torch.from_numpy(batch.lost), self(batch) - torch.from_numpy(batch.y)
        if batch.response is not None:
            change = torch.fft.irfft(torch.fft.rfft(change) * torch.from_numpy(batch.response))
        after, before = (error.square().sum((1, 2)) for error in (lost - change, lost))
        loss: Tensor = ((after / (before + 1e-6) + 1e-3) ** _HARSHNESS - 1).mean()
        return 10 / math.log(10) / _HARSHNESS * loss
