"""The syncers' ways to a target, within the velocity and acceleration limits."""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from motiond._arrays import Floats, Indices, all_set, clip
from motiond._braking import braking_speed
from motiond._joints import Joints
from motiond._state import JointState
from motiond.motion._base import Outlook, approach, trapezoid
from motiond.motion._steps import Line, pull_back

_SAME = 1e-9


class Track(Protocol):
    """A way through joint space, by a number t that runs from 0 to `end`.

    Attributes:
        rate_change: The acceleration of t that the joints allow.
        samples: Shares of the way that are enough to tell how long it takes.
    """

    end: float
    rate_change: float
    samples: tuple[float, ...]

    def at(self, t: float) -> Floats:
        """Return a point."""

    def tangent(self, t: float) -> Floats:
        """Return its derivative."""

    def top_rate(self, t: float, period: float) -> float:
        """Return how fast t may go from here."""

    def reach(self, sensor: Floats, t: float) -> float | None:
        """Return the furthest t that is near enough to the sensors, or None if none is."""


class Straight:
    """A track that is a line, covered in `seconds` at top speed if the joints allow."""

    samples: tuple[float, ...] = (0.5,)

    def __init__(self, start: Floats, target: Floats, joints: Joints, seconds: float) -> None:
        self._line = Line(start, target, joints.interpolation_delta)
        self.at, self.end, scale = self._line.at, 1.0, np.abs(self._line.inverse)
        self._top_rate = min(1 / max(seconds, 1e-12), float((joints.velocity * scale).min()))
        self.rate_change = float((joints.acceleration * scale).min())

    def tangent(self, t: float) -> Floats:
        return self._line.span

    def top_rate(self, t: float, period: float) -> float:
        return self._top_rate

    def reach(self, sensor: Floats, t: float) -> float | None:
        return self._line.reach(sensor)


class Drive(ABC):
    """Moves the command of some joints to a target.

    Attributes:
        arrived: Whether the command rests on the target.
    """

    def __init__(self, indices: Indices, joints: Joints, target: Floats, period: float) -> None:
        self.indices, self.target, self.arrived = indices, target, False
        self._joints, self._period = joints, period
        self._limits = joints.velocity, joints.acceleration, period

    @abstractmethod
    def step(self, state: JointState, sensor: Floats) -> Floats:
        """Return the next wanted positions."""

    @abstractmethod
    def outlook(self, state: JointState) -> Outlook:
        """Return what it expects, before its first step."""

    def _toward(self, state: JointState, point: Floats) -> Floats:
        here, velocity = (
            state.commanded_position[self.indices],
            state.commanded_velocity[self.indices],
        )
        wanted = here + approach(point - here, velocity, *self._limits) * self._period
        self.arrived = all_set((np.abs(self.target - here) < _SAME) & (velocity == 0))
        return np.where(np.abs(point - wanted) < _SAME * self._period, point, wanted)


class Apart(Drive):
    """Each joint goes by itself, and if it `waits`, at most its delta ahead of its sensor."""

    waits = True

    def outlook(self, state: JointState) -> Outlook:
        joints, way = self._joints, np.abs(self.target - state.commanded_position[self.indices])
        speed = joints.velocity
        if self.waits:
            in_lead = braking_speed(joints.interpolation_delta, joints.acceleration, self._period)
            speed = np.minimum(speed, in_lead)
        seconds, peak = trapezoid(way, speed, joints.acceleration)
        return Outlook(self.target, float(seconds.max()), peak, joints.acceleration * (way > 0))

    def step(self, state: JointState, sensor: Floats) -> Floats:
        if not self.waits:
            return self._toward(state, self.target)
        delta = self._joints.interpolation_delta
        return self._toward(state, clip(self.target, sensor - delta, sensor + delta))


class Together(Drive):
    """All joints stay on one track, so the whole motion is one number, t, and its rate.

    A command that is not on the track, or not moving along it, chases the point at t until it
    is. That is how a replaced goal blends in, and how a robot that was pushed away comes back.
    """

    def __init__(self, indices: Indices, joints: Joints, track: Track, period: float) -> None:
        super().__init__(indices, joints, track.at(track.end), period)
        self._track, self.t, self._end = track, 0.0, track.end
        self._rate: float | None = None
        self._moving: Floats = np.zeros(len(indices))
        self._on_track_at = b""

    def outlook(self, state: JointState) -> Outlook:
        track, change, period = self._track, self._track.rate_change, self._period
        places = [track.end * share for share in track.samples]
        lead = braking_speed(track.reach(track.at(0.0), 0.0) or 0.0, change, period)
        slowness = sum(1 / max(min(track.top_rate(t, period), lead), 1e-12) for t in places)
        rates = np.array([len(places) / slowness]), np.array([change])
        seconds, peak = trapezoid(np.array([track.end]), *rates)
        steepest = np.abs([track.tangent(t) for t in places]).max(axis=0)
        return Outlook(self.target, float(seconds[0]), steepest * peak, steepest * change)

    def stop_soon(self) -> None:
        """Move the target to the nearest point at which the motion can stop."""
        rate = max(self._rate or 0.0, 0.0)
        self._end = min(max(self.t, 0.0) + rate * rate / (2 * self._track.rate_change), self._end)
        self.target = self._track.at(self._end)

    def step(self, state: JointState, sensor: Floats) -> Floats:
        reach = self._track.reach(sensor, self.t)
        if reach is None:
            self._rate, self._on_track_at = None, b""
            delta = self._joints.interpolation_delta
            return self._toward(state, pull_back(sensor, self._track.at(self.t), delta))
        here = state.commanded_position[self.indices]
        if here.tobytes() != self._on_track_at:
            return self._join(here, state.commanded_velocity[self.indices], reach)
        return self._run(reach)

    def _run(self, reach: float) -> Floats:
        self._advance(reach, self._track.rate_change)
        self.arrived = self.t == self._end and self._rate == 0
        wanted = self._track.at(self.t)
        self._on_track_at = wanted.tobytes()
        return wanted

    def _join(self, here: Floats, velocity: Floats, reach: float) -> Floats:
        track, point = self._track, self._track.at(self.t)
        tangent = track.tangent(self.t)
        pace = float(velocity @ tangent) / max(float(tangent @ tangent), 1e-24)
        if all_set(np.abs(point - here) < _SAME):
            if self._rate is not None and all_set(np.abs(velocity - self._moving) < _SAME):
                return self._run(reach)
            if all_set(np.abs(velocity - tangent * pace) < _SAME):
                self._rate = pace
                return self._run(reach)
        if self._rate is None:
            # Start at the pace that the joints already have along the track, if they have any.
            self._rate = min(max(pace, 0.0), track.top_rate(self.t, self._period))
        self._advance(reach, track.rate_change / 2)
        self._moving, self.arrived = (track.at(self.t) - point) / self._period, False
        return here + approach(point - here, velocity, *self._limits, self._moving) * self._period

    def _advance(self, reach: float, acceleration: float) -> None:
        """Move t toward `reach`, never too fast to stop there."""
        period, rate, aim = self._period, self._rate or 0.0, min(reach, self._end)
        gap, change = aim - self.t, acceleration * period
        speed = min(
            braking_speed(abs(gap), acceleration, period), self._track.top_rate(self.t, period)
        )
        self._rate = min(max(math.copysign(speed, gap), rate - change), rate + change)
        step = self._rate * period
        self.t = aim if abs(step - gap) <= abs(gap) * _SAME else self.t + step
