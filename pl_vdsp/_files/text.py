"""CSV, TSV and plain text: find the encoding and the delimiter, and split lines into cells."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pl_vdsp._files.cells import Cell, Row, is_number
from pl_vdsp._files.comments import MARK, MarkedRow
from pl_vdsp._files.delimiters import detect_delimiter, split
from pl_vdsp._files.guards import read_bytes
from pl_vdsp._files.labels import is_label_name
from pl_vdsp._files.libsvm import is_libsvm, read_libsvm
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.table import read_table

#: So many characters are split into lines at a time.
_BLOCK = 2**14


def read_text(path: Path, options: ReadOptions) -> Reading:
    return parse_text(load_text(path), options)


def load_text(path: Path) -> str:
    """The content, with one kind of line ending."""
    return decode(read_bytes(path)).replace("\r\n", "\n").replace("\r", "\n")


def parse_text(text: str, options: ReadOptions) -> Reading:
    def lines() -> Iterator[str]:
        return _lines(text, options.skip_rows)

    if options.delimiter is None and is_libsvm(lines()):
        return read_libsvm(lines(), options)
    has_marks = options.comments is not False and any(mark in text for mark in ("#", "%", "//"))
    has_marks = has_marks and any(map(MARK.match, lines()))

    def unmarked() -> Iterator[str]:
        return ("" if MARK.match(line) else line for line in lines()) if has_marks else lines()

    # Marked lines tell the delimiter only where no others do, since every label may have a mark.
    has_data = len(list(islice(filter(re.compile(r"\d").search, unmarked()), 2))) == 2
    delimiter = options.delimiter or detect_delimiter(unmarked if has_data else lines, options)
    delimiter = delimiter.replace(r"\t", "\t")

    def rows() -> Iterator[Row]:
        return _marked_rows(lines(), delimiter) if has_marks else split(lines(), delimiter)

    return read_table(
        rows, options, delimiter=delimiter, default_names=_caption(text, delimiter, options)
    )


def _lines(text: str, skipped: int) -> Iterator[str]:
    """Every line, with the first ``skipped`` and those of only blanks as empty ones."""
    start = 0
    while start <= len(text):
        stop = text.find("\n", start + _BLOCK)
        stop = len(text) if stop < 0 else stop
        lines = ["" if line.isspace() else line for line in text[start:stop].split("\n")]
        emptied = min(skipped, len(lines))
        lines[:emptied] = [""] * emptied
        yield from lines
        start, skipped = stop + 1, skipped - emptied


def _marked_rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    """A marked line is split by itself, since a comment may leave a quote open."""
    marked: dict[int, str] = {}

    def others() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if MARK.match(line):
                marked[number] = line
            yield "" if number in marked else line

    for row in split(others(), delimiter):
        if row.line in marked:
            yield MarkedRow(row.line, next(split([marked.pop(row.line)], delimiter)).cells)
        else:
            yield row


def _caption(text: str, delimiter: str, options: ReadOptions) -> list[Cell]:
    """NumPy writes the names of the columns as the last comment before the data."""
    caption = ""
    for line in _lines(text, 0):
        is_marked = options.comments is not False and MARK.match(line)
        if line and not is_marked:
            break
        caption = line.lstrip("#%/ ")
    cells = next(split([caption], delimiter)).cells
    return [] if any(map(is_number, cells[1:])) and not is_label_name(cells[0]) else cells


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
