import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import pl_vdsp
from pl_vdsp import Preparation, Target, analysis, plots
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state, random_circuit

IMAGE = Target.named("ricker2d", 6)
OF_BOTH = (
    plots.entropy_by_gate,
    plots.entropy_heat_map,
    plots.spectra,
    plots.prepared_state,
    plots.state_error,
)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def prep():
    return pl_vdsp.compile_state(IMAGE, strategy="mpd", max_cx=18)


def test_the_trade_off_is_the_front(prep, ax):
    [line] = plots.infidelity_against_cx({"_a $b$": prep}, ax=ax).lines
    assert line.get_xydata().tolist() == [[p.cx_count, p.infidelity] for p in prep.front]
    assert [text.get_text() for text in ax.get_legend().texts] == [r" _a \$b\$"]


def test_the_entropy_runs_from_the_target_to_the_reduced_state(prep, ax):
    entropies = plots.entropy_by_gate(prep, IMAGE, ax=ax).lines[0].get_ydata()
    assert len(entropies) == 1 + prep.cx_count - prep.mpd_cx_count > 1
    assert entropies[0] == pytest.approx(analysis.tail_entropy(IMAGE))
    assert entropies[-1] == pytest.approx(
        analysis.tail_entropy(analysis.reduced_state(prep, IMAGE))
    )


def test_the_heat_map_has_a_cell_for_each_gate(prep, ax):
    cells = plots.entropy_heat_map(prep, IMAGE, ax=ax).images[0].get_array()
    effects = analysis.entropy_by_gate(prep, IMAGE)
    assert cells.count() == len(effects)
    assert [cells[e.bond, e.layer - 1] for e in effects] == [e.change for e in effects]


def test_the_filled_schmidt_values_are_the_tails(prep, ax):
    _, before, _, after = plots.spectra(prep, IMAGE, ax=ax).lines
    for line, state in (before, IMAGE), (after, analysis.reduced_state(prep, IMAGE)):
        assert sum(line.get_ydata()) == pytest.approx(analysis.linear_tail(state), abs=1e-4)


def test_the_circuit_shows_each_cz_once(prep, ax):
    _, layer, rest = plots.circuit(prep, ax=ax).collections
    assert len(layer.get_segments()) == prep.mpd_cx_count
    drawn = [(a[1], b[1]) for a, b in layer.get_segments() + rest.get_segments()]
    assert tuple(drawn) == prep.circuit.layout.pairs


def test_images_are_on_the_users_wires_whatever_the_order_and_the_phase():
    order, target = (2, 0, 3, 1), np.exp(0.7j) * random_state(4).reshape(2, 8)
    circuit = random_circuit([(0, 1), (2, 3), (1, 2)]).relabelled(order).with_phase(0.7)
    facts = {"infidelity": 0.5, "converged": True, "strategy": "random", "shape": (2, 8)}
    prep = Preparation(circuit=circuit, order=order, **facts)
    first, second, third = Figure().subplots(3)
    plots.target_state(target, ax=first)
    plots.prepared_state(prep, target, ax=second)
    plots.state_error(prep, target, ax=third)
    wanted, found, error = (np.asarray(ax.images[0].get_array()) for ax in (first, second, third))
    phase = np.exp(1j * Target.coerce(target).phase)
    np.testing.assert_allclose(phase * wanted, target, atol=1e-12)
    np.testing.assert_allclose(phase * found.ravel(), dense_state(circuit), atol=1e-12)
    np.testing.assert_allclose(error, found - wanted, atol=1e-12)
    assert first.images[0].get_clim() == second.images[0].get_clim()


def test_a_huge_grid_is_shown_at_evenly_spaced_points(ax):
    # exp(3x − y) on 2²⁰ by 2²⁰ points is a product state.
    rates = np.concatenate([rate / 2.0 ** np.arange(1, 21) for rate in (3, -1)])
    tensors = Target.from_mps([np.exp([[[0], [rate]]]) for rate in rates]).tensors
    shown = plots.target_state(Target(shape=(2**20, 2**20), tensors=tensors), ax=ax)
    pixels, x = shown.images[0].get_array(), np.arange(512) / 512
    np.testing.assert_allclose(pixels / pixels[0, 0], np.exp(3 * x[:, None] - x))


@pytest.mark.parametrize("state", [[1, 2], random_state(3, is_complex=True)], ids=["1", "complex"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_picture_renders_for_the_smallest_results(state):
    prep = pl_vdsp.compile_state(state, strategy="mpd")
    figure = Figure()
    axes = iter(figure.subplots(2, 4).ravel())
    for draw in OF_BOTH:
        draw(prep, state, ax=next(axes))
    plots.target_state(state, ax=next(axes))
    plots.circuit(prep, ax=next(axes))
    plots.infidelity_against_cx(prep, ax=next(axes))
    figure.savefig(io.BytesIO(), dpi=30)
    assert all(ax.has_data() for ax in figure.axes)


def test_without_axes_it_makes_a_figure(prep):
    plt.switch_backend("agg")
    figure = plots.circuit(prep).figure
    assert plt.gcf() is figure
    plt.close(figure)


@pytest.mark.parametrize("draw", OF_BOTH)
def test_another_targets_size_is_refused(draw, prep, ax):
    with pytest.raises(ValueError, match="on 6 qubits and the target on 4"):
        draw(prep, random_state(4), ax=ax)
