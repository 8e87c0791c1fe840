"""What commands print. Results go to standard output, and all else to standard error."""

import json
import sys
from collections.abc import Mapping
from typing import Any

from tqdm import tqdm


def say(message: str) -> None:
    """Print one line on standard error, above any progress bar."""
    tqdm.write("pl-vdsp: " + " ".join(message.split()), file=sys.stderr)


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that shows only on a terminal, and leaves nothing behind."""
    return tqdm(file=sys.stderr, disable=None, leave=False, dynamic_ncols=True, **options)


def print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, fields))
    text = "\n".join(f"{name:<{width}}  {value}" for name, value in fields.items())
    # A file's name may hold letters that the terminal's encoding lacks.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False))
