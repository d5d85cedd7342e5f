"""The inner loops of the low-rank and learned methods, compiled by Numba.

Numba takes a moment to load, and some seconds the first time, when it compiles. So these modules
are imported on first use, or ahead of it by `load`. They check no index: the classes in `solvers`
own the shapes.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spade_core.solvers.kernels import fourier, network, patterns, steps

__all__ = ["LANES", "TILE", "fourier", "load", "network", "patterns", "steps", "wait_until_loaded"]

# How many blocks are worked on side by side, one in each lane of the processor's vectors.
LANES = 8
# How many blocks the network multiplies at once. Their sums fill twelve of AVX2's registers.
TILE = 6
_MODULES = "fourier", "network", "patterns", "steps"
_POLL_SECONDS = 0.04


def __getattr__(name: str) -> ModuleType:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")


@cache
def load() -> Future[list[ModuleType]]:
    """Start loading on a thread of its own."""
    pool = ThreadPoolExecutor(1, "spade-loader")
    loading = pool.submit(lambda: [__getattr__(name) for name in _MODULES])
    pool.shutdown(wait=False)
    return loading


def wait_until_loaded(checkpoint: Callable[[], None]) -> None:
    """Compiling cannot be cancelled, but this wait can: `checkpoint` may raise."""
    loading = load()
    while not wait([loading], _POLL_SECONDS).done:
        checkpoint()
    loading.result()
