"""One pass through the waypoints as a function of time, joined to wherever the robot then is."""

import math
from collections.abc import Iterator

import numpy as np
import ruckig

from motiond._arrays import Flags, Floats
from motiond._joints import Joints
from motiond._work import finished, pieces
from motiond.trajectory._quintics import basis, terms_of
from motiond.trajectory._survey import survey
from motiond.trajectory._timing import Timed

_AT_ENDS = basis(np.array([0.0, 1.0]))
# From a segment's terms to those of each of its first four derivatives.
_DERIVING = np.array(
    [np.diag(factors[order:], order) for order, factors in enumerate(_AT_ENDS[1])]
).transpose(1, 0, 2)
_ORDERS = np.arange(4)[:, None]
_ROUTE_STEP = 0.03


class Lap:
    """A timed curve. `first` is the number of the waypoint that its first segment leads to.

    Attributes:
        still: For each segment, whether it goes nowhere.
        segment: Where the last call of `at` fell.
    """

    def __init__(self, timed: Timed, first: int, still: Flags) -> None:
        self.still = still
        self._spans, self._terms, self.first = timed.spans, timed.terms, first
        self._ends = np.cumsum(timed.spans)
        self.start: Floats = self._state(0, 0)
        self.end: Floats = self._terms[-1].sum(axis=0)
        self._join: ruckig.Trajectory | None = None
        self.segment, self._from, self._until = 0, 0.0, -1.0

    @property
    def duration(self) -> float:
        """How long it takes at full speed [s]."""
        return float(self._ends[-1])

    def at(self, t: float) -> Floats:
        """Return rows of position, velocity, acceleration and jerk."""
        if not self._from <= t < self._until:
            self.segment = segment = min(
                int(self._ends.searchsorted(t, "right")), len(self._ends) - 1
            )
            self._from = float(self._ends[segment - 1]) if segment else 0.0
            self._until = float(self._ends[segment])
            scales = (self._until - self._from) ** _ORDERS
            self._rows = (_DERIVING.dot(self._terms[segment]) / scales).reshape(6, -1)
        if self._join is not None and self.segment == 0:
            states = self._join.at_time(min(t, self._join.duration))
            return np.array([*states, [0.0] * len(self.end)])
        u = (t - self._from) / (self._until - self._from)
        square = u * u
        powers = np.array([1, u, square, square * u, square * square, square * square * u])
        derivatives: Floats = powers.dot(self._rows).reshape(4, -1)
        return derivatives

    def join(self, start: Floats, joints: Joints) -> float | None:
        """Make the first segment begin at this position, velocity and acceleration.

        It stays a quintic if the limits allow. Otherwise it is the quickest way that they do, if
        that is no quicker. Return how much longer it now takes, or None if there is no way.
        """
        if np.abs(start - self.start).max() < 1e-12:
            return 0.0
        span, end = self._spans[:1], self._state(0, 1)
        terms = terms_of(np.stack([start, end], axis=2), span)
        if finished(survey(span, terms, joints)).is_allowed:
            self._terms[0] = terms[0]
            return 0.0
        if (join := _quickest(start, end, float(span[0]), joints)) is None:
            return None
        self._join, extra = join, max(float(join.duration - span[0]), 0.0)
        self._ends += extra
        return extra

    def route(self) -> Iterator[Floats]:
        """Yield the positions along it, some rows at a time."""
        size = max(len(self._spans) * 2 // max(int(self.duration / _ROUTE_STEP), 1), 1)
        for start, end in pieces(len(self._spans), min(size * 8, 32)):
            count = min(max(math.ceil(self._spans[start:end].max() / _ROUTE_STEP), 2), 64)
            points = basis(np.linspace(0, 1, count + 1)[1:])[:, 0] @ self._terms[start:end]
            yield points.reshape(-1, len(self.end))

    def _state(self, segment: int, end: int) -> Floats:
        state: Floats = _AT_ENDS[end].dot(self._terms[segment]) / self._spans[segment] ** _ORDERS
        return state[:3]


def _quickest(start: Floats, end: Floats, least: float, joints: Joints) -> ruckig.Trajectory | None:
    size = len(joints)
    ask, way = ruckig.InputParameter(size), ruckig.Trajectory(size)
    ask.current_position, ask.current_velocity, ask.current_acceleration = start.tolist()
    ask.target_position, ask.target_velocity, ask.target_acceleration = end.tolist()
    ask.max_velocity, ask.max_jerk = joints.velocity.tolist(), joints.jerk.tolist()
    ask.max_acceleration, ask.minimum_duration = joints.acceleration.tolist(), least
    try:
        if ruckig.Ruckig(size).calculate(ask, way) != ruckig.Result.Working:
            return None
    except (ruckig.RuckigError, ValueError):
        return None
    low, high = np.array([(each.min, each.max) for each in way.position_extrema]).T
    lower, upper = np.minimum(joints.lower, start[0]), np.maximum(joints.upper, start[0])
    return way if (low >= lower - 1e-9).all() and (high <= upper + 1e-9).all() else None
