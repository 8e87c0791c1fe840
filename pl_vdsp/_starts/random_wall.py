"""Start from a brick wall of general two-qubit gates, with random angles."""

from collections.abc import Iterator
from itertools import count

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.point import Point
from pl_vdsp._search.start import Builder, Try

_FROM_RANDOM = Stopping(1500, tolerance=3e-3)


def random_wall(builder: Builder) -> Iterator[Try]:
    """Ever deeper walls of both parities, which Trotter steps and other short circuits fit exactly.

    Each depth is tuned from fresh angles. Those of a shallower wall lead to a local minimum.
    """
    n, is_complex = builder.problem.num_qubits, builder.space.objective.is_complex
    product = builder.product()

    def walls() -> Iterator[Point]:
        yield product
        # On a product state, one CZ does all that a brick can.
        by_parity, points = [list(range(parity, n - 1, 2)) for parity in (0, 1)], [product]
        for layer in count(1):
            points.clear()
            for parity, bonds in enumerate(by_parity):
                bricks = range((layer + parity) % 2, n - 1, 2)
                bonds += [bond for bond in bricks for _ in range(2 + is_complex)]
                if builder.allows(layout := Layout.from_bonds(n, bonds, is_complex)):
                    shape = len(layout.slot_wires), layout.angles_per_slot
                    slots = builder.rng.normal(size=shape)
                    slots[:n] += product.circuits()[0].slots
                    points.append(builder.tuned(Circuit.from_slots(layout, slots), _FROM_RANDOM))
            if not points:
                return
            yield min(points, key=lambda point: point.loss)

    yield from builder.grown(walls())
