"""Whether Catalyst, the compiler behind ``qml.qjit``, is capturing a program."""

from pl_vdsp._support.callers import calling_modules


def is_capturing() -> bool:
    """PennyLane says that no compiler is active while it does, so this looks at the callers."""
    return "catalyst.from_plxpr.from_plxpr" in calling_modules()
