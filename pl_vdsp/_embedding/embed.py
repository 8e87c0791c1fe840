"""The angles of an embedding: rows fitted one by one, and then brought onto one layout."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from pl_vdsp._batch.ansatz import angle_places
from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.rounding import in_single_precision
from pl_vdsp._batch.sample import Fit, Sample
from pl_vdsp._circuit import Layout
from pl_vdsp._compile.like import check_real
from pl_vdsp._compile.stages import prepare
from pl_vdsp._embedding import implicit
from pl_vdsp._embedding.cache import cached_fits
from pl_vdsp._embedding.growth import for_a_gradient, grown_fit, largest_layout
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import Edges
from pl_vdsp._support.parallel import run_tasks
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets import Target

# The qubits and the budget of each embedding that has been warned of.
_small_budgets: set[tuple[int, int]] = set()


@dataclass(frozen=True, eq=False)
class Embedded:
    """Rows, each with its fit and with the ``places`` of that fit's angles in ``layout``."""

    rows: Array
    targets: list[Target]
    fits: list[Fit]
    layout: Layout
    places: list[IntArray]
    request: Request

    @property
    def angles(self) -> RealArray:
        angles = np.zeros((len(self.fits), self.layout.num_angles))
        for row, (fit, places) in enumerate(zip(self.fits, self.places, strict=True)):
            angles[row, places] = fit.circuit.angles
        return angles

    @property
    def fidelities(self) -> RealArray:
        return np.array([1 - fit.infidelity for fit in self.fits])

    def warn_of_a_small_budget(self, stacklevel: int) -> None:
        """Say so the first time that a budget leaves the mean fidelity under a half."""
        key, mean = (self.layout.num_qubits, self.request.goal.cx_limit), self.fidelities.mean()
        if self.request.goal.infidelity is None and mean < 0.5 and key not in _small_budgets:
            _small_budgets.add(key)
            warnings.warn(
                f"With {self.layout.cx_count} CX these features are embedded at a mean fidelity of "
                f"only {mean:.2f}. Raise max_cx, or learn a layout from such data, with "
                "like=compile_batch(rows, max_cx=...).",
                ConvergenceWarning,
                stacklevel=stacklevel + 1,
            )

    def warn_of_misses(self, stacklevel: int) -> None:
        goal, errors = self.request.goal, [fit.infidelity for fit in self.fits]
        if missed := sum(not goal.is_met(error) for error in errors):
            worst = int(np.argmax(errors))
            where = f" by {missed} of {len(errors)} rows, most by row {worst}" * (len(errors) > 1)
            warnings.warn(
                f"The goal of fidelity {1 - goal.enough:.12g} was missed{where}: the infidelity is "
                f"{errors[worst]:.3g} at {self.layout.cx_count} CX. Raise max_cx (now "
                f"{goal.cx_limit}) or effort, use like= with a batch that meets it, or lower "
                "fidelity.",
                ConvergenceWarning,
                stacklevel=stacklevel + 1,
            )

    def pull_back(self, slopes: RealArray) -> Array:
        """For a cost with ``slopes`` in the angles, the v for which it changes by Re⟨v|d rows⟩.

        ``slopes`` has the shape (rows, angles), or (rows, costs, angles) for several costs.
        """

        def pull(row: int) -> Array:
            state = self.targets[row].state()
            tangent = implicit.pull_back(self.fits[row], state, slopes[row][..., self.places[row]])
            peak = np.abs(state).argmax()
            pulled: Array = tangent * (abs(state[peak]) / abs(self.rows[row, peak].item()))
            return pulled

        gradient = np.zeros((*slopes.shape[:-1], self.rows.shape[1]), complex)
        moved = [row for row, own in enumerate(slopes) if own.any()]
        with one_blas_thread():
            self._warn_of_missing_directions(moved)
            for index, pulled in run_tasks(pull, moved, workers=None if len(moved) > 1 else 1):
                gradient[moved[index]] = pulled
        return gradient

    def _warn_of_missing_directions(self, rows: list[int]) -> None:
        for row in rows:
            circuit, infidelity = self.fits[row]
            if infidelity <= implicit.NEARLY_EXACT and implicit.missing_directions(circuit):
                warnings.warn(
                    f"Row {row} of the features is prepared exactly by {circuit.cx_count} CX, but "
                    "those gates cannot follow it in every direction, and its gradient is zero in "
                    "the others. The whole gradient can take max_cx=2^(n + 1) on n wires.",
                    stacklevel=1,
                )
                return


def fixed_layout(
    num_qubits: int, request: Request, like: Batch | None, is_complex: bool
) -> Layout | None:
    """A layout that holds the fit of any row of a batch, if the options alone decide one."""
    if like is not None:
        return like.layout
    if request.goal.max_cx is None or not request.strategy.learns_layout:
        return None
    return largest_layout(num_qubits, request.goal.max_cx, is_complex)


def embed(
    rows: Array,
    request: Request,
    like: Batch | None,
    *,
    is_searched: bool,
    is_trainable: bool,
    onto: Layout | None = None,
) -> Embedded:
    """Fit checked rows of 2ⁿ numbers each. They can be padded ``onto`` their fixed layout.

    A fixed state that ``is_searched`` gets the strategy's own circuit, and not a standard layout.
    """
    targets = dict(enumerate(map(Target.from_array, rows)))
    is_complex = is_trainable and np.iscomplexobj(rows)
    ending: Edges | None
    with one_blas_thread():
        if like is not None:
            check_real(like, is_complex or any(t.is_complex for t in targets.values()))
            fitter, effort = RowFitter.from_result(like), request.effort
            recipe: tuple[object, ...] = ("like", hash(fitter), like.layout, effort)
            fits = cached_fits(recipe, lambda k: fitter.fit(targets[k], effort), targets)
            ending = None
        elif not is_searched and request.strategy.learns_layout:
            recipe, ending = ("grown", request), ()
            fits = cached_fits(recipe, lambda k: grown_fit(targets[k], request), targets)
        else:
            fits, ending = _by_strategy(targets, request, is_searched)
            recipe = ("strategy", is_searched)
        if is_trainable:
            plain = fits
            fits = cached_fits(
                ("gradient", *recipe, request, is_complex, ending),
                lambda k: for_a_gradient(targets[k], plain[k], request, is_complex, ending),
                targets,
            )
    layout = onto or _longest(fits)
    places = {own: angle_places(own, layout) for own in {f.circuit.layout for f in fits.values()}}
    return Embedded(
        rows,
        list(targets.values()),
        list(fits.values()),
        layout,
        [np.asarray(places[fit.circuit.layout]) for fit in fits.values()],
        request,
    )


def _by_strategy(
    targets: dict[int, Target], request: Request, is_searched: bool
) -> tuple[dict[int, Fit], Edges]:
    """The strategy's circuits, and the pairs of the longest. Other rows are grown on it."""

    def compiled(row: int) -> Fit:
        target = targets[row]
        if is_searched:
            found = prepare(target, request)
            return Fit(found.circuit, found.infidelity)
        # A strategy's search is chaotic, so it must see the same numbers in either precision.
        single = in_single_precision(target.state(), target.scale.factor)
        circuit = prepare(Target.from_array(single), request).circuit
        return Sample(target, circuit.layout.is_complex).measure(circuit)

    fits = cached_fits(("strategy", request, is_searched), compiled, targets, workers=1)
    layout = _longest(fits)
    ending = layout.pairs
    strays = {
        k: t for k, t in targets.items() if angle_places(fits[k].circuit.layout, layout) is None
    }
    if strays:
        warnings.warn(
            f"{request.strategy_name!r} gave these rows different gates, so some are fitted again "
            "on the longest circuit, and their states depend on the batch. Pass "
            "like=compile_batch(rows, strategy=...), and a row has one state anywhere.",
            stacklevel=1,
        )
        core = next(f.circuit for f in fits.values() if f.circuit.layout.pairs == layout.pairs)
        recipe = ("grown", request, ending)
        fits |= cached_fits(recipe, lambda k: grown_fit(targets[k], request, core), strays)
    return fits, ending


def _longest(fits: dict[int, Fit]) -> Layout:
    """The layout with the most gates, whatever the order of the rows, and complex if any is."""
    layouts = {fit.circuit.layout for fit in fits.values()}
    longest = max(layouts, key=lambda layout: (layout.cx_count, layout.pairs))
    return replace(longest, is_complex=any(layout.is_complex for layout in layouts))
