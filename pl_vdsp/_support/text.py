"""Words for people, which tables, pictures and commands share."""

from decimal import Decimal


def printable(text: str) -> str:
    """``text`` with its control characters escaped, such as those that a file's name may hold."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def format_count(count: int) -> str:
    """A count with its thousands marked, or with an exponent if it is huge."""
    return f"{count:,}" if count < 1e9 else f"{Decimal(count):.1e}"
