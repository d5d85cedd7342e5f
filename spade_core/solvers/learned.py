"""The learned method: a few dozen steps of shrinkage and projection, steered by a network.

The signal is seen in long blocks, which show its tones, and in short ones, which show its pulses.
At each stage a network chooses, in both views, the share of each coefficient that is distortion.
The steps that follow remove those shares, with learned sizes and momenta, and project on Γ.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spade_core.kernels import LANES
from spade_core.kernels.alignment import aligned_zeros
from spade_core.samples.arrays import Floats, Positions
from spade_core.samples.bounds import Bounds
from spade_core.solvers.descent import Descent, easing_at, emphasis
from spade_core.solvers.doubtful_marks import DoubtfulMarks
from spade_core.solvers.low_rank import Observer
from spade_core.solvers.plateaus import level_of, ripple_of
from spade_core.solvers.shrinkage_network import (
    CORNER,
    LOG_DOUBTS,
    SHORT_RATIO,
    Network,
    weights,
)
from spade_core.solvers.stereo import joint_turn
from spade_core.solvers.stft import Stft
from spade_core.solvers.windows import nearest_fast, tight_window

TRAINED_RATE = 16_000
# The lengths of long blocks that it was trained on, at that rate.
_TRAINED_LENGTHS = np.array([512, 768, 1024, 1536, 2048, 3072])
# Blocks on either side of those that hold a wanted frame, for the network to look at.
_CONTEXT = 1


@dataclass(frozen=True)
class Recipe:
    """One run, with long blocks of `length` frames at `oversampling` times the trained rate.

    With its blocks moved by `shift` times their hop, it errs differently.
    """

    length: int
    oversampling: int = 1
    joint: bool = False
    shift: float = 0.0

    @classmethod
    def near(cls, block_ms: float, rate: float, joint: bool, shift: float = 0.0) -> "Recipe":
        """With the trained block that comes nearest to `block_ms`."""
        oversampling = nearest_fast(round(rate / TRAINED_RATE))
        misfit = np.abs(np.log(_TRAINED_LENGTHS * oversampling * 1000 / (block_ms * rate)))
        length = int(_TRAINED_LENGTHS[misfit.argmin()]) * oversampling
        return cls(length, oversampling, joint, shift)

    @property
    def iterations(self) -> int:
        return len(weights()["momenta"])


def solve(
    y: Floats,
    gamma: Bounds,
    wanted: Positions,
    recipe: Recipe,
    observe: Observer = lambda signal, residual, k: None,
) -> Floats:
    """Restore the float32 signal `y`, which has a channel in each row, around `wanted` frames."""
    descent = Descent(y, gamma, wanted, recipe.length, CORNER / recipe.oversampling)
    level = level_of(y, gamma)
    marks, ripple = None, ripple_of(y, gamma)
    if gamma.chances is not None:
        chances, recorded = (rows.take(descent.moving) for rows in (gamma.chances, y))
        marks = DoubtfulMarks(chances, recorded, level, ripple)
    view = partial(_View, y, gamma, wanted, descent, recipe, level, ripple)
    tones, pulses = view("tones", recipe.length), view("pulses", recipe.length // SHORT_RATIO)

    learned = weights()
    stages = len(learned["pushes"])
    steps, momenta = learned["steps"].reshape(stages, -1, 2), learned["momenta"].reshape(stages, -1)
    for stage in range(stages):
        for i, momentum in enumerate(momenta[stage]):
            residual = tones.remove(steps[stage, i, 0], None if i else stage)
            pulses.remove(steps[stage, i, 1], None if i else stage)
            if not i:
                unsure = pulses.doubts(stage)
                doubts = level * unsure * (marks.judge(stage, descent.x, unsure) if marks else 1)
            if marks:
                descent.gradient += marks.pull(descent.x)
            observe(descent.signal, residual, tones.k)
            descent.step(momentum, doubts, learned["pushes"][stage])
    if marks:
        descent.move_to(marks.finished(stages, descent.x, unsure))
    return descent.signal()


class _View:
    """A tight STFT with half overlap, and the shares that its network last chose."""

    def __init__(
        self,
        y: Floats,
        gamma: Bounds,
        wanted: Positions,
        descent: Descent,
        recipe: Recipe,
        level: float,
        ripple: float,
        name: str,
        length: int,
    ) -> None:
        self._descent, hop = descent, length // 2
        self._stft = stft = Stft(
            y, length, 2, wanted, descent.moving, _CONTEXT * hop, round(recipe.shift * hop)
        )
        if recipe.joint and len(y) == 2:
            stft.turn = joint_turn(y, stft.bins)
        eased_from = easing_at(recipe.oversampling * TRAINED_RATE)
        self._gains = emphasis(length, CORNER / recipe.oversampling, eased_from)
        self._shares = aligned_zeros(*stft.spectra.shape[:3], LANES)
        self._shares[:, :, -1] = self._gains[-1]

        stft.analyse(descent.x)
        self._energy = float(np.vdot(stft.spectra, stft.spectra)) or 1.0
        unknown = gamma.lower < gamma.upper
        damage, false = self._by_block(unknown, length), np.zeros(len(stft.starts), np.float32)
        if gamma.chances is not None:
            false = self._by_block(unknown * (1 - gamma.chances), length)
        # Powers are taken as they would be at the trained rate, with the level at 1.
        unit, voiced = 1 / (recipe.oversampling * level**2), hop // recipe.oversampling
        self._network = Network(name, stft.spectra, unit, voiced, damage, false, ripple)
        self.k = 0
        # The later of the two blocks that hold each moving sample.
        self._holders = np.searchsorted(stft.starts, descent.moving % y.shape[1], "right") - 1

    def remove(self, step: float, stage: int | None) -> float:
        """Add a `step` to the gradient, and return the residual. A `stage` renews the shares."""
        x, gradient = self._descent.x, self._descent.gradient
        if stage is None:
            energy = self._stft.sift(x, self._shares, gradient, step)
        else:
            if stage:
                self._stft.analyse(x)
            self.k = self._network.choose(stage, self._gains, self._shares)
            energy = self._stft.synthesise(self._shares, gradient, step)
        return math.sqrt(energy / self._energy)

    def doubts(self, stage: int) -> Floats:
        """How unsure the network is of each moving sample, as a share of the level."""
        blocks = self._network.summary @ weights()["doubt"]
        logs = weights()["doubts"][stage] + (blocks + np.roll(blocks, 1)) / 2
        return np.asarray(np.exp(logs.clip(*LOG_DOUBTS))[self._holders])

    def _by_block(self, rows: np.ndarray, length: int) -> Floats:
        blocks = sliding_window_view(rows.mean(axis=0, dtype=np.float32), length)[self._stft.starts]
        return np.asarray(blocks @ tight_window(length, 2) ** 2 / (length // 2))
