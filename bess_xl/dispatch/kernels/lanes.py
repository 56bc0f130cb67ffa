"""Sixteen numbers that a kernel works on as one, in whatever vector registers the processor has.

numba vectorises a loop by itself, but pays to enter it and keeps no value in a register from one loop to the next. On
the ladder's rows of a dozen numbers, that cost several times the arithmetic. Lanes of one precision take `+`, `-`, `*`
and `/`, and round as plain numbers do.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numpy.typing import NDArray

from bess_xl.dispatch.kernels import called

LANES = 16
_CACHE_LINE = 64
Singles = NDArray[np.float32]
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
"""Makes a function of a kernel from one that takes its arguments' types, and returns its signature and its code."""


@extending.register_jitable
def whole_lanes(count: int) -> int:
    """The least multiple of `LANES` that holds so many."""
    return (count + LANES - 1) // LANES * LANES


def aligned_zeros(*shape: int, dtype: type = np.float64) -> NDArray[Any]:
    """Lanes that straddle two of the processor's cache lines take twice as long to load."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory.data, -memory.ctypes.data % _CACHE_LINE)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@extending.register_model(_Lanes)
def _as_vector(manager: Any, lanes: _Lanes) -> Any:
    vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES)
    return extending.models.PrimitiveModel(manager, lanes, vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, index_kind, *_), (array, index, *_) = signature.args, arguments
    assert kind.layout == "C" and kind.ndim == len(index_kind)
    parts = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
    indices = [context.cast(builder, part, part_kind, types.intp) for part, part_kind in parts]
    item = cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), indices)
    return builder.bitcast(item, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


def _on_values(signature: Any, code: Callable[..., Any]) -> tuple[Any, Callable[..., Any]]:
    """For `code` that needs only the builder, the type of its result and its arguments."""
    result = signature.return_type
    return signature, lambda context, builder, _, values: code(builder, context.get_value_type(result), *values)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` and the numbers after it in its row. Nothing checks that the row has so many."""
    return _Lanes(array.dtype)(array, index), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, _Lanes(array.dtype)), code


@intrinsic
def each(_: Any, number: Any) -> Any:
    """One number in every lane."""
    first, all_first = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), LANES)(None)

    def code(builder: Any, lanes: Any, value: Any) -> Any:
        return builder.shuffle_vector(builder.insert_element(lanes(None), value, first), lanes(None), all_first)

    return _on_values(_Lanes(number)(number), code)


@intrinsic
def recast(_: Any, lanes: Any) -> Any:
    """Numbers of single precision in double, or the reverse."""
    if lanes.dtype == types.float32:
        return _on_values(_Lanes(types.float64)(lanes), lambda builder, wide, value: builder.fpext(value, wide))
    return _on_values(_Lanes(types.float32)(lanes), lambda builder, narrow, value: builder.fptrunc(value, narrow))


@intrinsic
def where_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`np.where(a > b, then, otherwise)`."""
    signature = then(a, a, then, then)
    return _on_values(signature, lambda builder, _, x, y, *both: builder.select(builder.fcmp_ordered(">", x, y), *both))


@called
def greater(a: Any, b: Any) -> Any:
    return where_greater(a, b, a, b)


def _define(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda context, builder, signature, both: instruction(builder, *both)

    extending.overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, _Lanes) else None)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
