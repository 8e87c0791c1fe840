"""Which files of a folder are samples, in which order, and of which class.

Whatever is left out is named in a note, but for the files that operating systems scatter.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pl_vdsp._files.formats import (
    CIFAR,
    IDX,
    IMAGE,
    JSON,
    TEXT,
    UNREAD_MEDIA,
    WAV,
    WORKBOOK,
    named_format,
    refuse_pickle,
)
from pl_vdsp._files.labels import composed
from pl_vdsp._support.errors import concerning

_SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|__MACOSX|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|changelog|authors|notes)([-_. ]\D*)?", re.IGNORECASE
)
_TABLES = TEXT, JSON, WORKBOOK
_MOST_NAMED = 5


class _Contents(NamedTuple):
    samples: list[Path]
    folders: list[Path]
    left_out: list[Path]


def list_samples(folder: Path, label_file: Path | None) -> tuple[list[Path], list[str]]:
    """The files in natural order, from ``folder`` or from a folder for each class, and notes."""
    loose, folders, left_out = _contents(folder, label_file)
    classes = {inner: _contents(inner, label_file) for inner in folders}
    files = [file for contents in classes.values() for file in contents.samples]
    if len(loose) < 2 and not files:
        _refuse_data_sets(left_out)
    has_classes = sum(bool(contents.samples) for contents in classes.values()) > 1
    suffixes = {file.suffix.lower() for file in files}
    strays = [f for f in loose if named_format(f) not in _TABLES or f.suffix.lower() in suffixes]
    if loose and (len(loose) >= len(files) or (strays and not has_classes)):
        _refuse_unread_media(left_out)
        return loose, _notes(folder, [*folders, *left_out])
    if strays:
        raise ValueError(f"{strays[0]} lies beside the folders of the classes. Move it into one.")

    left_out += loose
    for inner, contents in classes.items():
        _check_class(inner, contents, label_file)
        left_out += [*contents.folders, *contents.left_out] if contents.samples else [inner]
    _refuse_unread_media(left_out)
    if not files:
        raise ValueError(f"The folder {folder} holds no file that can be read.")
    return files, _notes(folder, left_out)


def _contents(folder: Path, label_file: Path | None) -> _Contents:
    files, folders, left_out = [], [], []
    for path in sorted(folder.iterdir(), key=_natural):
        if _SYSTEM_FILE.fullmatch(path.name):
            continue
        if label_file and path.exists() and path.samefile(label_file):
            continue
        if path.name.startswith("."):
            left_out.append(path)
        elif path.is_dir():
            folders.append(path)
        elif named_format(path) in (None, IDX, CIFAR) or _is_document(path):
            left_out.append(path)
        else:
            files.append(path)
    # Among pictures or sounds, text describes them. Where it outnumbers them, it is data itself.
    media = {file.stem for file in files if named_format(file) in (IMAGE, WAV)}
    tables = [file for file in files if named_format(file) in _TABLES]
    if sum(file.stem not in media for file in tables) <= len(media):
        files = [file for file in files if named_format(file) not in _TABLES]
        left_out += tables
    return _Contents(files, folders, left_out)


def _is_document(path: Path) -> bool:
    return path.suffix.lower() in ("", ".txt", ".md") and bool(_DOCUMENT.fullmatch(path.stem))


def _check_class(folder: Path, contents: _Contents, label_file: Path | None) -> None:
    for nested in contents.folders:
        inside = _contents(nested, label_file)
        if inside.samples or inside.folders:
            raise ValueError(
                f"The folder {folder} holds further folders, such as {nested.name}. Give the one "
                "that has a folder for each class, with the samples right inside."
            )
    unread = [f for f in contents.left_out if not (_is_document(f) or f.name.startswith("."))]
    if unread and not contents.samples:
        _refuse_data_sets(unread)
        raise ValueError(
            f"The folder {folder} holds only files that are not read, such as {unread[0].name}. "
            "Convert them, or move it away if it is no class."
        )


def _refuse_unread_media(left_out: Sequence[Path]) -> None:
    for file in left_out:
        if file.suffix.lower() in UNREAD_MEDIA and not file.name.startswith("."):
            raise ValueError(
                f"{file}: {file.suffix} files are not read. Convert it to PNG or WAV, or move it "
                "away."
            )


def _refuse_data_sets(left_out: Sequence[Path]) -> None:
    """MNIST and CIFAR unpack to a folder of files that each hold many samples."""
    for file in filter(Path.is_file, left_out):
        if named_format(file) in (IDX, CIFAR):
            raise ValueError(f"{file} holds a whole data set. Give that file, not its folder.")
        with concerning(file):
            refuse_pickle(file)


def _notes(folder: Path, left_out: Sequence[Path]) -> list[str]:
    names = [p.relative_to(folder).as_posix() + ("/" if p.is_dir() else "") for p in left_out]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED:,} more"]
    return [f"{', '.join(names)} left out"] if names else []


def _natural(path: Path) -> list[str]:
    parts = re.split(r"(\d+)", composed(path.name))
    return [*(part.zfill(20) if part.isdecimal() else part for part in parts), path.name]
