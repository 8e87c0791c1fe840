"""What a search minimises."""

from collections.abc import Sequence
from dataclasses import dataclass

from pl_vdsp._engine.overlap import Overlap


@dataclass(frozen=True, eq=False)
class Objective:
    """The *loss* of a layout: the mean of −log F over some states, each with its own angles.

    A single target is one state, and a data set is its training rows. Each overlap says whether
    its F compares amplitudes or only probabilities.
    """

    overlaps: Sequence[Overlap]

    @property
    def is_complex(self) -> bool:
        return self.overlaps[0].is_complex

    @property
    def is_free(self) -> bool:
        """Whether only the probabilities count."""
        return self.overlaps[0].is_free
