"""The numbering of slots, compiled for kernels to call."""

from pl_vdsp._circuit import slots
from pl_vdsp._engine.kernel.jit import subroutine

count_gates = subroutine(slots.count_gates)
slot_after = subroutine(slots.slot_after)
gate_before = subroutine(slots.gate_before)
side_of = subroutine(slots.side_of)
partner = subroutine(slots.partner)
