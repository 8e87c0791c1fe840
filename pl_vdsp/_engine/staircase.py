"""Find a few CZ in a row that together lower the ranks of their bonds, and tune earlier ones again.

A gate on a bond of full rank shows no gain until its neighbour's gate follows, so the gates of a
*staircase* are scored together. The loss is that of window/loss.py.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._engine.bond_gate import NEAR_IDENTITY, BondGate
from pl_vdsp._engine.mps import MPS, merge
from pl_vdsp._engine.window.descent import descend
from pl_vdsp._engine.window.gates import run_gates
from pl_vdsp._engine.window.lapack import routines
from pl_vdsp._engine.window.loss import Task
from pl_vdsp._support.checks import check_positive
from pl_vdsp._support.types import Array, RealArray

# The most Schmidt values kept at either end of a window of one bond, and of a wider one. A rank
# that can fall still does so in what is kept.
_MAX_BOND, _MAX_BOND_OF_SEVERAL = 16, 8
# Random starts for each CZ. Each is tuned briefly, as (evaluations, tolerance), and the best fully.
_STARTS, _BRIEF, _FULL = 3, (25, 1e-2), (75, 5e-5)
# Earlier gates are tuned again in a window of at most this many amplitudes.
_MAX_AMPLITUDES, _RETUNING = 2**13, (100, 2e-3)


class Staircase(NamedTuple):
    """A few CZ on nearby bonds, which are scored together.

    Attributes:
        bonds: The bond of each CZ in turn.
        angles: Those of the rotations before each, as [CZ, wire, RY then RZ].
        gain: What it takes off the sum of the logarithms of its bonds' soft ranks.
    """

    bonds: tuple[int, ...]
    angles: RealArray
    gain: float

    def gates(self) -> list[BondGate]:
        """The same as gates for :meth:`Disentangler.then`.

        Returns:
            A :class:`BondGate` for each run of CZ on a bond. They share the gain by their count of
            CZ.
        """
        gates = []
        for bond, run in groupby(range(len(self.bonds)), self.bonds.__getitem__):
            angles = self.angles[list(run)]
            gates.append(BondGate(bond, angles, self.gain * len(angles) / len(self.bonds)))
        return gates


def best_staircase(
    state: MPS,
    bonds: Sequence[int],
    rng: np.random.Generator,
    *,
    smoothing: float,
    start: Staircase | None = None,
) -> Staircase:
    """The angles for a few CZ that most lower the soft ranks of their bonds.

    A bond's soft rank is Σᵢ log(1 + Λᵢ²/smoothing²).

    Args:
        state: The state before the gates.
        bonds: The bond of each CZ in turn. They should be near one another.
        rng: The source of the random angles that the search starts from.
        smoothing: Schmidt values below about this count as zero.
        start: An earlier result for these bonds, to start from in place of random angles.

    Returns:
        The :class:`Staircase`.

    Raises:
        ValueError: If the state has no such bonds, ``start`` is on others, or ``smoothing`` is not
            above 0.
    """
    bonds = tuple(map(int, bonds))
    if not bonds or not 0 <= min(bonds) <= max(bonds) < state.num_qubits - 1:
        raise ValueError(f"bonds must be some from 0 to {state.num_qubits - 2}, got {bonds}.")
    if start is not None and start.bonds != bonds:
        raise ValueError(f"start is on the bonds {start.bonds}, not on {bonds}.")
    first, last = min(bonds), max(bonds) + 1
    kept = _MAX_BOND if last == first + 1 else _MAX_BOND_OF_SEVERAL
    tensors = state.tensors[first : last + 1]
    tensors[0] = (state.weights[first][:, None, None] * tensors[0])[:kept]
    tensors[-1] = tensors[-1][..., :kept]
    block = merge(tensors).astype(complex if state.is_complex else float)
    task = _task(block, np.array(bonds) - first, check_positive("smoothing", smoothing))
    [before], _ = descend(task._replace(bonds=task.bonds[:0]), np.zeros((1, 0)), 1, 0.0)

    size = 2 * task.lapack.floats
    if start is None:
        pool = rng.uniform(-np.pi, np.pi, (_STARTS * len(bonds), size * len(bonds)))
        if first + 1 == last:
            pool[::2, size:] *= NEAR_IDENTITY
        angles = pool[[descend(task, pool, *_BRIEF)[0].argmin()]]
    else:
        angles = np.array(start.angles, float).reshape(1, size * len(bonds))
    [after], _ = descend(task, angles, *_FULL)
    return Staircase(bonds, angles.reshape(len(bonds), 2, -1), float(before - after))


def retune(inverse: Circuit, state: MPS, smoothing: float) -> tuple[Circuit, MPS]:
    """U† and Uψ again, after tuning the last gates of U in a window around the very last one.

    The opening slots of ``inverse`` must be idle.
    """
    n, bonds = state.num_qubits, np.array(inverse.layout.bonds)
    first, last = _widest_window(state, int(bonds[0]))

    # A gate can be tuned if no later gate that has to stay as it is shares a wire with it.
    is_fixed, chosen = np.ones(n, bool), list[int]()
    is_fixed[first : last + 1] = False
    for gate, bond in enumerate(bonds):
        if is_fixed[bond : bond + 2].any():
            is_fixed[bond : bond + 2] = True
        else:
            chosen.insert(0, gate)

    slots = inverse.slots.copy()
    angles, local_bonds = by_gate(n, slots)[chosen], bonds[chosen] - first
    block = merge(state.tensors[first : last + 1])
    block = np.array(block, complex if inverse.layout.is_complex else float, order="C")
    run_gates(block.ravel().view(float), len(block), local_bonds, angles, True)
    task = _task(state.weights[first][:, None, None] * block, local_bonds, smoothing)
    descend(task, angles.reshape(1, -1), *_RETUNING)
    run_gates(block.ravel().view(float), len(block), local_bonds, angles, False)

    by_gate(n, slots)[chosen] = angles
    state = state.copy()
    state.split(first, block)
    return Circuit.from_slots(inverse.layout, slots), state


def _widest_window(state: MPS, bond: int) -> tuple[int, int]:
    """The first and the last site of the largest affordable window around a bond."""

    def amplitudes(window: tuple[int, int]) -> int:
        first, last = window
        return len(state.weights[first]) * len(state.weights[last + 1]) << (last - first + 1)

    n, widths = state.num_qubits, range(2, min(state.num_qubits, _MAX_AMPLITUDES.bit_length()) + 1)
    firsts = [min(max(bond + 1 - width // 2, 0), n - width) for width in widths]
    windows = [(first, first + width - 1) for first, width in zip(firsts, widths, strict=True)]
    return [windows[0], *(each for each in windows if amplitudes(each) <= _MAX_AMPLITUDES)][-1]


def _task(block: Array, bonds: Array, smoothing: float) -> Task:
    """For a window's amplitudes [left bond, qubits, right bond]."""
    floats, lapack = (
        np.ascontiguousarray(block).ravel().view(float),
        routines(np.iscomplexobj(block)),
    )
    return Task(
        floats, len(block), block.shape[1].bit_length() - 2, bonds, float(smoothing), lapack
    )
