"""Pictures of images, distributions, batches and chips."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import pl_vdsp
from pl_vdsp import Target, plots
from pl_vdsp.plots._batch_report import before_and_after
from pl_vdsp.plots._chip import _arrange
from tests.plain_circuits import random_circuit
from tests.results.test_preparation import example

COLOUR = np.random.default_rng(0).random((2, 2, 2, 3))


def new_ax():
    return Figure().subplots()


def test_a_colour_image_shows_in_colour():
    target = Target.from_image(COLOUR[0], "mcrqi", "z")
    prep = pl_vdsp.compile_state(target, strategy="mpd", max_cx=4)
    [before] = plots.target_state(target, ax=new_ax()).images
    [after] = plots.prepared_state(prep, target, ax=new_ax()).images
    [error] = plots.state_error(prep, target, ax=new_ax()).images
    np.testing.assert_allclose(before.get_array(), COLOUR[0])
    np.testing.assert_allclose(after.get_array(), prep.image())
    np.testing.assert_allclose(error.get_array(), np.linalg.norm(prep.image() - COLOUR[0], axis=2))


def test_a_batchs_samples_stand_over_what_is_prepared():
    batch = pl_vdsp.compile_batch(COLOUR, representation="mcrqi", max_cx=1, effort=0.1)[::-1]
    shown = [ax.images[0].get_array() for ax in before_and_after(batch, COLOUR).axes if ax.images]
    np.testing.assert_allclose(shown, [*COLOUR[::-1], *batch.images()], atol=1e-12)


def test_a_distribution_shows_probabilities_over_its_values():
    [line] = plots.target_state(Target.from_probabilities([1, 3], (10, 14)), ax=new_ax()).lines
    np.testing.assert_allclose(line.get_xydata(), [[11, 0.25], [13, 0.75]])
    target = Target.from_probabilities([[1, 2], [3, 4]], [(0, 1), (5, 7)])
    [image] = plots.target_state(target, ax=new_ax()).images
    assert list(image.get_extent()) == [0, 1, 5, 7]
    np.testing.assert_allclose(image.get_array(), [[0.2, 0.4], [0.1, 0.3]])


def test_free_phases_are_no_error():
    prep = replace(example(), phases="free")
    [image] = plots.state_error(prep, np.abs(prep.state()).reshape(2, 4), ax=new_ax()).images
    np.testing.assert_allclose(image.get_array(), 0, atol=1e-7)


@pytest.mark.parametrize("sides", [(4, 5), (2, 8), (1, 6), (2, 2)])
def test_a_lattice_is_drawn_as_one_however_it_is_numbered(sides):
    lattice = nx.grid_2d_graph(*sides)
    numbers = np.random.default_rng(0).permutation(len(lattice)).tolist()
    graph = nx.relabel_nodes(lattice, dict(zip(lattice, numbers, strict=True)))
    points = _arrange(graph)
    assert {abs(points[a] - points[b]) for a, b in graph.edges} == {1}
    assert (np.ptp(points.imag) + 1, np.ptp(points.real) + 1) == sides


def test_the_chip_counts_each_edges_gates():
    circuit = random_circuit([(0, 2), (2, 1), (2, 0), (0, 2)])
    on_a_line = {"coupling": ((4, 5), (5, 6), (6, 7)), "placement": (5, 7, 6)}
    ax = plots.chip(replace(example(), circuit=circuit, **on_a_line), ax=new_ax())
    counts = {text.get_position()[0]: text.get_text() for text in ax.texts if text.get_bbox_patch()}
    wires = {t.get_text(): t.get_position()[0] for t in ax.texts if t.get_color() == "white"}
    assert counts == {(wires["0"] + wires["2"]) / 2: "3", (wires["1"] + wires["2"]) / 2: "1"}
