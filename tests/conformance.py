"""PennyLane's own test of an operation."""

import jax
import pennylane as qml


def assert_conforms(op, **options):
    """PennyLane captures programs with only one version of JAX, so on others that part is left."""
    can_capture = jax.__version__ == qml.capture.switches.REQUIRED_JAX_VERSION
    qml.ops.functions.assert_valid(op, skip_capture=not can_capture, **options)
