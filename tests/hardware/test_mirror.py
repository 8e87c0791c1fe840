"""The measured fidelity, against density matrices that pl-vdsp has no part in."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import RZZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import pl_vdsp
from pl_vdsp import Circuit, Layout
from pl_vdsp.hardware import JobError, LostShotsWarning, collect, expected_fidelity, run
from pl_vdsp.hardware._mirror.pauli_twirling import twirled
from pl_vdsp.hardware._mirror.steps import Entangler
from tests.hardware.iqm_server import URL, StandInServer
from tests.hardware.noisy_backend import NoisyBackend, coherent, damping, depolarising
from tests.hardware.states import LOPSIDED, LOPSIDED_STATE, as_preparation
from tests.plain_circuits import dense_state, random_circuit

BRICKS = as_preparation(random_circuit([(0, 1), (2, 3), (1, 2), (3, 4)] * 3, is_complex=True))
STATE = dense_state(BRICKS.circuit)


def mirrored(backend, prep=BRICKS, target=STATE, **options):
    options = {"seed": 0, "twirls": 2, "m3": False} | options
    return run(target, backend, preparation=prep, mirror=True, **options)


def on_a_line(channel, readout=(0.0, 0.0), *, seed=0, target=STATE, **options):
    """A run with wire k on qubit k, and the circuit's true fidelity there."""
    backend = NoisyBackend(5, channel, readout=readout, seed=seed)
    result = mirrored(backend, target=target, layout=range(5), seed=seed, **options)
    return result, backend.fidelity(BRICKS.to_qiskit().reverse_bits(), target)


@pytest.mark.parametrize(
    ("channel", "readout"),
    [
        (depolarising(0.06), (0.0, 0.0)),
        (damping(0.04), (0.0, 0.0)),
        (coherent(0.04, 0.1), (0.0, 0.0)),
        (depolarising(0.02), (0.03, 0.15)),
    ],
    ids=["depolarising", "damping", "coherent", "unreported readout"],
)
def test_the_estimate_is_the_density_matrixs_fidelity(channel, readout):
    result, true = on_a_line(channel, readout)
    assert 0.4 < true < 0.85
    assert result.measured_fidelity == pytest.approx(true, abs=0.04)
    assert 0 < result.measured_fidelity_error < 0.025


def test_coherent_errors_that_add_up_are_seen_in_full():
    """Twirled, these eight errors would cost an eighth as much."""
    # The slight rotations keep the transpiler from cancelling the CZ.
    prep = as_preparation(Circuit(Layout(2, ((0, 1),) * 8), [np.pi / 2] * 2 + [1e-3] * 17))
    result = mirrored(NoisyBackend(2, coherent(0.08)), prep, np.ones(4), shots=4000)
    assert result.measured_fidelity == pytest.approx(np.cos(8 * 0.08) ** 2, abs=0.05)


def test_the_error_bar_is_the_scatter_among_runs():
    prep = as_preparation(random_circuit([(0, 1), (1, 2), (0, 1)]))
    results = [
        mirrored(
            NoisyBackend(3, coherent(0.2), readout=(0.02, 0.1), seed=seed),
            prep,
            dense_state(prep.circuit),
            shots=4000,
            seed=seed,
        )
        for seed in range(8)
    ]
    scatter = np.std([result.measured_fidelity for result in results], ddof=1)
    assert 0.4 < scatter / np.mean([result.measured_fidelity_error for result in results]) < 1.8


@pytest.mark.parametrize("kind", ["garnet", "deneb", "ecr", "iswap", "aer"])
def test_every_twirl_of_a_routed_circuit_undoes_it_on_any_gates(kind):
    prep = as_preparation(random_circuit([(0, 1), (1, 2), (0, 2)], is_complex=True))
    options = {"heralding": False} if kind in ("garnet", "deneb") else {}
    if options:
        backend = StandInServer(kind).backend()
    elif kind == "aer":
        backend = AerSimulator()
    else:
        edges = [[0, 1], [2, 1]] + [[1, 0], [1, 2]] * (kind == "iswap")
        chip = GenericBackendV2(3, ["rz", "sx", "x", kind], coupling_map=edges, noise_info=False)
        backend = AerSimulator(target=chip.target)
        if kind == "iswap":  # Aer has no such gate, but takes its matrix.
            backend.run = lambda circuits, **o: AerSimulator().run(
                [c.decompose("iswap") for c in circuits], **o
            )
    result = mirrored(backend, prep, dense_state(prep.circuit), shots=80, **options)
    assert result.measured_fidelity == pytest.approx(1)
    assert result.measured_fidelity_error == pytest.approx(0, abs=1e-9)


def test_no_gate_is_cancelled_or_dropped_before_readout():
    """Readout cannot see the CZ that end a cluster state, but its fidelity can."""
    cluster = as_preparation(Circuit(Layout(3, ((0, 1), (1, 2))), [np.pi / 2] * 3 + [0] * 5))
    backend = NoisyBackend(3)
    mirrored(backend, cluster, dense_state(cluster.circuit), shots=80, optimization_level=3)
    sizes = [circuit.count_ops().get("cz", 0) for circuit in backend.circuits]
    assert sizes == [2, 2, *[4, 4, 0] * 80]


def test_a_gate_that_cannot_be_twirled_is_refused():
    step = Entangler(RZZGate(0.3), (0, 1))
    with pytest.raises(ValueError, match="this backend runs rzz"):
        twirled([step], 4, np.random.default_rng(0))


def test_a_wrong_sign_shows():
    wrong = STATE * np.where(np.arange(32) % 8, 1, -1)
    result, true = on_a_line(depolarising(0.01), target=wrong, shots=4000)
    assert result.noiseless_fidelity == pytest.approx(abs(np.vdot(wrong, STATE)) ** 2)
    assert result.measured_fidelity == pytest.approx(true, abs=0.03)
    assert result.expected_fidelity < result.noiseless_fidelity < 0.8


def test_the_expected_fidelity_is_the_public_functions():
    backend = NoisyBackend(3)
    result = mirrored(backend, LOPSIDED, LOPSIDED_STATE, shots=80)
    assert result.expected_fidelity == pytest.approx(expected_fidelity(LOPSIDED, backend))


def test_with_free_phases_it_says_that_the_target_takes_the_circuits():
    free = replace(BRICKS, phases="free")
    result = mirrored(NoisyBackend(5), free, abs(STATE), shots=800)
    assert result.measured_fidelity == pytest.approx(1)
    assert "free phases" in repr(result)


@pytest.mark.parametrize("channel", [damping(1.0), depolarising(0.75)], ids=["decayed", "mixed"])
def test_a_state_that_is_lost_gets_a_bound_and_not_a_success(channel):
    with pytest.warns(UserWarning, match=r"only a bound.*about \d+ shots"):
        result, true = on_a_line(channel, shots=800)
    assert true < result.fidelity_bound < 0.35
    assert result.measured_fidelity + 2 * result.measured_fidelity_error >= result.fidelity_bound
    assert "below" in repr(result)


@pytest.mark.filterwarnings("ignore:.* too few for a Hellinger distance")
def test_the_shots_that_are_advised_give_an_estimate():
    with pytest.warns(UserWarning, match="only a bound"):
        few, true = on_a_line(depolarising(0.05), shots=24)
    assert true < few.fidelity_bound
    enough, _ = on_a_line(depolarising(0.05), shots=few.shots_needed)
    assert enough.fidelity_bound is None
    assert enough.measured_fidelity == pytest.approx(true, abs=3 * enough.measured_fidelity_error)


def test_a_wide_target_is_measured_in_the_order_of_its_chain():
    n, order = 27, np.random.default_rng(0).permutation(27).tolist()
    ghz = pl_vdsp.Target.from_sparse({"0" * n: 0.6, "1" * n: -0.8})
    # RY(−π/2), CZ and RY(π/2) copy a bit. The first wire has the wrong sign.
    pairs = tuple((k, k + 1) for k in range(n - 1))
    angles = [2 * np.arccos(0.6), *[-np.pi / 2] * (n - 1), *[0, np.pi / 2] * (n - 1), 0]
    prep = as_preparation(Circuit(Layout(n, pairs), angles).relabelled(order), order=order)
    backend = AerSimulator(method="matrix_product_state", n_qubits=n)
    result = mirrored(backend, prep, ghz, shots=24, layout=np.argsort(order))
    assert result.measured_fidelity == pytest.approx((0.36 - 0.64) ** 2)
    assert result.hellinger < 0.25


@pytest.mark.usefixtures("connections", "sleeps")
@pytest.mark.parametrize("failed_job", [1, 3])
def test_what_finished_of_a_mirror_is_collected(server, tmp_path, failed_job):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.1))
    server.fates, path = {failed_job: "failed"}, tmp_path / "record.json"
    with pytest.raises(JobError):
        mirrored(
            URL, LOPSIDED, LOPSIDED_STATE, shots=4000, max_circuits=50, heralding=False, record=path
        )
    with pytest.warns(UserWarning, match="shots are missing|no fidelity") as caught:
        result = collect(path)
    assert LostShotsWarning in {warning.category for warning in caught}
    assert (result.shots, len(server.requests)) == (4000, failed_job + 1)
    if failed_job == 1:
        assert "no fidelity was measured" in str(caught[-1].message)
        assert result.measured_fidelity is None
    else:
        assert result.measured_fidelity == pytest.approx(1, abs=4 * result.measured_fidelity_error)
