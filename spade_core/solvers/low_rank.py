"""The low-rank method: shrink a spectrogram towards a few recurring patterns, and project on Γ.

With V the square of the modelled magnitudes, each iteration removes the share min(1, λ²/V) of
each coefficient. The threshold λ falls as it goes, so the strongest tones are settled first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spade_core import kernels
from spade_core.kernels import LANES
from spade_core.kernels.alignment import aligned_zeros
from spade_core.samples.arrays import Floats, Positions
from spade_core.samples.bounds import Bounds
from spade_core.solvers.descent import Descent, emphasis
from spade_core.solvers.factorisation import BINS_AT_ONCE, Factorisation
from spade_core.solvers.stereo import joint_turn, turn_by_tone
from spade_core.solvers.stft import Stft

# Told at each iteration how to get its signal, the residual, and the tones above λ in a mean block.
Observer = Callable[[Callable[[], Floats], float, int], None]

# With momentum, a step beyond 4/3 diverges.
_STEP = 1.3
# Any more, and the peaks of heavily clipped sound coast past their true height.
_MOST_MOMENTUM = 0.96
# Of the emphasis, in Hz, against the share of clipped samples: longer plateaus need a lower one.
_DAMAGES, _CORNERS = (0.1, 0.6), (1000, 500)
# Bins that stay under this share of λ are removed whole, so they need no model yet.
_MODELLED_FROM = 0.5
_REFINEMENTS_PER_STEERING = 4
# The samples of a plateau move together. Beyond this length, in radians of the corner, they share
# one push between them: else it lifts a bass note far past its true height.
_PUSHED_LENGTH = 8
SETTLING_ITERATIONS = 16


@dataclass(frozen=True)
class Recipe:
    """One run. The thresholds are the first and last λ, as shares of the largest coefficient.

    It skips to its end once sixteen iterations move the repair by under the share `settled` of it.
    The model is the factorisation, with the share `unique` of the magnitudes themselves. `stereo`
    is as the parameter of that name, and `corner`, `push` and `eased_from` are as in `descent`.
    """

    length: int
    iterations: int
    first_threshold: float
    last_threshold: float
    rank: int
    corner: float
    layers: int = 4
    refine_every: int = 3
    settled: float = 0.0
    unique: float = 0.45
    push: float = 0.8
    stereo: str = "separate"
    seed: int = 0
    eased_from: float = math.pi

    @property
    def joint(self) -> bool:
        return self.stereo != "separate"

    def threshold(self, i: int) -> float:
        fall = self.last_threshold / self.first_threshold
        return float(self.first_threshold * fall ** (i / max(self.iterations - 1, 1)))

    def momentum(self, i: int) -> float:
        return min((i + 5) / (i + 8), _MOST_MOMENTUM)


def corner_at(rate: float, damage: float = 0.0) -> float:
    return 2 * math.pi * float(np.interp(damage, _DAMAGES, _CORNERS)) / rate


def solve(
    y: Floats,
    gamma: Bounds,
    wanted: Positions,
    recipe: Recipe,
    observe: Observer = lambda signal, residual, k: None,
    start: Floats | None = None,
) -> Floats:
    """Restore the float32 signal `y`, which has a channel in each row and a peak near 1.

    Only the blocks that hold one of the `wanted` frames are transformed. It goes on from
    `start`, where an earlier run has left one.
    """
    descent = Descent(y if start is None else start, gamma, wanted, recipe.length, recipe.corner)
    stft = Stft(y, recipe.length, recipe.layers, wanted, descent.moving)
    if recipe.stereo == "joint" and len(y) == 2:
        stft.turn = joint_turn(y, stft.bins)
    stft.analyse(descent.x)
    energy = float(np.vdot(stft.spectra, stft.spectra)) or 1.0
    shrinkage = _Shrinkage(stft, recipe)
    steers = recipe.stereo == "by-tone" and len(y) == 2
    pushed = 1 / np.hypot(1, descent.plateau_lengths() * (recipe.corner / _PUSHED_LENGTH))
    earlier, skipped = descent.repair(), range(0)
    for i in range(recipe.iterations):
        if i in skipped:
            continue
        lam = recipe.threshold(i) * shrinkage.largest
        if i % recipe.refine_every:
            removed = stft.sift(descent.x, shrinkage.shares, descent.gradient)
        else:
            if i:
                stft.analyse(descent.x)
            if steers and i % (recipe.refine_every * _REFINEMENTS_PER_STEERING) == 0:
                stft.turn = turn_by_tone(stft.spectra, stft.turn, lam)
                stft.analyse(descent.x)
            shrinkage.refine(lam)
            removed = stft.synthesise(shrinkage.shares, descent.gradient)
        observe(descent.signal, math.sqrt(removed / energy) / _STEP, shrinkage.k)
        momentum = recipe.momentum(i) if i + 1 < recipe.iterations else 0
        # Each tone above λ is in doubt by about λ, so a pure tone leaves next to no doubt.
        band = min(2 * math.pi * shrinkage.k / recipe.length, recipe.corner)
        descent.step(momentum, lam * math.sqrt(band) * pushed, recipe.push)
        if (i + 1) % SETTLING_ITERATIONS == 0:
            repair = descent.repair()
            if np.linalg.norm(repair - earlier) < recipe.settled * np.linalg.norm(repair):
                # A high λ would leave the peaks too low, so the last iterations are still made.
                skipped = range(i + 1, recipe.iterations - SETTLING_ITERATIONS)
            earlier = repair
    return descent.signal()


class _Shrinkage:
    """The `shares` of the coefficients that a step removes: what the model does not account for."""

    def __init__(self, stft: Stft, recipe: Recipe) -> None:
        self._recipe, self._blocks = recipe, len(stft.spectra) * len(stft.starts)
        self._spectra = stft.spectra.reshape(-1, stft.bins, 2, LANES)
        self._gains = emphasis(recipe.length, recipe.corner, recipe.eased_from)
        self._steps = np.pad(_STEP * self._gains, (0, -stft.bins % BINS_AT_ONCE))
        self._magnitudes = aligned_zeros(len(self._spectra), len(self._steps), LANES)
        self._peaks = aligned_zeros(stft.bins, LANES)
        self._factorisation = Factorisation(self._magnitudes, recipe.rank, recipe.seed)
        self.shares = aligned_zeros(*stft.spectra.shape[:2], len(self._steps), LANES)
        self.shares += np.repeat(self._steps, LANES).reshape(-1, LANES)
        self._measure()
        self.largest, self.k = float(self._peaks.max()), 0

    def refine(self, lam: float) -> None:
        self._measure()
        loud = np.flatnonzero(self._peaks > _MODELLED_FROM * lam)
        model = self._factorisation
        model.refine(int(loud.max(initial=0)) // LANES + 1)
        above = kernels.patterns.shrink(
            *(self._magnitudes, model.activations, model.patterns, self._steps),
            *(self._recipe.unique, lam),
            self.shares.reshape(self._magnitudes.shape),
        )
        self.k = round(above / self._blocks)

    def _measure(self) -> None:
        self._peaks.fill(0)
        kernels.patterns.measure(self._spectra, self._gains, self._magnitudes, self._peaks)
