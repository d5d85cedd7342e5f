"""The types and decorators that kernels are written with."""

from collections.abc import Callable
from importlib import import_module
from inspect import isfunction
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Contiguous arrays, by their number of axes.
Floats1 = Annotated[NDArray[np.float32], numba.float32[::1]]
Floats2 = Annotated[NDArray[np.float32], numba.float32[:, ::1]]
Floats3 = Annotated[NDArray[np.float32], numba.float32[:, :, ::1]]
Floats4 = Annotated[NDArray[np.float32], numba.float32[:, :, :, ::1]]
Floats5 = Annotated[NDArray[np.float32], numba.float32[:, :, :, :, ::1]]
Floats6 = Annotated[NDArray[np.float32], numba.float32[:, :, :, :, :, ::1]]
Doubles1 = Annotated[NDArray[np.float64], numba.float64[::1]]
Doubles2 = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
Complexes = Annotated[NDArray[np.complex64], numba.complex64[::1]]
Indices1 = Annotated[NDArray[np.int64], numba.int64[::1]]
Indices2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
Indices3 = Annotated[NDArray[np.int64], numba.int64[:, :, ::1]]
Flag = Annotated[bool, numba.boolean]
Float = Annotated[float, numba.float32]
Index = Annotated[int, numba.int64]

# Kernels allocate nothing, so they do without Numba's runtime, which compiled code must not need.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,
}
_jit: Any = numba.njit


def kernel(function: Function) -> Function:
    """A function that Python calls, with the types above. It returns a number or nothing."""
    hints = get_type_hints(function, include_extras=True)
    vars(function)["types"] = tuple(
        hint.__metadata__[0] for name, hint in hints.items() if name != "return"
    )
    return function


def kernels_of(module: str) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(import_module(f"{__package__}.{module}")).items()
        if isfunction(value) and hasattr(value, "types")
    }


def part(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, _jit(**_OPTIONS)(function))


def reordering(function: Function) -> Function:
    """A `part` that may add in any order, which lets LLVM vectorise its sums."""
    return cast(Function, _jit(fastmath={"reassoc", "contract"}, **_OPTIONS)(function))
