"""What a circuit was compiled for, which a preparation and a batch both record."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pl_vdsp._circuit.graph import Edge

Phases: TypeAlias = Literal["fixed", "free"]
Edges: TypeAlias = tuple[Edge, ...]
CONDITIONS = "phases", "coupling", "order", "placement"


class Compiled:
    """The fields that say what a preparation or a batch was compiled for."""

    phases: Phases
    coupling: Edges | None
    order: tuple[int, ...]
    placement: tuple[int, ...]


def conditions(result: Compiled) -> dict[str, Any]:
    return {name: getattr(result, name) for name in CONDITIONS}


def nodes(result: Compiled) -> tuple[int, ...] | None:
    """The placement, if it names the nodes of a chip and not only places on a line."""
    return None if result.coupling is None else result.placement


def complete_conditions(result: Compiled, num_qubits: int) -> None:
    """Check a new result's conditions, fill in the defaults, and make them plain tuples."""
    wires = list(range(num_qubits))
    order = tuple(map(int, result.order if len(result.order) else wires))
    if sorted(order) != wires:
        raise ValueError(f"The order {order} does not visit {len(wires)} wires.")
    default = np.argsort(order) if result.coupling is None else wires
    placement = tuple(map(int, result.placement if len(result.placement) else default))
    if not len(set(placement)) == len(placement) == len(wires):
        raise ValueError(f"The placement {placement} does not give {len(wires)} wires a node each.")
    if result.phases not in get_args(Phases):
        raise ValueError(f"phases must be 'fixed' or 'free', got {result.phases!r}.")
    object.__setattr__(result, "order", order)
    object.__setattr__(result, "placement", placement)
    if result.coupling is not None:
        object.__setattr__(result, "coupling", tuple((int(a), int(b)) for a, b in result.coupling))


def measure_name(phases: Phases, measure: str = "fidelity") -> str:
    """``measure``, called classical where only the probabilities were fitted."""
    return f"classical {measure}" if phases == "free" else measure


def require_fixed_phases(phases: Phases) -> None:
    """Refuse to put under a control or an index what matches only probabilities."""
    if phases == "free":
        raise ValueError(
            "This was compiled with phases='free', so its amplitudes have arbitrary phases, which "
            "a control or an index makes interfere. Compile it with fixed phases."
        )
