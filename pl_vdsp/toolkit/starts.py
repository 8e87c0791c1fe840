"""The ways in which a :class:`~pl_vdsp.toolkit.Start` can build its circuits."""

from pl_vdsp._starts.given import circuits_from, cut_to_depth, given_circuits
from pl_vdsp._starts.layers import mpd_layers, pruned_layers
from pl_vdsp._starts.matchings import matchings
from pl_vdsp._starts.near_identity import brick_wall, zigzags, zigzags_of_any_depth
from pl_vdsp._starts.random_wall import random_wall
from pl_vdsp._starts.sequential import after_disentanglers, one_qubit_at_a_time
from pl_vdsp._starts.unit_cells import unit_cells

__all__ = [
    "after_disentanglers",
    "brick_wall",
    "circuits_from",
    "cut_to_depth",
    "given_circuits",
    "matchings",
    "mpd_layers",
    "one_qubit_at_a_time",
    "pruned_layers",
    "random_wall",
    "unit_cells",
    "zigzags",
    "zigzags_of_any_depth",
]
