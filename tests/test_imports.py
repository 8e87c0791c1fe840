import subprocess
import sys

import pytest

import pl_vdsp


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def test_importing_the_package_loads_no_framework():
    loaded = python("import sys, pl_vdsp; print(*sys.modules)").split()
    assert not {"matplotlib", "pennylane", "qiskit", "quimb", "torch"} & set(loaded)


def test_importing_pennylane_first_loads_the_plugin_only_on_request():
    code = "import sys, pennylane; print('pl_vdsp' in sys.modules); import pl_vdsp;"
    code += "print(issubclass(pl_vdsp.VDSPStatePrep, pennylane.operation.Operation))"
    assert python(code).split() == ["False", "True"]


@pytest.mark.parametrize("name", pl_vdsp.__all__)
def test_every_public_name_resolves(name):
    assert getattr(pl_vdsp, name).__name__ == name
    assert name in dir(pl_vdsp)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'compile_states'"):
        _ = pl_vdsp.compile_states
