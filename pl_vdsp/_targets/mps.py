"""Recognise and check a user's matrix product state: quimb's, Aer's, or a list of tensors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array
from pl_vdsp._targets.arrays import as_numbers, peek_shape
from pl_vdsp._targets.dense import check_amplitudes

_PERIODIC = "A periodic boundary is not supported: give the state with open ends."


def is_mps(data: Any) -> bool:
    """Whether ``data`` is an MPS, rather than an array or a list of an array's slices."""
    if _is_network(data) or _is_from_aer(data):
        return True
    if not isinstance(data, list | tuple) or len(data) < 2:
        return False
    if not all(getattr(item, "ndim", 0) in (2, 3) for item in data):
        return False
    shapes = [tuple(item.shape) for item in data]
    first, last = shapes[0], shapes[-1]
    if len(set(shapes)) > 1:
        return any(len(shape) == 3 for shape in shapes) or (len(data), last[1]) == (2, 2)
    if first == (1, 2, 1):
        return True
    if shapes == [(2, 2), (2, 2)] or first == (first[0], 2, first[0]):
        message = (
            f"A list of {len(data)} arrays of shape {first} may be an MPS, or one array. Use "
            "Target.from_mps(tensors) or Target.from_array(data)."
        )
        raise ValueError(f"{message} {_PERIODIC}" if len(first) == 3 else message)
    return False


def checked_tensors(mps: Any) -> list[Array]:
    """The tensors with axes (left, qubit, right). They may share memory with ``mps``."""
    items = mps
    if _is_network(mps):
        items = _network_tensors(mps)
    elif _is_from_aer(mps):
        items = _aer_tensors(*mps)
    if not isinstance(items, Sequence) and getattr(items, "ndim", 0) < 1:
        raise TypeError(f"An MPS is quimb's or a list of tensors, got {type(mps).__name__}.")
    if not len(items):
        raise ValueError("The MPS has no sites. Pass at least one tensor.")
    tensors: list[Array] = []
    for site, item in enumerate(items):
        name = f"Site {site} of the MPS"
        tensor = _with_three_axes(as_numbers(item, name), name, site == 0, site == len(items) - 1)
        check_amplitudes(tensor, name)
        if tensors and tensors[-1].shape[2] != len(tensor):
            raise ValueError(
                f"The MPS's bonds do not match: site {site - 1} ends with dimension "
                f"{tensors[-1].shape[2]}, and site {site} starts with {len(tensor)}."
            )
        tensors.append(tensor)
    for site, outer in (0, len(tensors[0])), (len(tensors) - 1, tensors[-1].shape[2]):
        if outer != 1:
            raise ValueError(f"Site {site} has an outer bond of dimension {outer}. {_PERIODIC}")
    return tensors


def log2_prefactor(mps: Any) -> float:
    """quimb holds a power of ten apart from the tensors."""
    return float(getattr(mps, "exponent", 0.0)) * math.log2(10)


def _with_three_axes(tensor: Array, name: str, is_first: bool, is_last: bool) -> Array:
    """``qml.MPSPrep`` leaves out the outer bonds."""
    shape = tensor.shape
    if tensor.ndim + is_first + is_last == 3:
        tensor = tensor.reshape((1,) * is_first + shape + (1,) * is_last)
    if tensor.ndim != 3:
        raise ValueError(
            f"{name} has shape {shape}, but needs the axes (left, qubit, right). Only the first "
            "and the last site may leave out their outer bond."
        )
    if tensor.shape[1] != 2:
        raise ValueError(
            f"{name} has physical dimension {tensor.shape[1]} (shape {shape}), but a qubit has 2. "
            "The axes are (left, qubit, right)."
        )
    return tensor


def _is_from_aer(data: Any) -> bool:
    """Aer saves a pair: two matrices for each qubit, and the Schmidt values of each bond."""
    if not isinstance(data, list | tuple) or len(data) != 2:
        return False
    sites, bonds = data
    if not (isinstance(sites, list | tuple) and isinstance(bonds, list | tuple)):
        return False
    return len(bonds) == len(sites) - 1 and len(peek_shape(sites[0])) == 3


def _aer_tensors(sites: Sequence[Any], bonds: Sequence[Any]) -> list[Array]:
    """Qiskit's qubit 0 is the least significant bit, so its chain is turned around."""
    tensors = []
    for qubit, (matrices, values) in enumerate(zip(sites, [*bonds, [1.0]], strict=True)):
        gamma = as_numbers(matrices, f"Qubit {qubit} of Aer's MPS")
        schmidt_values = as_numbers(values, f"Bond {qubit} of Aer's MPS").reshape(-1)
        if gamma.ndim != 3 or gamma.shape[2] != len(schmidt_values):
            raise ValueError(
                f"Qubit {qubit} of Aer's MPS has matrices of shape {gamma.shape[1:]}, but "
                f"{len(schmidt_values)} Schmidt values follow it."
            )
        tensors.append(np.transpose(gamma * schmidt_values, (2, 0, 1)))
    return tensors[::-1]


def _is_network(data: Any) -> bool:
    return hasattr(data, "tensor_map")


def _network_tensors(mps: Any) -> list[Array]:
    """quimb names its indices, so they may be in any order, and a bond may be none or several."""
    kind = type(mps).__name__
    if not (hasattr(mps, "site_ind") and hasattr(mps, "L")):
        raise TypeError(f"quimb's {kind} is no state on a line. Pass a MatrixProductState.")
    sites = [mps.select_tensors(mps.site_tag(site)) for site in range(mps.L)]
    for site, found in enumerate(sites):
        if len(found) != 1 or mps.site_ind(site) not in found[0].inds:
            raise ValueError(
                f"Site {site} of the MPS must be one tensor with the index {mps.site_ind(site)!r}, "
                f"got {[tensor.inds for tensor in found]}. Contract any gates into their sites."
            )
    if mps.num_tensors != mps.L:
        raise ValueError(f"The {kind} has {mps.num_tensors} tensors for its {mps.L} sites.")
    if getattr(mps, "cyclic", False):
        raise ValueError(f"A bond joins site {mps.L - 1} to site 0. {_PERIODIC}")

    tensors = []
    left: list[str] = []
    for site, (tensor,) in enumerate(sites):
        following = sites[site + 1][0].inds if site + 1 < mps.L else ()
        right = [index for index in tensor.inds if index in following]
        groups = left, [mps.site_ind(site)], right
        order = [index for group in groups for index in group]
        if stray := [index for index in tensor.inds if index not in order]:
            raise ValueError(
                f"Site {site} has the index {stray[0]!r}, which leads to no neighbour. {_PERIODIC}"
            )
        values = as_numbers(tensor.data).transpose([tensor.inds.index(index) for index in order])
        tensors.append(values.reshape([math.prod(map(tensor.ind_size, group)) for group in groups]))
        left = right
    return tensors
