"""What the name of a column says about its part in a sparse state."""

import re

#: A column of such a name holds nothing but bit strings.
STRINGS = re.compile(r"(bit|binary)[ _-]?str(ing)?s?|basis[ _-]?states?|kets?", re.IGNORECASE)
#: Other data has such columns too.
STATES = re.compile(
    r"bits|binary|basis|states?|outcomes?|det(erminant)?s?|config(uration)?s?|occupations?",
    re.IGNORECASE,
)
_AMPLITUDE = r"amp|ampl|amplitudes?|coef|coeffs?|coefficients?|c|ci|psi|ψ"
#: The words of a column's name, without those for an amplitude, and what the column then holds.
_ROLES = {
    "amplitude": "",
    "real": "re|real",
    "imaginary": "im|imag|imaginary",
    "magnitude": "abs|mag|magnitudes?|modulus",
    "phase": "(phases?|arg|angles?|phi|φ)( rad| radians| deg| degrees| °)?",
    "probability": "p|probs?|probabilit(y|ies)|counts?|shots|freq|frequenc(y|ies)|(abs )?squared",
}
#: A name with one of these may stand for a probability, a logarithm or a phase.
_NO_AMPLITUDE = re.compile(
    r"prob|count|shots|freq|squared|²|\^2|weight|population|percent|%|phase|\b(log|ln\b)",
    re.IGNORECASE,
)


def may_be_no_amplitude(name: str) -> bool:
    """Whether a name that has no role still speaks against amplitudes, as ``quasi_prob`` does."""
    return _NO_AMPLITUDE.search(name.replace("_", " ")) is not None


def role_of(name: str) -> str | None:
    """What a column of this name holds, if the name tells.

    >>> [role_of(name) for name in ("Re(psi)", "|c|^2", "phase_deg", "CI coefficient", "error")]
    ['real', 'probability', 'phase', 'amplitude', None]
    """
    text = re.sub(r"(\^|\*\*)2|²", " squared", re.sub(r"\|(.+)\|", r"abs \1", name.lower()))
    words = re.findall(r"[^\W_]+|°|/", text)
    rest = " ".join(word for word in words if not re.fullmatch(f"{_AMPLITUDE}|part|of|in", word))
    return next((role for role in _ROLES if words and re.fullmatch(_ROLES[role], rest)), None)
