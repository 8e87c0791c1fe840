"""Find the column of a table that holds bit strings, and read them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from pl_vdsp._files.cells import Cell, Row, Rows
from pl_vdsp._files.choices import choose_columns, columns_note
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._files.roles import STATES, STRINGS, role_of
from pl_vdsp._support.errors import InputError

#: A ket, Python's 0b, a tuple, or the quotes that make a spreadsheet keep the zeros in front.
_BIT_STRING = re.compile(
    r"(?:0b|b?'|=?\"|[|∣]|[(\[](?=[01][, ]+[01][, ]+[01]))?"
    r"(?P<bits>[01]+(?:(?:,? |_(?=[01]{2}))[01]+)*|(?<=[(\[])[01](?:,[01])+)"
    r"['\">⟩〉)\]]?:?"
)
_HEXADECIMAL = re.compile(r"0x[0-9a-fA-F]+")
#: A spreadsheet rounds a number to so many digits, and no measurement has more.
_MOST_DIGITS = 15
_ROUNDED = r"1([.,][01]*)?[eE]\+?\d+"
#: In a wider table, a column whose numbers have only the digits 0 and 1 is likely chance.
MOST_COLUMNS = 4

NO_SPARSE = f"If they are plain numbers, pass {flag('sparse', False)}."


class Table(NamedTuple):
    """Rows of cells below their headings, from text, a workbook, JSON or NumPy."""

    #: One for each column. It is empty where the file has none.
    names: Sequence[str]
    rows: Rows
    length: int
    #: The first and the last rows.
    sample: Sequence[Row]
    delimiter: str | None = None
    #: What an error calls a row.
    noun: str = "Line"

    @classmethod
    def from_columns(cls, columns: Mapping[str, Sequence[Any]]) -> "Table":
        rows = [
            Row(position, list(map(_as_cell, items)))
            for position, items in enumerate(zip(*columns.values(), strict=True))
        ]
        return cls(list(columns), rows.__iter__, len(rows), rows, noun="Item")

    @property
    def titles(self) -> list[str]:
        """The names, with a column's number where it has none."""
        return [name or str(position) for position, name in enumerate(self.names)]


def _as_cell(item: Any) -> Cell:
    if isinstance(item, bytes):
        return item.decode("latin-1")
    return item if isinstance(item, int | float) else "" if item is None else str(item)


def bits_in(cell: Cell) -> str | None:
    """The bits that a cell spells, or None.

    >>> [bits_in(cell) for cell in ("|0011>", "00 11", "(0, 1, 1)", 110, "0x5", "0.1")]
    ['0011', '0011', '011', '110', '101', None]
    """
    text = str(cell)
    if not text.strip("01"):
        return text or None
    if _HEXADECIMAL.fullmatch(text):
        return format(int(text, 16), "b")
    match = _BIT_STRING.fullmatch(text)
    return re.sub("[^01]", "", match["bits"]) if match else None


def is_surely_bits(cell: Cell) -> bool:
    """Whether a cell is a bit string, and nobody would write a number so."""
    if bits_in(cell) is None or re.fullmatch(r"1[01]{0,2}( [01]{3})+", text := str(cell)):
        return False
    return not text.isdecimal() or (text[0] == "0" and len(text) > 1) or len(text) > _MOST_DIGITS


def counts_up(cells: Iterable[Cell]) -> bool:
    """Whether the cells are all the bit strings of their length, in order."""
    strings = [bits_in(cell) or "" for cell in cells]
    length = len(strings[0])
    return len(strings) == 2**length and all(
        string == format(index, f"0{length}b") for index, string in enumerate(strings)
    )


def find_strings(table: Table, options: ReadOptions) -> int | None:
    """The position of the column of bit strings, or None if the table holds plain numbers.

    A column is a candidate if at least half of its cells are different bit strings. It is taken if
    one of them can be no number, or if its name or the option ``sparse`` says so. Any other
    candidate may be bit strings that lost the zeros in front, so that is asked.
    """
    if options.sparse is False:
        return None
    if sum(map(is_surely_bits, table.names)) > 1:
        raise InputError(
            "Its columns are named by bit strings.", f"Give each a row of its own. {NO_SPARSE}"
        )
    columns = [[str(row.cells[k]) for row in table.sample] for k in range(len(table.names))]
    candidates = [k for k, cells in enumerate(columns) if _may_be_strings(cells)]
    found = [k for k in candidates if any(map(_is_no_plain_number, columns[k]))]
    if not found and len(columns) > 1:
        found = [k for k, cells in enumerate(columns) if _is_named_so(table, k, cells, options)]
    if len(found) > 1 and options.column is not None:
        found = [k for k in found if k in choose_columns(table.names, options)] or found
    if len(found) > 1:
        raise InputError(
            f"The {columns_note(table.titles, found)} all hold bit strings.",
            f"Join them into one, or choose one and the amplitudes with {flag('column')}. "
            + NO_SPARSE,
        )
    if found:
        return found[0]

    if options.sparse:
        return max(candidates, key=lambda k: _longest(columns[k]), default=0)
    _check_no_doubt(table, columns, candidates, options)
    return None


def _check_no_doubt(
    table: Table, columns: list[list[str]], candidates: list[int], options: ReadOptions
) -> None:
    """Ask about numbers that may be bit strings, or bits with a column for each."""
    has_fractions = any(re.search(r"[.,]\d*[1-9]", " ".join(cells)) for cells in columns)
    has_roles = any(map(role_of, table.names))
    for k in candidates if 1 < len(columns) <= MOST_COLUMNS else ():
        is_settled = k == 0 and options.index_column is not None
        if not is_settled and _is_doubtful(columns[k], has_fractions, has_roles):
            raise InputError(
                f"From {table.noun.lower()} {table.sample[0].line} on, column "
                f"{table.titles[k]} ({', '.join(columns[k][:3])}, ...) may hold bit strings.",
                f"If so, pass {flag('sparse', True)}. {NO_SPARSE}",
            )
    bits = list(takewhile(lambda cells: set(cells) <= {"0", "1"}, columns))
    are_states = 1 < len(set(zip(*bits, strict=True))) == len(table.sample)
    is_named = any(map(role_of, table.names[len(bits) :]))
    has_amplitudes = is_named or (has_fractions and 2 < len(bits) == len(columns) - 1)
    if len(bits) > 1 and are_states and has_amplitudes:
        raise InputError(
            f"Its first {len(bits)} columns may be the bits of basis states.",
            f"If so, join them into one column of bit strings. {NO_SPARSE}",
        )


def _may_be_strings(cells: Sequence[str]) -> bool:
    if 2 * sum(bits_in(cell) is not None for cell in set(cells)) < len(cells):
        return False
    return all(map(bits_in, cells)) or not _numbers_the_rows(cells)


def _numbers_the_rows(cells: Sequence[str]) -> bool:
    """Whether whole numbers rise in even steps, as 00, 01, 02 or 1000, 1100, 1200 do."""
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(cells)}
    return steps == {1} or (len(steps) == 1 and len(cells) > 2)


def _is_no_plain_number(cell: str) -> bool:
    return is_surely_bits(cell) or re.fullmatch(r"0\d{3,}", cell) is not None


def _is_named_so(table: Table, position: int, cells: Sequence[str], options: ReadOptions) -> bool:
    """Whether a column is named for basis states, and its cells do not speak against that."""
    name, roles = table.names[position], set(map(role_of, table.names)) - {None}
    if STRINGS.fullmatch(name):
        return options.index_column is None or all(map(bits_in, cells))
    if not STATES.fullmatch(name) or len(set(cells)) < len(cells):
        return False
    if all(map(bits_in, cells)):
        return True
    if options.index_column is not None or (
        options.column is not None and _numbers_the_rows(cells)
    ):
        return False
    # Beside amplitudes, such cells are mistyped strings or indices, and never data.
    are_codes = all(re.fullmatch(rf"[^.,-]*\d[^.,-]*|{_ROUNDED}", cell) for cell in cells)
    if are_codes and ("amplitude" in roles or (bool(roles) and _may_be_strings(cells))):
        return True
    # So are strings in two other letters, such as udud or HVVH.
    is_even = len(set(map(len, cells))) == 1 and len(cells[0]) > 1
    return bool(roles) and is_even and len(set("".join(cells))) == 2


def _is_doubtful(cells: Sequence[str], has_fractions: bool, has_roles: bool) -> bool:
    """Whether numbers may be bit strings that lost their zeros in front, or have a typing error.

    Short ones are doubted only beside fractions, or beside a column with a name like amplitude.
    """
    length = _longest(cells)
    if length < 2 or len(set(cells)) < len(cells):
        return False
    if all(map(bits_in, cells)):
        return has_roles or length > 3 or (len(cells) > 1 and (has_fractions or length > 2))
    is_even = all(len(cell) == length for cell in cells)
    return is_even and (has_roles or (length > 3 and len(cells) > 2))


def _longest(cells: Sequence[str]) -> int:
    return max(map(len, cells))


def read_strings(table: Table, position: int, options: ReadOptions) -> list[str]:
    """Different strings of one length. The option ``qubits`` restores zeros lost in front."""
    lines: dict[str, int] = {}
    has_zeros = may_have_lost_zeros = False
    for line, cells in table.rows():
        cell, place = cells[position], f"{table.noun} {line}"
        is_text = isinstance(cell, str)
        is_rounded = not is_text and abs(float(cell)) >= 10**_MOST_DIGITS
        if is_rounded or re.fullmatch(_ROUNDED, str(cell)):
            raise ValueError(
                f"{place}: {cell!r:.60} was saved as a number, which rounds off bits. Save the "
                "bit strings as text."
            )
        if (string := bits_in(cell)) is None:
            raise InputError(
                f"{place}: {cell!r:.60} is no bit string.",
                f"Correct it, or skip opening lines with {flag('skip_rows')}. If the table holds "
                f"plain numbers, pass {flag('sparse', False)}.",
            )
        if string in lines:
            raise InputError(
                f"{place}: the bit string {string} stands twice, first in "
                f"{table.noun.lower()} {lines[string]}.",
                f"Give each one amplitude. {NO_SPARSE}",
            )
        lines[string] = line
        has_zeros |= string[0] == "0" and len(string) > 1
        may_have_lost_zeros |= str(cell).startswith("0x") or not (is_text or options.sparse)

    if options.qubits is not None and not has_zeros:
        lines = {string.zfill(options.qubits): line for string, line in lines.items()}
    restore = f"If zeros in front were lost, give the number of bits with {flag('qubits')}."
    first = next(iter(lines))
    for string, line in lines.items():
        if len(string) != (options.qubits or len(first)):
            other = f"{table.noun.lower()} {lines[first]} has {len(first)}"
            raise InputError(
                f"{table.noun} {line}: the bit string {string:.60} has length {len(string)}, but "
                f"{f'{options.qubits} qubits were asked for' if options.qubits else other}.",
                "Give all one length." if has_zeros or options.qubits else restore,
            )
    if may_have_lost_zeros and options.qubits is None:
        raise InputError(
            "Its bit strings were saved as numbers, which have no zeros in front.",
            f"Give the number of bits with {flag('qubits')}.",
        )
    return list(lines)
