import ast
import re
import sys
import tomllib
from importlib.metadata import EntryPoint, packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT, SETUPTOOLS = PYPROJECT["project"], PYPROJECT["tool"]["setuptools"]


def test_every_folder_of_code_is_a_package_for_setuptools_to_find():
    for folder in SETUPTOOLS["package-dir"].values():
        for module in (ROOT / folder).rglob("*.py"):
            assert module.with_name("__init__.py").exists(), module


def test_every_requirement_has_a_tested_version_within_its_range():
    pins = re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    tested = {canonicalize_name(name): version for name, version in pins}
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            if requirement.name != PROJECT["name"]:
                assert tested[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_package_that_is_imported_is_required():
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    required = {canonicalize_name(Requirement(line).name) for group in groups for line in group}
    imported = set()
    for folder in SETUPTOOLS["package-dir"].values():
        for module in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(module.read_bytes())):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.split(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    undeclared = {
        name
        for name in (imported - sys.stdlib_module_names - {"pl_vdsp"}) & providers.keys()
        if not required & set(map(canonicalize_name, providers[name]))
    }
    assert not undeclared


@pytest.mark.parametrize("group", PROJECT["entry-points"])
def test_every_entry_point_loads(group):
    for name, value in PROJECT["entry-points"][group].items():
        assert callable(EntryPoint(name, value, group).load())
