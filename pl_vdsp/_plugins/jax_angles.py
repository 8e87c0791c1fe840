"""Angles for features that JAX traces: the fit runs as a callback, once they have values.

Their derivative is a whole Jacobian, so JAX can run it forwards and backwards. It takes one vector
for each angle, as backpropagation through the circuit does.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import pennylane as qml

from pl_vdsp._embedding.embed import Embedded
from pl_vdsp._export.catalyst import is_capturing
from pl_vdsp._plugins.features import Reading
from pl_vdsp._plugins.jax_callback import on_host
from pl_vdsp._support.types import Array


def flat_samples(features: Any, reading: Reading) -> Any:
    """Each sample as a row. Integer pixels are scaled here, since a callback gets only floats."""
    flat = features.reshape(*reading.axes, reading.length)
    white = 1.0 if reading.pictures is None else reading.pictures.white(features.dtype)
    return flat if white == 1 else flat / white


def traced_angles(
    features: Any, reading: Reading, fit: Callable[[Array, bool], Embedded], num_angles: int
) -> Any:
    """The angles as a function of ``features``, under ``jit``, ``vmap`` and first derivatives.

    ``fit`` takes a vector or a batch, and whether a gradient is wanted. It keeps to one layout.
    """
    real = jax.dtypes.canonicalize_dtype(float)
    scalar = jax.dtypes.canonicalize_dtype(complex) if np.iscomplexobj(features) else real
    angles_type = jax.ShapeDtypeStruct((*features.shape[:-1], num_angles), real)
    jacobian_type = jax.ShapeDtypeStruct((*angles_type.shape, features.shape[-1]), scalar)

    def solve(values: Any, is_trainable: bool) -> tuple[Embedded, Array]:
        # Each vmap adds an axis in front, and all its rows are fitted side by side.
        *axes, length = values.shape
        found = fit(np.asarray(values).reshape((-1, length) if axes else length), is_trainable)
        return found, found.angles.reshape(*axes, num_angles).astype(real)

    def plain(values: Any) -> Array:
        return solve(values, False)[1]

    def with_jacobian(values: Any) -> tuple[Array, Array]:
        found, angles = solve(values, True)
        rows, length = math.prod(values.shape[:-1]), values.shape[-1]
        pulled = found.pull_back(
            np.broadcast_to(np.eye(num_angles), (rows, num_angles, num_angles))
        )
        jacobian = reading.pull_back(np.asarray(values).reshape(rows, length), pulled)
        return angles, jacobian.reshape(*angles.shape, length).conj().astype(scalar)

    if qml.compiler.active() or is_capturing():
        return _under_qjit(plain, angles_type, features)

    def push_forward(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        angles, jacobian = linearised(*primals)
        return angles, jax.numpy.einsum("...af,...f->...a", jacobian, *tangents).real

    angles_of: Any = jax.custom_jvp(on_host(plain, scalar, angles_type))
    angles_of.defjvp(push_forward)
    linearised = on_host(with_jacobian, scalar, (angles_type, jacobian_type))
    return angles_of(features)


def traced_backwards(
    features: Any,
    forward: Callable[[Array], Array],
    backward: Callable[[Array, Array], Array],
    num_angles: int,
) -> Any:
    """The same where only reverse mode is affordable. Both functions take a stack of rows.

    ``backward`` also takes a cost's derivatives in the angles, and gives those in the rows.
    """
    real = jax.dtypes.canonicalize_dtype(float)
    scalar = jax.dtypes.canonicalize_dtype(complex) if np.iscomplexobj(features) else real
    length = features.shape[-1]
    angles_type = jax.ShapeDtypeStruct((*features.shape[:-1], num_angles), real)

    def plain(values: Any) -> Array:
        angles = forward(np.array(values).reshape(-1, length))
        return angles.reshape(*values.shape[:-1], num_angles).astype(real)

    def pulled(both: Any) -> Array:
        rows = np.array(both).reshape(-1, length + num_angles)
        # JAX's complex gradient is the conjugate of torch's.
        slopes = backward(rows[:, :length], rows[:, length:].real.astype(float)).conj()
        return slopes.reshape(*both.shape[:-1], length).astype(scalar)

    if qml.compiler.active() or is_capturing():
        return _under_qjit(plain, angles_type, features)
    ahead = on_host(plain, scalar, angles_type)
    back = on_host(pulled, scalar, jax.ShapeDtypeStruct(features.shape, scalar))
    angles_of: Any = jax.custom_vjp(ahead)
    angles_of.defvjp(
        lambda values: (ahead(values), values),
        lambda values, slopes: (back(jax.numpy.concatenate([values, slopes], -1)),),
    )
    return angles_of(features.astype(scalar))


def _under_qjit(plain: Callable[[Any], Array], angles_type: Any, features: Any) -> Any:
    if is_capturing():
        raise TypeError(
            "qml.qjit has no callbacks under program capture, so traced features cannot be fitted. "
            "Call qml.capture.disable(), or compile first, with batch = pl_vdsp.compile_batch(rows)"
            ", and apply batch.template(wires, angles=angles) to traced rows of batch.angles."
        )
    # qml.qjit cannot compile JAX's callbacks. Its own refuse to be differentiated.
    import catalyst

    return catalyst.pure_callback(plain, angles_type)(features)
