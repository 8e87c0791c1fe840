"""Data that trips up other state preparations, all the way from compile_state to a device."""

import numpy as np
import pennylane as qml
import pytest

import pl_vdsp


def run(data, measurement, device="default.qubit", shots=None):
    prep = pl_vdsp.compile_state(data, strategy="mpd", fidelity=1 - 1e-9)
    tape = qml.tape.QuantumScript([prep.template()], [measurement], shots=shots)
    return qml.execute([tape], qml.device(device, wires=prep.num_qubits))[0]


@pytest.mark.parametrize("state", [[-1, 0], [0, 0, -1j, 0], [0.5, -0.5, 0.5, 0.5]], ids=str)
def test_the_very_vector_is_prepared_sign_included(state):
    np.testing.assert_allclose(run(state, qml.state()), state, atol=1e-7)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_narrow_types_can_be_sampled(dtype):
    probabilities = run(np.array([200, 100, 50, 25], dtype), qml.probs(), shots=20_000)
    np.testing.assert_allclose(probabilities, np.array([64, 16, 4, 1]) / 85, atol=0.02)


def test_a_mostly_zero_image_gives_no_nan_on_default_mixed():
    image = np.zeros((4, 4))
    image[0, 1], image[3, 2] = 0.6, 0.8
    probabilities = run(image, qml.probs(), "default.mixed")
    np.testing.assert_allclose(probabilities, image.ravel() ** 2, atol=1e-7)
