"""Price a European call by amplitude estimation, with the share's price loaded exactly and by us.

The price at maturity is log-normal, as in Black and Scholes. An ancilla is turned so that it reads
1 with probability E[payoff] / largest payoff. Grover's iterate amplifies that, and the estimate is
the likeliest for all the shots (Suzuki et al., arXiv 1904.10246). Each iterate runs the loader
twice, so its CX count many times over.
"""

import numpy as np
import pennylane as qml
from scipy import stats

import pl_vdsp

SPOT, STRIKE, RATE, VOLATILITY, YEARS = 100.0, 105.0, 0.03, 0.2, 1.0
WIRES, ANCILLA = list(range(6)), 6
POWERS, SHOTS = np.array([0, 1, 2, 4, 8]), 2000

DISCOUNT = np.exp(-RATE * YEARS)
DISTRIBUTION = stats.lognorm(
    s=VOLATILITY * np.sqrt(YEARS), scale=SPOT * np.exp((RATE - VOLATILITY**2 / 2) * YEARS)
)


def estimate(loader, payoffs, rng):
    """The discounted mean of ``payoffs``, one for each basis state that ``loader`` prepares."""
    wires, angles = [*WIRES, ANCILLA], 2 * np.arcsin(np.sqrt(payoffs / payoffs.max()))
    # One matrix for all the gates keeps the simulation of 30 repeats short.
    prepare = qml.matrix(
        qml.tape.QuantumScript([*loader, qml.SelectPauliRot(angles, WIRES, ANCILLA, rot_axis="Y")]),
        wire_order=wires,
    )

    @qml.qnode(qml.device("default.qubit", seed=rng), shots=SHOTS)
    def amplified(power):
        qml.QubitUnitary(prepare, wires)
        for _ in range(power):
            qml.Z(ANCILLA)
            qml.adjoint(qml.QubitUnitary(prepare, wires))
            qml.FlipSign(0, wires)
            qml.QubitUnitary(prepare, wires)
        return qml.probs(ANCILLA)

    ones = np.rint([SHOTS * amplified(power)[1] for power in POWERS])
    thetas = np.linspace(0, np.pi / 2, 50_000)
    chances = np.sin(np.outer(thetas, 2 * POWERS + 1)) ** 2
    likeliest = thetas[stats.binom.logpmf(ones, SHOTS, chances).sum(axis=1).argmax()]
    return DISCOUNT * payoffs.max() * np.sin(likeliest) ** 2


def gates(operation):
    tape = qml.tape.QuantumScript([operation])
    [tape], _ = qml.transforms.decompose(tape, gate_set={"RY", "RZ", "CNOT", "CZ", "GlobalPhase"})
    return tape.operations


def main():
    target = pl_vdsp.Target.from_distribution(DISTRIBUTION, qubits=len(WIRES))
    payoffs = np.maximum(target.values() - STRIKE, 0)
    loaders = {"exact": qml.MottonenStatePreparation(target.state(), WIRES)}
    for fidelity in 0.999, 0.99999:
        prep = pl_vdsp.compile_state(target, fidelity=fidelity, effort=0.3)
        loaders[f"fidelity {fidelity}"] = prep.template(WIRES)

    price = DISCOUNT * DISTRIBUTION.expect(lambda value: value - STRIKE, lb=STRIKE)
    print(f"Black and Scholes: {price:.3f}")
    for name, operation in loaders.items():
        loader = gates(operation)
        found = estimate(loader, payoffs, np.random.default_rng(0))
        cx = sum(gate.name in ("CNOT", "CZ") for gate in loader)
        print(f"{name:<18}{cx:3} CX a load, price {found:.3f}, error {found - price:+.3f}")


if __name__ == "__main__":
    main()
