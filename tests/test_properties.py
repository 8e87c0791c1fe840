"""What holds for any small vector and any strategy. The examples are the same on every run."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_vdsp

# Whole numbers make zeros, ties and low ranks common, and that is where faults hide.
PARTS = st.one_of(st.integers(-2, 2), st.floats(-1e3, 1e3, allow_subnormal=False))
ENTRIES = st.sampled_from([PARTS, st.builds(complex, PARTS, PARTS)])
VECTORS = (
    st.tuples(ENTRIES, st.sampled_from([16, 32, 8, 11, 4, 3, 2]))
    .flatmap(lambda kind: st.lists(kind[0], min_size=kind[1], max_size=kind[1]))
    .filter(lambda entries: max(map(abs, entries)) > 1e-100)
)


@pytest.mark.filterwarnings("ignore::pl_vdsp.ConvergenceWarning")
@pytest.mark.parametrize("strategy", ["auto", "exact", "global", "greedy", "mpd", "pqc"])
@settings(max_examples=15, derandomize=True, database=None, deadline=None)
@given(
    vector=VECTORS,
    fidelity=st.sampled_from([None, 0.8, 0.99]),
    max_cx=st.sampled_from([12, 7, 3, 1, 0]),
    max_depth=st.sampled_from([None, None, 2, 5]),
    reorder=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_result_is_what_it_reports(
    tmp_path_factory, strategy, vector, fidelity, max_cx, max_depth, reorder, seed
):
    limits = {"fidelity": fidelity, "max_cx": max_cx, "max_depth": max_depth, "reorder": reorder}
    prep = pl_vdsp.compile_state(vector, strategy=strategy, seed=seed, effort=0.05, **limits)
    target = np.pad(vector, (0, 2**prep.num_qubits - len(vector))) / np.linalg.norm(vector)

    for point in prep.front:
        gates = point.template().decomposition()
        tape = qml.tape.QuantumScript(gates, [qml.state()])
        state = qml.device("default.qubit", wires=prep.num_qubits).execute(tape)
        # The overlap is real and positive, so the global phase is right too.
        assert np.vdot(target, state) == pytest.approx(np.sqrt(point.fidelity), abs=1e-7)
        assert abs(np.vdot(target, state)) ** 2 == pytest.approx(point.fidelity, abs=1e-9)
        pairs = [gate for gate in gates if gate.name in ("CZ", "CNOT")]
        assert sum(len(gate.wires) > 1 for gate in gates) == len(pairs) == point.cx_count <= max_cx
        assert qml.tape.QuantumScript(pairs).graph.get_depth() == point.depth
        assert max_depth is None or point.depth <= max_depth
        if strategy != "exact":
            places = [[point.order.index(wire) for wire in gate.wires] for gate in pairs]
            assert all(abs(a - b) == 1 for a, b in places)
    assert prep.converged == (fidelity is None or prep.infidelity <= 1 - fidelity)
    assert reorder or prep.order == tuple(range(prep.num_qubits))

    path = tmp_path_factory.mktemp("saved") / "preparation.json"
    prep.save(path)
    assert pl_vdsp.load(path) == prep
