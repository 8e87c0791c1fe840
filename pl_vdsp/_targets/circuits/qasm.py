"""Parse OpenQASM into a Qiskit circuit."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.circuits.reading import check_length

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qiskit builds an object for each bit before anything can be checked.
_MAX_BITS = 100_000
# to_qasm marks a file in which q[0] is the most significant bit.
_PENNYLANE_ORDER = "// Wire order: q[0] is the most significant bit"

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r'\binclude\s*"([^"]*)"')
_REGISTER_SIZE = re.compile(r"\b(?:[qc]reg\s+\w+|qubit|bit)\s*\[([^\]]*)\]")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{;]*\{([^}]*)\}")


def is_qasm(path: FilePath) -> bool:
    """Whether the name is that of an OpenQASM file, which may be gzipped."""
    return Path(path).name.lower().removesuffix(".gz").endswith((".qasm", ".qasm3"))


def parse(text: str) -> "QuantumCircuit":
    """OpenQASM 2 or 3, with the bits in Qiskit's order unless our own comment says otherwise."""
    from qiskit.exceptions import MissingOptionalLibraryError

    code = _STRING_OR_COMMENT.sub(lambda found: found[1] or " ", text)
    version = _version(code)
    _check_size(code)
    if others := set(_INCLUDE.findall(code)) - {"qelib1.inc", "stdgates.inc"}:
        raise ValueError(
            f"It includes {min(others)!r}, and no other file is opened. Put that file's "
            "definitions in place of the include."
        )
    try:
        circuit = (_parse_version_2 if version == 2 else _parse_version_3)(text, code)
    except MissingOptionalLibraryError:
        raise ValueError(
            "It is OpenQASM 3, which Qiskit reads after: pip install qiskit-qasm3-import"
        ) from None
    except Exception as error:  # The parser of version 3 lets those of its lexer through.
        raise ValueError(f"Qiskit cannot read it as OpenQASM {version}: {_cause(error)}") from None
    return circuit.reverse_bits() if _PENNYLANE_ORDER in text else circuit


def _version(code: str) -> int:
    """From the version statement. Version 3 may leave that out, and files of version 2 often do."""
    if not code.strip():
        raise ValueError("It is empty, or holds only comments.")
    statement = re.match(r"\s*OPENQASM\s+(\d+)", code)
    if statement is None:
        return 2 if '"qelib1.inc"' in code else 3
    if statement[1] not in ("2", "3"):
        raise ValueError(f"It is OpenQASM {statement[1]}, and only versions 2 and 3 are read.")
    return int(statement[1])


def _check_size(code: str) -> None:
    """Refuse a few lines that stand for more bits or gates than memory holds."""
    # A size may be a sum or a product, and neither is more than the product of its numbers.
    bits = sum(math.prod(_integers(size)) for size in _REGISTER_SIZE.findall(code))
    bits += max(map(int, re.findall(r"\$(\d+)", code)), default=0)
    if bits > _MAX_BITS:
        raise ValueError(f"It declares {bits:,} qubits and bits, past the limit of {_MAX_BITS:,}.")

    lengths: dict[str, int] = {}

    def length(statements: str) -> int:
        own = sum(lengths.get(word, 0) for word in re.findall(r"\w+", statements))
        return own + statements.count(";")

    for gate, body in _DEFINITION.findall(code):
        lengths[gate] = length(body)
    check_length(length(_DEFINITION.sub("", code)))


def _integers(expression: str) -> list[int]:
    literals = re.findall(r"\b(?:0x[\da-f_]+|0o[0-7_]+|0b[01_]+|\d[\d_]*)", expression.lower())
    bases = {"0x": 16, "0o": 8, "0b": 2}
    return [max(int(text.replace("_", ""), bases.get(text[:2], 10)), 1) for text in literals]


def _parse_version_2(text: str, code: str) -> "QuantumCircuit":
    """Qiskit writes gates such as ``rzz`` without defining them. A file's own definition wins."""
    from qiskit import qasm2

    # Qiskit declares its delay as opaque.
    own = set(re.findall(r"\b(?:gate\s+|opaque\s+(?!delay\b))(\w+)", code))
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=[
            gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own
        ],
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _parse_version_3(text: str, code: str) -> "QuantumCircuit":
    """Qiskit applies ``ctrl @`` by names, so a file's own gates get none from its library."""
    from qiskit import qasm3
    from qiskit.circuit.library import get_standard_gate_name_mapping

    own = {name for name, _ in _DEFINITION.findall(code)}
    for name in own & get_standard_gate_name_mapping().keys():
        text = re.sub(rf"\b{name}\b", f"{name}_of_this_file", text)
    return qasm3.loads(text)


def _cause(error: Exception) -> str:
    """A syntax error of version 3 says no place, but the token that it stopped at has a line."""
    for inner in getattr(error.__cause__, "args", ()):
        if (token := getattr(inner, "offendingToken", None)) is not None:
            return f"line {token.line} has a syntax error at {token.text!r}."
    return str(error) or type(error).__name__
