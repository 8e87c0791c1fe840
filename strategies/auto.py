"""The default strategy: the table of its reductions and its starts, and when each applies."""

from dataclasses import dataclass

from pl_vdsp.toolkit import GateSearch, Start, reductions, starts

from . import _conditions as when
from ._greedy_starts import exact_undoing, first_greedy_gates


@dataclass(frozen=True)
class Auto(GateSearch):
    """Start from whatever suits the target, then add, drop and exchange single CZ."""

    reductions = (reductions.take_out_parities, reductions.split_products)
    starts = (
        # What an earlier stage or the user found, or the circuit that the target came from.
        Start("given circuits", starts.given_circuits, when=when.has_start),
        Start("cut circuit", starts.cut_to_depth, when=when.has_too_deep_a_start),
        # The fewest CX along the chain.
        Start("MPD layers", starts.mpd_layers, when=when.has_room_for_a_layer),
        Start("unit cells", starts.unit_cells, when=when.is_wide_chain, share=2),
        Start("one qubit at a time", starts.one_qubit_at_a_time, when=when.is_chain),
        Start("random wall", starts.random_wall, when=when.is_fine_and_narrow),
        Start("exact undoing", starts.circuits_from(exact_undoing), when=when.is_chain, share=0),
        Start("greedy gates", starts.after_disentanglers(first_greedy_gates), when=when.is_fine),
        Start("pruned layers", starts.pruned_layers, when=when.is_wide_with_only_a_budget),
        # Gates side by side, for little depth, for a graph and for a device.
        Start("noisy zigzags", starts.zigzags_of_any_depth, when=when.is_noisy_chain),
        Start("brick wall", starts.brick_wall, when=when.is_parallel, share=0.1),
        Start("zigzags", starts.zigzags, when=when.is_shallow_chain, share=0.1),
        Start("wall cells", starts.unit_cells, when=when.is_long_and_shallow, share=0.2),
        Start("matchings", starts.matchings, when=when.is_parallel, share=0.07),
    )
