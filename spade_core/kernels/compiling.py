"""From the kernels' source to machine code that runs without Numba."""

from collections.abc import Iterable
from typing import Any, get_type_hints

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from spade_core.kernels.linking import MachineCode, Parameter, Signature, target_machine
from spade_core.kernels.loops.declaring import kernels_of, part

_WORD = ir.IntType(64)
_ENTRY = numba.float64(numba.types.voidptr)
# In NumPy's C API, an array's object goes on after its head with these, a pointer's width apart.
_DATA, _SHAPE = 0, 2


class NotSelfContained(Exception):
    """This release of Numba makes code that only Numba can call."""


def machine_code(modules: Iterable[str]) -> MachineCode:
    signatures, parts = [], []
    for module in modules:
        for name, function in kernels_of(module).items():
            returns = get_type_hints(function)["return"] is float
            symbol, code = _compiled(function, returns)
            parameters = [_parameter(kind) for kind in function.types]
            signatures.append(Signature(module, name, symbol, parameters, returns))
            parts.append(code)
    whole, *others = parts
    for code in others:
        whole.link_in(code)
    for one in (*whole.functions, *whole.global_variables):
        if one.is_declaration and not one.name.startswith("llvm."):
            raise NotSelfContained(one.name)
    return MachineCode(target_machine().emit_object(whole), signatures)


def called_through_numba(module: str) -> dict[str, Any]:
    """Slow to start, as nothing is kept, but it needs only Numba's public side."""
    jit: Any = numba.njit
    return {
        name: jit(function.types, nogil=True, error_model="numpy")(function)
        for name, function in kernels_of(module).items()
    }


def _parameter(kind: Any) -> Parameter:
    if isinstance(kind, numba.types.Array):
        return Parameter(str(kind.dtype), kind.ndim)
    return Parameter(str(kind), 0)


def _compiled(function: Any, returns: bool) -> tuple[str, Any]:
    """The symbol and the LLVM module of an entry that `linking` can call."""
    inner, unpacked = part(function), _unpacker(function.types)

    def returning(words: Any) -> Any:
        return inner(*unpacked(words))

    def silent(words: Any) -> Any:
        inner(*unpacked(words))
        return 0.0

    entry: Any = part(returning if returns else silent)
    entry.compile(_ENTRY)
    code = binding.parse_assembly(entry.inspect_llvm(_ENTRY.args))
    symbol = entry.overloads[_ENTRY.args].fndesc.mangled_name
    if [one.type.is_pointer for one in code.get_function(symbol).arguments] != [True] * 3:
        raise NotSelfContained(symbol)
    return symbol, code


def _unpacker(kinds: tuple[Any, ...]) -> Any:
    """It reads arguments of these `kinds` from words of 64 bits."""
    together = numba.types.Tuple(kinds)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = cgutils.unpack_tuple(builder, _loaded(builder, values[0], _WORD, len(kinds)))
        arguments = [_argument(context, builder, *one) for one in zip(kinds, words, strict=True)]
        return context.make_tuple(builder, together, arguments)

    return intrinsic(lambda typing, words: (together(words), emit))


def _argument(context: Any, builder: Any, kind: Any, word: Any) -> Any:
    if isinstance(kind, numba.types.Float):
        return builder.fptrunc(builder.bitcast(word, ir.DoubleType()), ir.FloatType())
    if not isinstance(kind, numba.types.Array):
        return context.cast(builder, word, numba.int64, kind)
    body = builder.inttoptr(builder.add(word, _WORD(object.__basicsize__)), cgutils.voidptr_t)
    fields = cgutils.unpack_tuple(builder, _loaded(builder, body, cgutils.voidptr_t, _SHAPE + 1))
    shape = cgutils.unpack_tuple(builder, _loaded(builder, fields[_SHAPE], _WORD, kind.ndim))
    strides = [_WORD(kind.dtype.bitwidth // 8)]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(fields[_DATA], array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _loaded(builder: Any, address: Any, kind: Any, count: int) -> Any:
    return builder.load(builder.bitcast(address, ir.ArrayType(kind, count).as_pointer()))
