"""Who is calling, for libraries that give no other sign of what they are doing."""

import sys
import traceback


def calling_modules() -> list[str]:
    """The module of each frame, from the caller's outwards."""
    frames = traceback.walk_stack(sys._getframe(1))
    return [frame.f_globals.get("__name__", "") for frame, _ in frames]
