"""The entry point that trains an encoder."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from pl_vdsp._batch.like import (
    check_samples,
    image_options,
    outline_of,
    read_request,
)
from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._batch.rows import PIECE_VALUES, Rows
from pl_vdsp._compile.like import check_real
from pl_vdsp._encoder.description import Description
from pl_vdsp._encoder.encoder import Encoder, assembled
from pl_vdsp._encoder.inputs import normalised
from pl_vdsp._encoder.training import DEFAULT_STEPS, Network, Training
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._support.callers import users_stacklevel
from pl_vdsp._support.checks import check_count, check_flag
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import IntArray
from pl_vdsp._targets.pixels import PixelOrder, Pixels, Representation

_MIN_ROWS = 16
# Every step runs on a dense vector, and the network's first layer has a column for each amplitude.
_MAX_QUBITS = 18
# This share of the rows is held back, within these bounds.
_HELD_BACK_SHARE, _MIN_HELD_BACK, _MAX_HELD_BACK = 0.1, 4, 256
# At most this many amplitudes are trained on, and this many are held back.
_MAX_VALUES, _MAX_HELD_BACK_VALUES = 2**26, 2**22
# The layout is chosen for so many rows, and their fitted angles are the network's possible starts.
_FITTED_ROWS = 128
# For a budget, one layout is searched for every so many training rows, up to the second number.
_ROWS_A_LAYOUT, _MAX_LAYOUTS = 300, 4
# An encoder's infidelity is about this many times that of fits on its layout, with steps and not.
_OVER_A_FIT, _OVER_A_FIT_WITHOUT_STEPS = 1.6, 2.5
# How many layouts are tried for a fidelity. Each asks for this share of what the last one lacked.
_ATTEMPTS, _MARGIN = 3, 0.8


def train_encoder(
    rows: Any,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    coupling: Any = None,
    reorder: bool = False,
    strategy: str | Strategy = "auto",
    like: Batch | Encoder | None = None,
    representation: Representation | None = None,
    pixel_order: PixelOrder | None = None,
    enlarge: bool | None = None,
    skip_bad: bool = False,
    steps: int = DEFAULT_STEPS,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    layout_progress: Callable[[float], object] | None = None,
) -> Encoder:
    """Choose one layout for a data set, and train a smooth function from a sample to its angles.

    A tenth of the rows, up to 256, are held back to measure it. Once the network's training has
    begun, Ctrl-C ends it with a warning, and the best encoder so far is returned.

    >>> rows = 1 + np.random.default_rng(0).random((40, 4))
    >>> encoder = train_encoder(rows, max_cx=1, effort=0.2)
    >>> encoder.cx_count, encoder.held_back_fidelity > 0.99
    (1, True)

    Args:
        rows: The samples, as for :func:`compile_batch`. There must be at least 16, and images take
            hundreds or thousands. Any labels are ignored.
        fidelity: Ask for few CX that reach this on average, on the held-back rows. It is 0.99
            unless ``max_cx`` or ``like`` is given. A miss gives a :class:`ConvergenceWarning`.
        max_cx: Ask for the best mean fidelity within this budget. With ``fidelity`` too, it wins.
        max_depth: A limit on the two-qubit depth.
        coupling: The pairs that may take a CZ, as for :func:`compile_state`. By default a line.
        reorder: Choose the wires' places on the line or the chip too.
        strategy: What chooses the layout, as for :func:`compile_batch`.
        like: A batch or an encoder whose layout to keep, with its coupling and placement.
        representation: As for :meth:`Target.from_image`: that of ``like``, or ``"amplitude"``.
        pixel_order: Likewise: that of ``like``, or ``"rows"``.
        enlarge: Likewise: that of ``like``, or False.
        skip_bad: Leave out rows that are all zero or not finite.
        steps: How many steps refine the network's angles. Fewer are quicker and less accurate, and
            0 is the network alone.
        seed: The same seed gives the same encoder, for any number of workers.
        effort: A factor on the work to spend on the layout and on the training.
        workers: How many local cores to use, by default all. The last stage runs on one.
        progress: Called with the number of the network's updates that are done, and their total.
        layout_progress: Called before that, with the share of the layout's search that is done.

    Returns:
        The encoder, with its weights frozen.

    Raises:
        ValueError: If there are too few rows, a row is all zero or not finite, the samples take
            more than 18 qubits, or an option is out of range or at odds with ``like``.
        TypeError: If the rows are not numbers, or an option has the wrong type.
    """
    encoder, _ = train(
        rows,
        like=like,
        pixels={"representation": representation, "pixel_order": pixel_order, "enlarge": enlarge},
        skip_bad=skip_bad,
        steps=steps,
        progress=progress,
        layout_progress=layout_progress,
        fidelity=fidelity,
        max_cx=max_cx,
        max_depth=max_depth,
        coupling=coupling,
        reorder=reorder,
        strategy=strategy,
        seed=seed,
        effort=effort,
        workers=workers,
    )
    return encoder


def train(
    rows: Any,
    *,
    like: Any,
    pixels: dict[str, Any],
    skip_bad: bool,
    steps: int,
    progress: Callable[[int, int], object] | None,
    layout_progress: Callable[[float], object] | None,
    **options: Any,
) -> tuple[Encoder, bool]:
    """:func:`train_encoder`, and whether Ctrl-C ended it. ``options`` decide the layout."""
    steps = check_count("steps", steps)
    for name, callback in ("progress", progress), ("layout_progress", layout_progress):
        if not (callback is None or callable(callback)):
            raise TypeError(f"{name} must be a function, got {callback!r}.")
    like = outline_of(like)
    data = Rows.scan(rows, check_flag("skip_bad", skip_bad), **image_options(like, **pixels))
    request = read_request(data.num_qubits, like, **options)
    _check(data, request, like)
    with _on_one_thread():
        job = _Job.of(data, request, like, steps)
        best, is_interrupted = _best_of_attempts(job, options, progress, layout_progress)
    reached = f"a fidelity of {best.held_back_fidelity:.6g} on the held-back rows"
    if is_interrupted:
        message = f"Training was interrupted. The best encoder so far has {reached}."
        warnings.warn(message, ConvergenceWarning, stacklevel=users_stacklevel())
    elif not best.converged:
        gates = "Use a like with more gates" if like is not None else "Raise max_cx"
        warnings.warn(
            f"The goal of mean fidelity {1 - request.goal.enough:.12g} was missed: the encoder has "
            f"{reached}, at {best.cx_count} CX. {gates}, raise steps or effort, train on more "
            "rows, or lower fidelity.",
            ConvergenceWarning,
            stacklevel=users_stacklevel(),
        )
    return best, is_interrupted


def _check(data: Rows, request: Request, like: Batch | None) -> None:
    if len(data.usable) < _MIN_ROWS:
        raise ValueError(
            f"Too few rows to train an encoder: it needs at least {_MIN_ROWS}, and hundreds to do "
            f"well, got {len(data.usable)}. For a few samples, use compile_batch."
        )
    if data.num_qubits > _MAX_QUBITS:
        raise ValueError(
            f"An encoder takes at most {_MAX_QUBITS} qubits, and these samples need "
            f"{data.num_qubits}. Make each smaller, or use compile_batch."
        )
    if request.is_free:
        raise ValueError(
            "like was compiled with phases='free', but an encoder must prepare the amplitudes. "
            "Compile it with fixed phases."
        )
    if like is not None:
        check_samples(like, data)


@dataclass(frozen=True, eq=False)
class _Job:
    """What all attempts share. ``states`` are the training rows, shuffled and normalised."""

    data: Rows
    request: Request
    like: Batch | None
    steps: int
    states: torch.Tensor
    held_back: IntArray
    is_complex: bool

    @classmethod
    def of(cls, data: Rows, request: Request, like: Batch | None, steps: int) -> "_Job":
        n, shuffled = data.num_qubits, np.random.default_rng(request.seed).permutation(data.usable)
        count = max(int(_HELD_BACK_SHARE * len(shuffled)), _MIN_HELD_BACK)
        count = min(count, _MAX_HELD_BACK, _MAX_HELD_BACK_VALUES >> n)
        held_back, training = np.sort(shuffled[:count]), shuffled[count:][: _MAX_VALUES >> n]
        # Even rows that are real but for a global phase need RZ, to follow that phase smoothly.
        step, places = max(PIECE_VALUES >> n, 1), np.argsort(training)
        pieces = np.split(places, range(step, len(places), step))
        is_complex = np.iscomplexobj(first := data.read(held_back)) and bool(
            first.imag.any() or any(data.read(training[piece]).imag.any() for piece in pieces)
        )
        if like is not None:
            check_real(like, is_complex)
            is_complex = like.layout.is_complex
        dtype = torch.complex64 if is_complex else torch.float32
        states = torch.empty(len(training), 1 << n, dtype=dtype)
        for piece in pieces:
            rows = torch.from_numpy(data.read_smoothly(training[piece]))
            states[piece] = normalised(rows, is_complex).to(dtype)
        return cls(data, request, like, steps, states, held_back, is_complex)

    def candidates(self, options: dict[str, Any], layout_progress: Any) -> list[Batch]:
        """Fitted rows on each of the layouts that the training may choose from."""
        request, count, batches = self.request, 1, list[Batch]()
        if self.like is None and request.goal.infidelity is None and request.strategy.learns_layout:
            affordable = int(request.effort * len(self.states) / _ROWS_A_LAYOUT)
            count = min(max(affordable, 1), _MAX_LAYOUTS)

        def report(share: float) -> None:
            if layout_progress is not None:
                layout_progress((len(batches) + share) / count)

        for seed in range(request.seed, request.seed + count):
            batches.append(self._fitted(options | {"seed": seed}, report))
        return batches

    def _fitted(self, options: dict[str, Any], layout_progress: Any) -> Batch:
        """Some training rows, each fitted on the layout of ``like`` or on one chosen for them."""
        rows, pixels = self.states[:_FITTED_ROWS].numpy(), self.data.pixels
        plain = Pixels(rows.shape[1:]).options
        like = (
            None if self.like is None else replace(self.like, sample_shape=rows.shape[1:], **plain)
        )
        batch, _ = fit_data_set(rows, like=like, layout_progress=layout_progress, **options)
        if self.is_complex and not batch.layout.is_complex:
            anchors = tuple(anchor.promoted() for anchor in batch.anchors)
            angles = np.array([sample.circuit.promoted().angles for sample in batch])
            batch = replace(batch, layout=anchors[0].layout, anchors=anchors, angles=angles)
        return replace(batch, sample_shape=pixels.size, **pixels.options)

    def measured(self, batches: list[Batch], network: Network) -> Encoder:
        """The encoder, on the layout of one of the ``batches``, and with its held-back fidelity."""
        layout, tensors = network
        batch = next(batch for batch in batches if batch.layout == layout)
        goal, rows = self.request.goal.infidelity, tuple(self.held_back.tolist())
        description = Description(replace(batch[:0], front=()), self.steps, goal, rows, 0.0, 0.0)
        smooth, exact = self.data.read_smoothly(self.held_back), self.data.read(self.held_back)
        errors = 1 - assembled(description, tensors)._encode_arrays(smooth, exact)[1]
        measures = {"infidelity": float(errors.mean()), "spread": float(errors.std(ddof=1))}
        return assembled(replace(description, **measures), tensors)  # type: ignore[arg-type]


def _best_of_attempts(
    job: _Job, options: dict[str, Any], progress: Any, layout_progress: Any
) -> tuple[Encoder, bool]:
    """Train on ever larger layouts while a fidelity is missed. Also whether Ctrl-C ended that."""
    goal, request, found = job.request.goal, job.request, list[Encoder]()
    asked = goal.enough / (_OVER_A_FIT if job.steps else _OVER_A_FIT_WITHOUT_STEPS)
    training, is_interrupted = None, False
    try:
        for _ in range(_ATTEMPTS):
            fidelity = None if goal.infidelity is None else 1 - asked
            batches = job.candidates(options | {"fidelity": fidelity}, layout_progress)
            if found and batches[0].cx_count <= found[-1].cx_count:
                break
            fits = [[*batch.anchors, *(row.circuit for row in batch)] for batch in batches]
            training = Training(fits, job.states, job.steps, request.seed, request.effort)
            training.run(options["workers"], progress or (lambda *_: None))
            found.append(encoder := job.measured(batches, training.finished(is_hurried=False)))
            training = None
            if encoder.converged or encoder.cx_count >= goal.cx_limit:
                break
            asked *= _MARGIN * goal.enough / (1 - encoder.held_back_fidelity)
    except KeyboardInterrupt:
        if training is not None and training.best is not None:
            found.append(job.measured(batches, training.finished(is_hurried=True)))
        if not found:
            raise
        is_interrupted = True
    return max(found, key=lambda encoder: encoder.held_back_fidelity), is_interrupted


@contextmanager
def _on_one_thread() -> Iterator[None]:
    """More threads would change the rounding, and so the encoder that a seed gives."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with one_blas_thread(), torch.inference_mode(False):
            yield
    finally:
        torch.set_num_threads(threads)
