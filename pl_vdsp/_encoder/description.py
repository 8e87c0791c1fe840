"""All that an encoder knows apart from its tensors, and the check of those against it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pl_vdsp._results import records
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_from_record, anchors_to_record
from pl_vdsp._storage.document import Record, field
from pl_vdsp._support.checks import check_count
from pl_vdsp._targets.dense import count_qubits

#: The name and the version of the saved form, which docs/formats.md describes.
KIND, VERSION = "encoder", 1

# Infidelity is well above that of the held-back rows once it is higher by this share and this
# amount, and by so many standard errors of a mean besides.
_MARGIN_SHARE, _LEAST_MARGIN, _STANDARD_ERRORS = 0.25, 0.02, 4


@dataclass(frozen=True)
class Description:
    """What an encoder was made for, and how well it did.

    Attributes:
        outline: A batch of no samples, with the layout, its chip, and how samples become states.
        steps: How many steps follow the network.
        goal: The mean infidelity that was asked for, or None if only a budget was.
        held_back_rows: The rows of the data that the network was not trained on.
        infidelity: Their mean.
        spread: Their standard deviation.
    """

    outline: Batch
    steps: int
    goal: float | None
    held_back_rows: tuple[int, ...]
    infidelity: float
    spread: float

    def is_unusual(self, infidelities: np.ndarray) -> bool:
        """Whether these samples are embedded much worse than the held-back rows were."""
        margin = max(_MARGIN_SHARE * self.infidelity, _LEAST_MARGIN)
        margin += _STANDARD_ERRORS * self.spread / math.sqrt(len(infidelities))
        return bool(infidelities.mean() > self.infidelity + margin)

    def to_record(self) -> Record:
        outline = self.outline
        return {
            "strategy": outline.strategy,
            "sample_shape": list(outline.sample_shape),
            **outline.pixels.options,
            **records.conditions_to_record(vars(outline)),
            **anchors_to_record(outline.anchors),
            "steps": self.steps,
            "goal": self.goal,
            "held_back_rows": list(self.held_back_rows),
            "infidelity": self.infidelity,
            "spread": self.spread,
        }

    @classmethod
    def from_record(cls, record: Record) -> "Description":
        anchors = anchors_from_record(record)
        layout = anchors[0].layout
        outline = Batch(
            layout=layout,
            angles=np.zeros((0, layout.num_angles)),
            infidelities=np.zeros(0),
            indices=np.zeros(0, np.int64),
            skipped=(),
            sample_shape=records.whole_numbers(record, "sample_shape"),
            strategy=field(record, "strategy", str),
            goal=None,
            anchors=anchors,
            representation=record.get("representation", ""),
            pixel_order=record.get("pixel_order", ""),
            enlarge=field(record, "enlarge", bool),
            **records.conditions_from_record(record),
        )
        if count_qubits(outline.pixels.shape) != layout.num_qubits:
            raise ValueError(f"{outline.sample_shape} does not fill {layout.num_qubits} qubits.")
        return cls(
            outline=outline,
            steps=check_count("steps", field(record, "steps", int)),
            goal=None if record.get("goal") is None else field(record, "goal", float),
            held_back_rows=records.whole_numbers(record, "held_back_rows"),
            infidelity=field(record, "infidelity", float),
            spread=field(record, "spread", float),
        )

    def check_shapes(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        """Raise a ValueError unless tensors of these ``shapes`` make a network for the layout."""
        layout = self.outline.layout
        size, angles = layout.angles_per_slot << layout.num_qubits, layout.num_angles - 1
        width, inputs = (*shapes.get("weight_1", ()), 0, 0)[:2]
        expected = {
            "reference": (0,) if shapes.get("reference") == (0,) else (size,),
            "mean": (size,),
            "components": (inputs, size),
            "weight_1": (width, inputs),
            "bias_1": (width,),
            "weight_2": (width, width),
            "bias_2": (width,),
            "weight_3": (angles, width),
            "bias_3": (angles,),
            "preconditioner": (angles, angles),
        }
        for name, shape in expected.items():
            if name not in shapes:
                raise ValueError(f"{name!r} is missing.")
            if shapes[name] != shape:
                raise ValueError(f"{name!r} must have the shape {shape}, got {shapes[name]}.")
