"""Write vector code in Python: arithmetic on these objects emits LLVM instructions.

LLVM does not vectorise the loops of a gate by itself: they are short, and it cannot tell that
their streams do not overlap. A vector here is 32 bytes of LLVM's own portable type, which it
splits where the registers are narrower.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

VECTOR_BYTES = 32
WORD, _LANE, DOUBLE = ir.IntType(64), ir.IntType(32), ir.DoubleType()


def _operator(on_integers: str, on_floats: str = "") -> Callable[["Value", Any], Any]:
    def emit(self: "Value", other: Any) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        operand = other.value if isinstance(other, Value) else self.value.type(other)
        if self.value.type == WORD:
            return Value(self.builder, getattr(self.builder, on_integers)(self.value, operand))
        instruction = getattr(self.builder, on_floats)
        return Value(self.builder, instruction(self.value, operand, flags=("contract", "nsz")))

    return emit


@dataclass(frozen=True)
class Value:
    """An integer, a real number or a vector of real numbers."""

    builder: Any
    value: Any

    __add__, __sub__ = _operator("add", "fadd"), _operator("sub", "fsub")
    __mul__, __truediv__ = _operator("mul", "fmul"), _operator("udiv", "fdiv")
    __and__, __xor__ = _operator("and_"), _operator("xor")

    @property
    def parts(self) -> list["Value"]:
        return [self]

    def conj(self) -> "Value":
        return self

    def map(self, function: Callable[[Any], Any]) -> "Value":
        """The result of a function that emits instructions for the bare LLVM value."""
        return Value(self.builder, function(self.value))

    def choose(self, if_nonzero: Any, if_zero: Any) -> "Value":
        """One of two values, by this integer or, lane by lane, by this vector of integers."""
        is_set = self.builder.icmp_unsigned("!=", self.value, self.value.type(None))
        return Value(self.builder, self.builder.select(is_set, if_nonzero.value, if_zero.value))


@dataclass(frozen=True)
class Complex:
    """Complex numbers, as their real and their imaginary parts."""

    real: Any
    imag: Any

    @property
    def parts(self) -> list[Value]:
        return [self.real, self.imag]

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> "Complex":
        if isinstance(other, Value):
            return Complex(self.real * other, self.imag * other)
        real = self.real * other.real - self.imag * other.imag
        return Complex(real, self.real * other.imag + self.imag * other.real)

    __rmul__ = __mul__

    def conj(self) -> "Complex":
        return Complex(self.real, self.imag.map(self.imag.builder.fneg))

    def map(self, function: Callable[[Any], Any]) -> "Complex":
        return Complex(self.real.map(function), self.imag.map(function))


def join(parts: Iterable[Value]) -> Any:
    """The number with these one or two parts."""
    real, *imag = parts
    return Complex(real, *imag) if imag else real


class Variable:
    """A number that changes in a loop."""

    def __init__(self, start: Any) -> None:
        self._builder = builder = start.parts[0].builder
        self._cells = [cgutils.alloca_once(builder, part.value.type) for part in start.parts]
        self.set(start)

    def get(self) -> Any:
        return join(Value(self._builder, self._builder.load(cell)) for cell in self._cells)

    def set(self, number: Any) -> None:
        for cell, part in zip(self._cells, number.parts, strict=True):
            self._builder.store(part.value, cell)

    def add_product(self, a: Any, b: Any) -> None:
        """Add a·b, term by term, so that each is one fused instruction."""
        if isinstance(a, Complex):
            self.set(self.get() + a.real * b + Complex(a.conj().imag * b.imag, a.imag * b.real))
        else:
            self.set(self.get() + a * b)


class Code:
    """Loops, branches and vectors, in a function on numbers of one type."""

    def __init__(self, builder: Any, float_bytes: int, is_complex: bool) -> None:
        self.builder, self.is_complex = builder, is_complex
        self.width = VECTOR_BYTES // float_bytes
        self.float = ir.FloatType() if float_bytes == 4 else DOUBLE
        self.vector = ir.VectorType(self.float, self.width)

    def integer(self, number: int) -> Value:
        return Value(self.builder, WORD(number))

    def constant(self, number: float) -> Value:
        return Value(self.builder, self.vector([number] * self.width))

    def promote(self, real: Value) -> Any:
        return Complex(real, self.constant(0)) if self.is_complex else real

    def zero(self) -> Any:
        return self.promote(self.constant(0))

    def has_bits(self, bits: int) -> Value:
        """A vector that tells in which lanes all these bits of the lane's number are set."""
        flags = [int(lane & bits == bits) for lane in range(self.width)]
        return Value(self.builder, ir.VectorType(_LANE, self.width)(flags))

    def shuffle(self, number: Any, lanes: Iterable[int]) -> Any:
        picks = ir.VectorType(_LANE, self.width)(list(lanes))
        return number.map(lambda vector: self.builder.shuffle_vector(vector, vector, picks))

    def flip(self, number: Any, bit: int) -> Any:
        """Exchange the lanes whose numbers differ in this bit."""
        return self.shuffle(number, (lane ^ bit for lane in range(self.width)))

    def spread(self, number: Any) -> Any:
        """A vector with ``number`` in each lane."""

        def insert(scalar: Any) -> Any:
            scalar = self.builder.fptrunc(scalar, self.float)
            return self.builder.insert_element(self.vector(None), scalar, _LANE(0))

        return self.shuffle(number.map(insert), [0] * self.width)

    def total(self, number: Any) -> Any:
        """The sum of the lanes, in double precision."""
        for level in reversed(range(self.width.bit_length() - 1)):
            number = number + self.flip(number, 1 << level)
        builder = self.builder
        return number.map(lambda x: builder.fpext(builder.extract_element(x, _LANE(0)), DOUBLE))

    def sign(self, number: Value) -> Value:
        is_negative = self.builder.fcmp_ordered("<", number.value, self.vector(None))
        return Value(self.builder, is_negative).choose(self.constant(-1), self.constant(1))

    def sqrt(self, number: Value) -> Value:
        name = f"llvm.sqrt.v{self.width}{self.float.intrinsic_name}"
        kind = ir.FunctionType(self.vector, [self.vector])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return number.map(lambda vector: self.builder.call(function, [vector]))

    def range(self, stop: Value, step: int = 1) -> Iterator[Value]:
        loop = cgutils.for_range_slice(self.builder, WORD(0), stop.value, WORD(step))
        with loop as (index, _):
            yield Value(self.builder, index)

    def subsets(self, *masks: Value) -> Iterator[list[Value]]:
        """Loop over the integers whose bits lie in a mask, rising, and in step for all masks."""
        builder, counters = self.builder, [Variable(self.integer(0)) for _ in masks]
        body, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        yield [counter.get() for counter in counters]
        for counter, mask in zip(counters, masks, strict=True):
            counter.set((counter.get() - mask) & mask)
        builder.cbranch(builder.icmp_unsigned("!=", counters[0].get().value, WORD(0)), body, end)
        builder.position_at_end(end)

    def cases(self, number: Value, choices: Iterable[int]) -> Iterator[int]:
        """Yield each choice, to emit what happens when ``number`` is that one."""
        builder = self.builder
        end = builder.append_basic_block()
        switch = builder.switch(number.value, end)
        for choice in choices:
            switch.add_case(choice, block := builder.append_basic_block())
            builder.position_at_end(block)
            yield choice
            builder.branch(end)
        builder.position_at_end(end)


@dataclass(frozen=True)
class Memory:
    """An array of plain numbers of one LLVM type, from an ``address`` on."""

    address: Value
    kind: Any

    def _pointer(self, index: Any) -> Any:
        builder = self.address.builder
        start = builder.inttoptr(self.address.value, self.kind.as_pointer())
        return builder.gep(start, [index.value if isinstance(index, Value) else WORD(index)])

    def __getitem__(self, index: Any) -> Any:
        builder = self.address.builder
        return Value(builder, builder.load(self._pointer(index), align=4))

    def __setitem__(self, index: Any, number: Value) -> None:
        self.address.builder.store(number.value, self._pointer(index), align=4)


@dataclass(frozen=True)
class Tensor:
    """Numbers in whole vectors. A vector of real parts is followed by their imaginary parts."""

    code: Code
    address: Value

    def after(self, entries: Any) -> "Tensor":
        size = VECTOR_BYTES // self.code.width * (1 + self.code.is_complex)
        return Tensor(self.code, self.address + entries * size)

    def __getitem__(self, entry: Any) -> Any:
        memory = Memory(self.after(entry).address, self.code.vector)
        return join(memory[part] for part in range(1 + self.code.is_complex))

    def __setitem__(self, entry: Any, number: Any) -> None:
        for index, part in enumerate(number.parts):
            Memory(self.after(entry).address, self.code.vector)[index] = part

    def spread(self, entry: Value) -> Any:
        """One entry, in every lane."""
        code = self.code
        if not code.is_complex:
            return code.spread(Memory(self.address, code.float)[entry])
        memory, lane = Memory(self.after(entry & -code.width).address, code.float), code.width - 1
        return code.spread(Complex(memory[entry & lane], memory[(entry & lane) + code.width]))
