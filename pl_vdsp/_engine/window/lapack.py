"""SciPy's BLAS and LAPACK for kernels, by address.

The real and the complex routines take the same arguments. So one compiled kernel serves both, on
arrays of floats in which a complex entry is two neighbours.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import get_cython_function_address, intrinsic

from pl_vdsp._engine.kernel.jit import subroutine
from pl_vdsp._support.types import RealArray

_UPPER, _LEFT, _RIGHT, _PLAIN, _ADJOINT = map(ord, "ULRNC")


class Routines(NamedTuple):
    """The addresses for one type, and how many floats make up an entry of it."""

    herk: int
    hemm: int
    potrf: int
    potri: int
    floats: int


@cache
def routines(is_complex: bool) -> Routines:
    blas = ("zherk", "zhemm") if is_complex else ("dsyrk", "dsymm")
    lapack = ("zpotrf", "zpotri") if is_complex else ("dpotrf", "dpotri")
    addresses = [get_cython_function_address("scipy.linalg.cython_blas", name) for name in blas]
    addresses += [get_cython_function_address("scipy.linalg.cython_lapack", n) for n in lapack]
    herk, hemm, potrf, potri = addresses
    return Routines(herk, hemm, potrf, potri, 2 if is_complex else 1)


def _by_reference(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call a Fortran routine. Integers go as 32 bits, or as letters, and floats as complex too."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, pointers = ir.IntType(8).as_pointer(), []
        for index, kind in enumerate(arguments):
            value = builder.extract_value(values[1], index)
            if isinstance(kind, numba.types.Array):
                place = context.make_array(kind)(context, builder, value).data
            else:
                is_float = isinstance(kind, numba.types.Float)
                passed = numba.complex128 if is_float else numba.int32
                value = context.cast(builder, value, kind, passed)
                place = numba.core.cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(place, pointer))
        routine = ir.FunctionType(ir.VoidType(), [pointer] * len(pointers)).as_pointer()
        builder.call(builder.inttoptr(values[0], routine), pointers)

    return numba.void(address, arguments), lower


_call: Callable[[int, tuple[Any, ...]], None] = intrinsic(_by_reference)


@subroutine
def fill_gram(
    lapack: Routines, matrix: RealArray, rows: int, columns: int, of_rows: bool, gram: RealArray
) -> None:
    """The lower triangle of the Gram matrix of a matrix's rows, or of its columns."""
    size, length = (rows, columns) if of_rows else (columns, rows)
    form = np.int64(_ADJOINT if of_rows else _PLAIN)
    _call(lapack.herk, (_UPPER, form, size, length, 1.0, matrix, columns, 0.0, gram, size))


@subroutine
def add_product(
    lapack: Routines,
    matrix: RealArray,
    rows: int,
    columns: int,
    of_rows: bool,
    factor: RealArray,
    total: RealArray,
) -> None:
    """Add the matrix times a Hermitian ``factor``, which is laid out as :func:`fill_gram` does."""
    side, size = np.int64(_RIGHT if of_rows else _LEFT), rows if of_rows else columns
    _call(
        lapack.hemm,
        (side, _UPPER, columns, rows, 1.0, factor, size, matrix, columns, 1.0, total, columns),
    )


@subroutine
def invert(lapack: Routines, matrix: RealArray, size: int) -> float:
    """Invert the lower triangle of a positive matrix in place, and return its log-determinant."""
    _call(lapack.potrf, (_UPPER, size, matrix, size, 0))
    total = 0.0
    for i in range(size):
        total += 2 * np.log(matrix[i * (size + 1) * lapack.floats])
    _call(lapack.potri, (_UPPER, size, matrix, size, 0))
    return total
