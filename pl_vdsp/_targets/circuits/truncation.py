"""The warning that a circuit's state was cut to ``max_bond``."""

import warnings

DEFAULT_MAX_BOND = 128

# With an error of δ in the target, a reported infidelity ε can in truth be (√ε + √δ)². At this
# ratio of δ to ε that is a fifth more.
_HARMLESS_RATIO = 0.01
# A long simulation loses this much norm by rounding alone.
_ROUNDING = 1e-10


def warn_of_truncation(truncation_error: float, infidelity: float = 1.0) -> None:
    """Warn the caller's caller if the cut can matter to a result with this infidelity.

    By default that is any result.
    """
    if truncation_error > max(_HARMLESS_RATIO * infidelity, _ROUNDING):
        warnings.warn(
            "The circuit's state is too entangled for max_bond, and cutting it lost an infidelity "
            f"of about {truncation_error:.2g}. Every fidelity is measured against the cut state, "
            "and not the true one. Raise max_bond in Target.from_circuit or Target.from_file, or "
            "--max-bond in the command.",
            stacklevel=3,
        )
