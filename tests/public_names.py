"""Every public name, and the public members of its classes."""

import inspect
from functools import cached_property
from importlib import import_module

MODULES = "pl_vdsp", "pl_vdsp.analysis", "pl_vdsp.hardware", "pl_vdsp.plots", "pl_vdsp.toolkit"


def public_names():
    """Each object by its dotted name."""
    modules = map(import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def own_members(kind):
    """The methods and properties that we wrote, but for those that only fill in a framework's."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("pl_vdsp")]
    foreign = [base for base in kind.__mro__ if base not in ours]
    members = {}
    for base in reversed(ours):
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            is_hidden = name.startswith("_") or name in getattr(kind, "__dataclass_fields__", ())
            if is_code and not is_hidden and not any(hasattr(b, name) for b in foreign):
                members[name] = member
    return members
