"""A program written against any release keeps working."""

import json
import runpy
from pathlib import Path

import pytest

from tests.promises.surface import describe


@pytest.fixture(params=["dcf7f35", "8c24254", "51a9594"])
def released(request):
    return json.loads(Path(__file__).with_name(request.param).joinpath("surface.json").read_text())


@pytest.fixture(scope="module")
def now():
    return describe()


def breaks(then, now):
    """What would fail in a call that suited the parameters ``then``."""
    found = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if name not in found:
            yield f"{name} is gone"
        elif "POSITIONAL" in kind and found[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (None, found[name][2]):
            yield f"{name} has another default"
    old = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in old and default is None and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def test_every_released_name_takes_its_released_arguments(released, now):
    assert not released["names"].keys() - now["names"].keys()
    found = {
        name: list(breaks(then, now["names"][name])) for name, then in released["names"].items()
    }
    assert not {name: faults for name, faults in found.items() if faults}


def test_every_released_command_takes_its_released_flags(released, now):
    for command, flags in released["commands"].items():
        assert not set(flags) - set(now["commands"][command]), command


def test_a_program_that_was_written_for_a_release_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).with_name("51a9594") / "program.py"), run_name="__main__")
    assert capsys.readouterr().out.endswith("All checks passed.\n")


@pytest.mark.parametrize(
    "now",
    [
        [["a", "POSITIONAL_OR_KEYWORD", None]],
        [["a", "KEYWORD_ONLY", None], ["b", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "2"]],
        [
            ["a", "POSITIONAL_OR_KEYWORD", None],
            ["b", "KEYWORD_ONLY", "1"],
            ["c", "KEYWORD_ONLY", None],
        ],
    ],
)
def test_a_break_would_be_caught(now):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]], now))
