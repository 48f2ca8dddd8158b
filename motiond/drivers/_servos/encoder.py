"""From one servo's counts to radians, and back."""

import math
from dataclasses import dataclass

from motiond.drivers._servos.calibration import nearest_turn
from motiond.drivers._servos.tables import TICK, TURN

_PLAY, _FASTEST = 150, 15_000
"""No joint moves more than this many counts, and this many more in each second."""
_LONG_SILENCE, _PATIENCE, _ALARM_TIME = 0.1, 3, 0.2


@dataclass
class Encoder:
    """It also knows when a reading cannot be.

    Attributes:
        zero, sign: The count at zero, and which way counts go.
        seam: The least count of a servo that has only one turn, or None.
        ends: The goals that it takes.
        middle: For one with many turns, which it forgets: it is taken to start near this count.
        speed_unit: In counts for each second.
    """

    zero: float = TURN / 2
    sign: int = 1
    seam: int | None = 0
    ends: tuple[float, float] = (-math.inf, math.inf)
    middle: float | None = None
    speed_unit: float = 1.0

    def __post_init__(self) -> None:
        self._count, self._time, self._turns, self._doubts = 0, -math.inf, 0, 0
        self._jumped_at = -math.inf

    def radians(self, count: float) -> float:
        """Return a position."""
        return self.sign * (count - self.zero) * TICK

    def goal(self, position: float) -> int:
        """Return the count to send for a position; or with NaN, for where it is."""
        count = self.zero + self.sign * position / TICK if position == position else self._count
        return round(min(max(count, self.ends[0]), self.ends[1])) - self._turns

    def take(self, count: int, now: float) -> float:
        """Return the position that a reading means, or NaN if it cannot have got there."""
        elapsed = now - self._time
        if self.seam is not None:
            count = (count - self.seam) % TURN + self.seam
        elif self.middle is not None and elapsed > _LONG_SILENCE:
            self._turns = round((self.middle - count) / TURN) * TURN
        count += self._turns
        step = count - self._count if self.seam is None else nearest_turn(count - self._count)
        if elapsed <= _LONG_SILENCE and abs(step) > _PLAY + _FASTEST * elapsed:
            self._doubts += 1
            if self._doubts < _PATIENCE:
                return math.nan
            self._jumped_at = now
        self._count, self._time, self._doubts = count, now, 0
        return self.radians(count)

    @property
    def outside(self) -> float:
        """How far it is beyond the goals that it takes [rad]."""
        return max(self.ends[0] - self._count, self._count - self.ends[1], 0) * TICK

    @property
    def has_jumped(self) -> bool:
        """Whether it has just now insisted on a reading that cannot be."""
        return self._time - self._jumped_at < _ALARM_TIME
