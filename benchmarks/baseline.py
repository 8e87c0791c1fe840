"""The unit of time: one step of the paper's training, by autograd through dense SVDs."""

import torch

from benchmarks.checking import timed
from pl_vdsp import Target

QUBITS, LAYERS = 20, 5


def _linear_tail(state, angles):
    bonds = [*range(0, QUBITS - 1, 2), *range(1, QUBITS - 1, 2)] * LAYERS
    cx = torch.eye(4, dtype=torch.float64)[[0, 1, 3, 2]]
    for bond, pair in zip(bonds, angles, strict=True):
        cos, sin = torch.cos(pair / 2), torch.sin(pair / 2)
        first, second = torch.stack([cos, -sin, sin, cos], dim=1).reshape(2, 2, 2)
        state = cx @ torch.kron(first, second) @ state.reshape(2**bond, 4, -1)
    spectra = (torch.linalg.svdvals(state.reshape(2**k, -1)) for k in range(2, QUBITS - 1))
    return sum(values[2:].sum() for values in spectra)


def step_seconds() -> float:
    """One loss and gradient for Ricker on 20 qubits with 5 layers: the quicker of two."""
    state = torch.from_numpy(Target.named("ricker2d", QUBITS).state())
    generator = torch.Generator().manual_seed(0)
    angles = torch.randn(LAYERS * (QUBITS - 1), 2, dtype=torch.float64, generator=generator)
    angles.requires_grad_()
    return min(timed(lambda: _linear_tail(state, angles).backward())[1] for _ in range(2))
