"""Which physical qubit each wire goes to."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._backends.calibration import Calibration, assume_worst, read_calibration
from pl_vdsp.hardware._backends.connection import BackendLike, connect
from pl_vdsp.hardware._common.checks import check_count
from pl_vdsp.hardware._placement.chain import NoChainError, find_chain


def best_chain(backend: BackendLike, length: int) -> tuple[int, ...]:
    """The indices of ``length`` connected qubits with the best two-qubit and readout errors.

    Best means the likeliest to get one gate on each bond, and each readout, right. Qubits and
    edges with an error of 0.5 or more are skipped, and an unreported error counts as the worst
    one reported.

    >>> best_chain("adonis", 3)
    (1, 2, 3)
    """
    check_count("length", length)
    return find_chain(read_calibration(connect(backend)), [1] * (length - 1))


def best_layout(prep: Preparation, backend: BackendLike) -> list[int]:
    """The physical qubit for each wire of ``prep``, with its busiest bonds on the best edges.

    Unlike :func:`best_chain`, it counts every gate of the circuit, one-qubit gates included.
    Pass it as ``initial_layout`` to ``qiskit.remote``, or reversed to ``qiskit.transpile`` with
    ``prep.to_qiskit()``, whose qubits count from the other end.
    """
    return lay_out(read_calibration(connect(backend)), prep.order, prep.circuit.layout.pairs)


def lay_out(
    calibration: Calibration, order: Sequence[int], pairs: Iterable[Sequence[int]]
) -> list[int]:
    """The physical qubit for each wire, on a chain that visits the wires in ``order``."""
    gates = Counter(map(frozenset, pairs))
    # Each two-qubit gate brings a rotation on either qubit, so their errors count with its own.
    rotations = assume_worst(calibration.one_qubit)
    blocks = {
        edge: 1 - (1 - error) * math.prod(1 - rotations[qubit] for qubit in edge)
        for edge, error in assume_worst(calibration.two_qubit).items()
    }
    counts = [gates[frozenset(bond)] for bond in pairwise(order)]
    chain = find_chain(replace(calibration, two_qubit=dict(blocks)), counts)
    return [qubit for _, qubit in sorted(zip(order, chain, strict=True))]


def lay_out_any(
    calibration: Calibration, num_wires: int, gates: Sequence[Sequence[int]]
) -> list[int] | None:
    """The best layout for gates on these wires, or None if they are not for a chain to hold."""
    lines = _lines(num_wires, gates)
    if lines is None:
        return None
    try:
        return lay_out(calibration, [wire for line in lines for wire in line], gates)
    except NoChainError:
        # Separate registers may fit apart where they do not fit end to end.
        find_chain(calibration, [1] * (max(map(len, lines)) - 1))
        return None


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
