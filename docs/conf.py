"""Sphinx's settings. scripts/docs builds the site."""

import re
import sys
from pathlib import Path

import pl_vdsp

sys.path.append(str(Path(__file__).with_name("_extensions")))

project, release = "pl-vdsp", pl_vdsp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml"]
html_theme, html_title = "furo", "pl-vdsp"
html_show_copyright = False
myst_heading_anchors = 3
# Formulas are written as GitHub renders them: between dollar signs, or in a block named math.
myst_enable_extensions, myst_fence_as_directive = ["dollarmath"], ["math"]
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["manual.css"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True


def _escape_bars(app, what, name, item, options, lines):
    """A bar in a ket is no substitution. Code is left as it is."""
    is_example = False
    for index, line in enumerate(lines):
        is_example = line.lstrip().startswith(">>>") or (is_example and bool(line.strip()))
        if not is_example:
            lines[index] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", _escape_bars)
