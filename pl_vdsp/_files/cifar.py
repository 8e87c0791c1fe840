"""The binary version of CIFAR: records of label bytes, and then 32x32 red, green and blue."""

from pathlib import Path

import numpy as np

from pl_vdsp._files.guards import MAX_VALUES, read_bytes
from pl_vdsp._files.labels import find_labels
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.picture import Picture, show

_SHAPE = 3, 32, 32
_IMAGE_BYTES = 3 * 32 * 32
#: The bytes that open a record, and how many classes each tells apart.
_VERSIONS = {"CIFAR-10": {"label": 10}, "CIFAR-100": {"coarse": 20, "fine": 100}}


def read_cifar(path: Path, options: ReadOptions) -> Reading:
    """The file has no header, so its length and the range of its labels tell the version."""
    data = np.frombuffer(read_bytes(path, 3 * MAX_VALUES), np.uint8)
    for version, classes in _VERSIONS.items():
        if len(data) % (len(classes) + _IMAGE_BYTES):
            continue
        labels, pixels = np.hsplit(data.reshape(-1, len(classes) + _IMAGE_BYTES), [len(classes)])
        if (labels < list(classes.values())).all():
            images = np.moveaxis(pixels.reshape(-1, *_SHAPE), 1, -1)
            reading = show(Picture(images, "RGB", 255, (version,)), options)
            chosen, _ = find_labels(list(classes), options, "label")
            return reading._replace(labels=labels[:, -1 if chosen is None else chosen].astype(int))
    raise ValueError(
        f"It is cut off, damaged or no CIFAR file (its {len(data):,} bytes are no records of a "
        f"label and {_IMAGE_BYTES:,} colour values). Save other raw data as .npy."
    )
