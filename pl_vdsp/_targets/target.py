"""The state that a user wants prepared."""

import cmath
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._files import ReadOptions, read_state
from pl_vdsp._files.options import format_shape
from pl_vdsp._files.text import load_text
from pl_vdsp._support.checks import check_count, check_flag
from pl_vdsp._support.errors import concerning
from pl_vdsp._support.limits import MAX_DENSE_QUBITS, check_dense_size
from pl_vdsp._support.types import Array, FilePath
from pl_vdsp._targets import chain, dense, images, mps, named
from pl_vdsp._targets.arrays import as_numbers, peek_shape
from pl_vdsp._targets.circuits import qasm
from pl_vdsp._targets.circuits.simulation import ChainState, DenseState, simulate
from pl_vdsp._targets.circuits.truncation import DEFAULT_MAX_BOND, warn_of_truncation
from pl_vdsp._targets.distributions import binning
from pl_vdsp._targets.functions.components import HasComponents
from pl_vdsp._targets.functions.fit import Fit, fit
from pl_vdsp._targets.functions.grid import GridFunction
from pl_vdsp._targets.meaning import Described, Meaning
from pl_vdsp._targets.norm import Norm
from pl_vdsp._targets.pixels import PixelOrder, Pixels, Representation
from pl_vdsp._targets.sparse import MAX_TERMS, SMALL_QUBITS, checked_terms, is_sparse


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Target(Described):
    """A checked and normalised state. Make one with a ``from_…`` method or :meth:`named`.

    Qubit 0 is the most significant bit of the index, and a grid is flattened row by row. A target
    owns its numbers, and they are read-only.

    >>> Target.from_array([[1, 2, 2]]).state()
    array([0.33333333, 0.66666667, 0.66666667, 0.        ])

    Attributes:
        shape: The grid that the amplitudes fill, after padding.
        amplitudes: The flat vector, or None if the state is held as ``tensors``.
        tensors: A matrix product state with axes (left, qubit, right), or None.
        phase: The state is exp(i·phase) times what is held, which lets data that is real up to a
            global phase be held as real.
        interpolation_error: For an interpolated function, the estimate of ‖held − f‖ / ‖f‖ from
            points that the interpolation did not use. Otherwise 0.
        source: For a file or a named state, what was read, in what shape, and how.
        meaning: For an image its pixels, and for a distribution its bins. Results remember it.
        scale: What the data was divided by. Read it as :attr:`norm` or :attr:`log_norm`.
        circuit: For the state of a circuit, that circuit in our gates. A search starts from it.
            It is None if the circuit postselects, or holds a wide matrix or state vector.
        truncation_error: For a circuit that was simulated as an MPS, the estimate of the
            infidelity between what is held and its true state. Otherwise 0.
    """

    shape: tuple[int, ...]
    amplitudes: Array | None = None
    tensors: list[Array] | None = None
    phase: float = 0.0
    interpolation_error: float = 0.0
    source: str = ""
    meaning: Meaning = None
    scale: Norm = field(default_factory=Norm)
    circuit: Circuit | None = None
    truncation_error: float = 0.0

    def __post_init__(self) -> None:
        if (self.amplitudes is None) == (self.tensors is None):
            raise ValueError("A Target holds amplitudes or tensors. Use Target.from_array(data).")
        for array in self._arrays:
            array.flags.writeable = False

    @classmethod
    def coerce(cls, data: Any) -> "Target":
        """The target for anything that :func:`pl_vdsp.compile_state` takes.

        Args:
            data: A target, an array, a mapping of bit strings, an MPS or a circuit.

        Returns:
            The target itself, or what the ``from_…`` method for that kind of data gives.

        Raises:
            TypeError: For a path or a name, which :meth:`from_file` and :meth:`named` take.
            ValueError: If the data is not a state.
        """
        if isinstance(data, Target):
            return data
        if isinstance(data, str | PathLike):
            raise TypeError(
                f"A target must be numbers, got {data!r}. Use Target.from_file(path) for a file, "
                f"or Target.named(name) for one of {', '.join(named.NAMES)}."
            )
        if is_sparse(data):
            return cls.from_sparse(data)
        if any(kind.__name__ in _CIRCUIT_CLASSES for kind in type(data).__mro__):
            return cls.from_circuit(data)
        return cls.from_mps(data) if mps.is_mps(data) else cls.from_array(data)

    @classmethod
    def from_array(cls, data: Any) -> "Target":
        """The state whose amplitudes are proportional to the data.

        >>> Target.from_array([3, 0, 4]).state()
        array([0.6, 0. , 0.8, 0. ])

        Args:
            data: An array, a tensor or a nested list, real or complex. Each axis is padded at its
                end with zeros, up to a power of two.

        Returns:
            The target.

        Raises:
            TypeError: If it is not numbers.
            ValueError: If it is empty, all zero or not finite, or takes more than 26 qubits.
        """
        return cls._from_dense(data, "The data")

    @classmethod
    def from_image(
        cls,
        pixels: Any,
        representation: Representation = "amplitude",
        pixel_order: PixelOrder = "rows",
        *,
        enlarge: bool = False,
    ) -> "Target":
        """The state of a picture. The wires are the value's, the channel's, and the address.

        >>> Target.from_image([[0.0, 1.0]], "frqi").state().round(3)
        array([0.707, 0.   , 0.   , 0.707])

        Args:
            pixels: An array, a tensor or a Pillow image, with any channels first or last. A pixel
                x is in [0, 1], or an unsigned integer, which is divided by its type's largest.
            representation: ``"amplitude"`` is x itself, which loses the overall brightness.
                ``"frqi"`` is cos(πx/2) and sin(πx/2) on one more wire. ``"mcrqi"`` is that for
                red, green, blue and a black fourth channel, on two more again.
            pixel_order: ``"rows"`` has all the bits of y before those of x, and ``"z"`` has them
                in turns: y₀ x₀ y₁ x₁ …
            enlarge: Stretch the sides bilinearly to powers of two, and do not pad them with black.

        Returns:
            The target, whose results can give the picture back.

        Raises:
            TypeError: If it is not numbers.
            ValueError: If the shape or the range of the pixels does not suit the representation, or
                an option is unknown.
        """
        kind = Pixels((1, 1), representation, pixel_order, enlarge)
        meaning = replace(kind, size=images.picture_size(peek_shape(pixels), representation))
        check_dense_size(dense.count_qubits(meaning.shape), "Make the image smaller.")
        values = as_numbers(pixels, "The image")
        white = images.white_of(values)
        if not np.isfinite(values).all():
            dense.check_amplitudes(values, "The image")
        pictures = images.as_pictures(values[None], representation)
        if values.dtype.kind in "iu":
            images.warn_if_dark(pictures.max(), representation)
        target = cls._from_dense(meaning.encode(pictures).reshape(meaning.shape), "The image")
        return replace(target, meaning=meaning)._in_units_of(white)

    @classmethod
    def from_mps(cls, tensors: Any) -> "Target":
        """The state of a matrix product state, in any gauge and of any norm.

        >>> first, last = [[1, 0], [0, 1]], [[3, 0], [0, 4]]
        >>> Target.from_mps([np.array(first), np.array(last)]).state().round(3) + 0
        array([0.6, 0. , 0. , 0.8])

        Args:
            tensors: A quimb ``MatrixProductState``, or a list of tensors with the axes (left,
                qubit, right). The first and the last may leave out their outer bond, as those of
                ``qml.MPSPrep`` do. What Aer's ``save_matrix_product_state`` saves is taken too, and
                gives the state that ``save_statevector`` would, index for index.

        Returns:
            The target, which is held as an MPS.

        Raises:
            TypeError: If it is not an MPS.
            ValueError: If the shapes do not form a chain of qubits, or the state is zero or not
                finite.
        """
        unit, log2_norm = chain.orthogonalise(mps.checked_tensors(tensors))
        scale = Norm.from_log2(log2_norm + mps.log2_prefactor(tensors))
        held, phase = chain.split_phase(unit)
        return cls(shape=(2 ** len(held),), tensors=held, phase=phase, scale=scale)

    @classmethod
    def from_sparse(cls, terms: Any, num_qubits: int | None = None) -> "Target":
        """The state with these amplitudes, and zeros elsewhere. No long vector is built.

        >>> Target.from_sparse({"00": 3, "11": 4}).state()
        array([0.6, 0. , 0. , 0.8])

        Args:
            terms: A mapping from basis states to amplitudes, a list of such pairs, or a SciPy
                sparse vector. A basis state is an index, or its bits with wire 0 first. Past 20
                qubits there may be 256 terms. A tuple holds bits, and is never a pair of an
                alpha and a beta string as in ``qml.qchem``: interleave those first.
            num_qubits: By default the length of the bit strings, or else the fewest that hold the
                largest index or the vector.

        Returns:
            The normalised target. Its :attr:`norm` is that of the amplitudes as they were given.

        Raises:
            ValueError: If a basis state is malformed or given twice, the strings differ in length,
                all amplitudes are zero, or there are too many terms or qubits.
            TypeError: If ``terms`` is none of these kinds.
        """
        found = checked_terms(terms, num_qubits)
        count, n = found.bits.shape
        if n <= SMALL_QUBITS or count > MAX_TERMS:
            return cls.from_array(found.vector())
        amplitudes, phase = dense.split_phase(
            dense.normalise(found.amplitudes), dense.rounding_error(found.amplitudes)
        )
        tensors = found._replace(amplitudes=amplitudes).tensors()
        return cls(shape=(2**n,), tensors=tensors, phase=phase, scale=Norm.of(found.amplitudes))

    @classmethod
    def from_circuit(
        cls,
        circuit: Any,
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
        *,
        max_bond: int = DEFAULT_MAX_BOND,
    ) -> "Target":
        """The state that a circuit prepares, as its own framework gives it, index for index.

        Measurements at the end are ignored. Where the circuit fits the graph, ``auto`` starts from
        it, and never ends with more CX than it has.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0)
        >>> Target.from_circuit(circuit).state()
        array([0., 1., 0., 0.])

        Args:
            circuit: A Qiskit circuit, a QNode, a quantum function or a tape.
            args: The arguments of a QNode or a function.
            kwargs: Its keyword arguments.
            max_bond: Past 26 qubits, quimb simulates it as an MPS with at most this bond
                dimension. :attr:`truncation_error` says what that lost, and a warning comes when
                that can matter.

        Returns:
            The target, with the circuit in our gates as :attr:`circuit`.

        Raises:
            TypeError: If it is not a circuit.
            ValueError: If it prepares no one pure state, or has a parameter without a value.
        """
        max_bond = check_count("max_bond", max_bond, 1)
        if hasattr(circuit, "find_bit"):
            from pl_vdsp._targets.circuits import from_qiskit

            if len(args) or kwargs:
                raise ValueError("A Qiskit circuit takes no args. Use its assign_parameters.")
            reading = from_qiskit.read(circuit)
        else:
            from pl_vdsp._targets.circuits import from_pennylane

            reading = from_pennylane.read(circuit, args, kwargs or {})
        if not reading.num_qubits:
            raise ValueError("The circuit has no qubits.")
        if reading.num_qubits <= MAX_DENSE_QUBITS:
            dense_state = DenseState(reading.num_qubits)
            start = simulate(reading, dense_state)
            amplitudes, phase = dense.split_phase(dense_state.vector(), _SIMULATION_ROUNDING)
            return replace(cls.from_array(amplitudes), phase=phase, circuit=start, scale=Norm())
        chain_state = ChainState(reading.num_qubits, max_bond)
        start = simulate(reading, chain_state)
        target = cls.from_mps(chain_state.tensors())
        lost = max(1 - target.norm**2, 0.0)
        warn_of_truncation(lost)
        return replace(target, circuit=start, truncation_error=lost, scale=Norm())

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        domain: Sequence[Sequence[float]] | Sequence[float],
        qubits: Sequence[int] | int,
        *,
        hints: Any = (),
        tolerance: float = 1e-6,
        max_bond: int = 128,
    ) -> "Target":
        """The state whose amplitudes are a function's values on a grid, real or complex.

        A grid of up to 22 qubits is evaluated. A larger one is interpolated as an MPS, with the
        same result each time; see :attr:`interpolation_error`.

        >>> Target.from_function(lambda x, y: x + y, [(0, 2), (0, 2)], [1, 1]).state() * 6**0.5
        array([0., 1., 1., 2.])

        Args:
            function: Takes one flat array of coordinates for each axis, and returns the values.
                For several components it returns a tuple of such arrays, or stacks them along a
                first or a last axis. The first wires then count the components.
            domain: The start and the stop of each axis. The stop is not on the grid.
            qubits: For each axis, log₂ of its number of points.
            hints: Coordinates of peaks that are too narrow for a survey of a few million points.
            tolerance: The relative error to reach. A warning tells if it is missed.
            max_bond: The largest bond dimension that the interpolation may use.

        Returns:
            The target, with an axis in its ``shape`` for each of the function's.

        Raises:
            ValueError: If the grid or an option is bad, or the values are of the wrong shape, all
                zero or not finite.
        """
        if not 0 < tolerance < 1:
            raise ValueError(f"tolerance must lie between 0 and 1, got {tolerance!r}.")
        if not isinstance(max_bond, numbers.Integral) or max_bond < 1:
            raise ValueError(f"max_bond must be a positive integer, got {max_bond!r}.")
        grid = GridFunction.checked(function, domain, qubits)
        try:
            result = fit(grid, hints, tolerance, max_bond)
        except HasComponents as found:
            grid = grid.with_components(found.components)
            result = fit(grid, hints, tolerance, max_bond)
        if not isinstance(result, Fit):
            return cls._from_dense(result, "The function on its grid")
        return replace(
            cls.from_mps(result.tensors),
            shape=tuple(2**count for count in grid.qubits),
            interpolation_error=result.error,
            scale=Norm.from_log2(sum(grid.qubits) / 2).times(result.rms),
        )

    @classmethod
    def from_distribution(
        cls,
        law: Any,
        domain: Any = None,
        qubits: Sequence[int] | int | None = None,
        *,
        tolerance: float = 1e-6,
        max_bond: int = 128,
    ) -> "Target":
        """The state whose probabilities are a distribution's masses in equal bins.

        :meth:`values` gives the bins' centres, and :attr:`cut_off_mass` what lay outside them.

        >>> from scipy import stats
        >>> Target.from_distribution(stats.binom(3, 0.5), qubits=2).state() ** 2
        array([0.125, 0.375, 0.375, 0.125])

        Args:
            law: A frozen SciPy distribution or one of its newer random variables: continuous,
                discrete or multivariate. A list of them is that of independent variables.
            domain: The start and the stop of each variable. By default its quantiles decide.
            qubits: For each variable, log₂ of its number of bins. One number is the total.
            tolerance: As for :meth:`from_function`, which interpolates a large grid.
            max_bond: Likewise.

        Returns:
            The target, with real amplitudes that are the roots of the masses.

        Raises:
            TypeError: If ``law`` is not a distribution, or ``qubits`` is needed and missing.
            ValueError: If the domain or the qubits do not suit it.
        """
        roots, bins = binning.bin_distribution(law, domain, qubits)
        if not isinstance(roots, binning.OnAGrid):
            return replace(cls.from_array(roots), meaning=bins)
        target = cls.from_function(
            roots.roots,
            [(0, size) for size in roots.sizes],
            [size.bit_length() - 1 for size in roots.sizes],
            hints=roots.hints,
            tolerance=tolerance,
            max_bond=max_bond,
        )
        return replace(target, meaning=bins)

    @classmethod
    def from_samples(
        cls,
        samples: Any,
        domain: Any = None,
        qubits: Sequence[int] | int | None = None,
        *,
        skip_missing: bool = False,
    ) -> "Target":
        """The state whose probabilities are a histogram, with NumPy's equal bins.

        Whole numbers, of any type, get bins that are centred on them, as for a discrete
        distribution.

        >>> Target.from_samples([0, 1, 1, 3], qubits=2).state() ** 2
        array([0.25, 0.5 , 0.  , 0.25])

        Args:
            samples: One number for each draw, or one row with a column for each variable.
            domain: The start and the stop of each variable. By default it holds every sample.
            qubits: For each variable, log₂ of its number of bins. One number is the total.
            skip_missing: Leave out each draw with a NaN, None or masked value, and do not refuse.

        Returns:
            The target, whose :meth:`values` are the bins' centres.

        Raises:
            ValueError: If a value is missing or infinite, no sample lies in the domain, or the
                domain or the qubits do not suit the variables.
        """
        skip_missing = check_flag("skip_missing", skip_missing)
        roots, bins = binning.bin_samples(samples, domain, qubits, skip_missing)
        return replace(cls.from_array(roots), meaning=bins)

    @classmethod
    def from_probabilities(cls, p: Any, domain: Any = None) -> "Target":
        """The state whose probabilities are proportional to ``p``.

        Args:
            p: The masses of the bins, with an axis for each variable.
            domain: Where the bins of each variable start and stop. Without it, a bin stands for its
                index.

        Returns:
            The target, with real amplitudes that are the roots of the masses.

        Raises:
            ValueError: If a mass is negative or not finite, all are zero, or the domain is bad.
        """
        roots, bins = binning.bin_masses(p, domain)
        return replace(cls.from_array(roots), meaning=bins)

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        *,
        qubits: int | None = None,
        resize: int | Sequence[int] | None = None,
        probabilities: bool = False,
        key: str | int | None = None,
        column: str | int | Sequence[str | int] | None = None,
        index_column: bool | None = None,
        header: bool | None = None,
        total_row: bool | None = None,
        comments: bool | None = None,
        skip_rows: int = 0,
        delimiter: str | None = None,
        decimal: str | None = None,
        fill: float | None = None,
        representation: Representation = "amplitude",
        pixel_order: PixelOrder = "rows",
        enlarge: bool = False,
        full_scale: float | None = None,
        sparse: bool | None = None,
        max_bond: int | None = None,
    ) -> "Target":
        """The numbers in a .npy, .npz, CSV, TSV, text, JSON, .xlsx, image or WAV file.

        A .qasm file gives the state of its circuit.

        Where the file is ambiguous, a ValueError names the line and the option that settles it.
        :attr:`source` tells what was read.

        Args:
            path: The extension tells the format.
            qubits: Resize an image to this many qubits. Other data must already fit them. Bit
                strings that lost the zeros in front get them back.
            resize: Average onto a grid of this shape. One number serves for every axis.
            probabilities: The values are probabilities, so their roots are the amplitudes.
            key: Which array, sheet or frame to read, by name or by number from 0.
            column: Which column or channel to keep: a name, a number from 0, ``"start:stop"``,
                or a list of those.
            index_column: Whether a table's first column only labels its rows.
            header: Whether a table's first row names its columns, if that row holds numbers.
            total_row: Whether a table's last row only sums up the others, and so is left out.
            comments: Whether each line of text that starts with ``#``, ``%`` or ``//`` is a
                comment. By default it is, unless it is a row whose label starts so.
            skip_rows: How many of a table's opening lines to ignore.
            delimiter: What separates the cells of text. ``" "`` is any run of blanks.
            decimal: The decimal mark, ``"."`` or ``","``.
            fill: The value of empty cells, and of the pixels that a TIFF marks as missing.
            representation: As for :meth:`from_image`. Only ``"mcrqi"`` keeps an image's colour.
            pixel_order: As for :meth:`from_image`.
            enlarge: As for :meth:`from_image`.
            full_scale: The value of white, where the file does not tell it and it is not 1.
            sparse: Whether a table's rows are a bit string and its amplitude. By default they are
                if a column's name says so, or its cells can be no numbers, as 0011 cannot.
            max_bond: For a circuit, as for :meth:`from_circuit`.

        Returns:
            The target.

        Raises:
            OSError: If the file cannot be opened.
            ValueError: If it is damaged, ambiguous, too large or no state, or an option does not
                apply to its format.
        """
        kind = Pixels((1, 1), representation, pixel_order, enlarge)
        options = images.read_options(
            kind,
            qubits=qubits,
            resize=resize,
            probabilities=probabilities,
            key=key,
            column=column,
            index_column=index_column,
            header=header,
            total_row=total_row,
            comments=comments,
            skip_rows=skip_rows,
            delimiter=delimiter,
            decimal=decimal,
            fill=fill,
            sparse=sparse if sparse is None else check_flag("sparse", sparse),
        )
        if qasm.is_qasm(path):
            if replace(options, sparse=None) != ReadOptions() or not kind.is_plain or sparse:
                raise ValueError(f"{path} is a circuit, which takes no options for reading.")
            with concerning(path):
                circuit = qasm.parse(load_text(Path(path).expanduser()))
                limit = DEFAULT_MAX_BOND if max_bond is None else max_bond
                target = cls.from_circuit(circuit, max_bond=limit)
            return replace(target, source=f"{path}: a circuit on {circuit.num_qubits} qubits")
        if max_bond is not None:
            raise ValueError(f"max_bond (--max-bond) is for circuits, and {path} is none.")
        reading = read_state(path, options)
        if reading.strings:
            if not kind.is_plain:
                raise ValueError(f"{path} holds bit strings, and no picture.")
            with concerning(path):
                target = cls.from_sparse(zip(reading.strings, reading.values, strict=True))
        elif kind.is_plain:
            target = cls._from_dense(reading.values, str(path))
        else:
            pixels = images.scaled(reading, kind, full_scale)
            target = cls.from_image(pixels[...], representation, pixel_order, enlarge=enlarge)
            if isinstance(pixels, images.Scaled):
                target = target._in_units_of(pixels.full_scale)
        return replace(target, source=reading.describe(path))

    @classmethod
    def named(cls, name: str, qubits: int | None = None) -> "Target":
        """One of the built-in states, on a square grid.

        >>> Target.named("ricker2d", 6).shape
        (8, 8)

        Args:
            name: ``"camera"`` is a photo, ``"normal2d"`` a Gaussian and ``"ricker2d"`` a wavelet.
            qubits: An even number, by default 12.

        Returns:
            The target.

        Raises:
            ValueError: For another name, or a number of qubits that the state cannot have.
        """
        if name not in named.NAMES:
            raise ValueError(f"No state is named {name!r}. Use one of {', '.join(named.NAMES)}.")
        qubits = named.DEFAULT_QUBITS if qubits is None else qubits
        if not isinstance(qubits, numbers.Integral) or qubits < 2 or qubits % 2:
            raise ValueError(
                f"{name!r} is a square grid, so it needs an even number of qubits from 2 up, "
                f"got {qubits!r}."
            )
        if name == "camera":
            target = cls.from_array(named.camera(qubits))
        else:
            function, interval = named.FUNCTIONS[name]
            target = cls.from_function(function, [interval] * 2, [qubits // 2] * 2)
        return replace(target, source=f"{name}: {format_shape(target.shape)} values")

    @classmethod
    def _from_dense(cls, data: Any, name: str) -> "Target":
        check_dense_size(dense.count_qubits(dense.padded_shape(peek_shape(data))), _TOO_LARGE)
        values = as_numbers(data, name)
        if values.ndim == 0:
            raise ValueError(f"{name} is the single number {values}. Pass a list of amplitudes.")
        dense.check_amplitudes(values, name)
        shape, scale = dense.padded_shape(values.shape), Norm.of(values)
        flat = dense.pad(dense.normalise(values), shape).reshape(-1)
        amplitudes, phase = dense.split_phase(flat, dense.rounding_error(values))
        meaning = Pixels(values.shape) if values.ndim > 1 else None
        return cls(shape=shape, amplitudes=amplitudes, phase=phase, meaning=meaning, scale=scale)

    def _in_units_of(self, white: float) -> "Target":
        """With the norm of the pixels as they were given, if they are the amplitudes."""
        if self.representation != "amplitude":
            return self
        return replace(self, scale=self.scale.times(white))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return dense.count_qubits(self.shape)

    @property
    def norm(self) -> float:
        """The data's Euclidean norm before scaling, so that ``norm * state()`` is the data.

        Where no float holds it, it is ``inf`` or 0, and :attr:`log_norm` still gives it.

        >>> Target.from_array([3, 4]).norm
        5.0
        """
        return self.scale.value

    @property
    def log_norm(self) -> float:
        """The natural logarithm of :attr:`norm`, which is always finite."""
        return self.scale.log

    @property
    def is_complex(self) -> bool:
        """Whether the amplitudes are complex even without their global phase."""
        return any(map(np.iscomplexobj, self._arrays))

    def state(self) -> Array:
        """The amplitudes, with the global phase.

        Returns:
            A new vector of length 2ⁿ.

        Raises:
            ValueError: Past 26 qubits.
        """
        check_dense_size(self.num_qubits, "Work with the target's tensors instead.")
        held = chain.contract(self._arrays) if self.amplitudes is None else self.amplitudes
        return held * (cmath.exp(1j * self.phase) if self.phase else 1.0)

    @property
    def _arrays(self) -> list[Array]:
        return (self.tensors or []) if self.amplitudes is None else [self.amplitudes]

    def __repr__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        facts = [f"{self.num_qubits} qubits", f"shape {self.shape}", kind]
        if isinstance(self.meaning, Pixels) and not self.meaning.is_plain:
            facts.append(f"{self.representation} in {self.pixel_order} order")
        if self.domain is not None:
            facts.append(f"domain {list(self.domain)}, mass cut off {self.cut_off_mass:.2g}")
        if self.tensors is not None:
            facts.append(f"bond dimension {max(map(len, self.tensors))}")
        if self.interpolation_error:
            facts.append(f"interpolation error {self.interpolation_error:.1e}")
        if self.truncation_error:
            facts.append(f"truncation error {self.truncation_error:.1e}")
        if self.source:
            facts.append(f"from {self.source}")
        return f"<Target: {', '.join(facts)}>"


# What thousands of complex gates leave of an imaginary part that should cancel.
_SIMULATION_ROUNDING = 1e-10
_CIRCUIT_CLASSES = "QuantumCircuit", "QuantumScript", "QNode"
_TOO_LARGE = "Use less data, or Target.from_mps or Target.from_function, which build no vector."
