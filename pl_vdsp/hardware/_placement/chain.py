"""The cheapest simple path of a given length through a device's qubits.

That is NP-hard, so this is a beam search. It grows paths from every qubit at once, keeps one path
for each set of qubits and last qubit, and drops those that have walled themselves in. While the
beam is not full it is exhaustive, which covers short chains and small chips.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from statistics import fmean, median
from typing import NamedTuple

from pl_vdsp.hardware._placement.costs import Costs

#: How many paths one run extends in all, which holds a search to about a second.
WORK = 15_000
#: A long chain of only the cheapest steps cuts the chip into pieces too small to go on in. So the
#: search is run again, while that helps, with these charges for an edge blocked, in typical steps.
THRIFTS = (0.0, 0.3, 1.0, 10.0)


class NoChainError(ValueError):
    """The device has no chain as long as the circuit."""


class _Path(NamedTuple):
    cost: float
    qubits: tuple[int, ...]
    visited: int  # A bit for each qubit.
    blocked: int  # How many edges touch the path, and so are lost to the rest of it.


def find_chain(costs: Costs, order: Sequence[int]) -> tuple[int, ...]:
    """The cheapest chain for the wires in ``order``."""
    search = _Search(costs, order)
    best = None
    for thrift in THRIFTS:
        path = search.run(thrift)
        if best and not (path and path.cost < best.cost):
            break
        best = path
        if search.is_exhaustive:
            break
    if best:
        return best.qubits
    verdict = "has no" if search.is_exhaustive else "yielded no"
    raise NoChainError(
        f"{costs.chip.name} {verdict} chain of {len(order)} connected qubits among its "
        f"{len(costs.chip.readout)} working ones. Use fewer qubits, or another backend."
    )


class _Search:
    def __init__(self, costs: Costs, order: Sequence[int]) -> None:
        self.gate_counts = gate_counts = [costs.gates[frozenset(bond)] for bond in pairwise(order)]
        self.site_costs = [costs.of_wire[wire] for wire in order]
        self.gate_cost = costs.of_gate
        self.is_exhaustive = True
        self.neighbours = {a: sum(1 << b for b in near) for a, near in self.gate_cost.items()}
        gates = median([cost for near in self.gate_cost.values() for cost in near.values()] or [0])
        reads = median(list(self.site_costs[0].values()) or [0])
        # Without any reported errors, every positive charge is as good as another.
        self.typical_step = gates * fmean(gate_counts or [0]) + reads or 1.0
        # On a chip where every qubit meets every other, each path has many more extensions.
        degree = max(map(len, self.gate_cost.values()), default=0)
        self.width = max(1, WORK * 4 // max(degree, 4) // max(len(gate_counts), 1))

    def run(self, thrift: float) -> _Path | None:
        """The cheapest whole chain that survives in the beam."""
        paths = [
            _Path(cost, (qubit,), 1 << qubit, len(self.gate_cost[qubit]))
            for qubit, cost in self.site_costs[0].items()
        ]
        charge = thrift * self.typical_step
        for bond in range(len(self.gate_counts)):
            missing = len(self.gate_counts) - bond
            paths.sort(key=lambda path: path.cost + charge * path.blocked)
            viable = (path for path in paths if self._has_room(path, missing))
            beam = list(islice(viable, self.width))
            self.is_exhaustive &= next(viable, None) is None
            cheapest: dict[tuple[int, int], _Path] = {}
            for path in sorted(self._extensions(beam, bond)):
                cheapest.setdefault((path.visited, path.qubits[-1]), path)
            paths = list(cheapest.values())
        return min(paths, default=None)

    def _extensions(self, paths: list[_Path], bond: int) -> Iterator[_Path]:
        gate_count, site_cost = self.gate_counts[bond], self.site_costs[bond + 1]
        for cost, qubits, visited, blocked in paths:
            for qubit, gate_cost in self.gate_cost[qubits[-1]].items():
                if not visited >> qubit & 1:
                    yield _Path(
                        cost + gate_count * gate_cost + site_cost[qubit],
                        (*qubits, qubit),
                        visited | 1 << qubit,
                        blocked + (self.neighbours[qubit] & ~visited).bit_count(),
                    )

    def _has_room(self, path: _Path, missing: int) -> bool:
        """False if the path cannot possibly take ``missing`` more qubits.

        It can take only those it can reach, and of the dead ends among them only one.
        """
        last = path.qubits[-1]
        open_qubits = ~path.visited | 1 << last
        frontier = self.neighbours[last] & ~path.visited
        seen = path.visited | frontier
        through, dead_end = 0, False
        while frontier and through + dead_end < missing:
            qubit = frontier.bit_length() - 1
            near = self.neighbours[qubit] & open_qubits
            if near.bit_count() > 1:
                through += 1
            else:
                dead_end = True
            frontier ^= 1 << qubit | near & ~seen
            seen |= near
        return through + dead_end >= missing
