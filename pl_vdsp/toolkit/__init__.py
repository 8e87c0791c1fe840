"""The pieces that a strategy is built from. The built-in ones use nothing else.

Bond ``k`` lies between qubits ``k`` and ``k + 1``. A disentangler U is always held as the circuit
U†, the way that it runs in the finished preparation.
"""

from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._engine.bond_gate import BondGate, best_gate
from pl_vdsp._engine.gram import Cut
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.spectrum import Spectrum
from pl_vdsp._engine.staircase import Staircase, best_staircase
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._search.start import Start
from pl_vdsp._support.checks import check_count, check_flag
from pl_vdsp.toolkit import reductions, starts
from pl_vdsp.toolkit._disentangler import Disentangler
from pl_vdsp.toolkit._fidelity import log_loss
from pl_vdsp.toolkit._gate_search import GateSearch, search_gates
from pl_vdsp.toolkit._walls import near_identity_wall

__all__ = [
    "MPS",
    "BondGate",
    "Candidate",
    "Cut",
    "Disentangler",
    "GateSearch",
    "Goal",
    "Spectrum",
    "Staircase",
    "Start",
    "Truncation",
    "best_gate",
    "best_staircase",
    "brick_wall",
    "check_count",
    "check_flag",
    "log_loss",
    "near_identity_wall",
    "reductions",
    "search_gates",
    "starts",
]
