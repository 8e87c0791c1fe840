"""Fit autodoc's pages to this package, whose public names come from private modules."""

import inspect
import re

_MODULES = "pl_vdsp", "pl_vdsp.analysis", "pl_vdsp.hardware", "pl_vdsp.plots", "pl_vdsp.toolkit"
#: Only PennyLane and torch call these.
_HOOKS = "compute_decomposition", "execute", "extra_repr"


def _escape_bars(app, what, name, item, options, lines):
    """A bar in a ket is no substitution. Code is left as it is."""
    is_example = False
    for index, line in enumerate(lines):
        is_example = line.lstrip().startswith(">>>") or (is_example and bool(line.strip()))
        if not is_example:
            lines[index] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def _hide_private_arguments(app, what, name, item, options, signature, returns):
    """A class that users make describes its arguments. Any other is only handed to them."""
    if what not in ("class", "exception") or not signature:
        return None
    if "Args:" not in (item.__doc__ or ""):
        return "", None
    return re.sub(r", _\w+=\w+", "", signature), returns


def _skip_foreign_members(app, what, name, member, is_skipped, options):
    """Keep the methods and properties that are ours. Fields are in the class's docstring."""
    function = getattr(member, "fget", None) or getattr(member, "func", None) or member
    module = getattr(function, "__module__", None) or ""
    is_ours = inspect.isroutine(function) and module.startswith("pl_vdsp.")
    return is_skipped or not is_ours or name in _HOOKS


def _find_in_the_package(app, environment, node, content):
    """Let a docstring of ``pl_vdsp.analysis`` say :class:`Target` for :class:`pl_vdsp.Target`."""
    python = environment.get_domain("py")
    for module in _MODULES if node["refdomain"] == "py" else ():
        name = f"{module}.{node['reftarget']}"
        if name in python.objects:
            page = node.get("refdoc", environment.docname)
            return python.resolve_xref(environment, page, app.builder, "obj", name, node, content)
    return None


def setup(app):
    app.connect("autodoc-process-docstring", _escape_bars)
    app.connect("autodoc-process-signature", _hide_private_arguments)
    app.connect("autodoc-skip-member", _skip_foreign_members)
    app.connect("missing-reference", _find_in_the_package)
