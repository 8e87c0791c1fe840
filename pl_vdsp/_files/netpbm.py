"""PGM and PPM images, with the values as they stand. Pillow would round them to 8 bits."""

import math
import re
from pathlib import Path

import numpy as np

from pl_vdsp._files.choices import choose_frame
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged, read_bytes
from pl_vdsp._files.options import ReadOptions
from pl_vdsp._files.picture import Picture

_COMMENT = rb"#[^\r\n]*+"
#: The kind, and then the width, the height and the value of white.
_HEADER = re.compile(rb"P(\d)" + (rb"(?:\s|%b)++(\d+)" % _COMMENT) * 3 + rb"\s")


def decode_netpbm(path: Path, options: ReadOptions) -> Picture:
    choose_frame(1, options)
    data = read_bytes(path, 8 * MAX_VALUES)
    with damaged("image"):
        if (header := _HEADER.match(data)) is None:
            raise ValueError("its header is incomplete")
        kind, width, height, white = map(int, header.groups())
    check_count(width * height, "pixels")
    channels = "L" if kind in (2, 5) else "RGB"
    shape = height, width, len(channels)
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    with damaged("image"):
        if kind in (5, 6):
            values = np.frombuffer(data, dtype.newbyteorder(">"), math.prod(shape), header.end())
        else:
            values = np.fromstring(re.sub(_COMMENT, b"", data[header.end() :]), np.int64, sep=" ")
        if not 0 <= values.min() <= values.max() <= white < 2**16:
            raise ValueError(f"its values do not lie within 0 to {white}")
        return Picture(values.astype(dtype).reshape(shape), channels, white)
