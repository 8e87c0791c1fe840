"""Who is calling, for libraries that give no other sign of what they are doing."""

import sys
import traceback
from itertools import takewhile


def calling_modules() -> list[str]:
    """The module of each frame, from the caller's outwards."""
    frames = traceback.walk_stack(sys._getframe(1))
    return [frame.f_globals.get("__name__", "") for frame, _ in frames]


def users_stacklevel() -> int:
    """The first frame, counted from the caller's, that is not ours, PennyLane's or torch's."""
    packages = (module.partition(".")[0] for module in calling_modules())
    return len(list(takewhile({"pl_vdsp", "pennylane", "torch"}.__contains__, packages)))
