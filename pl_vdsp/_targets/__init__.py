"""Targets: whatever the user has, as a checked and normalised state."""

from pl_vdsp._targets.target import Target

__all__ = ["Target"]
