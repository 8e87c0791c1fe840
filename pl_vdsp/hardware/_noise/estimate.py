"""Estimate what noise leaves of a circuit's fidelity, without simulating a density matrix."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pl_vdsp._backends.chip import Chip, assume_worst
from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._problem.cost import Noise
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._noise.classical import outcomes_kept
from pl_vdsp.hardware._placement.costs import Gates, idle_times
from pl_vdsp.hardware._placement.layouts import holds, lay_out, placement_of
from pl_vdsp.hardware._placement.routing import entangling_gates, route

#: A two-qubit gate of average infidelity r depolarises its pair with chance 4r/3, and that leaves
#: a quarter of the pair's purity as fidelity. At a typical purity of 3/4 it costs this many r.
TWO_QUBIT_HARM = 4 / 3 * (1 - 0.75 / 4)
#: The same for one qubit, with chance 2r and half of its purity.
ONE_QUBIT_HARM = 2 * (1 - 0.75 / 2)
#: However little the probabilities seem to suffer, a gate costs this share of its harm.
LEAST_SHARE = 0.02


@dataclass(frozen=True, kw_only=True)
class ChipNoise(Noise):
    """That of a chip's qubits, with each one's own waits too.

    Attributes:
        opening: That of the rotations before the first gates.
        decay: That of a second's wait, for each qubit.
    """

    opening: float
    decay: Sequence[float]
    gate_time: dict[Edge, float]
    rotation_time: Sequence[float]
    is_serial: bool

    def of(self, pairs: Iterable[Sequence[int]]) -> float:
        edges = [(a, b) if a < b else (b, a) for a, b in pairs]
        gate_times = [self.gate_time[edge] for edge in edges]
        waits = idle_times(edges, gate_times, self.rotation_time, self.is_serial)
        decay = sum(wait * rate for wait, rate in zip(waits, self.decay, strict=True))
        return self.opening + sum(self.by_edge[edge] for edge in edges) + decay


def noise_on(noise: Chip | float, qubits: Sequence[int], graph: Graph, share: float = 1) -> Noise:
    """This share of what gates add to −log F, where node k of the graph is on ``qubits[k]``."""
    if not isinstance(noise, Chip):
        return Noise(dict.fromkeys(graph.edges, -share * math.log1p(-TWO_QUBIT_HARM * noise)))
    errors, gate_time = assume_worst(noise.two_qubit), assume_worst(noise.gate_time)
    one_qubit, rotation_time = assume_worst(noise.one_qubit), assume_worst(noise.rotation_time)
    rotations = [-share * math.log1p(-ONE_QUBIT_HARM * one_qubit[qubit]) for qubit in qubits]
    edges = {(a, b): frozenset((qubits[a], qubits[b])) for a, b in graph.edges}
    return ChipNoise(
        {
            (a, b): rotations[a] + rotations[b] - share * math.log1p(-TWO_QUBIT_HARM * errors[edge])
            for (a, b), edge in edges.items()
        },
        opening=sum(rotations),
        decay=[share * ONE_QUBIT_HARM * noise.decay_rate[qubit] for qubit in qubits],
        gate_time={pair: gate_time[edge] for pair, edge in edges.items()},
        rotation_time=[rotation_time[qubit] for qubit in qubits],
        is_serial=noise.is_serial,
    )


def noise_along(
    prep: Preparation, noise: Chip | float, placement: list[int], graph: Graph
) -> Noise:
    """That of gates between the chain's positions. Probabilities suffer only a share of it."""
    share = 1.0
    if prep.phases == "free":
        _, share = outcomes_kept(prep.circuit, harm_to(prep, noise, placement))
    return noise_on(noise, [placement[wire] for wire in prep.order], graph, max(share, LEAST_SHARE))


def expected_on(prep: Preparation, noise: Chip | float, placement: list[int] | None) -> float:
    """The expected fidelity on this placement if it fits, or else where ``run`` would put it."""
    harm = harm_to(prep, noise, placement)
    if prep.phases == "free":
        return prep.fidelity * outcomes_kept(prep.circuit, harm)[0]
    survival = math.exp(-harm)
    return survival * prep.fidelity + math.ldexp(1 - survival, -prep.num_qubits)


def harm_to(prep: Preparation, noise: Chip | float, placement: list[int] | None) -> float:
    """−log of the chance that no error does harm, with SWAPs if they are needed."""
    pairs: Gates = prep.circuit.layout.pairs
    if isinstance(noise, Chip) and not (placement and holds(noise, placement, pairs)):
        placement = placement_of(prep, noise)
        if placement is None:
            placement, pairs = _routed(prep, noise)
    qubits = placement or range(prep.num_qubits)
    return noise_on(noise, qubits, Graph.from_edges(len(qubits), pairs)).of(pairs)


def _routed(prep: Preparation, chip: Chip) -> tuple[list[int], Gates]:
    routed = route(prep.to_qiskit().reverse_bits(), chip, level=2)
    if routed is None:
        raise ValueError(
            f"{chip.name} has no {prep.num_qubits} connected qubits that work. Use fewer "
            "qubits, or another backend."
        )
    pairs = entangling_gates(routed[0])
    return lay_out(chip, len(routed[1]), pairs, {}) or routed[1], pairs
