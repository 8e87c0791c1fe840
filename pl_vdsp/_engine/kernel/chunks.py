"""Load and store a flat tensor x[h, p, i, s], one vector for each (p, s), with lanes over (h, i).

A *chunk* is the tuple (h, i, inner, rows), where ``inner`` is the range of i. Where that range
is short, one vector holds it for ``rows`` values of h. Elsewhere ``rows`` is 1, or 0 for the last
and partly filled vector of a row, whose spare lanes load as zero and are not stored.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pl_vdsp._engine.kernel.jit import inlined
from pl_vdsp._engine.kernel.lanes import WIDTH, Lanes, repeat, shuffle

Chunk: TypeAlias = tuple[int, int, int, int]

_WORD = ir.IntType(64)
_ROWS = [rows for rows in (0, 1, 2, 4, 8) if rows <= WIDTH]


@inlined
def rows_in_chunk(outer: int, inner: int) -> int:
    """How many values of h share a vector. ``outer``, their range, is a power of two."""
    is_short = inner < WIDTH and inner & (inner - 1) == 0
    return WIDTH // inner if is_short and outer * inner >= WIDTH else 1


@inlined
def chunk(h: int, i: int, inner: int, rows: int) -> Chunk:
    return h, i, inner, rows if rows > 1 or i + WIDTH <= inner else 0


class _Access:
    """Emits the code for one chunk, given the ranges of p and of s, real and imaginary included."""

    def __init__(self, builder: Any, data: Any, at: Any, p_range: int, s_range: int) -> None:
        self.builder, self.p_range, self.s_range = builder, p_range, s_range
        self.data = builder.bitcast(data, ir.DoubleType().as_pointer())
        self.h, self.i, self.inner, self.rows = cgutils.unpack_tuple(builder, at)

    def runs(self, rows: int) -> list[tuple[Any, list[tuple[int, int]]]]:
        """Each run of memory in the chunk: its address, and the (vector, lane) of its entries."""
        b, s_range, inner = self.builder, self.s_range, WIDTH // max(rows, 1)
        runs = []
        for first in range(self.p_range) if rows <= 1 else [0]:
            entries = [
                (p * s_range + s, h * inner + i)
                for h in range(max(rows, 1))
                for p in ([first] if rows <= 1 else range(self.p_range))
                for i in range(inner)
                for s in range(s_range)
            ]
            row = b.add(b.mul(self.h, _WORD(self.p_range)), _WORD(first))
            start = b.mul(b.add(b.mul(row, self.inner), self.i), _WORD(s_range))
            pointer = ir.VectorType(ir.DoubleType(), len(entries)).as_pointer()
            runs.append((b.bitcast(b.gep(self.data, [start]), pointer), entries))
        return runs

    def masked(self, name: str, result: Any, before: list[Any], after: list[Any]) -> Any:
        """Call LLVM's masked load or store on the lanes that lie inside the row."""
        b, count = self.builder, WIDTH * self.s_range
        lanes = ir.VectorType(_WORD, count)([k // self.s_range for k in range(count)])
        mask = b.icmp_signed("<", lanes, repeat(b, b.sub(self.inner, self.i), count))
        arguments = [*before, ir.IntType(32)(8), mask, *after]
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        name = f"llvm.masked.{name}.v{count}f64.p0"
        return b.call(cgutils.get_or_insert_function(b.module, signature, name), arguments)

    def cases(self) -> Iterator[int]:
        """Yield each possible value of ``rows``, with the builder placed in its branch."""
        b = self.builder
        end = b.append_basic_block()
        switch = b.switch(self.rows, end)
        for rows in _ROWS:
            block = b.append_basic_block()
            switch.add_case(rows, block)
            b.position_at_end(block)
            yield rows
            b.branch(end)
        b.position_at_end(end)

    def load(self) -> list[Any]:
        b, vector = self.builder, ir.VectorType(ir.DoubleType(), WIDTH)
        results = [cgutils.alloca_once(b, vector) for _ in range(self.p_range * self.s_range)]
        for rows in self.cases():
            for address, entries in self.runs(rows):
                kind = ir.VectorType(ir.DoubleType(), len(entries))
                if rows:
                    run = b.load(address, align=8)
                else:
                    run = self.masked("load", kind, [address], [kind(None)])
                for index in {index for index, _ in entries}:
                    picks = [entries.index((index, lane)) for lane in range(WIDTH)]
                    b.store(shuffle(b, run, run, picks), results[index])
        return [b.load(result) for result in results]

    def store(self, vectors: list[Any]) -> None:
        b = self.builder
        while len(vectors) > 1:
            picks = list(range(2 * vectors[0].type.count))
            vectors = [
                shuffle(b, x, y, picks) for x, y in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        for rows in self.cases():
            for address, entries in self.runs(rows):
                picks = [index * WIDTH + lane for index, lane in entries]
                run = shuffle(b, vectors[0], vectors[0], picks)
                if rows:
                    b.store(run, address, align=8)
                else:
                    self.masked("store", ir.VoidType(), [run, address], [])


def _accessors(p_range: int, s_range: int) -> tuple[Any, Any]:
    def access(context: Any, builder: Any, signature: Any, arguments: Any) -> _Access:
        array = signature.args[0]
        data = context.make_array(array)(context, builder, arguments[0]).data
        return _Access(builder, data, arguments[1], p_range, s_range * Lanes(array.dtype).parts)

    def load(typing_context: Any, tensor: Any, at: Any) -> Any:
        lanes = Lanes(tensor.dtype)

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            parts = access(context, builder, signature, arguments).load()
            groups = (parts[k : k + lanes.parts] for k in range(0, len(parts), lanes.parts))
            return cgutils.pack_array(builder, [cgutils.pack_array(builder, g) for g in groups])

        return types.UniTuple(lanes, p_range * s_range)(tensor, at), lower

    def store(typing_context: Any, tensor: Any, at: Any, values: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            members = cgutils.unpack_tuple(builder, arguments[2])
            parts = [part for member in members for part in cgutils.unpack_tuple(builder, member)]
            access(context, builder, signature, arguments).store(parts)

        expected = types.UniTuple(Lanes(tensor.dtype), p_range * s_range)
        return types.void(tensor, at, expected), lower

    return intrinsic(load), intrinsic(store)


load_one, store_one = _accessors(1, 1)  # x[h, i]
load_two, store_two = _accessors(2, 1)  # x[h, p, i]
load_four, store_four = _accessors(4, 1)  # x[h, p, q, i]
load_sent, store_sent = _accessors(2, 2)  # x[h, p, i, s]
