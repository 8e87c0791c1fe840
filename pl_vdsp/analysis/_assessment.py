"""How hard a target is, and what budget to try, from its Schmidt values alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pl_vdsp._compile.summary import exact_cx_count
from pl_vdsp._engine import measures
from pl_vdsp._engine.mps import Truncation
from pl_vdsp._problem.reference import Reference
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target
from pl_vdsp.analysis._bounds import layers_by_parameters, layers_by_rank
from pl_vdsp.analysis._budget import Budget, budget
from pl_vdsp.analysis._spectra import LOSSLESS, significant

# A dense vector on more qubits is cut to this bond dimension, since its SVDs could take hours.
_MAX_WHOLE_QUBITS, _MAX_BOND = 18, 64
# Less weight than this is lost to rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """The result of :func:`assess`.

    Attributes:
        num_qubits: The size of the target.
        is_complex: Whether its amplitudes are complex even without their global phase.
        bond_dimensions: The Schmidt rank of each bond.
        tail_entropy: Its :func:`tail_entropy`.
        truncation_bound: The most infidelity that one MPD layer can leave.
        mpd_infidelity: The infidelity that it does leave.
        layers_by_rank: The bound of :func:`layers_by_rank`, for the largest bond.
        layers_by_parameters: That of :func:`layers_by_parameters`.
        exact_cx_count: The CX that exact synthesis takes.
        budgets: One for each fidelity that was asked about.
        lost_weight: A dense target of over 18 qubits is first cut to bond dimension 64, and the
            ranks and measures describe what is left. This is the weight that was cut, or 0.
    """

    num_qubits: int
    is_complex: bool
    bond_dimensions: tuple[int, ...]
    tail_entropy: float
    truncation_bound: float
    mpd_infidelity: float
    layers_by_rank: int
    layers_by_parameters: int
    exact_cx_count: int
    budgets: tuple[Budget, ...]
    lost_weight: float


def assess(target: Any, *, fidelities: Iterable[float] = (0.9, 0.99, 0.999)) -> Assessment:
    """Say in seconds how hard ``target`` is to prepare.

    >>> assess([1, 0, 0, 0, 0, 0, 0, 1], fidelities=[0.99]).budgets
    (Budget(fidelity=0.99, at_least=2, estimate=2, max_cx=3),)

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        fidelities: The goals to estimate a budget for. Each estimate takes a brief search.

    Returns:
        An :class:`Assessment`, with a :class:`Budget` for each fidelity.

    Raises:
        ValueError: If the target is not a state, or a fidelity is not above 0 and at most 1.
    """
    target = Target.coerce(target)
    n, reference = target.num_qubits, Reference.from_target(target)
    asked = list(fidelities) if isinstance(fidelities, Iterable) else [fidelities]
    is_large = target.amplitudes is not None and n > _MAX_WHOLE_QUBITS
    with one_blas_thread():
        state = reference.to_mps(Truncation(max_bond=_MAX_BOND) if is_large else LOSSLESS)
        lost, mpd_infidelity = (
            max(1 - abs(reference.overlap_with_mps(kept.tensors)) ** 2, 0.0)
            for kept in (state, state.truncated(Truncation(max_bond=2)))
        )
        lost = lost if is_large and lost > _ROUNDING else 0.0
        budgets = tuple(budget(state, fidelity, lost) for fidelity in asked)
    spectra = significant(state)
    largest = max(map(len, spectra), default=1)
    return Assessment(
        num_qubits=n,
        is_complex=target.is_complex,
        bond_dimensions=tuple(map(len, spectra)),
        tail_entropy=measures.tail_entropy(spectra),
        truncation_bound=measures.truncation_bound(spectra),
        mpd_infidelity=mpd_infidelity,
        layers_by_rank=layers_by_rank(largest),
        layers_by_parameters=layers_by_parameters(largest),
        exact_cx_count=exact_cx_count(n),
        budgets=budgets,
        lost_weight=lost,
    )
