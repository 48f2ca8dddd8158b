"""How well the loop keeps time."""

from array import array
from dataclasses import dataclass

import numpy as np

WINDOW = 5000
"""How many of the latest ticks the percentiles cover."""


@dataclass(frozen=True)
class LoopSummary:
    """Counts since the start, and times [s] over the window."""

    ticks: int
    missed: int
    late_p50: float
    late_p99: float
    late_max: float
    compute_p50: float
    compute_p99: float
    compute_max: float


class LoopStats:
    """A ring of the latest ticks' timings."""

    def __init__(self) -> None:
        self._late, self._compute = array("f", [0] * WINDOW), array("f", [0] * WINDOW)
        self._ticks = self._missed = 0
        self._summarised_at = -WINDOW
        self._times = [0.0] * 6

    def add(self, periods: int, late: float, compute: float) -> None:
        """Record one tick."""
        slot = self._ticks % WINDOW
        self._late[slot], self._compute[slot] = late, compute
        self._ticks += 1
        self._missed += periods - 1

    def summary(self) -> LoopSummary:
        """Return the figures. Sorting is not free, so a flood of calls shares one result."""
        count = min(self._ticks, WINDOW)
        if self._ticks - self._summarised_at > count // 50 and count:
            self._summarised_at = self._ticks
            ranks = [count // 2, count * 99 // 100, count - 1]
            rings = (np.frombuffer(ring, np.float32, count) for ring in (self._late, self._compute))
            self._times = [float(time) for ring in rings for time in np.sort(ring)[ranks]]
        return LoopSummary(self._ticks, self._missed, *self._times)
