"""The state that a circuit prepares, as quimb's matrix product state."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.mps import MPS, Truncation, inner, inner_with_dense
from pl_vdsp._engine.simulate import circuit_mps, circuit_vector, is_quicker_dense
from pl_vdsp._support.types import Array

#: The bond dimension that is allowed unless the user says otherwise. It holds any 20 qubits.
DEFAULT_MAX_BOND = 1024
# Dropping Schmidt values of the size of rounding errors loses far less weight than this.
_MAX_LOST_WEIGHT = 1e-10


def prepared_mps(circuit: Circuit, order: Sequence[int], max_bond: int | None) -> Any:
    """Site k is wire k. The gates run along the chain ``order``, where they join neighbours."""
    from quimb.tensor import MatrixProductState

    truncation = Truncation(max_bond=max_bond or DEFAULT_MAX_BOND)
    tensors, weight = _on_wires(circuit.with_phase(0.0), order, truncation)
    if max_bond is None and weight < 1 - _MAX_LOST_WEIGHT:
        raise ValueError(
            f"In the order of its wires this state needs a bond dimension above {DEFAULT_MAX_BOND}."
            " Pass max_bond, to allow a larger one or to accept a truncation."
        )
    phase = np.real_if_close(np.exp(1j * circuit.phase))
    arrays = [tensor.transpose(0, 2, 1).copy() for tensor in tensors]
    arrays[0] = arrays[0][0] * (phase / np.sqrt(inner(tensors, tensors).real))
    arrays[-1] = arrays[-1][..., 0, :]
    dtype = np.result_type(*arrays)
    return MatrixProductState([array.astype(dtype) for array in arrays], shape="lrp")


def _on_wires(
    circuit: Circuit, order: Sequence[int], truncation: Truncation
) -> tuple[list[Array], float]:
    """The tensors, and the share of the weight that truncation left."""
    places = np.argsort(order).tolist()
    along_chain = circuit.relabelled(places)
    if is_quicker_dense(along_chain.layout):
        vector = circuit_vector(circuit)
        tensors = MPS.from_dense(vector, truncation).tensors
        return tensors, abs(inner_with_dense(vector, tensors)) ** 2
    tensors = circuit_mps(along_chain, truncation).permuted(places).tensors
    return tensors, inner(tensors, tensors).real
