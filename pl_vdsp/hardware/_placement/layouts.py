"""Which physical qubit each wire goes to."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from pl_vdsp._backends.calibration import read_chip
from pl_vdsp._backends.chip import Chip
from pl_vdsp._backends.connection import BackendLike, connect
from pl_vdsp._placement.embedding import Costs, embed_chain, embed_graph
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._common.checks import check_compiled, check_count
from pl_vdsp.hardware._placement.costs import Gates, bare_costs, circuit_costs


def best_chain(backend: BackendLike, length: int) -> tuple[int, ...]:
    """The indices of ``length`` connected qubits with the best two-qubit and readout errors.

    Best means the likeliest to get one gate on each bond, and each readout, right. Qubits and
    edges with an error of 0.5 or more are skipped, and an unreported error counts as the worst
    one reported.

    Args:
        backend: A Qiskit backend, the name of an IQM fake or an IBM computer, or an IQM server's
            URL.
        length: How many qubits.

    Returns:
        The qubits, in the order of the chain.

    Raises:
        ValueError: No chain of that length was found.

    >>> best_chain("adonis", 3)
    (1, 2, 3)
    """
    check_count("length", length)
    return plain_chain(read_chip(connect(backend)), length)


def best_layout(prep: Preparation, backend: BackendLike) -> list[int]:
    """The physical qubit for each wire of ``prep``: where it was compiled for, or else the best.

    Unlike :func:`best_chain`, it counts every gate of the circuit, and the decay of waiting qubits.
    A circuit that needs SWAPs on this chip gets a chain along ``prep.order``.
    Pass it as ``initial_layout`` to ``qiskit.remote``, or reversed to ``qiskit.transpile`` with
    ``prep.to_qiskit()``, whose qubits count from the other end.

    Args:
        prep: The circuit.
        backend: As for :func:`best_chain`.

    Returns:
        The index of each wire's qubit.

    Raises:
        TypeError: ``prep`` is not a :class:`~pl_vdsp.Preparation`.
        ValueError: The chip has no place for the circuit.
    """
    check_compiled(prep, Preparation)
    chip, pairs = read_chip(connect(backend)), prep.circuit.layout.pairs
    costs = circuit_costs(chip, prep.num_qubits, pairs)
    return placement_of(prep, chip) or _along(chip, costs, prep.order)


def plain_chain(chip: Chip, length: int) -> tuple[int, ...]:
    costs = bare_costs(chip, length, list(pairwise(range(length))))
    return tuple(_along(chip, costs, range(length)))


def compiled_places(prep: Preparation, chip: Chip) -> dict[int, int]:
    """Each wire's qubit if ``prep`` was compiled for this chip's graph, or for a part of it."""
    edges = chip.two_qubit.keys() | chip.dead_edges
    if prep.coupling is None or not edges.issuperset(map(frozenset, prep.coupling)):
        return {}
    return dict(enumerate(prep.placement))


def placement_of(prep: Preparation, chip: Chip) -> list[int] | None:
    """Where ``prep`` goes, unless it needs SWAPs."""
    return lay_out(chip, prep.num_qubits, prep.circuit.layout.pairs, compiled_places(prep, chip))


def holds(chip: Chip, placement: Sequence[int], pairs: Gates) -> bool:
    """Whether each gate falls on a working edge."""
    return all(frozenset((placement[a], placement[b])) in chip.two_qubit for a, b in pairs)


def lay_out(chip: Chip, num_wires: int, gates: Gates, pins: Mapping[int, int]) -> list[int] | None:
    """The best placement that puts every gate on a working edge, or None if there is none.

    Wire w goes on the qubit ``pins[w]``, unless that leaves no such placement.
    """
    costs = circuit_costs(chip, num_wires, gates)
    if pins and (placement := embed_graph(costs, pins)):
        return placement
    lines = _lines(num_wires, gates)
    if lines is None:
        return embed_graph(costs, {})
    placement, _ = embed_chain(costs, [wire for line in lines for wire in line])
    if placement is not None:
        return placement
    # Separate registers may fit apart where they do not fit end to end. Each must fit alone.
    plain_chain(chip, max(map(len, lines)))
    return embed_graph(costs, {})


def _along(chip: Chip, costs: Costs, order: Sequence[int]) -> list[int]:
    """The physical qubit for each wire, on a chain that visits the wires in ``order``."""
    placement, is_exhaustive = embed_chain(costs, order)
    if placement is None:
        raise ValueError(
            f"{chip.name} {'has' if is_exhaustive else 'yielded'} no chain of {len(order)} "
            f"connected qubits among its {len(chip.readout)} working ones. Use fewer qubits, or "
            "another backend."
        )
    return placement


def _lines(num_wires: int, gates: Iterable[Sequence[int]]) -> list[list[int]] | None:
    """The wires as separate lines along which all the gates lie, if there are such lines."""
    partners: list[set[int]] = [set() for _ in range(num_wires)]
    for gate in gates:
        for wire in gate:
            partners[wire] |= set(gate) - {wire}
    if any(len(near) > 2 for near in partners):
        return None
    lines, left = [], set(range(num_wires))
    while ends := [wire for wire in left if len(partners[wire]) < 2]:
        line = [min(ends)]
        left.remove(line[0])
        while ahead := partners[line[-1]] & left:
            line.extend(ahead)
            left -= ahead
        lines.append(line)
    return None if left else lines  # What has no end is a ring.
