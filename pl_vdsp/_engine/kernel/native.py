"""The functions in vector code, compiled for a type when it is first needed.

Kernels call them by address. So one compiled optimiser serves real and complex numbers in single
and in double precision.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from pl_vdsp._engine.kernel.contract import contract
from pl_vdsp._engine.kernel.jit import c_function
from pl_vdsp._engine.kernel.lanes import DOUBLE, WORD, Code, Memory, Tensor, Value, Variable

#: An inverse Hessian is padded to a multiple of this size.
BLOCK = 8
# The rows of the inverse Hessian that share each load of the vectors.
_ROWS_AT_ONCE = 4
# An address is good only while its function lives.
_alive: list[Any] = []


def _update(code: Code, matrix: Value, size: Value, vectors: Value, work: Value) -> None:
    """H += s·uᵀ + u·sᵀ and then out = H·g, in one pass. ``vectors`` are s, u, g and out."""
    h, narrow, wide = Tensor(code, matrix), Tensor(code, work), Memory(vectors, DOUBLE)
    for k in code.range(size * 3, code.width):
        doubles = Memory(vectors + k * 8, ir.VectorType(DOUBLE, code.width))[0]
        narrow[k] = doubles.map(lambda vector: code.builder.fptrunc(vector, code.vector))
    s, u, g = (narrow.after(size * k) for k in range(3))
    for first in code.range(size, _ROWS_AT_ONCE):
        rows = [first + k for k in range(_ROWS_AT_ONCE)]
        terms = [(h.after(i * size), s.spread(i), u.spread(i), Variable(code.zero())) for i in rows]
        for j in code.range(size, code.width):
            s_j, u_j, g_j = s[j], u[j], g[j]
            for row, s_i, u_i, total in terms:
                row[j] = entries = row[j] + s_i * u_j + u_i * s_j
                total.add_product(entries, g_j)
        for i, (*_rest, total) in zip(rows, terms, strict=True):
            wide[size * 3 + i] = code.total(total.get())


def _as_intrinsic(emit: Callable[..., None]) -> Any:
    """Vector code for Numba, from a function that emits it.

    It takes one pointer. That points to the arguments of ``emit``, as 64-bit words, and its
    declared type is the type of number to work on.
    """
    count = len(inspect.signature(emit).parameters) - 1

    def typed(typing_context: Any, pointer: Any) -> Any:
        is_complex = isinstance(pointer.dtype, numba.types.Complex)
        float_bytes = pointer.dtype.bitwidth // (16 if is_complex else 8)

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            words = Memory(Value(builder, builder.ptrtoint(arguments[0], WORD)), WORD)
            emit(Code(builder, float_bytes, is_complex), *(words[k] for k in range(count)))

        return numba.void(pointer), lower

    return intrinsic(typed)


_emit_contraction, _emit_update = _as_intrinsic(contract), _as_intrinsic(_update)


def contraction(arguments: Any) -> None:
    _emit_contraction(arguments)


def hessian_update(arguments: Any) -> None:
    _emit_update(arguments)


@cache
def address(function: Callable[..., None], dtype: Any) -> int:
    """Where :func:`contraction` or :func:`hessian_update` is for a NumPy type, for :func:`call`."""
    compiled = c_function(function, numba.types.CPointer(numba.from_dtype(np.dtype(dtype))))
    _alive.append(compiled)
    return int(compiled.address)


def _call(typing_context: Any, function: Any, arguments: Any) -> Any:
    """Call the function at an address with a tuple of integers and arrays."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = cgutils.alloca_once(builder, WORD, size=len(arguments))
        for index, kind in enumerate(arguments):
            word = builder.extract_value(values[1], index)
            if isinstance(kind, numba.types.Array):
                word = builder.ptrtoint(context.make_array(kind)(context, builder, word).data, WORD)
            builder.store(word, builder.gep(words, [WORD(index)]))
        pointer = ir.FunctionType(ir.VoidType(), [words.type]).as_pointer()
        builder.call(builder.inttoptr(values[0], pointer), [words])

    return numba.void(function, arguments), lower


call: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call)
