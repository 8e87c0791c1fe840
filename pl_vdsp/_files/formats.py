"""Which reader takes which file, and which options that reader knows."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pl_vdsp._files.audio import read_wav
from pl_vdsp._files.images import read_image
from pl_vdsp._files.json_files import read_json
from pl_vdsp._files.numpy_files import read_npy, read_npz
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._files.text import read_text
from pl_vdsp._files.workbook import read_xlsx


class Format(NamedTuple):
    name: str
    read: Callable[[Path, ReadOptions], Reading]
    suffixes: str
    options: str


_ALWAYS = "qubits resize probabilities column"
_TABLE = "index_column header skip_rows decimal fill"

IMAGE = Format(
    "an image", read_image, ".png .jpg .jpeg .tif .tiff .bmp .gif .webp .pgm .ppm", "key"
)
TEXT = Format("text", read_text, ".csv .tsv .txt .tab .dat", f"delimiter {_TABLE}")
WORKBOOK = Format("a workbook", read_xlsx, ".xlsx .xlsm", f"key {_TABLE}")
_FORMATS = (
    Format("a .npy file", read_npy, ".npy", ""),
    Format("a .npz file", read_npz, ".npz", "key"),
    Format("JSON", read_json, ".json", "key decimal fill"),
    Format("a WAV file", read_wav, ".wav", ""),
    TEXT,
    WORKBOOK,
    IMAGE,
)
SUFFIXES = {suffix: format for format in _FORMATS for suffix in format.suffixes.split()}


def find_format(path: Path, options: ReadOptions) -> Format:
    """The format that the extension names. A file without one, such as a pipe, is text."""
    format = SUFFIXES.get(path.suffix.lower()) if path.suffix else TEXT
    if format is None:
        raise ValueError(f"{path.suffix} files are not read. Save it as {' '.join(SUFFIXES)}.")
    known = f"{_ALWAYS} {format.options}".split()
    for field in dataclasses.fields(options):
        if field.name not in known and getattr(options, field.name) != field.default:
            raise ValueError(f"{flag(field.name)} has no meaning for {format.name}. Leave it out.")
    return format
