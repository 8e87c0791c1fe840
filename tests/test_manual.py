"""The Python in the README, the docs and the examples runs, and the links lead somewhere.

A page's blocks run from the top, in one namespace and an empty folder. A block that cannot run
has ``<!-- not run: reason -->`` on the line before it.
"""

import re
import runpy
import sys
import types
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from pl_vdsp._cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
RUNNER = runpy.run_path(str(ROOT / "docs" / "run_pages.py"))
BLOCK = re.compile(r"^(?P<skip><!-- not run: .+ -->\n)?```python\n(?P<code>(?s:.*?))^```", re.M)


def by_name(path):
    return path.relative_to(ROOT).as_posix()


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"^```.*?^```", "", read(page), flags=re.M | re.S)


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pl_vdsp._problem.registry._registered", {})
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(read(page))], ids=by_name)
def test_a_pages_python_runs(page, monkeypatch, capsys):
    text, script = read(page), types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for block in BLOCK.finditer(text):
        # Blank lines in front make a traceback point into the page.
        code = compile(
            "\n" * text.count("\n", 0, block.start("code")) + block["code"], page, "exec"
        )
        if not block["skip"]:
            exec(code, vars(script))
            if page in RUNNER["PAGES"]:
                # What a search prints differs between processors, so only its presence is checked.
                is_shown = text.startswith("\n```text\n", block.end() + 1)
                assert is_shown == bool(capsys.readouterr().out), "Run scripts/tutorials."


def test_output_is_written_below_its_block_in_place_of_the_old():
    blocks = "```python\nx = 2\n```\n{}\nProse.\n\n```python\nprint(x)\n```\n{}"
    stale = "\n```text\n1\n```\n"
    fresh = RUNNER["with_output"](blocks.format(stale, stale), "page")
    assert fresh == blocks.format("", "\n```text\n2\n```\n")


@pytest.mark.parametrize("example", EXAMPLES, ids=by_name)
def test_an_example_runs_and_says_what_it_found(example, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_a_pages_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / name if name else page
        assert path.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)", prose(path).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_command_line_page_has_every_command():
    assert set(re.findall(r"^## `(\w+)`", read(ROOT / "docs/cli.md"), re.M)) == set(COMMANDS)
