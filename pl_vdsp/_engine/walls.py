"""Shallow circuits to begin tuning from: brick walls and zigzags that are nearly the identity.

On a long chain, random angles leave no overlap with the target to improve. These circuits prepare
nearly its best product state, as in Pennington et al. (arXiv 2603.06325).
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import count, cycle, islice, pairwise
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._circuit.circuit import rotation_matrices
from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._engine.mps import MPS
from pl_vdsp._support.types import Array

# The identity is a saddle point, so each rotation in a brick is about this many radians from it.
_SPREAD = 0.03
# This rotation takes X to Y, Y to Z and Z to X. With it on the second wire after each of three CZ,
# they become a controlled Z, Y and X, whose product is a phase on the first wire.
_NEXT_AXIS, _UNDO_PHASE = np.array([[1 - 1j, -1 - 1j], [1 - 1j, 1 + 1j]]) / 2, np.diag([1, -1j])


class Brick(NamedTuple):
    """So many CZ in a row on a ``pair`` of wires. Any real gate takes 2, and any complex one 3."""

    pair: Edge
    size: int


def wall(graph: Graph, depth: int, size: int, parity: int = 0) -> list[Brick]:
    """A brick wall over all the edges of a graph.

    The edges are coloured so that no two of a colour share a wire, and the layers take the colours
    in turn. The first layer has one CZ a brick, which is all that a product state can use. The
    second has what is left of the depth when the others have ``size``.

    Args:
        graph: The pairs that may take a CZ.
        depth: The two-qubit depth to fill.
        size: The CZ in a brick.
        parity: The colour of the first layer. On a line, 0 is the even bonds and 1 the odd.

    Returns:
        The bricks, in the order of time.
    """
    whole, rest = divmod(depth - 1, size)
    sizes = [each for each in (1, rest, *[size] * whole) if each] if depth else []
    colours = islice(cycle(_edge_colours(graph)), parity, None)
    layers = zip(sizes, colours, strict=False)
    return [Brick(edge, layer_size) for layer_size, edges in layers for edge in edges]


def _edge_colours(graph: Graph) -> list[list[Edge]]:
    """Each edge takes the first colour that both its ends lack: 2 on a line, and 4 on a grid."""
    taken: list[set[int]] = [set() for _ in range(graph.num_nodes)]
    colours: dict[int, list[Edge]] = {}
    for a, b in graph.edges:
        colour = next(each for each in count() if each not in taken[a] | taken[b])
        taken[a].add(colour)
        taken[b].add(colour)
        colours.setdefault(colour, []).append((a, b))
    return list(colours.values())


def zigzag(num_qubits: int, depth: int, size: int, layers: int) -> list[Brick] | None:
    """Layers on a line that lie between a wall and a staircase (Wei and Malz, arXiv 2503.14645).

    The line is cut into the fewest equal parts that keep to the depth. In each layer, staircases
    run outward from the middle of each part, and then a brick joins each two parts. Correlations
    so reach further than in a wall with as many CZ.

    Args:
        num_qubits: The length of the line.
        depth: The limit on the two-qubit depth.
        size: The CZ in a brick.
        layers: The bricks on each bond.

    Returns:
        The bricks in the order of time, or None if even a wall of so many layers is too deep.
    """

    def is_shallow(parts: int) -> bool:
        return layout_of(num_qubits, _zigzag(num_qubits, parts, size, layers)).depth <= depth

    counts = range(1, num_qubits // 2 + 1)
    first = bisect_left(counts, True, key=is_shallow)
    return _zigzag(num_qubits, counts[first], size, layers) if first < len(counts) else None


def _zigzag(num_qubits: int, parts: int, size: int, layers: int) -> list[Brick]:
    # Parts of an even length have a bond in their middle.
    ends = [2 * round(num_qubits * part / parts / 2) for part in range(parts)] + [num_qubits]
    from_middle = {
        bond: abs(bond - (start + stop) // 2 + 1)
        for start, stop in pairwise(ends)
        for bond in range(start, stop - 1)
    }
    bonds = [*sorted(from_middle, key=from_middle.__getitem__), *(k - 1 for k in ends[1:-1])]
    return [
        Brick((bond, bond + 1), 1 if layer == 0 and from_middle.get(bond) == 0 else size)
        for layer in range(layers)
        for bond in bonds
    ]


def layout_of(num_qubits: int, bricks: Iterable[Brick]) -> Layout:
    """The CZ of these bricks, by which to judge them before their angles are drawn."""
    return Layout(num_qubits, tuple(brick.pair for brick in bricks for _ in range(brick.size)))


def near_identity(state: MPS, bricks: Iterable[Brick], rng: np.random.Generator) -> Circuit:
    """An untuned circuit of these bricks, which prepares nearly the best product state.

    The bricks leave ``|0…0⟩`` nearly as it is, and the rotations of the product state come last.

    Args:
        state: The target. The circuit is complex if it is.
        bricks: From :func:`wall` or :func:`zigzag`.
        rng: For the basis of each brick, and for its distance from the identity.

    Returns:
        The circuit, with the CZ of the bricks in their order.

    Raises:
        ValueError: If a brick has more CZ than a general gate needs.
    """
    gates = _identities(state.num_qubits, state.is_complex, bricks, rng)
    gates.extend(CircuitBuilder.from_circuit(product_state(state)))
    return gates.build(is_complex=state.is_complex)


def deepened(circuit: Circuit, bricks: Sequence[Brick], rng: np.random.Generator) -> Circuit:
    """A circuit, and after it more bricks that nearly leave its state as it is.

    A wall that is tuned after each new layer ends in a better minimum than one that is tuned once.

    Args:
        circuit: Usually a tuned wall.
        bricks: Those to add.
        rng: As for :func:`near_identity`.

    Returns:
        The circuit, with the CZ of the bricks after its own.

    Raises:
        ValueError: If a brick has one CZ, which is no identity, or more than a general gate needs.
    """
    if any(brick.size == 1 for brick in bricks):
        raise ValueError("A brick that is added to a circuit needs at least 2 CZ, got 1.")
    is_complex = circuit.layout.is_complex
    more = _identities(circuit.num_qubits, is_complex, bricks, rng)
    return CircuitBuilder.from_circuit(circuit).extend(more).build(is_complex=is_complex)


def _identities(
    num_qubits: int, is_complex: bool, bricks: Iterable[Brick], rng: np.random.Generator
) -> CircuitBuilder:
    gates, largest = CircuitBuilder(num_qubits), 3 if is_complex else 2
    for (a, b), size in bricks:
        if size > largest:
            raise ValueError(f"A brick for this state has at most {largest} CZ, got {size}.")
        # One CZ is no identity, but as a CNOT it leaves |00⟩ alone. More are one in any basis.
        bases = [np.eye(2), HADAMARD] if size == 1 else _rotations(is_complex, 2 * np.pi, rng)
        gates.rotate(a, bases[0]).rotate(b, bases[1])
        for _ in range(size):
            first, second = _rotations(is_complex, _SPREAD, rng)
            gates.rotate(a, first).rotate(b, second).cz(a, b)
            if size == 3:
                gates.rotate(b, _NEXT_AXIS)
        if size == 3:
            gates.rotate(a, _UNDO_PHASE)
        gates.rotate(a, bases[0].conj().T).rotate(b, bases[1].conj().T)
    return gates


def _rotations(is_complex: bool, spread: float, rng: np.random.Generator) -> list[Array]:
    """Two by random angles of about this ``spread``: about any axis, or only about Y."""
    if not is_complex:
        return list(rotation_matrices(rng.normal(0, spread, (2, 1))))
    about_y_and_z, about_x = rng.normal(0, spread, (2, 2)), rng.normal(0, spread, 2)
    turned = rotation_matrices(np.stack([np.zeros(2), about_x], axis=1))
    return list(rotation_matrices(about_y_and_z) @ HADAMARD @ turned @ HADAMARD)
