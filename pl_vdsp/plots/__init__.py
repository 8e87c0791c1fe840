"""Pictures in Matplotlib, which the extra ``plot`` installs.

Each function draws on ``ax``, or on a new figure without one, and returns the axes. ``target`` is
anything that :func:`pl_vdsp.compile_state` takes.
"""

from pl_vdsp.plots._amplitudes import prepared_state, state_error, target_state
from pl_vdsp.plots._chip import chip
from pl_vdsp.plots._circuit import circuit
from pl_vdsp.plots._entanglement import entropy_by_gate, entropy_heat_map, spectra
from pl_vdsp.plots._trade_off import infidelity_against_cx

__all__ = [
    "chip",
    "circuit",
    "entropy_by_gate",
    "entropy_heat_map",
    "infidelity_against_cx",
    "prepared_state",
    "spectra",
    "state_error",
    "target_state",
]
