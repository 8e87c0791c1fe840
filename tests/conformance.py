"""What PennyLane can do only with some versions of JAX."""

import jax
import pennylane as qml
import pytest

needs_jax_argnums = pytest.mark.skipif(
    jax.__version_info__ >= (0, 10), reason="PennyLane's argnums use what JAX 0.10 removed"
)


def assert_conforms(op, **options):
    """PennyLane captures programs with only one version of JAX, so on others that part is left."""
    can_capture = jax.__version__ == qml.capture.switches.REQUIRED_JAX_VERSION
    qml.ops.functions.assert_valid(op, skip_capture=not can_capture, **options)
