"""Arithmetic on eight doubles at once, for kernels whose loops LLVM does not vectorise itself.

Each operation takes flat arrays, each followed by the position of the first of its eight values.
Importing this module imports numba.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _lanewise(operation: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """Emit `first = operation(builder, first, *others)` for (array, position) pairs."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for k in range(0, len(values), 2):
            data = context.make_array(signature.args[k])(context, builder, values[k]).data
            pointer = builder.gep(data, [values[k + 1]])
            pointers.append(builder.bitcast(pointer, _VECTOR.as_pointer()))
        vectors = [builder.load(pointer, align=8) for pointer in pointers]
        builder.store(operation(builder, *vectors), pointers[0], align=8)
        return context.get_dummy_value()

    return types.void(*(types.intp if k % 2 else kind for k, kind in enumerate(arguments))), emit


@intrinsic
def add(_context: Any, out: Any, i: Any, a: Any, j: Any) -> Any:
    """out += a"""
    return _lanewise(lambda code, x, y: code.fadd(x, y), out, i, a, j)


@intrinsic
def copy(_context: Any, out: Any, i: Any, a: Any, j: Any) -> Any:
    """out = a"""
    return _lanewise(lambda code, x, y: y, out, i, a, j)


@intrinsic
def divide(_context: Any, out: Any, i: Any, a: Any, j: Any, b: Any, k: Any) -> Any:
    """out = a / b"""
    return _lanewise(lambda code, x, y, z: code.fdiv(y, z), out, i, a, j, b, k)


@intrinsic
def add_product(_context: Any, out: Any, i: Any, a: Any, j: Any, b: Any, k: Any) -> Any:
    """out += a * b"""

    def fused(code: Any, x: Any, y: Any, z: Any) -> Any:
        return code.fadd(x, code.fmul(y, z, flags=["contract"]), flags=["contract"])

    return _lanewise(fused, out, i, a, j, b, k)
