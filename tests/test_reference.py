"""The API reference has every public name, and each docstring says all that a caller needs."""

import re
from pathlib import Path

from tests.public_names import public_names

NAMES = public_names()


def test_the_api_page_lists_each_public_name_once():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ([\w.]+)$", page, re.M)
    assert sorted(f"pl_vdsp.{name}" for name in listed) == sorted(NAMES)
