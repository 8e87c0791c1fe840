"""When a search must end."""

import math
import time


class Clock:
    """A time limit that any thread can also bring forward to now."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._deadline = time.monotonic() + seconds

    def has_run_out(self) -> bool:
        return time.monotonic() > self._deadline

    def stop(self) -> None:
        self._deadline = -math.inf


#: For work that has no limit. Nothing stops it.
ENDLESS = Clock()
