"""Which files of a folder are samples, in which order, and of which class."""

import re
from pathlib import Path

from pl_vdsp._files.formats import CIFAR, IDX, JSON, TEXT, named_format, refuse_pickle

#: Beside folders of classes, so many files can be a README and a list of the classes.
_MOST_NOTES = 2


def list_samples(folder: Path, label_file: Path | None) -> tuple[list[Path], list[str]]:
    """The files in natural order, from ``folder`` or from a folder for each class, and notes."""
    loose = [file for file in _files(folder) if not (label_file and file.samefile(label_file))]
    classes = {inner: _files(inner) for inner in _folders(folder)}
    filled = [inner for inner, files in classes.items() if files]
    if loose and (len(loose) > _MOST_NOTES or len(filled) < 2):
        if len(loose) == 1:
            _refuse_data_sets(folder)
        return loose, ["inner folders left out"] * bool(filled)

    for inner in classes:
        if nested := next(filter(_files, _folders(inner)), None):
            raise ValueError(
                f"The folder {inner} holds further folders, such as {nested.name}. Give the one "
                "that has a folder for each class, with the samples right inside."
            )
    if not filled:
        _refuse_data_sets(folder)
        raise ValueError(f"The folder {folder} holds no file that can be read.")
    files = [file for inner in filled for file in classes[inner]]
    for file in loose:
        if named_format(file) not in (TEXT, JSON) or file.suffix == files[0].suffix:
            raise ValueError(f"{file} lies beside the folders of the classes. Move it into one.")
    return files, [f"{file.name} left out" for file in loose]


def _refuse_data_sets(folder: Path) -> None:
    """MNIST and CIFAR unpack to a folder of files that each hold many samples."""
    for file in filter(Path.is_file, _entries(folder)):
        if named_format(file) in (IDX, CIFAR):
            raise ValueError(f"{file} holds a whole data set. Give that file, not its folder.")
        try:
            refuse_pickle(file)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None


def _files(folder: Path) -> list[Path]:
    files = (file for file in _entries(folder) if not file.is_dir())
    return [file for file in files if named_format(file) not in (None, IDX, CIFAR)]


def _folders(folder: Path) -> list[Path]:
    return [inner for inner in _entries(folder) if inner.is_dir()]


def _entries(folder: Path) -> list[Path]:
    def natural(path: Path) -> list[str]:
        parts = re.split(r"(\d+)", path.name)
        return [*(part.zfill(20) if part.isdecimal() else part for part in parts), path.name]

    visible = (path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX")))
    return sorted(visible, key=natural)
