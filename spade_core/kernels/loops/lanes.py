"""Eight real or complex numbers that kernels treat as one: the same place in eight blocks.

Left to itself, Numba vectorises none of the loops that matter here. This teaches it a type that
LLVM maps to whatever vectors the processor has. Real lanes are stored in arrays of shape
(places, LANES), and complex ones in (places, 2, LANES). Their real and imaginary parts are one
vector, which fills a register of 512 bits, and which LLVM splits at no cost for narrower ones.

The functions' bodies are their definitions in NumPy, which run where NUMBA_DISABLE_JIT is set.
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

from spade_core.kernels import LANES
from spade_core.kernels.loops.declaring import Function

Lanes: TypeAlias = NDArray[Any]

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(32), LANES)
_FAST = ("fast",)
_REAL_HALF, _IMAGINARY_HALF = list(range(LANES)), list(range(LANES, 2 * LANES))
# Of a float32.
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


class _LanesType(types.Type):
    def __init__(self, parts: int) -> None:
        super().__init__(f"Lanes({parts})")
        self.parts = parts


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.FloatType(), lanes.parts * LANES))


_REAL, _COMPLEX = _LanesType(1), _LanesType(2)


def _compiled_as(
    result: Callable[..., Any], emit: Callable[..., Any], *accepted: Any, number: bool = False
) -> Callable[[Function], Function]:
    """`result` gives a function's type from its arguments' types, and `emit` writes its code.

    `emit` is given the builder and the arguments. Lanes and numbers come and go as vectors, and
    an array with its index as a pointer to one, or to one `number` of it.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = list(zip(signature.args, values, strict=True))
        if isinstance(signature.args[0], types.Array):
            arguments = [_pointer(context, builder, *given.pop(0), *given.pop(0), number)]
        else:
            arguments = []
        made = emit(builder, *arguments, *(_vector(context, builder, *one) for one in given))
        return context.get_dummy_value() if signature.return_type == types.none else made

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


def _pointer(
    context: Any, builder: Any, kind: Any, array: Any, counts: Any, index: Any, number: bool
) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    if not number:
        start = builder.bitcast(start, context.get_value_type(_stored(kind)).as_pointer())
    return builder.gep(start, [context.cast(builder, index, counts, types.intp)])


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _LanesType):
        return value
    if isinstance(kind, types.Complex):
        number = context.cast(builder, value, kind, types.complex64)
        real, imaginary = (_in_each_lane(builder, x) for x in cgutils.unpack_tuple(builder, number))
        return _picked(builder, real, _REAL_HALF + _IMAGINARY_HALF, imaginary)
    return _in_each_lane(builder, context.cast(builder, value, kind, types.float32))


def _picked(builder: Any, vector: Any, places: list[int], following: Any = None) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(places)
    return builder.shuffle_vector(vector, following or vector, mask)


def _in_each_lane(builder: Any, scalar: Any) -> Any:
    single = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return _picked(builder, single, [0] * LANES)


def _wider(a: Any, b: Any) -> Any:
    if not any(isinstance(kind, _LanesType) for kind in (a, b)):
        return None
    return _COMPLEX if any(k == _COMPLEX or isinstance(k, types.Complex) for k in (a, b)) else _REAL


def _sum(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=_FAST)


def _difference(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a, b, flags=_FAST)


def _product(builder: Any, a: Any, b: Any) -> Any:
    """It is quickest with a complex number as `b`, whose parts are then spread as they load."""
    times = partial(builder.fmul, flags=_FAST)
    if a.type == b.type == _VECTOR:
        return times(a, b)
    if a.type == _VECTOR:
        a, b = b, a
    by_real = times(a, _picked(builder, b, 2 * _REAL_HALF))
    if b.type == _VECTOR:
        return by_real
    turned = _picked(builder, _conjugate(builder, a), _IMAGINARY_HALF + _REAL_HALF)
    return _sum(builder, by_real, times(turned, _picked(builder, b, 2 * _IMAGINARY_HALF)))


def _quotient(builder: Any, a: Any, b: Any) -> Any:
    return builder.fdiv(a, b)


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


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(pointer, align=4)


def _store(builder: Any, pointer: Any, vector: Any) -> None:
    builder.store(vector, pointer, align=4)


def _conjugate(builder: Any, z: Any) -> Any:
    return builder.fmul(z, z.type([1] * LANES + [-1] * LANES), flags=_FAST)


def _power(builder: Any, z: Any) -> Any:
    squares = builder.fmul(z, z, flags=_FAST)
    return _sum(
        builder, *(_picked(builder, squares, half) for half in (_REAL_HALF, _IMAGINARY_HALF))
    )


def _intrinsic(name: str, builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, [x])


def _exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, _BITS), _BITS([_MANTISSA_BITS] * LANES))
    return builder.sitofp(builder.sub(biased, _BITS([_EXPONENT_BIAS] * LANES)), _VECTOR)


def _two_to(builder: Any, x: Any) -> Any:
    biased = builder.add(builder.fptosi(x, _BITS), _BITS([_EXPONENT_BIAS] * LANES))
    return builder.bitcast(builder.shl(biased, _BITS([_MANTISSA_BITS] * LANES)), _VECTOR)


def _spread(builder: Any, pointer: Any) -> Any:
    return _in_each_lane(builder, builder.load(pointer))


def _first_if(comparison: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _rectified(builder: Any, z: Any) -> Any:
    return _first_if(">", builder, z, z.type(None))


def _exceeds(builder: Any, a: Any, b: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(">", a, b), _VECTOR)


def _total(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
    add = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32"
    )
    return builder.call(add, [ir.FloatType()(0), x], fastmath=_FAST)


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


@_compiled_as(
    lambda array, index: _stored(array) and _REAL, _spread, types.Array, types.Integer, number=True
)
def spread(array: NDArray[np.float32], index: int) -> Lanes:
    """One real number of some lanes, counted through all of them, in each lane."""
    return np.full(LANES, array.flat[index])


@_compiled_as(lambda number: _REAL, lambda builder, x: x, types.Number)
def filled(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


@_compiled_as(lambda z: _COMPLEX, _conjugate, _LanesType)
def conj(z: Lanes) -> Lanes:
    return z.conj()


@_compiled_as(lambda z: _REAL, partial(_picked, places=_REAL_HALF), _LanesType)
def real(z: Lanes) -> Lanes:
    return z.real


@_compiled_as(lambda z: _REAL, partial(_picked, places=_IMAGINARY_HALF), _LanesType)
def imaginary(z: Lanes) -> Lanes:
    return z.imag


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


@_compiled_as(lambda z: _COMPLEX, _rectified, _LanesType)
def rectified(z: Lanes) -> Lanes:
    """With 0 in place of any part that is negative."""
    return np.asarray(z.real.clip(0) + 1j * z.imag.clip(0))


@_compiled_as(_wider, _exceeds, _LanesType, types.Any)
def exceeds(a: Lanes, b: Lanes | float) -> Lanes:
    """1 where `a` is the larger, and 0 elsewhere."""
    return np.asarray(a > b, np.float32)


@_compiled_as(lambda x: types.float32, _total, _LanesType)
def total(x: Lanes) -> float:
    return float(x.sum())
