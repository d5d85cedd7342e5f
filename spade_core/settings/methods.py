"""The table of methods, and the presets of each."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from spade_core.basics.errors import SettingsError
from spade_core.settings.parameters import PARAMETERS, Settings, Value

Values = Mapping[str, Value]
Presets = Mapping[str, Values]

DEFAULT_METHOD = "auto"
DEFAULT_PRESET = "balanced"
PRESETS = {
    "fast": "A quick repair, a little rougher.",
    "balanced": "A good repair without a long wait.",
    "best": "The most careful repair, and several times slower.",
    "paper": "The published protocol, for comparing with the literature. Very slow.",
}


_LOW_RANK_ONLY = ("rank", "iterations", "first_threshold", "last_threshold", "stereo")
_SPADE_PARAMETERS = tuple(name for name in PARAMETERS if name not in _LOW_RANK_ONLY)


@dataclass(frozen=True)
class Method:
    """A way to repair. `most` holds limits that are tighter than the parameters' own.

    A method that `chooses` its own parameters reports them afterwards. One that `refines` takes
    its repair of a telephone call through a second network.
    """

    title: str
    help: str
    presets: Presets
    parameters: tuple[str, ...] = _SPADE_PARAMETERS
    most: Mapping[str, float] = field(default_factory=dict)
    chooses: bool = False
    refines: bool = False


def _spade_presets(fast: Values, balanced: Values, best: Values, **shared: Value) -> Presets:
    """The tuned path of a SPADE variant, beside the published protocol."""
    tuned = {"precision": "float32", "epsilon_mode": "relative", "epsilon": 0.01, **shared}
    return {
        "fast": {**tuned, **fast},
        "balanced": {**tuned, **balanced},
        "best": {**tuned, **best},
        "paper": {},
    }


# Pursuit costs the square of k at every iteration, so no preset can afford the survey's blocks.
_OMP_LIMITS: Values = {"block_ms": 32, "max_k": 32}

METHODS = {
    "auto": Method(
        "Auto",
        "Suits the repair to the sound and to the damage, passage by passage.",
        {"fast": {}, "balanced": {}, "best": {}},
        ("max_rise",),
        chooses=True,
        refines=True,
    ),
    "low-rank": Method(
        "Low-rank",
        "Learns the patterns that recur in the sound, and rebuilds the peaks from them.",
        {
            "fast": {"block_ms": 116, "iterations": 60, "rank": 8},
            "balanced": {"block_ms": 116},
            "best": {"block_ms": 116, "iterations": 400, "rank": 32},
        },
        ("block_ms", *_LOW_RANK_ONLY, "max_rise"),
    ),
    "learned": Method(
        "Learned",
        "Rebuilds the peaks with a small trained network. Made for speech.",
        {"fast": {}, "balanced": {}, "best": {}},
        ("max_rise",),
        refines=True,
    ),
    "a-spade": Method(
        "A-SPADE",
        "Looks for a repair that is made of few tones. The strongest SPADE variant.",
        _spade_presets(
            {"r": 1, "growth": 4},
            {"r": 2, "growth": 3},
            {"r": 3, "growth": 1.5, "epsilon": 0.003},
        ),
    ),
    "s-spade": Method(
        "S-SPADE done right",
        "Builds the repair up from few tones. Nearly as good as A-SPADE.",
        _spade_presets(
            {"r": 1, "growth": 3, "redundancy": 1},
            {"r": 2, "growth": 3, "epsilon": 0.002},
            {"r": 2, "growth": 1, "epsilon": 0.002},
        ),
    ),
    "s-spade-original": Method(
        "S-SPADE, original",
        "The first form of S-SPADE, which the paper corrects. For comparison.",
        # It loses by a redundant frame, where the other two gain.
        _spade_presets(
            {"r": 1, "growth": 3},
            {"r": 1, "growth": 1.5, "epsilon": 0.002},
            {"r": 2, "growth": 1, "epsilon": 0.002},
            redundancy=1,
        ),
    ),
    "s-spade-omp": Method(
        "S-SPADE with OMP",
        "S-SPADE that picks its tones one by one. Slow, and limited to short blocks. For study.",
        {
            name: {**_OMP_LIMITS, **values}
            for name, values in _spade_presets(
                {"r": 1, "growth": 10, "block_ms": 16, "max_k": 16},
                {"r": 1, "growth": 10},
                {"r": 2, "growth": 10},
            ).items()
        },
        most={"block_ms": 100, "max_k": 256},
    ),
}


def make_settings(
    method: str = DEFAULT_METHOD, preset: str = DEFAULT_PRESET, **parameters: Any
) -> Settings:
    """The settings of a method's preset, with `parameters` in place of the preset's own."""
    _require_one_of("method", method, METHODS)
    chosen = METHODS[method]
    _require_offered("preset", preset, method, lambda other: other.presets)
    for name in parameters:
        _require_offered("parameter", name, method, lambda other: other.parameters)
    settings = Settings(method=method, preset=preset, **{**chosen.presets[preset], **parameters})
    for name, most in chosen.most.items():
        if getattr(settings, name) > most:
            raise SettingsError(
                f"{name} cannot be {getattr(settings, name):g} with {method}, which would take "
                f"too long. Give at most {most:g}."
            )
    return settings


def settings_as_dict(settings: Settings) -> dict[str, Value]:
    """The method, the preset, and the parameters that the method uses."""
    names = ("method", "preset", *METHODS[settings.method].parameters)
    return {name: getattr(settings, name) for name in names}


def _require_offered(
    what: str, name: str, method: str, offers: Callable[[Method], Collection[str]]
) -> None:
    others = [key for key, other in METHODS.items() if name in list(offers(other))]
    if others and method not in others:
        raise SettingsError(
            f"{method} has no {what} {name!r}. Choose a method that has: {', '.join(others)}."
        )
    _require_one_of(f"{what} of {method}", name, offers(METHODS[method]))


def _require_one_of(what: str, name: str, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise SettingsError(f"{name!r} is no {what}. Choose from {', '.join(known)}.")
