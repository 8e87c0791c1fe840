"""What the user asked for."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from pl_vdsp._circuit import Layout
from pl_vdsp._support.checks import check_count

DEFAULT_FIDELITY = 0.99
#: With no ``max_cx``, a search ends at this many CX for each bond.
DEFAULT_CX_PER_BOND = 24
#: An infidelity this small counts as zero: it is what ``fidelity=1`` asks for.
EXACT_INFIDELITY = 1e-12


class ConvergenceWarning(UserWarning):
    """A fidelity goal was missed, and the result is the best circuit that was found."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The fewest CX for an infidelity, or the least infidelity for a budget.

    Attributes:
        infidelity: What is good enough, or None to spend the budget.
        max_cx: The user's budget, if any.
        max_depth: The user's limit on two-qubit depth, if any.
        cx_limit: Where a growing circuit must stop: ``max_cx``, or else the default budget.
        minimize: ``"cx"``, or ``"depth"`` for the least depth and only then the fewest CX.
    """

    infidelity: float | None
    max_cx: int | None
    max_depth: int | None
    cx_limit: int
    minimize: str = "cx"

    @classmethod
    def from_options(
        cls,
        num_qubits: int,
        fidelity: Any = None,
        max_cx: Any = None,
        max_depth: Any = None,
        minimize: Any = "cx",
    ) -> "Goal":
        """The goal for the options of :func:`pl_vdsp.compile_state`, checked.

        Args:
            num_qubits: The size of the state, which sets the default budget.
            fidelity: The fidelity to reach. It is 0.99 unless only ``max_cx`` is given.
            max_cx: The budget.
            max_depth: The limit on two-qubit depth.
            minimize: ``"cx"`` or ``"depth"``.

        Returns:
            The goal.

        Raises:
            TypeError: If a limit is no number of the right kind.
            ValueError: If it is out of range.
        """
        max_cx = None if max_cx is None else check_count("max_cx", max_cx)
        if minimize not in ("cx", "depth"):
            raise ValueError(f"minimize must be 'cx' or 'depth', got {minimize!r}.")
        if fidelity is None and (max_cx is None or minimize == "depth"):
            fidelity = DEFAULT_FIDELITY
        return cls(
            infidelity=None if fidelity is None else _infidelity(fidelity),
            max_cx=max_cx,
            max_depth=None if max_depth is None else check_count("max_depth", max_depth),
            cx_limit=DEFAULT_CX_PER_BOND * (num_qubits - 1) if max_cx is None else max_cx,
            minimize=minimize,
        )

    @property
    def enough(self) -> float:
        """The infidelity at which a search may stop."""
        return self.infidelity or EXACT_INFIDELITY

    @property
    def enough_loss(self) -> float:
        """The same as −log F, which is what the engine minimises."""
        return -math.log1p(-self.enough)

    def is_met(self, infidelity: float) -> bool:
        """Check a result against the fidelity that was asked for.

        Args:
            infidelity: That of the result.

        Returns:
            Whether it is good enough. With only a budget, any is.
        """
        return self.infidelity is None or infidelity <= self.infidelity

    def allows(self, layout: Layout) -> bool:
        """Check a layout against the limits that the user set.

        Args:
            layout: The gates.

        Returns:
            Whether it keeps to ``max_cx`` and ``max_depth``.
        """
        return (self.max_cx is None or layout.cx_count <= self.max_cx) and (
            self.max_depth is None or layout.depth <= self.max_depth
        )

    def affords(self, layout: Layout) -> bool:
        """Check a layout against those limits and the default budget.

        Args:
            layout: The gates.

        Returns:
            Whether it keeps to them all.
        """
        return layout.cx_count <= self.cx_limit and self.allows(layout)


def _infidelity(fidelity: Any) -> float:
    advice = f"fidelity must be above 0 and at most 1, such as 0.99, got {fidelity!r}."
    if isinstance(fidelity, bool) or not isinstance(fidelity, numbers.Real):
        raise TypeError(advice)
    if not 0 < float(fidelity) <= 1:
        raise ValueError(advice)
    return max(1 - float(fidelity), EXACT_INFIDELITY)
