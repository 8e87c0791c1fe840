"""Within ``hardware``, imports run one way, wherever in a file they stand."""

import networkx as nx

from tests.test_layers import ROOT, imports

# From the bottom up.
FOLDERS = ["_common", "_jobs", "_placement", "_mitigation", "_mirror", "_noise", "_running"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.glob("pl_vdsp/hardware/*/*.py")
}
IMPORTS = [
    (module, name if name in MODULES else name.rpartition(".")[0])
    for module, path in MODULES.items()
    for name in imports(path.read_bytes())
    if name.startswith("pl_vdsp.hardware")
]


def test_a_folder_imports_only_those_below_it():
    def level(module):
        return FOLDERS.index(module.split(".")[2])

    assert [path.name for path in ROOT.glob("pl_vdsp/hardware/*.py")] == ["__init__.py"]
    assert len(IMPORTS) > 20
    assert not [(module, other) for module, other in IMPORTS if level(other) > level(module)]


def test_no_modules_import_each_other():
    assert not list(nx.simple_cycles(nx.DiGraph(IMPORTS)))
