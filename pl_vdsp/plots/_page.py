"""A web page with pictures that needs no other file."""

import base64
import io
import warnings
from html import escape
from importlib import resources
from string import Template

from pl_vdsp._support.text import printable
from pl_vdsp._support.version import __version__
from pl_vdsp.plots._axes import Figure

# In inches, for a page of 1100 pixels. The images have more, for sharp screens.
_WIDTH, _DOTS_AN_INCH = 11.5, 130


def page(title: str, body: str) -> str:
    frame = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return Template(frame).substitute(title=text(title), body=body, version=__version__)


def text(words: object) -> str:
    """Words that a browser shows as they are."""
    return escape(printable(str(words)))


def figure(height: float) -> Figure:
    """A figure as wide as the page."""
    made = Figure(figsize=(_WIDTH, height), dpi=_DOTS_AN_INCH)
    made.set_layout_engine("constrained", wspace=0.06)
    return made


def image(drawn: Figure, description: str) -> str:
    png = io.BytesIO()
    with warnings.catch_warnings():
        # The tables and the headings have any name in full, in the browser's fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(png, format="png", dpi=_DOTS_AN_INCH)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
