"""Circuits as plain data: a hashable gate layout and a flat array of angles."""

from pl_vdsp._circuit.builder import CircuitBuilder
from pl_vdsp._circuit.circuit import Circuit
from pl_vdsp._circuit.layout import Gate, Layout

__all__ = ["Circuit", "CircuitBuilder", "Gate", "Layout"]
