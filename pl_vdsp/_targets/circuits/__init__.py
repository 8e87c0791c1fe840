"""The state that a Qiskit or PennyLane circuit prepares, and that circuit in our gates."""
