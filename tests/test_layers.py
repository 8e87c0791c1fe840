"""Imports run one way, and each framework stays in the parts that are meant to know it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# From the bottom up. A part may import itself and the parts on earlier lines.
LAYERS = [
    "_extras _limits _text _types",
    "_circuit _files",
    "_engine _targets",
    "_preparation",
    "_batch_result _compile",
    "_parallel _storage analysis",
    "_batch plots",
    "_adapters _comparison",
    "__init__",
    "hardware strategies",
    "_cli",
    "__main__",
]
LEVELS = {part: level for level, line in enumerate(LAYERS) for part in line.split()}
# A result's methods, such as template() and save(), hand it on to the parts that follow it.
HANDS_ON = {"_preparation", "_batch_result"}, {"_adapters", "_storage"}
KNOWN_TO = {
    "pennylane": {"_adapters", "hardware"},
    "qiskit": {"_adapters", "hardware", "strategies"},
    "torch": {"_adapters", "strategies"},
    "matplotlib": {"plots", "hardware"},
    "numba": {"_engine"},
    "pl_vdsp_strategies": set(),
}
SOURCES = [*ROOT.glob("pl_vdsp/**/*.py"), *ROOT.glob("strategies/**/*.py")]


def part_of(module):
    """The part that a dotted name lies in. Public names such as ``pl_vdsp.Target`` are on top."""
    package, _, rest = module.partition(".")
    if package != "pl_vdsp":
        return package
    listed = [part for part in LEVELS if f"{rest}.".startswith(f"{part}.")]
    return max(listed, key=len, default="__init__")


def imports(node, is_deferred=False):
    """Each name that is imported, and whether that waits for a call or a type checker."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, is_deferred) for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and not node.level:
        yield from ((f"{node.module}.{alias.name}", is_deferred) for alias in node.names)
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    is_deferred = is_deferred or is_for_types or isinstance(node, ast.FunctionDef)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, is_deferred)


def faults(part, source):
    for name, is_deferred in imports(ast.parse(source)):
        other = part_of(name)
        is_handing_on = is_deferred and part in HANDS_ON[0]
        if name.partition(".")[0] == "pl_vdsp":
            is_allowed = other == part or LEVELS[other] < LEVELS[part]
            is_allowed |= is_handing_on and other in HANDS_ON[1]
        else:
            is_allowed = is_handing_on or part in KNOWN_TO.get(other, {part})
        if not is_allowed:
            yield name


def test_imports_run_one_way():
    found = []
    for path in SOURCES:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        is_placed = part_of(module) != "__init__" or module == "pl_vdsp.__init__"
        assert is_placed, f"Give {module} a place in LAYERS."
        found += [f"{module}: {name}" for name in faults(part_of(module), path.read_bytes())]
    assert len(SOURCES) > 50
    assert not found


@pytest.mark.parametrize(
    ("part", "source"),
    [
        ("_engine", "from pl_vdsp._compile.goal import Goal"),
        ("_engine", "def late():\n    import torch"),
        ("_targets", "from pl_vdsp import Circuit"),
        ("_preparation", "from pl_vdsp._storage import load"),
        ("_compile", "import pl_vdsp_strategies.mpd"),
    ],
)
def test_a_wrong_import_would_be_caught(part, source):
    assert list(faults(part, source))
