"""When a search must end."""

import math
import time


class Clock:
    """A time limit that any thread can also bring forward to now."""

    def __init__(self, seconds: float = math.inf, within: "Clock | None" = None) -> None:
        self._deadline, self._within = time.monotonic() + seconds, within

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def share(self, fraction: float) -> "Clock":
        """One for a fraction of the time that is left. It also ends when this one is stopped."""
        return Clock(fraction * self.seconds_left, self)

    def has_run_out(self) -> bool:
        if self._within is not None and self._within.has_run_out():
            return True
        return time.monotonic() > self._deadline

    def stop(self) -> None:
        self._deadline = -math.inf


#: For work that has no limit. Nothing stops it.
ENDLESS = Clock()
