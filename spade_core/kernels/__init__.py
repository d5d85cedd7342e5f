"""The inner loops of the detector and of the low-rank and learned methods, as machine code.

Numba compiles those of `loops` once, which takes some seconds. Later starts load the result without
it, on first use or ahead of that by `load`. Kernels check no index: their callers own the shapes.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spade_core.kernels.loops import (
        detector,
        filters,
        fourier,
        marker,
        network,
        patterns,
        steps,
    )

__all__ = [
    "GROUP",
    "LANES",
    "POINTS",
    "TILE",
    "detector",
    "filters",
    "fourier",
    "load",
    "marker",
    "network",
    "patterns",
    "steps",
    "wait_until_loaded",
]

# How many blocks are worked on side by side, one in each lane of the processor's vectors.
LANES = 8
# How many blocks the network multiplies at once. Their sums fill twelve of AVX2's registers.
TILE = 6
# The detector's convolutions make so many rows from so many products.
GROUP, POINTS = 4, 6
_MODULES = "detector", "filters", "fourier", "marker", "network", "patterns", "steps"
_POLL_SECONDS = 0.04


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals().update(load().result())
    return globals()[name]


@cache
def load() -> Future[dict[str, object]]:
    """Start loading on a thread of its own."""
    pool = ThreadPoolExecutor(1, "spade-loader")
    loading = pool.submit(_modules)
    pool.shutdown(wait=False)
    return loading


def wait_until_loaded(checkpoint: Callable[[], None]) -> None:
    """Compiling cannot be cancelled, but this wait can: `checkpoint` may raise."""
    loading = load()
    while not wait([loading], _POLL_SECONDS).done:
        checkpoint()
    loading.result()


def _modules() -> dict[str, object]:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return {name: import_module(f"{__name__}.loops.{name}") for name in _MODULES}
    return {name: SimpleNamespace(**functions) for name, functions in _compiled().items()}


def _compiled() -> dict[str, dict[str, Callable[..., float | None]]]:
    from spade_core.kernels import keeping, linking

    if (code := keeping.kept()) is None:
        from spade_core.kernels import compiling

        try:
            code = compiling.machine_code(_MODULES)
        except Exception:
            # A new Numba can break its inner side in any way. A faulty kernel fails here again.
            return {name: compiling.called_through_numba(name) for name in _MODULES}
        keeping.keep(code)
    return linking.linked(code)
