"""The syncers' three ways to a target, within the velocity and acceleration limits."""

import math
from abc import ABC, abstractmethod

import numpy as np

from motiond._arrays import Floats, Indices, all_set, clip
from motiond._braking import braking_speed
from motiond._state import JointState
from motiond.motion._base import approach
from motiond.motion._steps import Line, pull_back

_SAME = 1e-9


class Drive(ABC):
    """Moves the command of some joints to a target.

    Attributes:
        arrived: Whether the command rests on the target.
    """

    def __init__(
        self, indices: Indices, target: Floats, speed: Floats, acceleration: Floats, period: float
    ) -> None:
        self.target, self.arrived = target, False
        self._indices, self._period = indices, period
        self._speed, self._acceleration = speed, acceleration

    @abstractmethod
    def step(self, state: JointState, sensor: Floats) -> Floats:
        """Return the next wanted positions."""

    def _toward(self, state: JointState, point: Floats) -> Floats:
        here = state.commanded_position[self._indices]
        velocity = state.commanded_velocity[self._indices]
        gap, period = point - here, self._period
        wanted = here + approach(gap, velocity, self._speed, self._acceleration, period) * period
        self.arrived = all_set((np.abs(self.target - here) < _SAME) & (velocity == 0))
        return np.where(np.abs(point - wanted) < _SAME * period, point, wanted)


class Apart(Drive):
    """Each joint goes by itself, at most `delta` ahead of its sensor; or regardless, if None."""

    delta: Floats | None = None

    def step(self, state: JointState, sensor: Floats) -> Floats:
        if self.delta is None:
            return self._toward(state, self.target)
        return self._toward(state, clip(self.target, sensor - self.delta, sensor + self.delta))


class Together(Drive):
    """All joints stay on one line, so the whole motion is one number, t, and its rate.

    A command that is not on the line, or not moving along it, chases the point at t until it
    is. That is how a replaced goal blends in, and how a robot that was pushed away comes back.
    """

    def __init__(
        self,
        indices: Indices,
        start: Floats,
        target: Floats,
        speed: Floats,
        acceleration: Floats,
        period: float,
        delta: Floats,
        top_rate: float,
    ) -> None:
        super().__init__(indices, target, speed, acceleration, period)
        self._line, self._delta = Line(start, target, delta), delta
        scale = np.abs(self._line.inverse)
        self._top_rate = min(top_rate, float((speed * scale).min()))
        self._rate_change = float((acceleration * scale).min())
        self._t, self._end = 0.0, 1.0
        self._rate: float | None = None
        self._on_line_at = b""

    def stop_soon(self) -> None:
        """Move the target to the nearest point at which the motion can stop."""
        rate = max(self._rate or 0.0, 0.0)
        self._end = min(max(self._t, 0.0) + rate * rate / (2 * self._rate_change), self._end)
        self.target = self._line.at(self._end)

    def step(self, state: JointState, sensor: Floats) -> Floats:
        reach = self._line.reach(sensor)
        if reach is None:
            self._rate, self._on_line_at = None, b""
            return self._toward(state, pull_back(sensor, self._line.at(self._t), self._delta))
        here = state.commanded_position[self._indices]
        if here.tobytes() != self._on_line_at:
            return self._join(here, state.commanded_velocity[self._indices], reach)
        return self._run(reach)

    def _run(self, reach: float) -> Floats:
        self._advance(reach, self._rate_change)
        self.arrived = self._t == self._end and self._rate == 0
        wanted = self._line.at(self._t)
        self._on_line_at = wanted.tobytes()
        return wanted

    def _join(self, here: Floats, velocity: Floats, reach: float) -> Floats:
        span, gap = self._line.span, self._line.at(self._t) - here
        longest = np.abs(span).argmax()
        along = float(velocity[longest] * self._line.inverse[longest])
        if all_set((np.abs(gap) < _SAME) & (np.abs(velocity - span * along) < _SAME)):
            self._rate = along
            return self._run(reach)
        if self._rate is None:
            # Start at the pace that the joints already have along the line, if they have any.
            pace = float(velocity @ span) / max(float(span @ span), _SAME)
            self._rate = min(max(pace, 0.0), self._top_rate)
        before = self._line.at(self._t)
        self._advance(reach, self._rate_change / 2)
        moving = (self._line.at(self._t) - before) / self._period
        self.arrived = False
        limits = self._speed, self._acceleration, self._period
        return here + approach(gap, velocity, *limits, moving) * self._period

    def _advance(self, reach: float, acceleration: float) -> None:
        """Move t toward `reach`, never too fast to stop there."""
        period, rate, aim = self._period, self._rate or 0.0, min(reach, self._end)
        gap, change = aim - self._t, acceleration * period
        speed = min(braking_speed(abs(gap), acceleration, period), self._top_rate)
        self._rate = min(max(math.copysign(speed, gap), rate - change), rate + change)
        step = self._rate * period
        self._t = aim if abs(step - gap) <= abs(gap) * _SAME else self._t + step
