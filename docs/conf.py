"""Sphinx's settings. scripts/docs builds the site."""

import sys
from pathlib import Path

import pl_vdsp

sys.path.append(str(Path(__file__).with_name("_extensions")))

project, release = "pl-vdsp", pl_vdsp.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "api_reference",
    "mathml",
]
html_theme, html_title = "furo", "pl-vdsp"
html_show_copyright = False
myst_heading_anchors = 3
# Formulas are written as GitHub renders them: between dollar signs, or in a block named math.
myst_enable_extensions, myst_fence_as_directive = ["dollarmath"], ["math"]
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["manual.css"]

# Each name in api.md gets a page in reference/, from its docstring and these templates.
templates_path, exclude_patterns = ["_templates"], ["_templates"]
autosummary_ignore_module_all = False
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
# The docstrings say in words what each value is. The annotations name private aliases.
autodoc_typehints, napoleon_attr_annotations = "none", False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"
