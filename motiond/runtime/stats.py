"""How well the loop keeps time."""

from array import array
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

WINDOW = 5000
"""How many of the latest ticks the percentiles cover."""
_BOUNDS = (25e-6, 5e-5, 1e-4, 15e-5, 25e-5, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 1.0)
"""From 25 us to 1 s, with the period of each usual rate among them."""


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


class Histogram:
    """Counts every duration [s] since the start, so that any two readings can be subtracted."""

    def __init__(self) -> None:
        self._counts, self._sum = [0] * (len(_BOUNDS) + 1), 0.0

    def add(self, seconds: float) -> None:
        """Count one."""
        self._counts[bisect_left(_BOUNDS, seconds)] += 1
        self._sum += seconds

    def buckets(self) -> tuple[tuple[float, ...], list[int], float]:
        """Return the upper bounds, the count up to each and beyond the last, and the sum."""
        return _BOUNDS, self._counts.copy(), self._sum


class LoopStats:
    """A ring of the latest ticks' timings, and histograms of them all."""

    def __init__(self) -> None:
        self._late, self._compute = array("f", [0] * WINDOW), array("f", [0] * WINDOW)
        self.ticks = self.missed = 0
        self.lateness, self.compute = Histogram(), Histogram()
        self._summarised_at = -WINDOW
        self._times = [0.0] * 6

    def add(self, periods: int, late: float, compute: float) -> None:
        """Record one tick."""
        slot = self.ticks % WINDOW
        self._late[slot], self._compute[slot] = late, compute
        self.ticks += 1
        self.missed += periods - 1
        self.lateness.add(late)
        self.compute.add(compute)

    def summary(self) -> LoopSummary:
        """Return the figures. Sorting is not free, so a flood of calls shares one result."""
        count = min(self.ticks, WINDOW)
        if self.ticks - self._summarised_at > count // 50 and count:
            self._summarised_at = self.ticks
            ranks = [count // 2, count * 99 // 100, count - 1]
            rings = (np.frombuffer(ring, np.float32, count) for ring in (self._late, self._compute))
            self._times = [float(time) for ring in rings for time in np.sort(ring)[ranks]]
        return LoopSummary(self.ticks, self.missed, *self._times)
