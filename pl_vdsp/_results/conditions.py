"""What a circuit was compiled for, which a preparation and a batch both record."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

if TYPE_CHECKING:
    from pl_vdsp._results.batch import Batch
    from pl_vdsp._results.preparation import Preparation

Phases: TypeAlias = Literal["fixed", "free"]
Edges: TypeAlias = tuple[tuple[int, int], ...]
Result: TypeAlias = "Preparation | Batch"


def conditions(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("phases", "coupling", "order", "placement")}


def nodes(result: Result) -> tuple[int, ...] | None:
    """The placement, if it names the nodes of a chip and not only places on a line."""
    return None if result.coupling is None else result.placement


def settle(result: Result) -> None:
    """Check a new result's conditions, fill in the defaults, and make them plain tuples."""
    wires = list(range(result.num_qubits))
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
