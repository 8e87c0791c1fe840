"""Which reader takes which file, and which options that reader knows."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pl_vdsp._files.audio import read_wav
from pl_vdsp._files.cifar import read_cifar
from pl_vdsp._files.guards import damaged, open_binary
from pl_vdsp._files.idx import is_idx, read_idx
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
    may_be_gzipped: bool = True


_ALWAYS = "qubits resize probabilities column sparse colour skip_missing has_label_file"
_TABLE = "index_column header total_row skip_rows decimal fill labels"

NPY = Format("a .npy file", read_npy, ".npy", "labels")
NPZ = Format("a .npz file", read_npz, ".npz", "key labels", may_be_gzipped=False)
JSON = Format("JSON", read_json, ".json", "key decimal fill labels")
WAV = Format("a WAV file", read_wav, ".wav", "")
TEXT = Format(
    "text",
    read_text,
    ".csv .tsv .txt .tab .dat .data .train .test .tra .tes .libsvm .svm .svmlight .edgelist .edges",
    f"delimiter comments {_TABLE}",
)
WORKBOOK = Format("a workbook", read_xlsx, ".xlsx .xlsm", f"key {_TABLE}")
IMAGE = Format(
    "an image",
    read_image,
    ".png .apng .jpg .jpeg .jpe .jfif .tif .tiff .bmp .dib .gif .webp .avif .pbm .pgm .ppm .pnm",
    "key fill",
    may_be_gzipped=False,
)
IDX = Format("an IDX file", read_idx, ".idx", "")
CIFAR = Format("a CIFAR file", read_cifar, ".bin", "labels")
_SUFFIXES = {
    suffix: format
    for format in (NPY, NPZ, JSON, WAV, TEXT, WORKBOOK, IMAGE, IDX, CIFAR)
    for suffix in format.suffixes.split()
}
_UNREAD_PICTURES = ".heic .heif .jp2 .j2k .jxl .svg .psd .tga .ico .pcx .exr .dcm .dng .cr2 .nef"
_UNREAD_SOUNDS = ".mp3 .flac .ogg .opus .m4a .aac .aif .aiff .au"
#: What no reader takes, but is surely a sample if it lies in a data set's folder.
UNREAD_MEDIA = {*_UNREAD_PICTURES.split(), *_UNREAD_SOUNDS.split()}
#: MNIST's files are named like train-images-idx3-ubyte, or with a dot before the idx.
_IDX_NAME = re.compile(r"([-._]idx\d-[a-z]+|\.idx\d|[-.]ubyte)$")


def named_format(path: Path) -> Format | None:
    """The format that a file's name tells."""
    name = path.name.lower()
    inner = name.removesuffix(".gz")
    format = IDX if _IDX_NAME.search(inner) else _SUFFIXES.get(Path(inner).suffix)
    return format if format and (format.may_be_gzipped or inner == name) else None


def find_format(path: Path, options: ReadOptions) -> Format:
    """The file's format, which must know the options that are set."""
    format = named_format(path) or _unnamed_format(path)
    known = f"{_ALWAYS} {format.options}".split()
    for field in dataclasses.fields(options):
        if field.name not in known and (value := getattr(options, field.name)) != field.default:
            if field.name == "labels":
                raise ValueError(f"The labels {value!r} are no file, and it has no named columns.")
            raise ValueError(f"{flag(field.name)} has no meaning for {format.name}. Leave it out.")
    return format


def refuse_pickle(path: Path) -> None:
    if re.match(rb"\x80[\x02-\x05]", _start(path)):
        raise ValueError(
            "It is a pickle, which is never opened since it can run code. For CIFAR, download the "
            "binary version, whose files end in .bin. Save other data as .npy."
        )


def _unnamed_format(path: Path) -> Format:
    """A file without an extension, such as a pipe, is text unless it starts as IDX does."""
    refuse_pickle(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if not suffix:
        return IDX if is_idx(_start(path)) else TEXT
    if suffix in (*_SUFFIXES, ".tar", ".tgz", ".zip"):
        raise ValueError("It is an archive. Unpack it first.")
    raise ValueError(f"{suffix} files are not read. Save it as {' '.join(_SUFFIXES)}.")


def _start(path: Path) -> bytes:
    if not path.is_file():  # What is read from a pipe is gone.
        return b""
    with open_binary(path) as file, damaged("gzip file"):
        return file.read(4)
