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
from pl_vdsp._plugins.gradients import FIRST_ORDER_ONLY
from pl_vdsp._support.types import Array


def traced_angles(features: Any, fit: Callable[[Array, bool], Embedded], num_angles: int) -> Any:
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
        jacobian = pulled[..., :length].reshape(*angles.shape, length).conj()
        return angles, (jacobian if np.iscomplexobj(values) else jacobian.real).astype(scalar)

    if is_capturing():
        raise TypeError(
            "qml.qjit has no callbacks under program capture, so traced features cannot be fitted. "
            "Call qml.capture.disable(), or compile first, with batch = pl_vdsp.compile_batch(rows)"
            ", and apply batch.template(wires, angles=angles) to traced rows of batch.angles."
        )
    if qml.compiler.active():
        # qml.qjit cannot compile JAX's callbacks. Its own refuse to be differentiated.
        import catalyst

        return catalyst.pure_callback(plain, angles_type)(features)

    def push_forward(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        angles, jacobian = linearised(*primals)
        return angles, jax.numpy.einsum("...af,...f->...a", jacobian, *tangents).real

    angles_of = _callback(plain, scalar, angles_type)
    angles_of.defjvp(push_forward)
    linearised = _callback(with_jacobian, scalar, (angles_type, jacobian_type))
    linearised.defjvp(_refuse)
    return angles_of(features)


def _callback(function: Callable[[Any], Any], scalar: Any, result_types: Any) -> Any:
    """``function`` of a ``scalar`` array made traceable, with its derivative still to be defined.

    Numbers cross as 32-bit words. JAX may call from a thread on which the user's ``enable_x64``
    does not hold, and would round them there.
    """

    def on_words(words: Any) -> Any:
        results = function(np.ascontiguousarray(words).view(scalar))
        return jax.tree.map(lambda part: np.ascontiguousarray(part).view(np.uint32), results)

    def in_words(kind: Any) -> Any:
        *axes, length = kind.shape
        return jax.ShapeDtypeStruct((*axes, length * kind.dtype.itemsize // 4), np.uint32)

    def traceable(features: Any) -> Any:
        words, types = features.astype(scalar).view(np.uint32), jax.tree.map(in_words, result_types)
        results = jax.pure_callback(on_words, types, words, vmap_method="expand_dims")
        return jax.tree.map(lambda part, kind: part.view(kind.dtype), results, result_types)

    return jax.custom_jvp(traceable)


def _refuse(*_: Any) -> Any:
    raise NotImplementedError(FIRST_ORDER_ONLY)
