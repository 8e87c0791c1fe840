"""The stand-in for ``qml.AmplitudeEmbedding``."""

from collections.abc import Hashable, Iterable
from typing import Any

from pennylane.operation import Operation
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from pl_vdsp._batch.like import Trained, outline_of, read_request
from pl_vdsp._circuit import Layout
from pl_vdsp._export.template import VDSPStatePrep, add_graph_rules
from pl_vdsp._plugins.features import Reader
from pl_vdsp._plugins.fitter import Fitter
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import nodes
from pl_vdsp._support.types import RealArray


class VDSPEmbedding(VDSPStatePrep):
    """Encodes 2ⁿ features as the amplitudes of n qubits, approximately and with few CX.

    It takes the place of ``qml.AmplitudeEmbedding``. It compiles as it is built, and remembers each
    row by its content. Its one parameter is then the angles, through which torch, autograd and JAX
    differentiate back to the features.

    Each row is fitted by itself on a standard layout, or on that of ``like``. So it gets the same
    state alone and in any batch, which takes as many gates as its hardest row needs. A fit is
    not a continuous function of its row. With an :class:`Encoder` as ``like`` nothing is fitted,
    and the state is a smooth function of the features.

    >>> import pennylane as qml
    >>> op = VDSPEmbedding([1, 0, 0, 1], wires=[0, 1], normalize=True)
    >>> print(qml.drawer.tape_text(qml.tape.QuantumScript(op.decomposition())))
    0: ──RY─╭●──RY─┤...
    1: ──RY─╰Z──RY─┤...

    Args:
        features: One vector, or a batch with one row each: NumPy, autograd, torch or JAX. Under
            ``jax.jit``, ``vmap`` or ``grad`` they need ``max_cx`` or ``like``, to fix the gates.
            With ``like`` they may be pictures of its ``sample_shape``, one or a stack.
        wires: The first is the most significant bit.
        pad_with: Fill features that are too short with this number, and normalise them.
        normalize: Normalise the features.
        validate_norm: Otherwise, refuse a norm that is not 1. A circuit can only prepare the
            normalised state, even if this is False.
        fidelity: Ask for few CX that reach this on every row. It is 0.99 unless ``max_cx`` or
            ``like`` is given. A miss gives a :class:`ConvergenceWarning`.
        max_cx: Ask for the best fidelity within this budget. With ``fidelity`` too, it wins.
        strategy: As in :func:`compile_state`. Any but ``"auto"`` runs on each row of a batch.
        like: A batch from :func:`compile_batch`, whose layout, and whose places on a chip, all
            features are to use. One with free phases is refused. Or an encoder from
            :func:`train_encoder`, which always normalises.
        seed: The same seed gives the same circuit.
        effort: A factor on the work to spend.
        placement: As for :class:`VDSPStatePrep`. By default that of ``like``.

    Raises:
        ValueError: If the features do not fit the wires, are not finite or are not normalised, or
            an option is out of range or contradicts ``like``.

    Attributes:
        fidelity: That of the vector, or an array with each row's. It is None while JAX traces the
            features, and once PennyLane has rebuilt the operation from its angles.
    """

    def __init__(
        self,
        features: TensorLike,
        wires: Iterable[Hashable],
        *,
        pad_with: complex | None = None,
        normalize: bool = False,
        validate_norm: bool = True,
        fidelity: float | None = None,
        max_cx: int | None = None,
        strategy: str | Strategy = "auto",
        like: Batch | Trained | None = None,
        seed: int = 0,
        effort: float = 1.0,
        _layout: Layout | None = None,
        placement: Iterable[int] | None = None,
        _may_search: bool = False,
    ) -> None:
        # PennyLane rebuilds an operation from its parameters and hyperparameters. The layout among
        # those says that the first argument is the angles, and nothing is left to compile.
        angles, layout, labels = features, _layout, Wires(wires)
        self.fidelity: RealArray | None = None
        encoder: Any = like if isinstance(like, Trained) else None
        like = outline_of(like)
        if layout is None:
            request = read_request(
                len(labels),
                fidelity=fidelity,
                max_cx=max_cx,
                strategy=strategy,
                seed=seed,
                effort=effort,
                like=like,
            )
            pixels = None if like is None else like.pixels
            if encoder is None:
                reader = Reader(len(labels), pad_with, normalize, validate_norm, pixels)
                fitted = Fitter(reader, request, like, _may_search).angles_for(features)
            else:
                from pl_vdsp._plugins.encoded import Encoding

                reader = Reader(len(labels), pad_with, True, validate_norm, pixels)
                fitted = Encoding(reader, encoder, request.goal).angles_for(features)
            angles, layout, self.fidelity = fitted
        if placement is None and like is not None:
            placement = nodes(like)
        super().__init__(angles, labels, layout=layout, placement=placement)
        self._hyperparameters = {"_layout": layout, "placement": self.hyperparameters["placement"]}

    @property
    def cx_count(self) -> int:
        """The number of two-qubit gates."""
        return int(self.hyperparameters["_layout"].cx_count)

    @property
    def resource_params(self) -> dict[str, Any]:
        return {"layout": self.hyperparameters["_layout"], "is_batch": self.batch_size is not None}

    @staticmethod
    def compute_decomposition(  # type: ignore[override]
        angles: TensorLike, wires: Wires, _layout: Layout, **_: Any
    ) -> list[Operation]:
        """The gates of :class:`VDSPStatePrep`."""
        return VDSPStatePrep.compute_decomposition(angles, wires, _layout)


add_graph_rules(VDSPEmbedding, "_layout")
