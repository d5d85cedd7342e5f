"""Make machine code callable. This needs LLVM, which loads in a tenth of the time of Numba."""

import ctypes
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

# Numba's convention: where to put the result, where to describe an error, then the arguments.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.POINTER(ctypes.c_double)] * 2, ctypes.c_char_p)


class Parameter(NamedTuple):
    """An array, or with no `axes` a number."""

    dtype: str
    axes: int


class Signature(NamedTuple):
    module: str
    name: str
    symbol: str
    parameters: list[Parameter]
    returns: bool


class MachineCode(NamedTuple):
    object_file: bytes
    signatures: list[Signature]


def processor() -> tuple[str, str, str]:
    """Its triple, name and features."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""  # The name then stands for them.
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def target_machine() -> Any:
    """With the options that Numba has for its own."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = processor()
    target = binding.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


def linked(code: MachineCode) -> dict[str, dict[str, Callable[..., float | None]]]:
    """The kernels by module and name."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    modules: dict[str, dict[str, Callable[..., float | None]]] = {}
    for signature in code.signatures:
        modules.setdefault(signature.module, {})[signature.name] = _Kernel(engine, signature)
    return modules


class _Kernel:
    """It runs without the GIL. Each argument is a word: a number, or an array object's address."""

    def __init__(self, engine: Any, signature: Signature) -> None:
        # The code lives only as long as its engine.
        self._engine, self._signature = engine, signature
        self._entry = _Entry(engine.get_function_address(signature.symbol))
        parameters = signature.parameters
        self._arrays = [
            (place, np.dtype(dtype), axes) for place, (dtype, axes) in enumerate(parameters) if axes
        ]
        codes = ("Q" if axes else "d" if dtype == "float32" else "q" for dtype, axes in parameters)
        self._pack = struct.Struct("".join(codes)).pack

    def __call__(self, *arguments: Any) -> float | None:
        words = list(arguments)
        for place, dtype, axes in self._arrays:
            array = arguments[place]
            if not (
                isinstance(array, np.ndarray)
                and array.dtype == dtype
                and array.ndim == axes
                and array.flags.carray
            ):
                raise TypeError(
                    f"Argument {place + 1} of {self._signature.name} must be a contiguous, "
                    f"writable array of {dtype} with {axes} axes."
                )
            words[place] = id(array)
        result = ctypes.c_double()
        if self._entry(result, ctypes.c_double(), self._pack(*words)):
            raise ValueError(f"{self._signature.name} was given sizes that it cannot work with.")
        return result.value if self._signature.returns else None
