"""How fitted angles move with the state that they fit.

The angles θ, with the global phase among them, maximise R = Re⟨x|φ(θ)⟩. At the optimum
Re(J†x) = 0, where J = ∂φ/∂θ. Differentiating that gives

    G·dθ = Re(J†dx)        G = −∂²R/∂θ²

so a cost with slopes g in the angles has the slopes J·G⁺·g in x. G is singular along the angles
that leave the state as it is. A cost of the state has no slope there, so G⁺ loses nothing.
"""

import numpy as np

from pl_vdsp._batch.curvature import curvature
from pl_vdsp._batch.sample import Fit
from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.simulate import circuit_vector, derivatives, overlap_slopes
from pl_vdsp._support.types import Array, RealArray

#: A fit this good stands for the state itself, and its gradient must be the exact embedding's.
NEARLY_EXACT = 1e-6
# Below the first curvature an angle is idle. The state must follow more firmly than the second in
# a direction for it to count, or else shot noise in g would swamp the gradient.
_IDLE, _FIRM = 1e-9, 1e-6
# Balances the truncation and the rounding of a central difference, at 1e-10.
_STEP = 1e-5


def missing_directions(circuit: Circuit) -> int:
    """In how many of the directions open to a state the circuit cannot follow it."""
    freedom = circuit.layout.angles_per_slot * (1 << circuit.num_qubits) - 1
    return freedom - int(np.count_nonzero(np.linalg.eigvalsh(curvature(circuit)) > _FIRM))


def pull_back(fit: Fit, amplitudes: Array, slopes: RealArray) -> Array:
    """The vector v for which a cost, with these ``slopes`` in the angles, changes by Re⟨v|dx⟩.

    With a row of slopes for each of several costs, there is a row for each in the result.
    """
    circuit, is_exact = fit.circuit, fit.infidelity <= NEARLY_EXACT
    # What little a nearly exact fit leaves over would only blur the softest directions.
    matrix = curvature(circuit, None if is_exact else amplitudes)
    size, directions = len(matrix), np.zeros(slopes.shape)
    values, vectors = np.linalg.eigh(matrix)
    vectors, values = vectors[:, abs(values) > _IDLE], values[abs(values) > _IDLE]
    # A large fit stops short of its optimum. Curvature that is below the slope which it leaves says
    # nothing about where the fit would go, and inverting it would give a huge gradient.
    damping = 0.0 if is_exact else np.linalg.norm(overlap_slopes(circuit, amplitudes)[:size])
    inverses = values / (values**2 + damping**2)
    directions[..., :size] = (slopes[..., :size] @ vectors * inverses) @ vectors.T
    if directions.ndim > 1 and 2 * len(directions) > size:
        pulled: Array = directions @ derivatives(circuit)
        return pulled
    tangents = [_tangent(circuit, direction) for direction in np.atleast_2d(directions)]
    return np.reshape(tangents, (*slopes.shape[:-1], -1))


def _tangent(circuit: Circuit, direction: RealArray) -> Array:
    """J·direction."""
    length = np.linalg.norm(direction)
    if not 0 < length < np.inf:
        return np.zeros(1 << circuit.num_qubits) * length
    ahead, behind = (
        circuit_vector(Circuit(circuit.layout, circuit.angles + step * direction / length))
        for step in (_STEP, -_STEP)
    )
    tangent: Array = (ahead - behind) * length / (2 * _STEP)
    return tangent
