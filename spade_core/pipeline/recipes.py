"""The plans that work by passages: `low-rank` and `learned` alone, and the mixes of `auto`."""

from collections.abc import Callable
from functools import partial

from spade_core.basics.units import from_db
from spade_core.pipeline.blend import Blend, Run
from spade_core.pipeline.excerpt import Excerpt
from spade_core.pipeline.material import Material
from spade_core.pipeline.mixes import LONGEST_BLOCK_MS, mix_for, network_alone
from spade_core.pipeline.passages import USUAL_SECONDS, plan_passages
from spade_core.pipeline.work import Chunk, Damaged
from spade_core.settings.parameters import Settings
from spade_core.solvers import learned, low_rank
from spade_core.solvers.descent import easing_at
from spade_core.solvers.windows import block_length

# Longer passages teach the patterns better, but leave cores idle on a short clip.
_BEST_PASSAGE_SECONDS = 9


def plan_low_rank(damaged: Damaged, settings: Settings) -> list[Chunk]:
    """One run for each passage, exactly as the settings have it."""
    recipe = low_rank.Recipe(
        block_length(settings.block_ms, damaged.rate),
        settings.iterations,
        from_db(settings.first_threshold),
        from_db(settings.last_threshold),
        settings.rank,
        low_rank.corner_at(damaged.rate),
        stereo=settings.stereo,
        eased_from=easing_at(damaged.rate),
    )
    return plan_passages(damaged, lambda excerpt: Blend([Run(recipe)]), recipe.length)


def plan_learned(damaged: Damaged, settings: Settings) -> list[Chunk]:
    """The network alone, whatever the sound."""

    longest = learned.Recipe.near(LONGEST_BLOCK_MS, damaged.rate, joint=False).length
    return plan_passages(damaged, partial(_choose, network_alone, settings.preset), longest)


def plan_auto(damaged: Damaged, settings: Settings) -> list[Chunk]:
    longest = block_length(LONGEST_BLOCK_MS, damaged.rate)
    seconds = _BEST_PASSAGE_SECONDS if settings.preset == "best" else USUAL_SECONDS
    return plan_passages(damaged, partial(_choose, mix_for, settings.preset), longest, seconds)


def _choose(
    mix: Callable[[str, Material, float], Blend], preset: str, excerpt: Excerpt
) -> Blend | None:
    material = Material.of(excerpt)
    return mix(preset, material, excerpt.rate) if material else None
