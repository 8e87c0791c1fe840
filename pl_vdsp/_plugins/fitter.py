"""From features in any interface to angles in the same one."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from autograd.tracer import getval

from pl_vdsp._circuit import Layout
from pl_vdsp._embedding.embed import Embedded, embed, fixed_layout
from pl_vdsp._plugins.features import Reader, Reading, as_tensor, is_traced, is_trainable
from pl_vdsp._plugins.gradients import linked
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._support.callers import calling_modules, users_stacklevel
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers

# PennyLane's gradient transforms build a tape from JAX features with no sign that these are
# trainable, and then call the circuit again from this module, for the Jacobian of its angles.
_SECOND_PASS = "pennylane.transforms.core.cotransform_cache"
# A gradient is wrong by about as much as the angles differ between the two.
_UNMOVED = 1e-4


class Fitted(NamedTuple):
    """Angles that are tied to the features, their layout, and each row's fidelity if known."""

    angles: Any
    layout: Layout
    fidelity: RealArray | None


@dataclass(frozen=True)
class Fitter:
    """All that an embedding was told, but its features.

    With ``may_search``, one vector that needs no gradient gets the circuit of ``compile_state``.
    """

    reader: Reader
    request: Request
    like: Batch | None
    may_search: bool = False

    def __post_init__(self) -> None:
        if self.request.is_free:
            raise ValueError(
                "like was compiled with phases='free', so its gates match only probabilities, and "
                "an embedding must prepare the amplitudes. Compile it with fixed phases, or use "
                "compile_batch(rows, like=like).template(wires) where nothing interferes."
            )

    def angles_for(self, features: Any) -> Fitted:
        """The angles for one sample or a batch, in the interface of ``features``."""
        features = as_tensor(features)
        return self._traced(features) if is_traced(features) else self._concrete(features)

    def _concrete(self, features: Any) -> Fitted:
        needs_gradient = is_trainable(features)
        given = as_numbers(getval(features), "The feature array")
        reading = self.reader.reading(given.shape)
        values = given.reshape(*reading.axes, -1)
        interface = qml.math.get_interface(features)
        # A function must give the same with jax.jit as without, and so cannot search for gates.
        onto = self._fixed_layout(reading, values) if interface == "jax" else None
        found = self._fit(reading, values, needs_gradient, onto)
        # They stay float64, so that probabilities sum to 1.
        angles = found.angles.reshape(*reading.axes, -1)

        def pull_back(slopes: RealArray) -> Array:
            in_amplitudes = found.pull_back(np.atleast_2d(slopes))
            return reading.pull_back(values, in_amplitudes).reshape(given.shape)

        if needs_gradient or interface == "torch":
            angles = linked(features, angles, pull_back)
        return Fitted(angles, found.layout, found.fidelities.reshape(reading.axes)[()])

    def _traced(self, features: Any) -> Fitted:
        from pl_vdsp._plugins.jax_angles import flat_samples, traced_angles

        reading = self.reader.reading(features.shape)
        if (layout := self._fixed_layout(reading, features)) is None:
            strategy = (
                "" if self.request.strategy.learns_layout else ", and leave strategy at 'auto'"
            )
            raise TypeError(
                "The features are being traced by jax.jit, vmap or grad, so the gates must be "
                f"chosen without their values. Pass max_cx or like{strategy}. Or compile first, "
                "with batch = pl_vdsp.compile_batch(rows), and apply batch.template(wires, "
                "angles=angles) to traced rows of batch.angles."
            )
        method = self._fit_as_before if _SECOND_PASS in calling_modules() else self._fit
        fit = partial(method, reading, onto=layout)
        angles = traced_angles(flat_samples(features, reading), reading, fit, layout.num_angles)
        return Fitted(angles, layout, None)

    def _fixed_layout(self, reading: Reading, features: Any) -> Layout | None:
        padding = reading.padding
        is_complex = np.iscomplexobj(features) or (padding.size and np.iscomplexobj(padding))
        return fixed_layout(self.reader.num_qubits, self.request, self.like, bool(is_complex))

    def _fit(
        self, reading: Reading, values: Array, needs_gradient: bool, onto: Layout | None
    ) -> Embedded:
        is_fixed = values.ndim == 1 and onto is None and not needs_gradient
        found = embed(
            reading.rows(values),
            self.request,
            self.like,
            is_searched=self.may_search and is_fixed,
            is_trainable=needs_gradient,
            onto=onto,
        )
        found.warn_of_a_small_budget(users_stacklevel())
        found.warn_of_misses(users_stacklevel())
        return found

    def _fit_as_before(
        self, reading: Reading, values: Array, needs_gradient: bool, onto: Layout
    ) -> Embedded:
        """The same, unless the gates for a gradient change angles that are on a tape already."""
        before = self._fit(reading, values, False, onto)
        found = self._fit(reading, values, needs_gradient, onto)
        if not np.allclose(found.angles, before.angles, rtol=0, atol=_UNMOVED):
            raise ValueError(
                "PennyLane's gradient and metric transforms cannot reach these JAX features, whose "
                "fit changes for a gradient. Use jax.grad with any diff_method, or torch."
            )
        return found
