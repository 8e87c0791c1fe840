"""Compare circuits over a grid of error rates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.hardware._common.checks import check_count, check_within
from pl_vdsp.hardware._common.distributions import check_sizes_match, hellinger_distance
from pl_vdsp.hardware._noise import model as noise_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NoisePoint(NamedTuple):
    """One circuit at one pair of error rates.

    Attributes:
        label: The circuit's name.
        cx_count: Its two-qubit gates.
        two_qubit_fidelity: The average fidelity of each of them.
        readout_error: The chance that a bit is misread.
        hellinger: The distance of the outcomes from the target's |ψ|².
        fidelity: ⟨ψ|ρ|ψ⟩ before readout, or None for a state too large for a density matrix.
            For a circuit with free phases it is the classical fidelity, (Σ √(pq))².
    """

    label: str
    cx_count: int
    two_qubit_fidelity: float
    readout_error: float
    hellinger: float
    fidelity: float | None


@dataclass(frozen=True)
class NoiseStudy:
    """The result of :func:`noise_study`. It prints as a table.

    Attributes:
        points: One for each circuit and pair of error rates. ``pandas.DataFrame`` takes them.
    """

    points: tuple[NoisePoint, ...]

    def table(self) -> str:
        """The Hellinger distances as a table.

        Returns:
            Markdown, with a column for each two-qubit fidelity.
        """
        fidelities = dict.fromkeys(point.two_qubit_fidelity for point in self.points)
        rows = [["circuit", "CX", "readout error", *map(str, fidelities)]]
        rows.append(["---", *["---:"] * (len(rows[0]) - 1)])
        points = sorted(self.points, key=lambda point: point.readout_error)
        for (label, cx, error), row in groupby(
            points, lambda p: (p.label, p.cx_count, p.readout_error)
        ):
            rows.append([label, str(cx), str(error), *(f"{p.hellinger:.3f}" for p in row)])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def plot(self) -> "Figure":
        """Draw the distance against the gate error, with a panel for each readout error.

        Returns:
            A new Matplotlib figure.

        Raises:
            ImportError: The extra ``plot`` is not installed.
        """
        from pl_vdsp.hardware._common.plots import plot_noise_study

        panels: dict[float, dict[str, list[tuple[float, float]]]] = {}
        for point in self.points:
            curve = panels.setdefault(point.readout_error, {}).setdefault(point.label, [])
            curve.append((1 - point.two_qubit_fidelity, point.hellinger))
        return plot_noise_study(panels)

    def __str__(self) -> str:
        return self.table()


def noise_study(
    target: Any,
    preparations: Mapping[str, Preparation] | Iterable[Preparation] | Preparation,
    *,
    two_qubit_fidelities: Iterable[float] = (0.99, 0.995, 0.999, 0.9995, 0.9999, 0.99999),
    readout_errors: Iterable[float] = (0.001, 0.005, 0.01),
    one_qubit_fidelity: float = 0.99999,
    shots: int | None = None,
    seed: int = 0,
) -> NoiseStudy:
    """Simulate circuits on Aer under depolarising gates and symmetric readout errors.

    The defaults are the grid of Kerppo et al. Fidelities are average gate fidelities. Every CZ
    and RY is noisy, and any two wires may share a gate, so no circuit needs routing.

    Args:
        target: The state that they all prepare, in any form that ``compile_state`` takes.
        preparations: The circuits, with labels if they come as a mapping.
        two_qubit_fidelities: The grid's first axis.
        readout_errors: Its second axis.
        one_qubit_fidelity: The same throughout.
        shots: How many to draw at each point. None gives the exact distribution, which is
            possible up to 12 qubits.
        seed: For the shots.

    Returns:
        The Hellinger distance and the fidelity at each point of the grid.

    Raises:
        ValueError: A rate is out of range, a circuit does not fit the target, or there are more
            than 12 qubits and no ``shots``.
        TypeError: A circuit is no :class:`~pl_vdsp.Preparation`.
    """
    target = Target.coerce(target)
    labelled = _labelled(preparations, target)
    fidelities = _axis("two_qubit_fidelities", two_qubit_fidelities, 0.5, 1, "0.995")
    errors = _axis("readout_errors", readout_errors, 0, 0.5, "0.01")
    check_within("one_qubit_fidelity", one_qubit_fidelity, 0.5, 1, "0.9999")
    if shots is not None:
        check_count("shots", shots)
    is_exact = target.num_qubits <= noise_model.MAX_EXACT_QUBITS
    if shots is None and not is_exact:
        raise ValueError(
            f"{target.num_qubits} qubits are past the {noise_model.MAX_EXACT_QUBITS} that can be "
            "simulated exactly under noise. Pass shots, as in shots=10_000."
        )

    state, rng, points = target.state(), np.random.default_rng(seed), []
    for (label, prep), gate_fidelity in product(labelled.items(), fidelities):
        model = noise_model.depolarising_model(gate_fidelity, one_qubit_fidelity)
        if shots is None or is_exact:
            rho = noise_model.noisy_density_matrix(prep, model)
            exact = rho.diagonal().real.clip(0)
            if prep.phases == "free":
                fidelity = float(np.abs(state) @ np.sqrt(exact)) ** 2
            else:
                fidelity = float(np.vdot(state, rho @ state).real)
            outcomes = [noise_model.misread(exact / exact.sum(), error) for error in errors]
            seen = outcomes if shots is None else [rng.multinomial(shots, p) for p in outcomes]
        else:
            fidelity = None
            counts = noise_model.noisy_counts(prep, model, shots, int(rng.integers(2**31)))
            seen = [noise_model.misread_shots(counts, error, rng) for error in errors]
        for error, weights in zip(errors, seen, strict=True):
            distance = hellinger_distance(weights, np.abs(state) ** 2)
            points.append(
                NoisePoint(label, prep.cx_count, gate_fidelity, error, distance, fidelity)
            )
    return NoiseStudy(tuple(points))


def _labelled(
    preparations: Mapping[str, Preparation] | Iterable[Preparation] | Preparation, target: Target
) -> dict[str, Preparation]:
    if isinstance(preparations, Preparation):
        preparations = [preparations]
    named = (
        preparations.items()
        if isinstance(preparations, Mapping)
        else (("", p) for p in preparations)
    )
    labelled: dict[str, Preparation] = {}
    for number, (name, prep) in enumerate(named, start=1):
        check_sizes_match(prep, target)
        label = str(name) or f"{prep.strategy}, {prep.cx_count} CX"
        labelled[f"{label} (#{number})" if label in labelled else label] = prep
    if not labelled:
        raise ValueError("A noise study needs at least one preparation, and got none.")
    return labelled


def _axis(name: str, values: Iterable[float], low: float, high: float, example: str) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise ValueError(f"{name} is empty. Give at least one value, such as [{example}].")
    for value in listed:
        check_within(f"Each of {name}", value, low, high, example)
    return list(dict.fromkeys(map(float, listed)))
