"""How each method cuts a repair into chunks."""

from collections.abc import Callable
from functools import partial

from spade_core.pipeline.blocks import plan_blocks
from spade_core.pipeline.recipes import plan_auto, plan_learned, plan_low_rank
from spade_core.pipeline.work import Chunk, Damaged
from spade_core.settings.parameters import Settings
from spade_core.solvers.spade import ASpade, SSpade, SSpadeOmp, SSpadeOriginal

PLANS: dict[str, Callable[[Damaged, Settings], list[Chunk]]] = {
    "auto": plan_auto,
    "low-rank": plan_low_rank,
    "learned": plan_learned,
    "a-spade": partial(plan_blocks, ASpade),
    "s-spade": partial(plan_blocks, SSpade),
    "s-spade-original": partial(plan_blocks, SSpadeOriginal),
    "s-spade-omp": partial(plan_blocks, SSpadeOmp),
}
