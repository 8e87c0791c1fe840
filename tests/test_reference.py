"""The API reference has every public name, and each docstring says all that a caller needs."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

from tests.public_names import own_members, public_names

NAMES = public_names()
CLASSES = {name: item for name, item in NAMES.items() if inspect.isclass(item)}
MEMBERS = {
    f"{name}.{member}": item
    for name, kind in CLASSES.items()
    for member, item in own_members(kind).items()
}
# A PennyLane transform is an object that wraps its function.
UNWRAPPED = {name: getattr(item, "__wrapped__", item) for name, item in (NAMES | MEMBERS).items()}
FUNCTIONS = {name: item for name, item in UNWRAPPED.items() if inspect.isfunction(item)}
#: Those that a new user meets first. The examples in all docstrings run as doctests.
MAIN = (
    *("compile_state", "Target", "Preparation", "VDSPStatePrep", "get_strategy"),
    *("compile_batch", "Batch", "train_encoder", "Encoder", "VDSPEmbedding"),
    *("as_state_prep", "approximate_state_prep", "compare", "compare_data_set", "analysis.assess"),
    *("hardware.compile_for_device", "hardware.expected_fidelity"),
    *("hardware.run", "hardware.IQMDevice"),
)


def entries(item, *headings):
    """The names that a docstring describes under these headings."""
    sections = re.findall(
        rf"^(?:{'|'.join(headings)}):\n((?:    .*\n?)+)", inspect.getdoc(item) or "", re.M
    )
    return set(re.findall(r"^    \**(\w+)(?: \(.*\))?: \S", "".join(sections), re.M))


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def test_the_api_page_lists_each_public_name_once():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ([\w.]+)$", page, re.M)
    assert sorted(f"pl_vdsp.{name}" for name in listed) == sorted(NAMES)


def test_every_name_and_member_has_a_docstring():
    assert [name for name, item in (NAMES | MEMBERS).items() if not item.__doc__] == []


def test_no_property_has_a_colon_in_its_first_line():
    """Sphinx would show what stands before it as a type."""
    properties = {name: item for name, item in MEMBERS.items() if name not in FUNCTIONS}
    assert [name for name, item in properties.items() if re.match(".*: ", item.__doc__)] == []


def test_a_function_describes_each_argument_and_no_other():
    wrong = {name: arguments(item) ^ entries(item, "Args") for name, item in FUNCTIONS.items()}
    assert {name: names for name, names in wrong.items() if names} == {}


def test_a_function_says_what_it_returns():
    silent = [
        name
        for name, item in FUNCTIONS.items()
        if inspect.signature(item).return_annotation is not None
        and not re.search(r"^(Returns|Yields):$", inspect.getdoc(item) or "", re.M)
    ]
    assert silent == []


def test_a_function_says_what_it_raises():
    """The source shows its own errors, and that a function which checks its input has some."""
    silent = []
    for name, item in FUNCTIONS.items():
        source, listed = inspect.getsource(item), entries(item, "Raises")
        own = set(re.findall(r"^ +raise ([A-Z]\w+)", source, re.M))
        checks = re.search(r"(?<!def )\b(check(_\w+)?|coerce)\(", source)
        if own - listed or (checks and not listed):
            silent.append(name)
    assert silent == []


def test_a_class_describes_its_fields_or_the_arguments_that_make_it():
    missing = {}
    for name, kind in CLASSES.items():
        if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields") or entries(kind, "Args"):
            missing[name] = arguments(kind) - entries(kind, "Args", "Attributes")
    assert {name: names for name, names in missing.items() if names} == {}


@pytest.mark.parametrize("name", MAIN)
def test_a_main_name_has_an_example(name):
    assert ">>> " in NAMES[f"pl_vdsp.{name}"].__doc__
