"""The state that a Qiskit or PennyLane circuit prepares, and that circuit in our gates.

Each framework's module turns its circuit into one :class:`reading.Reading`. The dense state, the
MPS and the start of a search all come from that, so they cannot disagree.
"""
