"""The paper's hardware protocol, as one call."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import ClassicalRegister

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets import Target
from pl_vdsp.hardware._backends.connection import BackendLike, connect, is_iqm
from pl_vdsp.hardware._common.checks import check_count
from pl_vdsp.hardware._common.distributions import as_vector, check_sizes_match, hellinger_distance
from pl_vdsp.hardware._jobs.job import Job
from pl_vdsp.hardware._mitigation.readout import correct, nearest_probabilities
from pl_vdsp.hardware._noise.choice import compile_for_noise, require_gate_errors
from pl_vdsp.hardware._running.sampler import Request, Sampler

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult:
    """What a backend measured, beside what the target would give.

    Attributes:
        preparation: The circuit that ran.
        backend: The backend's name.
        qubits: The index of the physical qubit that each wire was read from.
        counts: The shots that came back, by bit string, with the first wire first.
        distribution: The probability of each outcome, corrected by M3 if that was on.
        target_distribution: The target's |ψ|².
        jobs: The jobs that were sent.
    """

    preparation: Preparation
    backend: str
    qubits: tuple[int, ...]
    counts: dict[str, int]
    distribution: RealArray
    target_distribution: RealArray
    jobs: tuple[Job, ...]

    @property
    def shots(self) -> int:
        """How many shots came back."""
        return sum(self.counts.values())

    @property
    def lost_shots(self) -> int:
        """How many more were asked for, and discarded by heralding."""
        return sum(job.lost_shots for job in self.jobs)

    @property
    def raw_distribution(self) -> RealArray:
        """The distribution before M3."""
        return as_vector(self.counts, self.preparation.num_qubits)

    @property
    def hellinger(self) -> float:
        """The Hellinger distance of :attr:`distribution` from the target's."""
        return hellinger_distance(self.distribution, self.target_distribution)

    @property
    def raw_hellinger(self) -> float:
        """The same before M3."""
        return hellinger_distance(self.raw_distribution, self.target_distribution)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured histogram against the target's. Needs the extra ``plot``."""
        from pl_vdsp.hardware._common.plots import plot_histogram

        title = (
            f"{self.backend}: {self.preparation.cx_count} CX, {self.shots:,} shots, "
            f"Hellinger distance {self.hellinger:.3f}"
        )
        return plot_histogram(self.distribution, self.target_distribution, title, ax)

    def __repr__(self) -> str:
        return (
            f"<RunResult on {self.backend}: {self.preparation.cx_count} CX, {self.shots} shots, "
            f"Hellinger distance {self.hellinger:.3f}>"
        )


def run(
    target: Any,
    backend: BackendLike,
    *,
    preparation: Preparation | None = None,
    shots: int = 20_000,
    **options: Any,
) -> RunResult:
    """Prepare ``target`` on a backend, measure every wire, and compare with |ψ|².

    The defaults are the protocol of Kerppo et al.: the best chain, 20,000 shots over 20 instances
    of readout twirling, M3, and on IQM's backends dynamical decoupling and heralding.

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        backend: A Qiskit backend, the name of an IQM fake, or an IQM server's URL.
        preparation: The circuit to run, by default that of :func:`compile_for_device`.
        shots: How many shots to ask for in all.
        **options: Those of :class:`IQMDevice`. ``twirls=0, m3=False`` turns mitigation off.
    """
    target = Target.coerce(target)
    sampler = protocol_sampler(backend, target.num_qubits, options)
    return run_on(sampler, target, preparation, shots, options.get("seed"))


def protocol_sampler(backend: BackendLike, num_wires: int, options: dict[str, Any]) -> Sampler:
    """A sampler with the protocol's settings, except where ``options`` say otherwise."""
    options = dict(options)
    where = {name: options.pop(name, None) for name in ("quantum_computer", "calibration_set")}
    connected = connect(backend, **where)
    protocol: dict[str, Any] = {"twirls": 20, "m3": True}
    if is_iqm(connected):
        protocol |= {"dynamical_decoupling": True, "heralding": True}
    return Sampler(connected, num_wires, **protocol | options)


def run_on(
    sampler: Sampler, target: Target, prep: Preparation | None, shots: int, seed: int | None
) -> RunResult:
    check_count("shots", shots)
    wanted = np.abs(target.state()) ** 2  # First, since too large a state is refused.
    if prep is None:
        noise = require_gate_errors(sampler.transpiler.calibration)
        prep = compile_for_noise(target, noise, {"seed": seed or 0})
    check_sizes_match(prep, target)
    circuit = prep.to_qiskit().reverse_bits()
    circuit.add_register(ClassicalRegister(prep.num_qubits, "c"))
    circuit.measure(circuit.qubits, circuit.clbits)
    [outcome] = sampler.sample([Request(circuit, range(prep.num_qubits), shots)])
    errors = outcome.readout_errors
    weights = (
        outcome.counts if errors is None else nearest_probabilities(correct(outcome.counts, errors))
    )
    return RunResult(
        preparation=prep,
        backend=sampler.backend.name,
        qubits=outcome.qubits,
        counts=dict(sorted(outcome.counts.items())),
        distribution=as_vector(weights, prep.num_qubits),
        target_distribution=wanted,
        jobs=tuple(sampler.jobs),
    )
