"""Recover the constants that ``jax.jit`` hides.

It traces every operation, even on constants, so a fixed vector has no value once PennyLane has
normalised it. JAX has no public way to ask for one, so this reads its record of operations. Where
a version of JAX keeps that otherwise, the features simply count as traced.
"""

from typing import Any

import jax


def folded(array: Any) -> Any:
    """The value of a tracer that depends on no traced argument, and otherwise ``array`` itself."""
    try:
        return _evaluate(array)
    except Exception:  # The record is private, so a new version of JAX can fail in any way.
        return array


def _evaluate(array: Any) -> Any:
    values: dict[int, Any] = {}
    pending = [array]
    while pending:
        tracer = pending[-1]
        if id(tracer) in values or not isinstance(tracer, jax.core.Tracer):
            values.setdefault(id(pending.pop()), tracer)
            continue
        inputs = _inputs(tracer)
        if any(item is None for item in inputs):
            return array
        if unknown := [item for item in inputs if id(item) not in values]:
            pending += unknown
        else:
            values[id(tracer)] = _output(tracer, [values[id(item)] for item in inputs])
    return values[id(array)]


def _inputs(tracer: Any) -> list[Any]:
    """What ``tracer`` is computed from. None stands for what is not known until the run."""
    if not hasattr(tracer, "parent"):  # The tracers of vmap and grad keep no record.
        return [None]
    if tracer.parent is None:
        return [tracer.get_const()]
    return [None] if tracer.parent.effects else list(tracer.parent.in_tracers)


def _output(tracer: Any, inputs: list[Any]) -> Any:
    """Run the one operation that gave ``tracer``."""
    if (step := tracer.parent) is None:
        return inputs[0]
    bound = step.primitive.get_bind_params(step.params)
    # JAX 0.7 gives an operation's inner functions apart, and 0.10 among its parameters.
    functions, parameters = bound if isinstance(bound, tuple) else ((), bound)
    with jax.core.eval_context():
        results = step.primitive.bind(*functions, *inputs, **parameters)
    return results[step.outvars.index(tracer.val)] if step.primitive.multiple_results else results
