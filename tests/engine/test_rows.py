import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._engine.rows.overlaps import RowOverlaps
from tests.embeddings import random_rows, unit
from tests.plain_circuits import dense_state


@pytest.mark.parametrize(
    ("qubits", "pairs"), [(1, ()), (2, ((0, 1),)), (5, ((4, 1), (1, 2), (0, 4)))]
)
def test_overlaps_gradients_and_states_are_the_plain_simulators(qubits, pairs, is_complex):
    layout = Layout(qubits, pairs, is_complex)
    bras = unit(random_rows((3, 2**qubits), is_complex=is_complex))
    angles, direction = random_rows((2, 3, layout.num_angles - 1), seed=1)

    def states(angles):
        return np.array([dense_state(Circuit(layout, np.append(row, 0))) for row in angles])

    def overlaps(angles):
        return np.sum(bras.conj() * states(angles), axis=1)

    ahead, behind = (abs(overlaps(angles + h * direction)) ** 2 for h in (1e-6, -1e-6))
    for is_single, tolerance in (False, 1e-8), (True, 1e-5):
        found, slopes = RowOverlaps(layout, bras, is_single).value(angles)
        np.testing.assert_allclose(found, overlaps(angles), atol=tolerance)
        along = np.sum(slopes * direction, axis=1)
        np.testing.assert_allclose(along, (ahead - behind) / 2e-6, atol=tolerance)
    weights = random_rows(3, is_complex=is_complex)
    total = RowOverlaps(layout, bras).weighted_states([(weights, angles), (2 * weights, direction)])
    expected = weights[:, None] * (states(angles) + 2 * states(direction))
    np.testing.assert_allclose(total, expected, atol=1e-12)
