"""Compile for a device, run the circuit, and see how it fares at other error rates.

It runs on a fake of IQM's Garnet. With an account, set IQM_TOKEN and put your server's URL in
`backend`; the script then spends 22,000 shots there.
"""

import pennylane as qml

import pl_vdsp
from pl_vdsp import hardware

backend = "garnet"
target = pl_vdsp.Target.named("ricker2d", 6)

prep = pl_vdsp.compile_state(target, fidelity=0.9999)
chosen = hardware.compile_for_device(target, backend)
print(f"The wires go on the qubits {chosen.placement}.")
circuits = {"most accurate": prep, "noise-aware": chosen}
for name, point in circuits.items():
    expected = hardware.expected_fidelity(point, backend)
    print(f"{name}: {point.cx_count} CX, fidelity {point.fidelity:.4f}, {expected:.3f} with noise")


@qml.set_shots(2000)
@qml.qnode(qml.device("vdsp.iqm", wires=6, backend=backend, m3=True))
def upper_half():
    chosen.template()
    return qml.probs(wires=0)


exact = (abs(target.state()[:32]) ** 2).sum()
print(f"Weight in the upper half of the grid: {upper_half()[0]:.3f}, and {exact:.3f} exactly")

result = hardware.run(target, backend, preparation=chosen)
print(f"Hellinger distance: {result.raw_hellinger:.3f}, and {result.hellinger:.3f} after M3")
result.plot().figure.savefig("histogram.png")

study = hardware.noise_study(target, circuits)
print(study.table())
study.plot().savefig("noise.png")
print("Saved histogram.png and noise.png")
