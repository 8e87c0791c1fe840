"""Matrix product disentangler layers (Ran, Phys. Rev. A 101, 032310): an MPS as a staircase."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Container, Iterable
from itertools import pairwise

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._engine import synthesis
from pl_vdsp._engine.mps import MPS, Truncation, inner, left_canonical, merge, mirror
from pl_vdsp._support.types import Array

# A bond whose second Schmidt value is below this needs no gate: it would gain 1e-16 in fidelity.
_CUTOFF = 1e-8
# The search for the likeliest bit string follows this many prefixes.
_BEAM_WIDTH = 256


Fits = Callable[[Layout], bool]


def identity(state: MPS) -> Circuit:
    """The circuit that does nothing, in the state's size and type."""
    layout = Layout(state.num_qubits, is_complex=state.is_complex)
    return Circuit(layout, np.zeros(layout.num_angles))


def mpd_layer(
    state: MPS,
    fits: Fits | None = None,
    before: tuple[tuple[int, int], ...] = (),
    missing: Iterable[int] = (),
) -> Circuit:
    """The circuit that prepares the truncation of ``state`` to bond dimension 2.

    Each entangled stretch of the chain is built outward from its middle: one CZ there, and at most
    two on each other bond. The weakest bonds go without a gate until the layer has no CZ left, or
    ``fits`` together with the CZ that it comes ``before``. The ``missing`` bonds never get one.
    """
    n, severed = state.num_qubits, set(missing)

    def fits_in_front(pairs: Iterable[tuple[int, int]]) -> bool:
        return fits is None or fits(Layout(n, (*pairs, *before), state.is_complex))

    while True:
        truncated = state.truncated(Truncation(_CUTOFF, 2), severed)
        strengths = {
            bond: values[1]
            for bond, values in enumerate(truncated.schmidt_values)
            if len(values) > 1
        }
        gates = CircuitBuilder(n)
        for sites in _stretches(n, strengths):
            gates.extend(_from_the_middle(truncated.tensors[sites.start : sites.stop]), sites)
        circuit = gates.build(is_complex=state.is_complex)
        if not circuit.cx_count or fits_in_front(circuit.layout.pairs):
            return circuit
        weakest_first = sorted(strengths, key=strengths.__getitem__)
        severed.update(_bonds_to_sever(circuit.layout, weakest_first, fits_in_front))


def _stretches(num_qubits: int, bonds: Container[int]) -> list[range]:
    """The runs of sites that these bonds join."""
    ends = [bond + 1 for bond in range(num_qubits - 1) if bond not in bonds]
    return [range(start, stop) for start, stop in pairwise([0, *ends, num_qubits])]


def _bonds_to_sever(
    layer: Layout, weakest_first: list[int], fits: Callable[[list[tuple[int, int]]], bool]
) -> list[int]:
    """The fewest of the weakest bonds without which a ``layer`` should fit, and at least one.

    Only layouts are tried, so that a long chain is not truncated anew for each bond.
    """
    gates_on = Counter(layer.bonds)

    def fits_without(count: int) -> bool:
        bonds = []
        for sites in _stretches(layer.num_qubits, set(weakest_first[count:])):
            if len(sites) > 1:
                middle = sites.start + len(sites) // 2 - 1
                outwards = [*range(middle - 1, sites.start - 1, -1), *range(middle + 1, sites[-1])]
                bonds += [middle, *(bond for bond in outwards for _ in range(gates_on[bond]))]
        return fits([(bond, bond + 1) for bond in bonds])

    return weakest_first[: bisect_left(range(len(weakest_first)), True, lo=1, key=fits_without)]


def product_state(state: MPS) -> Circuit:
    """A circuit with no CZ that is close to ``state``."""
    tensors = state.truncated(Truncation(max_bond=1)).tensors
    gates = CircuitBuilder(state.num_qubits)
    for site, tensor in enumerate(tensors):
        gates.rotate(site, synthesis.complete(tensor[0]))
    return gates.build(is_complex=state.is_complex)


def best_product_state(state: MPS) -> Circuit:
    """That or the likeliest bit string, which for a sparse state may be the closer of the two."""
    bits, rows = np.zeros((1, 0), np.int8), np.ones((1, 1))
    for tensor in state.tensors:
        rows = (rows @ tensor.reshape(len(tensor), -1)).reshape(2 * len(rows), -1)
        kept = np.argsort(-np.linalg.norm(rows, axis=1), kind="stable")[:_BEAM_WIDTH]
        bits, rows = np.column_stack([bits[kept // 2], kept % 2]).astype(np.int8), rows[kept]
    truncated = product_state(state)
    columns = [matrix[None, :, :1] for matrix in truncated.matrices()]
    if abs(rows[0, 0]) <= abs(inner(state.tensors, columns)):
        return truncated
    slots = np.zeros_like(truncated.slots)
    slots[:, 0] = np.pi * bits[0]
    return Circuit.from_slots(truncated.layout, slots)


def _from_the_middle(tensors: list[Array]) -> CircuitBuilder:
    size, half = len(tensors), len(tensors) // 2
    if size == 1:
        return CircuitBuilder(1).rotate(0, synthesis.complete(tensors[0][0]))
    *left, centre = left_canonical([*tensors[:half], np.eye(2)[:, :, None]])
    gates = CircuitBuilder(size).extend(synthesis.two_qubit_state(centre[..., 0]), (half - 1, half))
    for side, wires in (mirror(left), range(half - 1, -1, -1)), (tensors[half:], range(half, size)):
        for tensor, pair in zip(side, pairwise(wires), strict=False):
            gates.extend(synthesis.two_qubit_isometry(tensor), pair)
        gates.rotate(wires[-1], side[-1][..., 0].T)
    return gates


def wide_mpd_layer(state: MPS, bond_dimension: int, rng: np.random.Generator) -> Circuit:
    """The circuit for the truncation to a larger χ, whose gates span up to log₂ χ + 1 wires.

    Each gate is fitted by neighbouring CZ, with ``rng`` for its starting angles.
    """
    tensors = state.truncated(Truncation(_CUTOFF, bond_dimension)).tensors
    if all(len(tensor) <= 2 for tensor in tensors):
        return mpd_layer(state)
    gates = CircuitBuilder(state.num_qubits)
    start = 0
    while start < state.num_qubits:
        # A site that touches no new wire joins the gate before it, which already spans its wires.
        stop = start + 1
        while stop < len(tensors) and _width(tensors[stop].shape[2]) < _width(len(tensors[stop])):
            stop += 1
        block = merge(tensors[start:stop])
        inputs, _, outputs = block.shape
        block = np.pad(block, ((0, 0), (0, 0), (0, 2 ** _width(outputs) - outputs)))
        wires = range(start, stop + _width(outputs))
        gates.extend(synthesis.isometry(block.reshape(inputs, -1).T, rng), wires)
        start = stop
    return gates.build(is_complex=state.is_complex)


def _width(bond_dimension: int) -> int:
    """How many wires hold a bond."""
    return (bond_dimension - 1).bit_length()
