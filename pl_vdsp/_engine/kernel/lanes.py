"""A Numba type for several real or complex numbers in one SIMD register, and its arithmetic.

LLVM does not vectorise the loops of a gate by itself: they are too short, and it cannot tell that
their streams do not overlap. Spelling the vectors out makes the kernels several times faster.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


def _has_wide_registers() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


#: Numbers in a vector. LLVM splits it where the registers are narrower.
WIDTH = 8 if _has_wide_registers() else 4

#: Four numbers or four lanes, such as a 2×2 matrix row by row. A tuple stays in registers.
Four: TypeAlias = tuple[Any, Any, Any, Any]

_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ("reassoc", "contract", "nsz")


class Lanes(types.Type):  # type: ignore[misc]
    """WIDTH numbers, held as one vector of real parts and, if complex, one of imaginary parts."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.parts = 2 if isinstance(dtype, types.Complex) else 1
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_VECTOR, lanes.parts))


def shuffle(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    """The entries ``picks`` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(picks))(list(picks)))


def repeat(builder: Any, number: Any, count: int) -> Any:
    """A vector that holds ``number`` ``count`` times."""
    vector = builder.insert_element(ir.VectorType(number.type, count)(None), number, _INDEX(0))
    return shuffle(builder, vector, vector, [0] * count)


def _sum(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(x, y, flags=_FLAGS) for x, y in zip(a, b, strict=True)]


def _difference(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fsub(x, y, flags=_FLAGS) for x, y in zip(a, b, strict=True)]


def _negative(builder: Any, a: list[Any]) -> list[Any]:
    return [builder.fneg(x, flags=_FLAGS) for x in a]


def _product(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    terms = [[builder.fmul(x, y, flags=_FLAGS)] for x in a for y in b]
    if len(terms) == 1:
        return terms[0]
    return _difference(builder, terms[0], terms[3]) + _sum(builder, terms[1], terms[2])


def _define(operation: Callable[..., Any], arity: int, emit: Callable[..., list[Any]]) -> None:
    @infer_global(operation)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, operands: Any, keywords: Any) -> Any:
            is_ours = isinstance(operands[0], Lanes) and len(set(operands)) == 1
            return operands[0](*operands) if is_ours else None

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        parts = [cgutils.unpack_tuple(builder, operand) for operand in operands]
        return cgutils.pack_array(builder, emit(builder, *parts))

    lower_builtin(operation, *[Lanes] * arity)(lower)


_define(operator.add, 2, _sum)
_define(operator.sub, 2, _difference)
_define(operator.mul, 2, _product)
_define(operator.neg, 1, _negative)


def _spread(typing_context: Any, numbers: Any) -> Any:
    """For each number of a tuple, lanes that all hold it."""
    lanes = Lanes(numbers.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        results = []
        for number in cgutils.unpack_tuple(builder, arguments[0]):
            parts = cgutils.unpack_tuple(builder, number) if lanes.parts == 2 else [number]
            results.append(cgutils.pack_array(builder, [repeat(builder, x, WIDTH) for x in parts]))
        return cgutils.pack_array(builder, results)

    return types.UniTuple(lanes, len(numbers))(numbers), lower


def _totals(typing_context: Any, vectors: Any) -> Any:
    """For each member of a tuple, the sum of its lanes."""
    lanes = vectors.dtype

    def total(builder: Any, vector: Any) -> Any:
        while half := vector.type.count // 2:
            low, high = (shuffle(builder, vector, vector, range(k, k + half)) for k in (0, half))
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, _INDEX(0))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        results = []
        for member in cgutils.unpack_tuple(builder, arguments[0]):
            parts = [total(builder, part) for part in cgutils.unpack_tuple(builder, member)]
            results.append(cgutils.pack_struct(builder, parts) if lanes.parts == 2 else parts[0])
        return cgutils.pack_array(builder, results)

    return types.UniTuple(lanes.dtype, len(vectors))(vectors), lower


spread: Callable[[Four], Four] = intrinsic(_spread)
totals: Callable[[Four], Four] = intrinsic(_totals)
