"""Load classical data into a quantum computer with very few two-qubit gates."""

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._preparation import Preparation
from pl_vdsp._targets import Target

__all__ = ["Circuit", "CircuitBuilder", "Layout", "Preparation", "Target"]
