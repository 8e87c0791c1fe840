"""Compare the greedy and the global disentangler on a function of your own, and see why.

Writes greedy_or_global.png to the current folder. Needs the extra ``plot``.
"""

import matplotlib.pyplot as plt
import numpy as np

import pl_vdsp
from pl_vdsp import analysis, plots


def ring(x, y):
    return np.exp(-((np.hypot(x, y) - 0.55) ** 2) / 0.05)


target = pl_vdsp.Target.from_function(ring, domain=[(-1, 1), (-1, 1)], qubits=[4, 4])
[budget] = analysis.assess(target, fidelities=[0.99]).budgets
print(f"Fidelity 0.99 takes at least {budget.at_least} CX, and probably {budget.estimate}.\n")

# Two layers of the global strategy take 27 CX on 8 qubits. A low effort keeps this quick.
strategies = {"greedy": "greedy", "global": pl_vdsp.get_strategy("global", layers=2)}
comparison = pl_vdsp.compare(target, strategies, max_cx=27, effort=0.3)
print(comparison)

# Without the polish, the pictures show what each strategy itself does to the entanglement.
figure, rows = plt.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for name, (first, second, third) in zip(strategies, rows, strict=True):
    prep = comparison.preparations[f"{name}, unpolished"]
    plots.entropy_by_gate(prep, target, ax=first).set_title(f"{name}: S, gate by gate")
    plots.entropy_heat_map(prep, target, ax=second)
    plots.prepared_state(prep, target, ax=third)
figure.savefig("greedy_or_global.png")
