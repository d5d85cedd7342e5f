"""How a function becomes a kernel."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba.core import caching, runtime
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Contiguous arrays, by their number of axes.
Floats1 = Annotated[NDArray[np.float32], numba.float32[::1]]
Floats2 = Annotated[NDArray[np.float32], numba.float32[:, ::1]]
Floats3 = Annotated[NDArray[np.float32], numba.float32[:, :, ::1]]
Floats4 = Annotated[NDArray[np.float32], numba.float32[:, :, :, ::1]]
Floats5 = Annotated[NDArray[np.float32], numba.float32[:, :, :, :, ::1]]
Floats6 = Annotated[NDArray[np.float32], numba.float32[:, :, :, :, :, ::1]]
Complexes = Annotated[NDArray[np.complex64], numba.complex64[::1]]
Indices1 = Annotated[NDArray[np.int64], numba.int64[::1]]
Indices2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Indices3 = Annotated[NDArray[np.int64], numba.int64[:, :, ::1]]
Flag = Annotated[bool, numba.boolean]
Float = Annotated[float, numba.float32]
Index = Annotated[int, numba.int64]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_jit: Any = numba.njit
# `_LeanCache` uses Numba's private names, so a later release loads in its own way.
NEWEST_KNOWN_NUMBA = 0, 68
# Numba renews its cache only when a kernel's own file changes, but each is built from the others
# too. So their checksum goes into the name under which a kernel is kept.
_CHECKSUM = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


class _LeanCache(caching.FunctionCache):
    """Numba would import its whole compiler, and SciPy, to load code that is compiled already."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        runtime.rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile `function` at once, for the types that it is annotated with."""
    if numba.config.DISABLE_JIT:
        return function
    hints = get_type_hints(function, include_extras=True)
    types = tuple(hint.__metadata__[0] for name, hint in hints.items() if name != "return")
    function.__qualname__ += f"_{_CHECKSUM:x}"
    try:
        compiled = _jit(cache=True, **_OPTIONS)(function)
        if numba.version_info.short <= NEWEST_KNOWN_NUMBA:
            compiled._cache = _LeanCache(function)
        compiled.compile(types)
        compiled.disable_compile()
    except (RuntimeError, OSError):
        # No folder can take the cache, so it compiles at each start.
        compiled = _jit(types, **_OPTIONS)(function)
    return cast(Function, compiled)


def part(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, _jit(no_cpython_wrapper=True, **_OPTIONS)(function))
