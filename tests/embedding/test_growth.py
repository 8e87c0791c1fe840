import numpy as np
import pytest

from pl_vdsp import Circuit
from pl_vdsp._batch.ansatz import layered_ansatz
from pl_vdsp._batch.sample import Fit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._embedding.growth import _is_trapped


@pytest.mark.parametrize(
    ("infidelities", "is_trapped"),
    [
        ({30: 0.0150, 60: 0.0144}, True),
        ({30: 0.0150, 60: 0.0100}, False),
        ({30: 0.93, 60: 0.86}, False),
        ({4: 0.23, 12: 0.23}, False),
    ],
)
def test_growth_ends_only_where_a_deep_circuit_has_stopped_gaining(infidelities, is_trapped):
    layouts = [layered_ansatz(Graph.line(10), count, False) for count in infidelities]
    circuits = [Circuit(layout, np.zeros(layout.num_angles)) for layout in layouts]
    assert _is_trapped(list(map(Fit, circuits, infidelities.values()))) == is_trapped
