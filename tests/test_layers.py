"""Imports run one way, and each framework stays in the parts that are meant to know it."""

import ast
from importlib import import_module
from pathlib import Path

import networkx
import pytest

ROOT = Path(__file__).parents[1]

# From the bottom up. A part is a whole top-level folder, and may import itself and the parts on
# earlier lines. So no two folders import each other.
LAYERS = [
    "_support",
    "_circuit _files _storage",
    "_engine _targets _placement _backends",
    "_export",
    "_results",
    "_problem",
    "_search",
    "_starts",
    "_reductions",
    "_compile",
    "_batch toolkit",
    "analysis _encoder",
    "_embedding _loading plots",
    "_plugins _comparison",
    "__init__",
    "hardware strategies",
    "_cli",
    "__main__",
]
LEVELS = {part: level for level, line in enumerate(LAYERS) for part in line.split()}
KNOWN_TO = {
    "pennylane": {"_targets", "_export", "_plugins", "hardware"},
    "qiskit": {"_targets", "_export", "_plugins", "hardware", "_backends", "strategies"},
    "torch": {"_encoder", "_plugins", "strategies"},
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
    folder = rest.partition(".")[0]
    return folder if folder in LEVELS else "__init__"


def imports(source):
    """Each name that is imported, wherever in the file."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def faults(part, source):
    for name in imports(source):
        other = part_of(name)
        if name.partition(".")[0] == "pl_vdsp":
            is_allowed = other == part or LEVELS[other] < LEVELS[part]
        else:
            is_allowed = part in KNOWN_TO.get(other, {part})
        if not is_allowed:
            yield name


def test_the_strategies_import_only_public_names():
    names = {
        name for path in ROOT.glob("strategies/**/*.py") for name in imports(path.read_bytes())
    }
    ours = [name.rpartition(".") for name in names if name.startswith("pl_vdsp.")]
    assert len(ours) > 10
    assert not [name for module, _, name in ours if name not in [*public(module), "toolkit"]]


def public(module):
    return [] if "._" in module else import_module(module).__all__


def test_no_loose_file_lies_beside_the_packages():
    assert {path.name for path in ROOT.glob("pl_vdsp/*.py")} == {"__init__.py", "__main__.py"}


def test_imports_run_one_way():
    found = []
    for path in SOURCES:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        is_placed = part_of(module) != "__init__" or module == "pl_vdsp.__init__"
        assert is_placed, f"Give {module} a place in LAYERS."
        found += [f"{module}: {name}" for name in faults(part_of(module), path.read_bytes())]
    assert len(SOURCES) > 50
    assert not found


def test_no_files_import_each_other_even_for_types():
    graph = networkx.DiGraph()
    for path in ROOT.glob("pl_vdsp/**/*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for name in imports(path.read_bytes()):
            place = ROOT.joinpath(*name.split("."))
            is_module = place.is_dir() or place.with_suffix(".py").exists()
            graph.add_edge(module, name if is_module else name.rpartition(".")[0])
    assert graph.edges
    assert not next(networkx.simple_cycles(graph), None)


@pytest.mark.parametrize(
    ("part", "source"),
    [
        ("_engine", "from pl_vdsp._problem.goal import Goal"),
        ("_engine", "def late():\n    import torch"),
        ("_problem", "def late():\n    from pl_vdsp.hardware._jobs import job"),
        ("_targets", "from pl_vdsp import Circuit"),
        ("_results", "def late():\n    from pl_vdsp._plugins import embedding"),
        ("_compile", "import pl_vdsp_strategies.mpd"),
    ],
)
def test_a_wrong_import_would_be_caught(part, source):
    assert list(faults(part, source))
