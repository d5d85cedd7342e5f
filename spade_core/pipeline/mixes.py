"""Which runs `auto` makes of a passage, and how much each counts.

The runs of a mix differ in every way that they can, so that their errors cancel.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spade_core.pipeline.blend import Blend, Run
from spade_core.pipeline.material import Material
from spade_core.solvers import learned, low_rank
from spade_core.solvers.descent import easing_at
from spade_core.solvers.windows import block_length

LONGEST_BLOCK_MS = 470


@dataclass(frozen=True)
class _LowRank:
    """One run: its block against the one that suits, and its iterations at light damage."""

    stretch: float
    iterations: int
    rank: int = 16
    stereo: str = "joint"
    layers: int = 2
    refine_every: int = 4
    settled: float = 0.005
    unique: float = low_rank.Recipe.unique
    glide_ms: float | None = None


@dataclass(frozen=True)
class _Learned:
    """One run of the network, with its `share` among them. `glide_ms` is as in `Run`."""

    stretch: float
    glide_ms: float | None = None
    share: float = 1.0


@dataclass(frozen=True)
class _Mix:
    """`finish` goes on from the mean.

    The more iterations that has, the lower its first and last `thresholds` can lie.
    """

    low_rank: tuple[_LowRank, ...]
    learned: tuple[_Learned, ...] = ()
    finish: _LowRank | None = None
    thresholds: tuple[float, float] = 8e-5, 8e-5


_thorough = partial(_LowRank, refine_every=2, settled=0.0005)
# Each run leaves its own faint noise between the tones. The mean's spectrum shows where the tones
# are, and this run clears the rest. Its model stays fixed, or it would drift back to one run's.
_POLISH = _LowRank(0.65, 180, 32, layers=4, refine_every=180, settled=0.0005, unique=0.6)
_MUSIC = {
    "fast": _Mix((_LowRank(1.2, 32),)),
    "balanced": _Mix((_LowRank(0.65, 46), _LowRank(1.7, 42, stereo="by-tone"))),
    "best": _Mix(
        (
            _thorough(1.25, 130, 32, layers=4),
            _thorough(0.55, 100, 32),
            _thorough(0.9, 110, 12, "by-tone"),
            _thorough(2, 110, 16, "by-tone"),
            _thorough(1.1, 110, 4, "by-tone"),
            _thorough(0.4, 100, 32, layers=4),
            _thorough(0.8, 130, 8, layers=4),
            _thorough(0.3, 90, 24, glide_ms=60),
            _thorough(0.75, 110, 32, "by-tone", unique=0.15, glide_ms=100),
        ),
        learned=(_Learned(0.4), _Learned(0.9)),
        finish=_POLISH,
    ),
}
# Heavier damage is heard the more, and is worth a longer wait.
_HEAVY_DAMAGE = 0.25
_HEAVILY_CLIPPED_MUSIC = _MUSIC | {
    "balanced": _Mix(
        (_LowRank(1, 64, 24), _LowRank(0.55, 40), _LowRank(1.8, 40, stereo="by-tone")),
        learned=(_Learned(0.5),),
    ),
    "best": _Mix(
        (
            _thorough(1.25, 130, 32, layers=4),
            _thorough(0.55, 100, 32),
            _thorough(2.8, 110, 24),
            _thorough(2, 110, 16, "by-tone"),
            _thorough(1.1, 110, 4, "by-tone"),
            _thorough(0.4, 100, 32, layers=4),
            _thorough(0.8, 130, 8, layers=4),
            _thorough(0.7, 110, 20, "by-tone", layers=4, unique=0.15, glide_ms=100),
        ),
        learned=(_Learned(0.4), _Learned(0.9)),
        finish=_POLISH,
    ),
}
_VOICE = {
    "fast": _Mix((), (_Learned(0.8),), _LowRank(0.67, 24), (1.3e-3, 5e-5)),
    "balanced": _Mix(
        (_LowRank(0.95, 48, layers=4, glide_ms=60),),
        (_Learned(0.8, share=0.6), _Learned(1.1, 60)),
        _LowRank(0.67, 40, layers=4, unique=0.7),
        (8e-4, 3e-5),
    ),
    "best": _Mix(
        (
            _thorough(0.55, 80, 32, layers=4),
            _thorough(1.3, 80, 32, "by-tone", layers=4, glide_ms=36),
            _thorough(1, 80, 32, layers=4, glide_ms=80),
            _thorough(0.75, 80, 32, layers=4, unique=0.7, glide_ms=26),
        ),
        (
            _Learned(0.55, share=0.5),
            _Learned(0.8, share=0.5),
            _Learned(1.1, 60),
            _Learned(0.8, 36),
            _Learned(1.1, 80),
            _Learned(1.6, 50, share=0.6),
        ),
        _thorough(0.67, 110, 32, layers=4, unique=0.7),
        (5e-4, 1.2e-5),
    ),
}
# The network knows how far to trust marks that are guessed, and low-rank does not.
_GUESSED_MUSIC = {"balanced": replace(_MUSIC["balanced"], learned=(_Learned(1),))}
_GUESSED_VOICE = _VOICE | {
    "balanced": replace(
        _VOICE["balanced"],
        learned=(_Learned(0.55, share=1.15), _Learned(0.8, 36), _Learned(1.1, 60)),
    )
}
# Under this share of clipped samples it adds too little to music for the wait.
_GUESSED_DAMAGE, _LEARNED_GUESSED_WEIGHT = 0.1, 1.2
# Beyond this share of clipped samples, or this many iterations, more of them no longer help.
_HOPELESS, _MOST_ITERATIONS = 0.9, 320
# Under this share the strong tones are nearly right from the start, so λ can begin low.
_LIGHT_DAMAGE = 0.2
# Over this much ripple the weakest tones are lost in a codec's noise.
_NOISY, _LAST_NOISY_THRESHOLD = 0.015, 1e-3
_FINISHING_SHARE = 0.85
# Of a `Blend`, on held notes at the lightest damage.
_LIFT = 0.3

# What the network's runs weigh together, against 1 for the independent low-rank ones: on a voice,
# on one that it knows best, at its trained rate or under a codec, and from held notes to drums.
_LEARNED_VOICE_WEIGHT, _LEARNED_FAMILIAR_WEIGHT = 2.2, 6
_LEARNED_MUSIC_WEIGHTS = 0.36, 0.9
# Held notes under heavier damage need more steps than the network makes.
_NETWORK_ON_MUSIC_UNDER = 0.75


def mix_for(preset: str, material: Material, rate: float) -> Blend:
    if material.voice:
        return _voice((_GUESSED_VOICE if material.guessed else _VOICE)[preset], material, rate)
    mix = (_MUSIC if material.damage < _HEAVY_DAMAGE else _HEAVILY_CLIPPED_MUSIC)[preset]
    weight = float(np.interp(material.transience, (0, 1), _LEARNED_MUSIC_WEIGHTS))
    if not material.suits_network or material.damage >= _NETWORK_ON_MUSIC_UNDER:
        mix = replace(mix, learned=())
    elif material.guessed and material.damage >= _GUESSED_DAMAGE:
        mix, weight = _GUESSED_MUSIC.get(preset, mix), _LEARNED_GUESSED_WEIGHT
    runs = _low_rank_runs(mix, material, rate) + _learned_runs(mix, material, rate, weight)
    lift = _LIFT * (1 - material.transience) * max(1 - 2 * material.damage, 0)
    if mix.finish is None or material.ripple > _NOISY:
        return Blend(runs, lift)
    polish = _recipe(mix.finish, material, rate, 0, mix.thresholds, len(runs))
    return Blend(runs, lift, Run(replace(polish, push=0)))


def network_alone(preset: str, material: Material, rate: float) -> Blend:
    return Blend(_learned_runs(_VOICE[preset], material, rate, 1))


def _voice(mix: _Mix, material: Material, rate: float) -> Blend:
    noisy = material.ripple > _NOISY
    familiar = noisy or rate < 1.5 * learned.TRAINED_RATE
    weight = _LEARNED_FAMILIAR_WEIGHT if familiar else _LEARNED_VOICE_WEIGHT
    runs = _learned_runs(mix, material, rate, weight) + _low_rank_runs(mix, material, rate)
    if mix.finish is None or noisy:
        return Blend(runs)
    # The network's few steps leave the weakest tones unsettled.
    finish = _recipe(mix.finish, material, rate, 0, mix.thresholds, seed=len(runs))
    return Blend(runs, finish=Run(finish, _FINISHING_SHARE))


def _learned_runs(mix: _Mix, material: Material, rate: float, weight: float) -> list[Run]:
    shares = sum(run.share for run in mix.learned)
    return [
        Run(
            learned.Recipe.near(material.block_ms * run.stretch, rate, material.joint, i % 2 / 2),
            weight * run.share / shares,
            run.glide_ms,
        )
        for i, run in enumerate(mix.learned)
    ]


def _low_rank_runs(mix: _Mix, material: Material, rate: float) -> list[Run]:
    damage = min(material.damage, _HOPELESS)
    first, last = 0.07 + 0.12 * damage, 1.5e-4 * 70 ** (damage**2)
    if damage < _LIGHT_DAMAGE:
        # Held notes stand further above the distortion than speech and drums do.
        first = (0.6 + 24 * damage) / material.block_ms
    if material.ripple > _NOISY:
        last = max(last, _LAST_NOISY_THRESHOLD)
    return [
        Run(
            _recipe(run, material, rate, damage, (first, last), seed),
            1 / len(mix.low_rank),
            run.glide_ms,
        )
        for seed, run in enumerate(mix.low_rank)
    ]


def _recipe(
    run: _LowRank,
    material: Material,
    rate: float,
    damage: float,
    thresholds: tuple[float, float],
    seed: int,
) -> low_rank.Recipe:
    return low_rank.Recipe(
        block_length(min(material.block_ms * run.stretch, LONGEST_BLOCK_MS), rate),
        # The fewer samples are reliable, the more slowly they pull the peaks up.
        min(round(run.iterations * (1 - damage) ** -0.8), _MOST_ITERATIONS),
        *thresholds,
        rank=run.rank,
        corner=low_rank.corner_at(rate, damage),
        layers=run.layers,
        refine_every=run.refine_every + round(2 * damage),
        settled=run.settled,
        unique=run.unique,
        push=0 if material.ripple > _NOISY else low_rank.Recipe.push,
        stereo=run.stereo if material.joint else "separate",
        seed=seed,
        eased_from=easing_at(rate),
    )
