"""Call NumPy code from a function that JAX traces."""

from collections.abc import Callable
from typing import Any, cast

import jax
import numpy as np

from pl_vdsp._plugins.gradients import FIRST_ORDER_ONLY
from pl_vdsp._support.types import Array


def on_host(function: Callable[[Any], Any], scalar: Any, result_types: Any) -> Callable[[Any], Any]:
    """``function`` of a ``scalar`` array made traceable, with its derivative still to be defined.

    Numbers cross as 32-bit words. JAX may call from a thread on which the user's ``enable_x64``
    does not hold, and would round them there. JAX takes the derivative of words to be zero, so
    one that the caller has not defined is refused.
    """

    def on_words(words: Any) -> Any:
        results = function(np.ascontiguousarray(words).view(scalar))
        return jax.tree.map(lambda part: np.ascontiguousarray(part).view(np.uint32), results)

    def in_words(kind: Any) -> Any:
        *axes, length = kind.shape
        return jax.ShapeDtypeStruct((*axes, length * kind.dtype.itemsize // 4), np.uint32)

    def traceable(values: Any) -> Any:
        words, types = values.astype(scalar).view(np.uint32), jax.tree.map(in_words, result_types)
        results = jax.pure_callback(on_words, types, words, vmap_method="expand_dims")
        return jax.tree.map(lambda part, kind: part.view(kind.dtype), results, result_types)

    guarded = jax.custom_jvp(traceable)
    guarded.defjvp(_refuse)
    return cast(Callable[[Any], Any], guarded)


def _refuse(*_: Any) -> Any:
    raise NotImplementedError(FIRST_ORDER_ONLY)


def traced_state(
    angles: Any,
    size: int,
    states: Callable[[Array], Array],
    slopes: Callable[[Array, Array], Array],
) -> Any:
    """``states(angles)``, each of ``size`` amplitudes, whose gradient is ``slopes(angles, g)``."""
    real, scalar = map(jax.dtypes.canonicalize_dtype, (float, complex))
    count, state_type = angles.shape[-1], jax.ShapeDtypeStruct((*angles.shape[:-1], size), scalar)
    forward = on_host(lambda values: states(values).astype(scalar), real, state_type)
    backward = on_host(
        # JAX's complex gradient is the conjugate of torch's.
        lambda both: slopes(both[..., :count].real, both[..., count:].conj()).astype(real),
        scalar,
        jax.ShapeDtypeStruct(angles.shape, real),
    )
    state_of: Any = jax.custom_vjp(forward)
    state_of.defvjp(
        lambda values: (forward(values), values),
        lambda values, cotangent: (backward(jax.numpy.concatenate([values, cotangent], -1)),),
    )
    return state_of(angles.astype(real))
