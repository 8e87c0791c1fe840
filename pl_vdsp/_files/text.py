"""CSV, TSV and plain text: find the encoding and the delimiter, and split lines into cells."""

import codecs
import re
from pathlib import Path

from pl_vdsp._files.cells import SPREADSHEET_ERROR, Row
from pl_vdsp._files.delimiters import detect_delimiter, split
from pl_vdsp._files.guards import read_bytes
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.table import read_table

# A spreadsheet's error is a cell and no comment, and so is a lone sign before the row's numbers.
_COMMENT = re.compile(rf"\s*(?:#+ |(?!{SPREADSHEET_ERROR}|.[,;|]\s*[-+.]?\d)(?:#|%|//))")


def read_text(path: Path, options: ReadOptions) -> Reading:
    lines = _lines(path)
    comments = {k for k, line in enumerate(lines) if _COMMENT.match(line)}
    # NumPy writes the names of the columns as the last comment before the data.
    first = next((k for k, line in enumerate(lines) if line.strip() and k not in comments), 0)
    caption = lines[first - 1].lstrip("#%/ ") if first - 1 in comments else ""
    ignored = comments.union(range(min(options.skip_rows, len(lines))))
    lines = ["" if k in ignored or line.isspace() else line for k, line in enumerate(lines)]

    delimiter = (options.delimiter or detect_delimiter(lines, options)).replace(r"\t", "\t")
    names = [cell for row in split([caption], delimiter) for cell in row.cells]
    rows = [row for row in split(lines, delimiter) if row.cells or row.line - 1 not in comments]
    reading = read_table(rows, options, delimiter=delimiter, default_names=names)
    if inner := sorted(k + 1 for k in comments if k > max(first, options.skip_rows - 1)):
        more = f" and {len(inner) - 1} more" * (len(inner) > 1)
        return reading.then(reading.values, f"comment on line {inner[0]}{more}")
    return reading


def word_rows(path: Path) -> list[Row]:
    """The rows of a table that may hold no number. A blank separates cells only on a lone line."""
    lines = ["" if line.startswith("# ") else line for line in _lines(path)]
    filled = [line for line in lines if line.strip()]
    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in filled) > len(filled)]
    return split(lines, marks[0] if marks else " " if len(filled) == 1 else "\t")


def _lines(path: Path) -> list[str]:
    text = decode(read_bytes(path))
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def decode(data: bytes) -> str:
    """Text in UTF-8, -16 or -32, with or without a byte-order mark, or in a legacy code page."""
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # Digits are the same in every code page, so a wrong guess can only garble a name.
        guesses = from_bytes(data, cp_isolation=["cp1252"]) or from_bytes(data)
        text = str(guesses.best() or data.decode("latin-1"))
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("It is binary or damaged, and no text. Does its extension fit its format?")
    return text


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero byte that every digit has.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * abs(odd - even) <= min(len(data), 4096):  # A stray one is damage.
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"
