"""CSV, TSV and plain text: find the encoding and the delimiter, and split lines into cells."""

import codecs
import csv
import re
from collections.abc import Sequence
from itertools import islice, takewhile
from pathlib import Path

from pl_vdsp._files.cells import Row, is_number
from pl_vdsp._files.guards import read_bytes
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._files.table import read_table

#: In order of preference. A space stands for any run of spaces and tabs.
_DELIMITERS = "\t;|, "
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 500
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and no comments.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|#|[A-Z/0]+[!?])|#+ )")
_WORDS = re.compile(r'^[" ]*[^\W\d]|[^\W\d]{4}')
_COMMA_NUMBER = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?")
# Nobody writes the integers -0 or 05, or one as long as a float's digits.
_NO_TWO_INTEGERS = re.compile(r"^-0,|,0\d|,\d{14}")
_SPACED_COMPLEX = re.compile(r"(?<=\d) +([+-]) +(?=[\d.,]+(?:[eE][+-]?\d+)?[ij])")


def read_text(path: Path, options: ReadOptions) -> Reading:
    lines = re.split(r"\r\n|\r|\n", decode(read_bytes(path)))
    comments = {k for k, line in enumerate(lines) if _COMMENT.match(line)}
    # NumPy writes the names of the columns as the last comment before the data.
    first = next((k for k, line in enumerate(lines) if line.strip() and k not in comments), 0)
    caption = lines[first - 1].lstrip("#%/ ") if first - 1 in comments else ""
    ignored = comments.union(range(min(options.skip_rows, len(lines))))
    lines = ["" if k in ignored or line.isspace() else line for k, line in enumerate(lines)]

    delimiter = (options.delimiter or _detect_delimiter(lines, options)).replace(r"\t", "\t")
    names = [cell for row in _split([caption], delimiter) for cell in row.cells]
    return read_table(_split(lines, delimiter), options, delimiter=delimiter, default_names=names)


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
    return "utf-8" if even == odd else "utf-16-le" if odd > even else "utf-16-be"


def _split(lines: Sequence[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [_SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ")).strip(" ") for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} cannot be split into cells ({error}). Is a quote left open?"
        ) from None


def _detect_delimiter(lines: Sequence[str], options: ReadOptions) -> str:
    """The delimiter that leaves the most digits in cells that are numbers."""
    filled = (line[:_SAMPLE_CHARACTERS] for line in reversed(lines) if re.search(r"\d", line))
    sample = list(islice(filled, _SAMPLE_LINES))
    sample = [line for line in sample if not _WORDS.search(line)] or sample

    def score(delimiter: str) -> tuple[int, bool]:
        rows = [row for line in sample for row in _split([line], delimiter)]
        numbers = "".join(str(cell) for row in rows for cell in row.cells if is_number(cell))
        return sum(map(str.isdigit, numbers)), any(len(row.cells) > 1 for row in rows)

    best = max((mark for mark in _DELIMITERS if mark != options.decimal), key=score)
    if best == "," and options.decimal is None and _commas_are_decimal(lines):
        return ";"
    return best


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    """Tell one column of numbers like 1,5 from two columns of integers, or else ask."""
    filled = [(k, line.strip()) for k, line in enumerate(lines, 1) if line.strip(", ")]
    headings = list(takewhile(lambda item: item[1].lstrip('"')[:1].isalpha(), filled))
    data = filled[len(headings) :]
    if len(data) < 2 or not all(_COMMA_NUMBER.fullmatch(text) for _, text in data):
        return False
    if any(_NO_TWO_INTEGERS.search(text) for _, text in data):
        return True
    if headings and len(_split([headings[-1][1]], ",")[0].cells) == 2:
        return False
    for line, text in data:
        if "," in text:
            raise ValueError(
                f"Line {line}: {text!r} may be two cells, or one number with a decimal comma. Say "
                f"which with {flag('delimiter', ',')} or {flag('decimal', ',')}."
            )
    return False
