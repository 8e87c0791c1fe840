"""The trained encoder, as a torch module."""

import hashlib
import warnings
from typing import Any

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._batch.like import Trained
from pl_vdsp._circuit import Layout
from pl_vdsp._encoder.description import KIND, VERSION, Description
from pl_vdsp._encoder.inputs import normalised, read_samples
from pl_vdsp._encoder.network import CONSTANTS, WEIGHTS, Tensors, first_angles
from pl_vdsp._encoder.steps import prepared_states, refined
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import Edges
from pl_vdsp._storage import document
from pl_vdsp._storage.archive import read_archive, write_archive
from pl_vdsp._support.callers import users_stacklevel
from pl_vdsp._support.types import Array, FilePath, RealArray
from pl_vdsp._targets.pixels import Pixels

_BUFFERS = (*CONSTANTS, "preconditioner")
# The key of a state_dict that holds the description, as the bytes of a JSON document.
_DESCRIPTION = "description"
# Rows go through the steps in groups of about this many amplitudes, which stay in the cache.
_VALUES_AT_ONCE = 2**18


class Encoder(torch.nn.Module, Trained):
    """A smooth function from a sample to the angles of one layout.

    :func:`train_encoder` makes one. ``Encoder()`` is an empty one, for ``load_state_dict`` to fill:
    the ``state_dict`` holds the layout too. The weights are frozen until ``requires_grad_(True)``.
    It computes in float64 on the CPU, wherever its weights are kept and in whichever type.

    >>> from pl_vdsp import train_encoder
    >>> rows = 1 + np.random.default_rng(0).random((40, 4))
    >>> encoder = train_encoder(rows, max_cx=1, effort=0.2)
    >>> encoder(rows[:3]).shape, bool(encoder.fidelity(rows).mean() > 0.99)
    (torch.Size([3, 5]), True)
    """

    def __init__(self) -> None:
        super().__init__()
        self._known: Description | None = None
        for name in WEIGHTS:
            self.register_parameter(name, torch.nn.Parameter(torch.zeros(0), requires_grad=False))
        for name in _BUFFERS:
            self.register_buffer(name, torch.zeros(0))

    def forward(self, samples: Any) -> Tensor:
        """The angles that prepare each sample on :attr:`layout`, with gradients.

        Args:
            samples: One sample or a stack, as an array or a tensor. Each has the shape that the
                encoder was trained on, or is a flat row of those values, or of 2ⁿ amplitudes.

        Returns:
            A float64 tensor with ``layout.num_angles`` angles for each sample, as
            :class:`VDSPStatePrep` takes them.

        Raises:
            ValueError: If the shape is wrong, a sample is all zero or not finite, or samples are
                complex and the layout is real.
            TypeError: Under ``torch.func`` or forward mode, or if JAX or autograd traces the
                samples. Those two work through :class:`VDSPEmbedding`.
        """
        return self._applied(samples)[0]

    def fidelity(self, samples: Any) -> Tensor:
        """The fidelity of each sample with what its angles prepare, with gradients.

        Args:
            samples: As for :meth:`forward`.

        Returns:
            A float64 tensor with one number for each sample.

        Raises:
            ValueError: As for :meth:`forward`.
        """
        return self._applied(samples)[1]

    def save(self, path: FilePath) -> None:
        """Write this encoder as a .npz archive with no pickle, for :func:`pl_vdsp.load`.

        Args:
            path: The file, which is replaced atomically.

        Raises:
            OSError: If it cannot be written.
            ValueError: If the encoder is empty, or a weight is not finite.
        """
        record = self._description.to_record()
        arrays = {name: tensor.numpy(force=True) for name, tensor in self._tensors().items()}
        for name, array in arrays.items():
            single = array.astype(np.float32)
            arrays[name] = single if np.array_equal(single, array) else array
        write_archive(path, KIND, VERSION, record, arrays)

    @property
    def layout(self) -> Layout:
        """The gates that the angles are for."""
        return self._outline.layout

    @property
    def num_qubits(self) -> int:
        """The number of wires."""
        return self.layout.num_qubits

    @property
    def cx_count(self) -> int:
        """The number of two-qubit gates that each sample takes."""
        return self.layout.cx_count

    @property
    def depth(self) -> int:
        """The two-qubit depth."""
        return self.layout.depth

    @property
    def steps(self) -> int:
        """How many steps refine the network's angles."""
        return self._description.steps

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The shape of one sample, as :attr:`Batch.sample_shape` has it."""
        return self._outline.sample_shape

    @property
    def pixels(self) -> Pixels:
        """The representation, pixel order and enlarging by which a sample becomes amplitudes."""
        return self._outline.pixels

    @property
    def coupling(self) -> Edges | None:
        """The edges among nodes that it was trained for, or None for a line."""
        return self._outline.coupling

    @property
    def placement(self) -> tuple[int, ...]:
        """The node of each wire."""
        return self._outline.placement

    @property
    def held_back_rows(self) -> tuple[int, ...]:
        """The rows of the data that :func:`train_encoder` kept out of the training."""
        return self._description.held_back_rows

    @property
    def held_back_fidelity(self) -> float:
        """The mean fidelity of those rows, when :func:`train_encoder` ended."""
        return 1 - self._description.infidelity

    @property
    def converged(self) -> bool:
        """Whether that meets the ``fidelity`` that was asked for, if one was."""
        goal = self._description.goal
        return goal is None or self._description.infidelity <= goal

    def extra_repr(self) -> str:
        """What ``repr`` shows between the brackets."""
        if self._known is None:
            return ""
        return (
            f"{self.num_qubits} qubits, {self.cx_count} CX, depth {self.depth}, {self.steps} "
            f"steps, held-back fidelity {self.held_back_fidelity:.4f}"
        )

    @property
    def _description(self) -> Description:
        if self._known is None:
            raise ValueError(
                "This Encoder is empty. Fill it with load_state_dict, or get one from "
                "pl_vdsp.train_encoder or pl_vdsp.load."
            )
        return self._known

    @property
    def _outline(self) -> Batch:
        return self._description.outline

    def _applied(self, samples: Any) -> tuple[Tensor, Tensor]:
        axes, smooth, exact = read_samples(self.pixels, samples)
        angles, fidelities = self._encode(smooth, exact)
        device = samples.device if isinstance(samples, Tensor) else None
        return angles.reshape(*axes, -1).to(device), fidelities.reshape(axes).to(device)

    def _encode(self, smooth: Tensor, exact: Array) -> tuple[Tensor, Tensor]:
        """The angles and the fidelities of checked rows, which :class:`Samples` describes."""
        layout, tensors, angles, fidelities = self.layout, self._tensors(), [], []
        count = max(_VALUES_AT_ONCE >> layout.num_qubits, 1)
        for start in range(0, len(smooth), count):
            rows, exact_rows = smooth[start : start + count], exact[start : start + count]
            targets = states = normalised(rows, layout.is_complex)
            if self.pixels.is_enlarged:
                rounding = torch.from_numpy(exact_rows) - rows.detach()
                targets = normalised(rows + rounding, layout.is_complex)
            first = first_angles(tensors, states)
            found = refined(layout, states, first, tensors["preconditioner"], self.steps)
            overlaps = torch.linalg.vecdot(prepared_states(layout, found), targets)
            # The phase of a real state is 0 or π, and has no gradient.
            phases = (overlaps if layout.is_complex else overlaps.detach()).angle()
            angles.append(torch.cat([found, phases[:, None]], dim=1))
            fidelities.append((overlaps * overlaps.conj()).real.clamp(max=1))
        return torch.cat(angles), torch.cat(fidelities)

    def _encode_arrays(self, smooth: Array, exact: Array) -> tuple[RealArray, RealArray]:
        with torch.no_grad():
            angles, fidelities = self._encode(torch.from_numpy(smooth), exact)
        return angles.numpy(), fidelities.numpy()

    def _warn_if_unusual(self, fidelities: RealArray) -> None:
        # The words are the same each time, so that Python shows them once.
        if self._description.is_unusual(1 - fidelities):
            warnings.warn(
                "These samples are embedded well below the encoder's fidelity on its held-back "
                f"rows, {self.held_back_fidelity:.3f}, so they are probably unlike its training "
                "data. Train it on such data, or fit each row with like= a batch.",
                ConvergenceWarning,
                stacklevel=users_stacklevel(),
            )

    def _digest(self) -> str:
        digest = hashlib.sha256(str(self.steps).encode())
        for tensor in self._tensors().values():
            digest.update(tensor.numpy(force=True).tobytes())
        return digest.hexdigest()

    def _tensors(self) -> dict[str, Tensor]:
        tensors = {
            name: getattr(self, name).to("cpu", torch.float64) for name in (*WEIGHTS, *_BUFFERS)
        }
        for name, tensor in tensors.items():
            if not tensor.detach().sum().isfinite():
                raise ValueError(
                    f"The encoder's {name!r} is not finite. Has its training diverged?"
                )
        return tensors

    def _fill(self, description: Description, tensors: Tensors) -> None:
        """Become another encoder, with the same parameter objects, which an optimiser may hold."""
        description.check_shapes({name: tuple(each.shape) for name, each in tensors.items()})
        for name in (*WEIGHTS, *_BUFFERS):
            own = getattr(self, name)
            dtype = tensors[name].dtype if self._known is None else own.dtype
            own.data = tensors[name].detach().to(own.device, dtype, copy=True).contiguous()
            own.grad = None
        self._known = description

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        if self._known is not None:
            data = document.encode(KIND, VERSION, self._known.to_record())
            destination[prefix + _DESCRIPTION] = torch.tensor(np.frombuffer(data, np.uint8))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *arguments: Any) -> None:
        """Take the layout and the shapes from the ``state_dict``, before torch compares those."""
        own = {k.removeprefix(prefix): v for k, v in state_dict.items() if k.startswith(prefix)}
        if _DESCRIPTION in own:
            name, data = "The encoder's state_dict", own.pop(_DESCRIPTION).numpy(force=True)
            record = document.decode(data.astype(np.uint8).tobytes(), KIND, VERSION, name)
            with document.malformed(name):
                self._fill(Description.from_record(record), own)
        else:
            _, _, missing_keys, *_ = arguments
            missing_keys.append(prefix + _DESCRIPTION)
        rest = {prefix + name: tensor for name, tensor in own.items()}
        super()._load_from_state_dict(rest, prefix, *arguments)


def assembled(description: Description, tensors: Tensors) -> Encoder:
    """An encoder with copies of these tensors."""
    encoder = Encoder()
    encoder._fill(description, tensors)
    return encoder


def load_encoder(path: FilePath) -> Encoder:
    """Read what :meth:`Encoder.save` wrote."""
    record, arrays = read_archive(path, KIND, VERSION)
    with document.malformed(path):
        for name, array in arrays.items():
            if array.dtype not in (np.float32, np.float64) or not np.isfinite(array).all():
                raise ValueError(f"{name!r} must be finite, and float32 or float64.")
        tensors = {name: torch.tensor(array) for name, array in arrays.items()}
        return assembled(Description.from_record(record), tensors)
