"""The stages that a :class:`~pl_vdsp.toolkit.GateSearch` can run before it searches."""

from pl_vdsp._reductions.products import split_products
from pl_vdsp._reductions.sparse import take_out_parities

__all__ = ["split_products", "take_out_parities"]
