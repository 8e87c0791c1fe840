"""Describe the public names, arguments and flags."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

import pl_vdsp
from pl_vdsp._cli import _build_parser

MODULES = "pl_vdsp", "pl_vdsp.analysis", "pl_vdsp.hardware", "pl_vdsp.plots", "pl_vdsp.toolkit"
# Of these classes, the manual promises only some members, and not the constructor.
_PROMISED_MEMBERS = {
    "Problem": "num_qubits is_complex seed effort state mps goal for_a_size infidelity estimate "
    "polish affords is_done is_out_of_time rng map",
    "MPS": "num_qubits is_complex schmidt_values tensors truncation truncated",
    "Cut": "from_mps bond spectra",
    "Goal": "max_cx max_depth infidelity cx_limit enough allows affords",
}


def _parameters(function):
    """Each parameter as [name, kind, default], where None stands for no default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default).split(" at 0x")[0]]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("pl_vdsp")]
    members = {member for base in ours for member in vars(base) if not member.startswith("_")}
    members |= {member for base in ours for member in inspect.get_annotations(base)}
    if kind.__name__ in _PROMISED_MEMBERS:
        members &= set(_PROMISED_MEMBERS[kind.__name__].split())
    elif dataclasses.is_dataclass(kind) or any("__init__" in vars(base) for base in ours):
        yield name, _parameters(kind)
    for member in sorted(members):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield f"{name}.{member}", _parameters(value) if callable(value) else []


def _names():
    for module in MODULES:
        for name in import_module(module).__all__:
            value = getattr(import_module(module), name)
            if inspect.isclass(value):
                yield f"{module}.{name}", []
                yield from _members(f"{module}.{name}", value)
            elif callable(value):
                yield f"{module}.{name}", _parameters(value)
    for name in "auto", "exact", "global", "greedy", "mpd", "pqc":
        yield f"strategy {name}", _parameters(type(pl_vdsp.get_strategy(name)))


def _commands():
    [commands] = [a for a in _build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    for name, parser in commands.choices.items():
        yield name, sorted(flag for a in parser._actions for flag in a.option_strings or [a.dest])


def describe():
    return {"names": dict(_names()), "commands": dict(_commands())}


def as_json():
    """One line for each name, so that two releases are easy to compare."""
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in describe().items()
    )
    return "{\n" + ",\n".join(parts) + "\n}\n"
