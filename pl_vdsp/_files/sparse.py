"""A table of bit strings and amplitudes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pl_vdsp._files.formats import TEXT, named_format
from pl_vdsp._files.options import ReadOptions
from pl_vdsp._files.read import read_array
from pl_vdsp._files.text import load_text
from pl_vdsp._support.types import FilePath

_FIRST_CELL = re.compile(r"""^\s*["']?([01]+)["']?[\s,;|]""", re.M)
# After a comma, such digits could also be the decimals of a whole number.
_LAST_CELL = re.compile(r"""(?:[ \t;|]|\.\d*,)["']?([01]+)["']?[ \t\r]*$""", re.M)
# A number this long, with these digits, is no measurement.
_LONG = 16
_MAX_BYTES = 2**24


def looks_sparse(path: FilePath) -> bool:
    """Whether rows start with strings of 0 and 1 that cannot be meant as numbers."""
    file = Path(path).expanduser()
    if not (file.is_file() and named_format(file) is TEXT and file.stat().st_size < _MAX_BYTES):
        return False
    try:
        text = load_text(file)
    except ValueError:
        return False  # The usual reader will say what is wrong.
    rows = len(re.findall(r"^\s*[\"']?[-+.\d]", text, re.M))
    if _are_bit_strings(_FIRST_CELL.findall(text), rows):
        return True
    if _are_bit_strings(_LAST_CELL.findall(text), rows):
        raise ValueError(
            f"{path}: the last column looks like bit strings. For a sparse state make it the first "
            "column, or read it as numbers with --no-sparse (sparse=False)."
        )
    return False


def _are_bit_strings(cells: list[str], rows: int) -> bool:
    has_leading_zero = any(len(cell) > 2 and cell.startswith("0") for cell in cells)
    return len(cells) == rows > 0 and (has_leading_zero or len(cells[0]) > _LONG)


def read_terms(path: FilePath, options: ReadOptions) -> tuple[list[tuple[str, Any]], str]:
    """Each row's bit string and amplitude, and what was read, in words."""
    if options.qubits is not None or options.resize is not None:
        raise ValueError(f"{path} holds bit strings, which cannot be resized.")
    reading = read_array(path, replace(options, index_column=True))
    strings = [str(cell).strip() for cell in next(iter(reading.names.values()), list)()]
    values = reading.values.reshape(max(len(strings), 1), -1)
    if not strings or values.shape[1] > 2 or (values.shape[1] == 2 and np.iscomplexobj(values)):
        raise ValueError(
            f"{path}: a sparse state is a table whose rows are a bit string and then an amplitude, "
            "or its real and its imaginary part. Choose columns with --column, or read it as "
            "plain numbers with --no-sparse (sparse=False)."
        )
    is_split = values.shape[1] == 2
    amplitudes = values @ [1, 1j] if is_split else values[:, 0]
    kind = "real and imaginary parts" if is_split else "amplitudes"
    return list(
        zip(strings, amplitudes, strict=True)
    ), f"{path}: {len(strings)} bit strings with {kind}"
