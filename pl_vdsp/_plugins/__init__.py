"""What pl-vdsp adds to PennyLane and to Qiskit: things that compile when they are used."""
