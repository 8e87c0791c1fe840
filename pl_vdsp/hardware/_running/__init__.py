"""The ways in, which join the other folders: one call, and the PennyLane device."""
