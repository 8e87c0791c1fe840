"""INPUT as a distribution: one that SciPy names, a file of samples, or a file of masses."""

import argparse
import ast
from dataclasses import replace
from typing import Any

import numpy as np

from pl_vdsp._files import ReadOptions, read_array, read_samples
from pl_vdsp._files.options import format_shape
from pl_vdsp._targets import Target

_MULTIVARIATE = "multivariate_normal", "multivariate_t", "multinomial", "multivariate_hypergeom"
DEFAULT_QUBITS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("distributions").add_argument
    add("--samples", action="store_true", help="the file has one draw a row: bin them")
    add("--skip-missing", action="store_true", help="leave out each draw that misses a value")
    add(
        "--domain",
        type=float,
        nargs=2,
        action="append",
        metavar=("START", "STOP"),
        help="the range of the bins; repeat it for each variable (default: chosen from the data)",
    )


def family_of(text: str) -> Any:
    """SciPy's family for ``NAME[:VALUE...][:KEY=VALUE...]``, or None if it has none."""
    from scipy import stats

    family = getattr(stats, name := text.partition(":")[0], None)
    is_distribution = (
        isinstance(family, stats.rv_continuous | stats.rv_discrete) or name in _MULTIVARIATE
    )
    return family if is_distribution else None


def from_name(args: argparse.Namespace) -> Target:
    values, keywords = [], {}
    for parameter in args.input.split(":")[1:]:
        key, _, text = parameter.rpartition("=")
        try:
            value = np.array(ast.literal_eval(text.strip()), dtype=float).tolist()
        except (ValueError, SyntaxError, TypeError):
            raise ValueError(
                f"{args.input}: a parameter is a number or a list of them, got {text!r}."
            ) from None
        # Some of SciPy's counts must have an integer type.
        if np.all(np.abs(value) < 2**53) and not np.any(np.mod(value, 1)):
            value = np.array(value, dtype=int).tolist()
        if key:
            keywords[key.strip()] = value
        else:
            values.append(value)
    family = family_of(args.input)
    try:
        distribution = family(*values, **keywords)
    except (TypeError, ValueError) as error:
        cause = str(error).removeprefix("_parse_args() ")
        raise ValueError(
            f"{args.input} has wrong parameters ({cause}). Write them as in lognorm:s=0.4:scale=2."
        ) from None
    target = Target.from_distribution(distribution, args.domain, _qubits(args))
    return _described(target, args.input)


def from_file(args: argparse.Namespace, options: dict[str, Any]) -> Target:
    if args.samples:
        how = replace(ReadOptions(**options), qubits=None)
        reading = read_samples(args.input, how, skip_missing=args.skip_missing)
        target = Target.from_samples(reading.values, args.domain, _qubits(args))
    elif args.probabilities:
        reading = read_array(args.input, ReadOptions(**options))
        target = Target.from_probabilities(reading.values**2, args.domain)
    else:
        raise ValueError("--domain is for distributions. Add --samples or --probabilities.")
    return _described(target, reading.describe(args.input))


def _qubits(args: argparse.Namespace) -> int:
    return DEFAULT_QUBITS if args.qubits is None else int(args.qubits)


def _described(target: Target, origin: str) -> Target:
    domain = " x ".join(f"[{start:.6g}, {stop:.6g}]" for start, stop in target.domain or ())
    bins = f"{format_shape(target.shape)} bins on {domain}"
    return replace(target, source=f"{origin}: {bins}, mass cut off {target.cut_off_mass:.2g}")
