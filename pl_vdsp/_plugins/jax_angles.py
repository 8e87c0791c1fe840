"""Angles for features that JAX traces: the fit runs as a callback, once they have values."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from pl_vdsp._batch.embed import Embedded
from pl_vdsp._plugins.gradients import FIRST_ORDER_ONLY
from pl_vdsp._support.types import Array

#: Fits one vector or a batch on a fixed layout. The flag says whether a gradient will be asked for.
Fit = Callable[[Array, bool], Embedded]


def traced_angles(features: Any, fit: Fit, num_angles: int) -> Any:
    """The angles as a function of ``features``, under ``jit``, ``vmap`` and first derivatives.

    The derivative is a whole Jacobian, so JAX can run it forwards and backwards. It takes one
    vector for each angle, as backpropagation through the circuit does.
    """
    real = jax.dtypes.canonicalize_dtype(float)
    scalar = jax.dtypes.canonicalize_dtype(complex) if np.iscomplexobj(features) else real
    angles_type = jax.ShapeDtypeStruct((*features.shape[:-1], num_angles), real)
    jacobian_type = jax.ShapeDtypeStruct((*angles_type.shape, features.shape[-1]), scalar)

    def solve(values: Any, is_trainable: bool) -> tuple[Array, ...]:
        values = np.asarray(values)
        # Each vmap adds an axis in front, and all its rows are fitted side by side.
        *axes, length = values.shape
        found = fit(values.reshape(-1, length) if axes else values, is_trainable)
        angles = found.angles.reshape(*axes, num_angles).astype(real)
        if not is_trainable:
            return (angles,)
        each_angle = np.broadcast_to(np.eye(num_angles), (math.prod(axes), num_angles, num_angles))
        pulled = found.pull_back(each_angle)[..., :length].reshape(*angles.shape, length)
        return angles, (pulled.conj() if np.iscomplexobj(values) else pulled.real).astype(scalar)

    @jax.custom_jvp  # type: ignore[untyped-decorator]
    def angles_of(x: Any) -> Any:
        return _call(lambda values: solve(values, False), (angles_type,), x)[0]

    @jax.custom_jvp  # type: ignore[untyped-decorator]
    def linearised(x: Any) -> Any:
        return _call(lambda values: solve(values, True), (angles_type, jacobian_type), x)

    def push_forward(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        angles, jacobian = linearised(*primals)
        return angles, jax.numpy.einsum("...af,...f->...a", jacobian, *tangents).real

    angles_of.defjvp(push_forward)
    linearised.defjvp(_refuse)
    return angles_of(features)


def _call(function: Callable[[Any], Any], result_types: Any, features: Any) -> Any:
    return jax.pure_callback(function, result_types, features, vmap_method="expand_dims")


def _refuse(*_: Any) -> Any:
    raise NotImplementedError(FIRST_ORDER_ONLY)
