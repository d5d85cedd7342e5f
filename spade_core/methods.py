"""The table of methods, and the presets of each."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from spade_core.errors import SettingsError
from spade_core.pipeline.blocks import plan_blocks
from spade_core.pipeline.work import Chunk, Damaged
from spade_core.settings import PARAMETERS, Settings, Value
from spade_core.solvers.spade import ASpade, SSpade, SSpadeOmp, SSpadeOriginal

Values = Mapping[str, Value]

DEFAULT_METHOD = "a-spade"
DEFAULT_PRESET = "balanced"
PRESETS = {
    "fast": "A quick repair, a little rougher.",
    "balanced": "A good repair without a long wait.",
    "best": "The most careful repair, and several times slower.",
    "paper": "The published protocol, for comparing with the literature. Very slow.",
}


@dataclass(frozen=True)
class Method:
    """A way to repair. `most` holds limits that are tighter than the parameters' own."""

    title: str
    help: str
    plan: Callable[[Damaged, Settings], list[Chunk]]
    presets: Mapping[str, Values]
    parameters: tuple[str, ...] = tuple(PARAMETERS)
    most: Mapping[str, float] = field(default_factory=dict)


def _tuned(**values: Value) -> Values:
    return {"precision": "float32", "epsilon_mode": "relative", "epsilon": 0.01, "r": 1, **values}


_PRESETS = {
    "fast": _tuned(growth=3),
    "balanced": _tuned(growth=1.5),
    "best": _tuned(growth=1),
    "paper": {},
}

METHODS = {
    "a-spade": Method("A-SPADE", "", partial(plan_blocks, ASpade), _PRESETS),
    "s-spade": Method("S-SPADE done right", "", partial(plan_blocks, SSpade), _PRESETS),
    "s-spade-original": Method(
        "S-SPADE, original", "", partial(plan_blocks, SSpadeOriginal), _PRESETS
    ),
    "s-spade-omp": Method(
        "S-SPADE with OMP",
        "",
        partial(plan_blocks, SSpadeOmp),
        {k: {**v, "block_ms": 32, "max_k": 32, "growth": 10} for k, v in _PRESETS.items()},
        most={"block_ms": 100, "max_k": 256},
    ),
}


def make_settings(
    method: str = DEFAULT_METHOD, preset: str = DEFAULT_PRESET, **parameters: Any
) -> Settings:
    """The settings of a method's preset, with `parameters` in place of the preset's own."""
    _require_one_of("method", method, METHODS)
    chosen = METHODS[method]
    _require_one_of(f"preset of {method}", preset, chosen.presets)
    for name in parameters:
        _require_one_of(f"parameter of {method}", name, chosen.parameters)
    settings = Settings(method=method, preset=preset, **{**chosen.presets[preset], **parameters})
    for name, most in chosen.most.items():
        if getattr(settings, name) > most:
            raise SettingsError(
                f"{name} cannot be {getattr(settings, name):g} with {method}, which would take "
                f"too long. Give at most {most:g}."
            )
    return settings


def _require_one_of(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise SettingsError(f"{name!r} is no {what}. Choose from {', '.join(known)}.")
