import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._problem import registry

PLUGIN = """
import numpy as np, pl_vdsp

class Ladder(pl_vdsp.Strategy):
    def __init__(self, rungs=1):
        self.rungs = rungs

    def search(self, problem):
        layout = pl_vdsp.Layout.from_bonds(problem.num_qubits, [0] * self.rungs, False)
        yield problem.polish(pl_vdsp.Circuit(layout, np.ones(layout.num_angles)))
"""


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    yield
    registry._installed.cache_clear()


def test_a_third_party_s_entry_point_is_found(tmp_path, monkeypatch):
    (tmp_path / "ladder_plugin.py").write_text(PLUGIN)
    record = tmp_path / "ladder-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: ladder\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[pl_vdsp.strategies]\nladder = ladder_plugin:Ladder")
    monkeypatch.syspath_prepend(tmp_path)
    strategy = pl_vdsp.get_strategy("ladder", rungs=2)
    prep = pl_vdsp.compile_state([1, 2j, 3, 4], strategy=strategy)
    assert "ladder" in pl_vdsp.list_strategies()
    assert (prep.strategy, prep.cx_count, prep.converged) == ("ladder", 2, True)


def yielding(*found):
    return type("Fixed", (pl_vdsp.Strategy,), {"search": lambda self, problem: iter(found)})


def test_a_registered_strategy_is_measured_and_not_believed():
    pl_vdsp.register_strategy("idle", yielding(pl_vdsp.CircuitBuilder(1).build()))
    with pytest.warns(pl_vdsp.ConvergenceWarning):
        prep = pl_vdsp.compile_state([0.6, 0.8], strategy="idle")
    assert (prep.strategy, prep.fidelity) == ("idle", pytest.approx(0.36))


@pytest.mark.parametrize(
    ("found", "message"),
    [(np.zeros(3), "must yield Circuit"), (pl_vdsp.CircuitBuilder(3).build(), "on 3 qubits")],
)
def test_a_strategy_s_mistake_is_named(found, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pl_vdsp.compile_state([1, 0], strategy=yielding(found)())


def test_unknown_names_and_options_list_the_known_ones():
    with pytest.raises(ValueError, match=r"'gready'.*auto, exact, global, greedy, mpd, pqc"):
        pl_vdsp.get_strategy("gready")
    with pytest.raises(TypeError, match=r"'layer'.*layers, polish"):
        pl_vdsp.get_strategy("mpd", layer=3)
    with pytest.raises(ValueError, match="already named 'auto'"):
        pl_vdsp.register_strategy("auto", yielding())


def polishing(layout):
    def search(self, problem):
        yield problem.polish(pl_vdsp.Circuit(layout, np.ones(layout.num_angles)))

    return type("Polishing", (pl_vdsp.Strategy,), {"search": search})()


def test_a_complex_layout_can_be_polished_on_real_data():
    layout = pl_vdsp.Layout(2, ((0, 1),), is_complex=True)
    assert pl_vdsp.compile_state([1, 2, 3, -4], strategy=polishing(layout)).infidelity < 1e-10


@pytest.mark.parametrize("layout", [pl_vdsp.Layout(3, ((0, 2),)), pl_vdsp.Layout(2)])
def test_a_layout_that_the_kernel_cannot_take_is_refused(layout):
    with pytest.raises(ValueError, match="This problem needs 3 qubits"):
        pl_vdsp.compile_state(np.arange(8), strategy=polishing(layout))
