"""The content of files that the tests read."""

import io
import struct
import zipfile
import zlib

import numpy as np
import pytest


def saved(save, *args, **kwargs):
    buffer = io.BytesIO()
    save(buffer, *args, **kwargs)
    return buffer.getvalue()


def book(**sheets):
    document = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = document.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(document.save)


def rezipped(data, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)))
    return buffer.getvalue()


def png_chunks(width, height, depth, colour_type, scanlines, **others):
    """Pillow writes neither every depth nor a header that promises more than follows."""
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    middle = (name.encode() + content for name, content in others.items())
    chunks = b"IHDR" + header, *middle, b"IDAT" + zlib.compress(scanlines), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def png(pixels, depth, colour_type, **others):
    bits = pixels[..., None].astype(int) >> np.arange(depth)[::-1] & 1
    scanlines = b"".join(b"\0" + np.packbits(row).tobytes() for row in bits)
    return png_chunks(pixels.shape[1], len(pixels), depth, colour_type, scanlines, **others)


def idx(values, code=0x08):
    header = struct.pack(f">HBB{values.ndim}I", 0, code, values.ndim, *values.shape)
    return header + values.astype(values.dtype.newbyteorder(">")).tobytes()
