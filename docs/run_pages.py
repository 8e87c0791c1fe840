"""Run the README and the tutorials, and write what they print and draw into them.

A ``text`` block directly below a Python block is that block's output. scripts/tutorials runs this.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
BLOCK = re.compile(
    r"^(?P<source>(?P<skip><!-- not run: .+ -->\n)?```python\n(?P<code>(?s:.*?))^```\n)"
    r"(?P<output>\n```text\n(?s:.*?)^```\n)?",
    re.MULTILINE,
)


def with_output(text: str, name: str) -> str:
    """The page with fresh output below each block that prints. Its blocks share their variables."""
    variables = {"__name__": "__main__"}

    def run(block: re.Match[str]) -> str:
        if block["skip"]:
            return block["source"]
        # Blank lines in front make a traceback point into the page.
        code = "\n" * text.count("\n", 0, block.start("code")) + block["code"]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, name, "exec"), variables)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return block["source"] + (f"\n```text\n{output}```\n" if output else "")

    return BLOCK.sub(run, text)


def refresh(page: Path) -> None:
    """Run a page in an empty folder, and keep the pictures that it shows."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = with_output(page.read_text(encoding="utf-8"), str(page))
        for picture in Path().glob("*.png"):
            if f"({picture.name})" in text:
                shutil.copy(picture, page.parent)
    page.write_text(text, encoding="utf-8")
    plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(page.name, flush=True)
        refresh(page)
