"""From features in any interface to a trained encoder's angles in the same one."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
import torch
from autograd.tracer import getval

from pl_vdsp._encoder.encoder import Encoder
from pl_vdsp._plugins.features import Reader, Reading, as_tensor, is_traced, is_trainable
from pl_vdsp._plugins.fitter import Fitted
from pl_vdsp._plugins.gradients import linked
from pl_vdsp._problem.goal import ConvergenceWarning, Goal
from pl_vdsp._support.callers import users_stacklevel
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers


@dataclass(frozen=True)
class Encoding:
    """All that an embedding with ``like=encoder`` was told, but its features."""

    reader: Reader
    encoder: Encoder
    goal: Goal

    def angles_for(self, features: Any) -> Fitted:
        """The angles for one sample or a batch, in the interface of ``features``.

        Plain arrays give torch angles while the encoder's own weights need a gradient.
        """
        features, layout = as_tensor(features), self.encoder.layout
        if is_traced(features):
            from pl_vdsp._plugins.jax_angles import flat_samples, traced_backwards

            reading = self.reader.reading(features.shape)
            forward, backward = partial(self._angles, reading), partial(self._pull_back, reading)
            flat = flat_samples(features, reading)
            return Fitted(
                traced_backwards(flat, forward, backward, layout.num_angles), layout, None
            )

        needs_gradient, interface = is_trainable(features), qml.math.get_interface(features)
        given = as_numbers(getval(features), "The feature array")
        reading = self.reader.reading(given.shape)
        values = given.reshape(*reading.axes, -1)
        is_learning = any(is_trainable(weights) for weights in self.encoder.parameters())
        angles: Any
        if interface == "torch" or (interface == "numpy" and is_learning):
            angles, fidelities = self._in_torch(reading, features, values)
        else:
            angles, fidelities = self.encoder._encode_arrays(*_amplitudes(reading, values))
        self._warn(fidelities)
        angles = angles.reshape(*reading.axes, -1)
        if needs_gradient and interface != "torch":
            angles = linked(
                features, angles, lambda g: self._pull_back(reading, values, g).reshape(given.shape)
            )
        return Fitted(angles, layout, fidelities.reshape(reading.axes)[()])

    def _in_torch(self, reading: Reading, features: Any, values: Array) -> tuple[Any, RealArray]:
        smooth, exact = _amplitudes(reading, values)
        if not torch.is_tensor(features):
            features = torch.zeros(0)
        rows = linked(
            features, smooth, lambda g: reading.pull_back(values, g).reshape(features.shape)
        )
        angles, fidelities = self.encoder._encode(rows.cpu(), exact)
        return angles.to(features.device), fidelities.numpy(force=True)

    def _angles(self, reading: Reading, values: Array) -> RealArray:
        angles, fidelities = self.encoder._encode_arrays(*_amplitudes(reading, values))
        self._warn(fidelities)
        return angles

    def _pull_back(self, reading: Reading, values: Array, slopes: RealArray) -> Array:
        """From a cost's derivatives in the angles to those in each sample's flat values."""
        smooth, exact = _amplitudes(reading, values)
        with torch.enable_grad():
            rows = torch.tensor(smooth, requires_grad=True)
            angles, _ = self.encoder._encode(rows, exact)
            [pulled] = torch.autograd.grad(angles, rows, torch.tensor(slopes).reshape(angles.shape))
        return reading.pull_back(values, pulled.numpy(force=True))

    def _warn(self, fidelities: RealArray) -> None:
        self.encoder._warn_if_unusual(fidelities)
        if missed := sum(not self.goal.is_met(1 - fidelity) for fidelity in fidelities):
            warnings.warn(
                f"The goal of fidelity {1 - self.goal.enough:.12g} was missed by {missed} of "
                f"{len(fidelities)} rows: the least is {fidelities.min():.3g}. Train an encoder "
                "with more gates, or lower fidelity.",
                ConvergenceWarning,
                stacklevel=users_stacklevel(),
            )


def _amplitudes(reading: Reading, values: Array) -> tuple[Array, Array]:
    """The rows as a smooth function of the ``values``, and as a batch would have them."""
    rows, pictures = reading.rows(values), reading.pictures
    exact = rows.astype(np.result_type(rows, float), copy=False)
    if pictures is not None and pictures.pixels.is_enlarged:
        return pictures.rows(values, is_smooth=True), exact
    return exact, exact
