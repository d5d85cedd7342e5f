"""Eight real or complex numbers that kernels treat as one: the same place in eight blocks.

Left to itself, Numba vectorises none of the loops that matter here. This teaches it a type that
LLVM maps to whatever vectors the processor has. Real lanes are stored in arrays of shape
(places, LANES), and complex ones in (places, 2, LANES). The bodies of the functions are their
definitions in NumPy, which run where NUMBA_DISABLE_JIT is set.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from spade_core.solvers.kernels import LANES
from spade_core.solvers.kernels.compiling import Function

Lanes: TypeAlias = NDArray[Any]

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(32), LANES)
_FAST = ("fast",)
# Of a float32.
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


class _LanesType(types.Type):
    def __init__(self, parts: int) -> None:
        super().__init__(f"Lanes({parts})")
        self.parts = parts


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_VECTOR, lanes.parts))


_REAL, _COMPLEX = _LanesType(1), _LanesType(2)


def _compiled_as(
    result: Callable[..., Any], emit: Callable[..., Any], *accepted: Any, number: bool = False
) -> Callable[[Function], Function]:
    """`result` gives a function's type from its arguments' types, and `emit` writes its code.

    `emit` is given the builder and the arguments. Lanes and floats come and go as lists of their
    real and, if any, imaginary vectors, and an array with its index as pointers to those, or
    to one `number` of it.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = list(zip(signature.args, values, strict=True))
        if isinstance(signature.args[0], types.Array):
            arguments = [_pointers(context, builder, *given.pop(0), *given.pop(0), number)]
        else:
            arguments = []
        made = emit(builder, *arguments, *(_vectors(context, builder, *one) for one in given))
        if signature.return_type == types.none:
            return context.get_dummy_value()
        return cgutils.pack_array(builder, made) if isinstance(made, list) else made

    def register(function: Function) -> Function:
        typers = {
            1: lambda a: result(a),
            2: lambda a, b: result(a, b),
            3: lambda a, b, c: result(a, b, c),
        }
        type_callable(function)(lambda context: typers[len(accepted)])
        lower_builtin(function, *accepted)(lower)
        return function

    return register


def _pointers(
    context: Any, builder: Any, kind: Any, array: Any, counts: Any, index: Any, number: bool
) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    if not number:
        start = builder.bitcast(start, _VECTOR.as_pointer())
    index, parts = context.cast(builder, index, counts, types.intp), kind.ndim - 1
    first = builder.mul(index, index.type(parts))
    return [builder.gep(start, [builder.add(first, index.type(i))]) for i in range(parts)]


def _vectors(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _LanesType):
        return cgutils.unpack_tuple(builder, value, kind.parts)
    if isinstance(kind, types.Complex):
        number = context.cast(builder, value, kind, types.complex64)
        scalars = cgutils.unpack_tuple(builder, number, 2)
    else:
        scalars = [context.cast(builder, value, kind, types.float32)]
    return [_in_each_lane(builder, scalar) for scalar in scalars]


def _in_each_lane(builder: Any, scalar: Any) -> Any:
    empty = _VECTOR(ir.Undefined)
    single = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(single, empty, _BITS(None))


def _wider(a: Any, b: Any) -> Any:
    if not any(isinstance(kind, _LanesType) for kind in (a, b)):
        return None
    return _COMPLEX if any(k == _COMPLEX or isinstance(k, types.Complex) for k in (a, b)) else _REAL


def _sum(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fadd(x, y, flags=_FAST) for x, y in zip(a, b, strict=True)]


def _difference(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fsub(x, y, flags=_FAST) for x, y in zip(a, b, strict=True)]


def _product(builder: Any, a: Any, b: Any) -> Any:
    terms = [builder.fmul(x, y, flags=_FAST) for x in a for y in b]
    if len(terms) < 4:
        return terms
    return _difference(builder, terms[:1], terms[3:]) + _sum(builder, terms[1:2], terms[2:3])


def _quotient(builder: Any, a: Any, b: Any) -> Any:
    (divisor,) = b
    return [builder.fdiv(x, divisor) for x in a]


for _operator, _emit in (
    (operator.add, _sum),
    (operator.sub, _difference),
    (operator.mul, _product),
    (operator.truediv, _quotient),
):
    for _pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        _compiled_as(_wider, _emit, *_pair)(_operator)


def _stored(array: Any) -> Any:
    suits = array.layout == "C" and array.dtype == types.float32
    return {2: _REAL, 3: _COMPLEX}.get(array.ndim) if suits else None


def _load(builder: Any, pointers: Any) -> Any:
    return [builder.load(pointer, align=4) for pointer in pointers]


def _store(builder: Any, pointers: Any, vectors: Any) -> None:
    for pointer, vector in zip(pointers, vectors, strict=True):
        builder.store(vector, pointer, align=4)


def _conjugate(builder: Any, z: Any) -> Any:
    return [z[0], builder.fneg(z[1], flags=_FAST)]


def _power(builder: Any, z: Any) -> Any:
    return _product(builder, z, _conjugate(builder, z))[:1]


def _intrinsic(name: str, builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return [builder.call(function, x)]


def _exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x[0], _BITS), _BITS([_MANTISSA_BITS] * LANES))
    return [builder.sitofp(builder.sub(biased, _BITS([_EXPONENT_BIAS] * LANES)), _VECTOR)]


def _two_to(builder: Any, x: Any) -> Any:
    biased = builder.add(builder.fptosi(x[0], _BITS), _BITS([_EXPONENT_BIAS] * LANES))
    return [builder.bitcast(builder.shl(biased, _BITS([_MANTISSA_BITS] * LANES)), _VECTOR)]


def _spread(builder: Any, pointers: Any) -> Any:
    return [_in_each_lane(builder, builder.load(pointers[0]))]


def _first_if(comparison: str, builder: Any, a: Any, b: Any) -> Any:
    return [builder.select(builder.fcmp_ordered(comparison, a[0], b[0]), a[0], b[0])]


def _exceeds(builder: Any, a: Any, b: Any) -> Any:
    return [builder.uitofp(builder.fcmp_ordered(">", a[0], b[0]), _VECTOR)]


def _total(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
    add = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32"
    )
    return builder.call(add, [ir.FloatType()(0), x[0]], fastmath=_FAST)


@_compiled_as(lambda array, place: _stored(array), _load, types.Array, types.Integer)
def load(array: NDArray[np.float32], place: int) -> Lanes:
    return np.array(array[place] if array.ndim == 2 else array[place, 0] + 1j * array[place, 1])


@_compiled_as(
    lambda array, place, lanes: types.none if _stored(array) == lanes else None,
    _store,
    *(types.Array, types.Integer, _LanesType),
)
def store(array: NDArray[np.float32], place: int, lanes: Lanes) -> None:
    array[place] = lanes if array.ndim == 2 else (lanes.real, lanes.imag)


@_compiled_as(lambda array, index: _stored(array), _spread, types.Array, types.Integer, number=True)
def spread(array: NDArray[np.float32], index: int) -> Lanes:
    """One number of some real lanes, counted through all of them, in each lane."""
    return np.full(LANES, array.flat[index])


@_compiled_as(lambda number: _REAL, lambda builder, x: x, types.Number)
def filled(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


@_compiled_as(lambda z: _COMPLEX, _conjugate, _LanesType)
def conj(z: Lanes) -> Lanes:
    return z.conj()


@_compiled_as(lambda z: _REAL, _power, _LanesType)
def power(z: Lanes) -> Lanes:
    return np.asarray(z.real**2 + z.imag**2)


@_compiled_as(lambda x: _REAL, partial(_intrinsic, "sqrt"), _LanesType)
def sqrt(x: Lanes) -> Lanes:
    return np.asarray(np.sqrt(x))


@_compiled_as(lambda x: _REAL, partial(_intrinsic, "floor"), _LanesType)
def floor(x: Lanes) -> Lanes:
    return np.asarray(np.floor(x))


@_compiled_as(lambda x: _REAL, _exponent, _LanesType)
def exponent(x: Lanes) -> Lanes:
    """Of the highest power of two that the positive `x` reaches."""
    return np.asarray(np.frexp(x)[1] - 1, np.float32)


@_compiled_as(lambda whole: _REAL, _two_to, _LanesType)
def two_to(whole: Lanes) -> Lanes:
    return np.asarray(np.exp2(whole))


@_compiled_as(_wider, partial(_first_if, "<"), _LanesType, types.Any)
def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    return np.asarray(np.minimum(a, b))


@_compiled_as(_wider, partial(_first_if, ">"), _LanesType, types.Any)
def larger(a: Lanes, b: Lanes | float) -> Lanes:
    return np.asarray(np.maximum(a, b))


@_compiled_as(_wider, _exceeds, _LanesType, types.Any)
def exceeds(a: Lanes, b: Lanes | float) -> Lanes:
    """1 where `a` is the larger, and 0 elsewhere."""
    return np.asarray(a > b, np.float32)


@_compiled_as(lambda x: types.float32, _total, _LanesType)
def total(x: Lanes) -> float:
    return float(x.sum())
