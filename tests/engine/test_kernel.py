"""The compiled kernel against a plain NumPy twin."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._engine import sweeps
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.kernel.jit import _watch_all_sources
from pl_vdsp._engine.mps import MPS, Truncation, merge
from pl_vdsp._engine.overlap import Overlap, run_dense
from pl_vdsp._engine.polish import descend
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import any_circuit

PRECISIONS = pytest.mark.parametrize(("loss", "tolerance"), [(0.0, 1e-13), (1.0, 2e-6)])


def plain_overlap(bra, ket, circuit):
    layout, matrices = circuit.layout, circuit.matrices()
    state = ket.reshape([2] * layout.num_qubits).astype(complex)
    for slot, wire in enumerate(layout.slot_wires):
        gate, side = divmod(slot - layout.num_qubits, 2)
        if gate >= 0 and side == 0:
            np.moveaxis(state, layout.pairs[gate], (0, 1))[1, 1, ...] *= -1
        state = np.moveaxis(np.tensordot(matrices[slot], state, (1, wire)), 0, wire)
    return np.vdot(bra, state)


def plain_value(bra, ket, circuit):
    """The overlap and its derivatives, each half the overlap with that angle turned by π."""
    turns = np.pi * np.eye(circuit.angles.size)[:-1]
    turned = [plain_overlap(bra, ket, replace(circuit, angles=circuit.angles + t)) for t in turns]
    return plain_overlap(bra, ket, circuit), np.reshape(turned, circuit.slots.shape) / 2


def tensors(n, is_complex, rank, seed):
    state = random_state(n, is_complex=is_complex, seed=seed)
    return MPS.from_dense(state, Truncation(max_bond=rank)).tensors


def assert_same(found, expected, tolerance):
    assert found[0] == pytest.approx(expected[0], abs=tolerance)
    np.testing.assert_allclose(found[1], expected[1], atol=tolerance)


@PRECISIONS
@pytest.mark.parametrize("n", [1, 2, 3, 4, 7])
def test_a_dense_plan_takes_any_pairs(is_complex, n, loss, tolerance):
    circuit, bra = any_circuit(n, 5 * (n - 1), is_complex), random_state(n, is_complex=is_complex)
    found = Overlap(bra).plan(circuit.layout.pairs, loss).value(circuit.slots)
    assert_same(found, plain_value(bra, np.eye(1, 2**n), circuit), tolerance)
    np.testing.assert_allclose(
        run_dense(circuit.layout, circuit.slots[None])[0],
        dense_state(circuit.with_phase(0)),
        atol=1e-13,
    )


@PRECISIONS
@pytest.mark.parametrize(("rank", "reach"), [(0, 1), (0, 5), (1, 2), (3, 1), (8, 3)])
def test_every_way_to_cut_a_chain_gives_the_plain_result(is_complex, rank, reach, loss, tolerance):
    circuit, bra = any_circuit(6, 11, is_complex, reach), tensors(6, is_complex, 5, seed=1)
    ket = tensors(6, is_complex, rank, seed=2) if rank else None
    expected = plain_value(merge(bra), merge(ket) if ket else np.eye(1, 64), circuit)
    overlap = Overlap(bra, ket)
    for is_cut in product([False, True], repeat=5):
        stops = [k + 1 for k in range(6) if (*is_cut, True)[k]]
        cuts = np.array([min(stop for stop in stops if stop > k) for k in range(6)])
        contraction = overlap.plan_chain(circuit.layout.pairs, loss, cuts)
        assert contraction.network is not None
        assert_same(contraction.value(circuit.slots), expected, tolerance)


@PRECISIONS
def test_quarter_turns_are_as_exact_as_any_angle(is_complex, loss, tolerance):
    circuit, bra = any_circuit(5, 20, is_complex), random_state(5, is_complex=is_complex)
    circuit = replace(circuit, angles=np.round(circuit.angles) * np.pi / 2)
    found = Overlap(bra).plan(circuit.layout.pairs, loss).value(circuit.slots)
    assert_same(found, plain_value(bra, np.eye(1, 32), circuit), tolerance)


def test_sweeps_agree_while_they_truncate_nothing(is_complex):
    circuit = any_circuit(6, 12, is_complex)
    bra, ket = tensors(6, is_complex, 8, seed=1), tensors(6, is_complex, 2, seed=2)
    found = sweeps.value(bra, ket, np.array(circuit.layout.pairs), circuit.slots)
    assert_same(found, plain_value(merge(bra), merge(ket), circuit), 1e-7)


def test_a_long_chain_costs_in_proportion_to_its_length():
    def cost(n):
        pairs = [(k, k + 1) for k in [*range(0, n - 1, 2), *range(1, n - 1, 2)] * 3]
        return Overlap([np.ones((1, 2, 1))] * n).plan(pairs).cost

    assert cost(200) < 5 * cost(50)


@PRECISIONS
def test_free_phases_give_the_classical_fidelity_and_its_gradient(is_complex, loss, tolerance):
    circuit, bra = any_circuit(5, 9, is_complex), random_state(5, is_complex=is_complex)
    state = dense_state(circuit.with_phase(0))
    value, slopes = plain_value(abs(bra) * state / abs(state), np.eye(1, 32), circuit)
    contraction = Overlap(bra, is_free=True).plan(circuit.layout.pairs, loss)
    assert value == pytest.approx(abs(bra) @ abs(state))
    assert_same(contraction.real_part(circuit.slots), (value.real, slopes.real), 10 * tolerance)


@pytest.mark.parametrize(("loss", "reached"), [(0.0, 1e-13), (1.0, 1e-8)])
def test_a_descent_finds_a_nearby_exact_circuit_and_reports_its_loss(is_complex, loss, reached):
    circuit = any_circuit(5, 7, is_complex)
    [bra] = run_dense(circuit.layout, circuit.slots[None])
    start = circuit.slots + np.random.default_rng(0).normal(0, 0.1, circuit.slots.shape)
    contraction = Overlap(bra).plan(circuit.layout.pairs, loss)
    for evaluations in 10, 2000:
        found = descend(contraction, start, Stopping(evaluations, 1e-9))
        state = dense_state(pl_vdsp.Circuit.from_slots(circuit.layout, found.slots))
        assert found.infidelity == pytest.approx(1 - abs(np.vdot(bra, state)) ** 2, 1e-3, reached)
    assert found.loss < reached


def test_an_exact_circuit_s_loss_is_a_zero_without_a_sign():
    contraction = Overlap([np.array([1.0, 0.0]).reshape(1, 2, 1)] * 30).plan([])
    loss = descend(contraction, np.zeros((30, 1)), Stopping(1)).loss
    assert (loss, np.signbit(loss)) == (0, False)


def test_slots_of_another_layout_are_refused():
    contraction = Overlap(random_state(3)).plan(list(combinations(range(3), 2)))
    with pytest.raises(ValueError, match=r"slots of shape \(9, 1\)"):
        contraction.value(np.zeros((7, 1)))


def python(code, folder, **environment):
    environment = {**os.environ, "PYTHONPATH": str(folder), **environment}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_run_that_compiles_the_kernels_and_one_that_loads_them_agree_bit_for_bit(tmp_path):
    code = (
        "import pl_vdsp\n"
        "target = pl_vdsp.Target.named('ricker2d', 8)\n"
        "print(pl_vdsp.compile_state(target, fidelity=0.9999, effort=0.3).circuit.angles.tolist())"
    )
    root = Path(__file__).parents[2]
    cold, cached = (python(code, root, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling" in cold.stderr
    assert "compiling" not in cached.stderr
    assert cold.stdout == cached.stdout


def test_the_vector_code_runs_on_a_processor_with_no_extensions(tmp_path):
    code = (
        "from tests.engine import test_kernel as t\n"
        "t.test_a_dense_plan_takes_any_pairs(False, 7, 1.0, 2e-6)\n"
        "t.test_every_way_to_cut_a_chain_gives_the_plain_result(False, 3, 2, 0.0, 1e-13)"
    )
    root = Path(__file__).parents[2]
    python(code, root, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with a kernel that calls a function in another file."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(pl_vdsp.__file__).parent, tmp_path / "pl_vdsp", ignore=ignore)
    folder, jit = tmp_path / "pl_vdsp/_engine/kernel", "from pl_vdsp._engine.kernel.jit import *\n"
    (folder / "inner.py").write_text(f"{jit}@subroutine\ndef inner(): return 1\n")
    outer = f"{jit}from .inner import inner\n@kernel\ndef outer(): return inner()\n"
    (folder / "outer.py").write_text(outer)
    return folder, "from pl_vdsp._engine.kernel.outer import outer; print(outer())"


def test_the_cache_serves_until_any_file_of_the_kernel_changes(install, tmp_path):
    folder, code = install
    runs = [python(code, tmp_path) for _ in range(2)]
    (folder / "inner.py").write_text((folder / "inner.py").read_text().replace("1", "22"))
    runs.append(python(code, tmp_path))
    assert [run.stdout.strip() for run in runs] == ["1", "1", "22"]
    assert ["compiling" in run.stderr for run in runs] == [True, False, True]


def test_a_numba_without_the_private_cache_attributes_still_serves():
    _watch_all_sources(compiled := SimpleNamespace(), python)
    assert not vars(compiled)


def test_with_nowhere_to_write_it_runs_and_says_how_to_get_a_cache(install, tmp_path):
    folder, code = install
    # A file in a folder's place stops root too, as permissions would not.
    (blocked := folder / "__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    done = python(code, tmp_path, NUMBA_CACHE_DIR="", **nowhere)
    assert done.stdout.strip() == "1"
    assert "Set NUMBA_CACHE_DIR" in done.stderr
