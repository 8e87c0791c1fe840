"""One strategy's result for one seed."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

from pl_vdsp._results.preparation import Preparation

Status: TypeAlias = Literal["ok", "missed", "over budget", "estimate", "failed"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """One compilation in a comparison. A figure that does not apply is None.

    Attributes:
        strategy: The strategy's name, with any options that were set, or the user's label.
        polish: Whether the polish was on, or None if the strategy has no such option.
        seed: The seed.
        status: ``"missed"`` is a fidelity goal that was not met. ``exact`` ignores the limits, so
            it can be ``"over budget"``, and past its size limit its CX count is an ``"estimate"``.
        cx_count: The two-qubit gates.
        depth: The two-qubit depth.
        infidelity: 1 − |⟨ψ|φ⟩|².
        accuracy: 1 − ‖ψ − φ‖, with the global phase aligned.
        entropy_initial: S of the target.
        entropy_reduced: S of what U leaves of it, for a circuit of the form U†M.
        entropy_final: S of the prepared state.
        bond_dimension: The prepared state's largest Schmidt rank, or None if it is past 256.
        seconds: The wall time on one thread, without imports or Numba's compilation.
        cpu_seconds: The CPU time, which other work on the machine disturbs less.
        memory_mb: How far the process's resident memory rose.
        error: Why a run failed, or why it is only an estimate.
        preparation: The result itself.
    """

    strategy: str
    polish: bool | None
    seed: int
    status: Status
    cx_count: int | None = None
    depth: int | None = None
    infidelity: float | None = None
    accuracy: float | None = None
    entropy_initial: float | None = None
    entropy_reduced: float | None = None
    entropy_final: float | None = None
    bond_dimension: int | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    memory_mb: float | None = None
    error: str | None = None
    preparation: Preparation | None = field(default=None, repr=False)

    @property
    def label(self) -> str:
        """The strategy, and whether it was polished."""
        return self.strategy + {True: ", polished", False: ", unpolished", None: ""}[self.polish]

    @property
    def is_mpd_alone(self) -> bool:
        """Whether the disentangler U is empty, so that every CX belongs to the MPD layer."""
        prep = self.preparation
        return prep is not None and 0 < prep.mpd_cx_count == prep.cx_count

    def record(self) -> dict[str, Any]:
        """Every field but the preparation."""
        return {name: getattr(self, name) for name in RECORD_FIELDS}


RECORD_FIELDS = tuple(entry.name for entry in fields(Run) if entry.name != "preparation")
