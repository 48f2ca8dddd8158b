"""Goals through waypoints: planned and checked between ticks, then played on a clock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from motiond._arrays import Floats, Indices, all_set, any_set, clip
from motiond._joints import Joints
from motiond._state import JointState
from motiond._work import Work
from motiond.motion._base import (
    Motion,
    Outlook,
    Outrun,
    Plan,
    approach,
    is_adrift,
    reseat,
    starting_point,
)
from motiond.motion._grippers import Gripper, GripWatch
from motiond.motion._lap import Lap
from motiond.motion._limbs import Limb, Limbs
from motiond.motion._pace import Pace
from motiond.motion._steps import pull_back
from motiond.motion._syncing import StallWatch, SyncOptions
from motiond.motion._waypoints import Waypoints, settle, solve_tips, stand_still
from motiond.trajectory._timing import Timed, Timer
from motiond_client.errors import Invalid, OutOfLimits

_SAME, _AT_ONCE, _SHORTEST_STAND = 1e-9, 1e-4, 0.15
_SLOWS_FROM, _BACK_OFF = 0.6, 1.1
"""Shares of the interpolation delta. At the whole of it, the clock stands."""


@dataclass(frozen=True)
class FollowRequest:
    """A request to pass through waypoints.

    Attributes:
        joints: All the robot's, with the goal's deltas.
        moved: The columns that the waypoints are for, with those of `limb` last.
        load: Reads the waypoints, which for a large request is long work too.
        repeat: How often to go through them, or None for ever.
    """

    limbs: Limbs
    joints: Joints
    moved: Indices
    load: Callable[[], Work[Waypoints]]
    options: SyncOptions
    limb: Limb | None = None
    grippers: tuple[Gripper, ...] = ()
    stretch: bool = True
    repeat: int | None = 1
    speed_override: float = 1.0
    kind = "follow"

    def __post_init__(self) -> None:
        if not len(self.moved):
            raise Invalid("this follow goal moves no joint; give positions or tips")
        self.joints.indices(self.joints.names[index] for index in self.indices)
        self.options.check(self.joints.select(self.indices))
        check_override(self.speed_override)
        if self.repeat is not None and self.repeat < 1:
            raise Invalid(f"repeat is {self.repeat}; give how many times to go through, from 1")

    @property
    def indices(self) -> Indices:
        """The joints that it needs."""
        return np.array([*self.moved, *(each.index for each in self.grippers)], dtype=np.intp)

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""
        return self.repeat is None

    def prepare(self, sensed: Floats, commanded: Floats, velocity: Floats) -> Work[Plan]:
        """Fit the curve from this state of all the joints, or raise why there is none."""
        waypoints, joints = (yield from self.load()), self.joints.select(self.moved)
        adrift = is_adrift(sensed, commanded, velocity, self.joints.interpolation_delta)
        here, states = np.where(adrift, sensed, commanded), waypoints.states
        if limb := self.limb:
            whole = self.limbs.whole(here)
            yield from solve_tips(
                waypoints.tips, limb, whole, states[0, -len(limb.indices) :, 1:].T
            )
        start = np.array([here[self.moved], velocity[self.moved], np.zeros(len(joints))])
        laps = [(yield from self._lap(waypoints, joints, start))]
        if self.repeat != 1:
            start[0], start[1] = laps[0].end, 0
            states[0, :, -1] = laps[0].end
            laps.append((yield from self._lap(waypoints, joints, start)))
        return _Following(self, laps, waypoints.grips, waypoints.times is None)

    def _lap(self, waypoints: Waypoints, joints: Joints, start: Floats) -> Work[Lap]:
        times, states = waypoints.times, waypoints.states
        yield from settle(states[..., 1:], joints, start[0], times is not None)
        # A first waypoint that says where the robot already is, is the start.
        gap = np.nan_to_num(np.abs(states[0, :, 1] - start[0]))
        near = _AT_ONCE if times is None else joints.on_target_delta * (times[0] < _AT_ONCE)
        first = int(states.shape[2] > 2 and all_set(gap < near))
        states, replaced = states[..., first:], states[..., first].copy()
        states[..., 0] = start
        still = yield from stand_still(states)
        speed = joints.velocity * self.options.speed_scale
        timer = Timer(states, replace(joints, velocity=speed), first)
        spans = None if times is None else np.maximum(np.diff(times[first:], prepend=0.0), 1e-6)
        timed = None
        if spans is not None and (any_set(start[1] != 0) or not self.stretch):
            found = yield from timer.as_asked(spans)
            if found.is_allowed:
                timed = Timed(spans, found.terms)
            elif not self.stretch:
                raise found.refusal(first)
        if timed is None:
            # Only from rest does a slower curve keep its shape. `Lap.join` then mends its start.
            stop = start[0] + start[1] * np.abs(start[1]) / (2 * joints.acceleration)
            states[0, :, 0], states[1, :, 0] = joints.allowed_positions(stop, start[0], True), 0
            timed = yield from (timer.chosen() if spans is None else timer.stretched(spans))
        states[..., 0] = replaced
        if times is None:
            timed.spans[still] = _SHORTEST_STAND
        lap = Lap(timed, first, still)
        # The sum of the terms is the last waypoint only to within rounding.
        lap.end = np.where(np.isnan(states[0, :, -1]), lap.end, states[0, :, -1])
        return lap


def check_override(fraction: float) -> None:
    """Raise unless this is a speed override."""
    if not 0 <= fraction <= 1:
        raise Invalid(f"speed_override is {fraction:g}; give a fraction from 0 to 1")


class _Following(Motion):
    """Plays the laps. Planned and begun only once, so it is its own motion."""

    kind, keeps_direction, keeps_route = "follow", True, True

    def __init__(
        self, request: FollowRequest, laps: list[Lap], grips: Floats, patient: bool
    ) -> None:
        self.indices, self.endless, self._moved = request.indices, request.endless, request.moved
        self._request, self._laps, self._grips = request, laps, grips
        self._joints = request.joints.select(request.moved)
        self._override, self._paused = request.speed_override, False
        self._lap, self._count, self._t, self._passed = laps[0], 1, 0.0, 0.0
        self._turns: Floats | None = None
        self._waypoint, self._patient = -1, patient and bool(grips.size)

    def route(self, start: Floats) -> Iterator[Floats]:
        for lap in self._laps:
            for points in lap.route():
                rows = np.tile(start, (len(points), 1))
                rows[:, self._moved] = points
                yield rows

    def begin(self, state: JointState, period: float) -> Motion:
        request, moved, joints = self._request, self._moved, self._joints
        start = np.array([starting_point(state, moved, joints), *state.rates(moved)])
        if (extra := self._lap.join(start, joints)) is None:
            raise Outrun("the robot was moved while this goal was being planned; ask again")
        if extra > period and not request.stretch:
            raise OutOfLimits(
                f"from how the robot is now moving, waypoint {self._lap.first} is {extra:.3g} s "
                "too early; allow more time, or let it be stretched",
                waypoint=self._lap.first,
            )
        self.warning = reseat(state, moved, joints, request.options.strict_sensor_sync)
        if request.repeat is not None:
            self.duration = self._lap.duration + self._laps[-1].duration * (request.repeat - 1)
        self._period, self._now = period, self._lap.at(0.0)
        self._pace = Pace(joints, period, 1.0 if any_set(start[1:] != 0) else self._override)
        self._stall = StallWatch(moved, joints, request.options.stall_timeout, period)
        self._watch = GripWatch(request.grippers, request.joints, request.options, period)
        # Taking a gripper's joint ends its grip, which is to go on until a waypoint says otherwise.
        self._kept: Floats | None = state.grip[self.indices[len(moved) :]]
        self._point: Floats = start[0]
        self._nearness = 1 / joints.interpolation_delta
        self._range = np.minimum(joints.lower, start[0]), np.maximum(joints.upper, start[0])
        return self

    def adjust(self, paused: bool | None, speed_override: float | None) -> None:
        self._paused = self._paused if paused is None else paused
        self._override = self._override if speed_override is None else speed_override

    def outlook(self, state: JointState) -> Outlook:
        if self.duration is None:
            return Outlook()
        target = np.append(self._laps[-1].end, np.full(len(self._request.grippers), np.nan))
        return Outlook(target, self.duration / self._override if self._override else None)

    def step(self, state: JointState, now: float) -> bool:
        moved, pace, before = self._moved, self._pace, self._point
        sensor, here = state.followed[moved], state.commanded_position[moved]
        lags = np.abs(before - sensor) * self._nearness
        lag = lags.item(lags.argmax())
        wanted = 0.0 if self._paused else self._override
        most = min(max((1 - lag) / (1 - _SLOWS_FROM), 0.0), 1.0)
        seconds, lap = pace.advance(wanted, most, self._now), self._lap
        if self._kept is not None:
            self._watch.ask(self._kept[None], state)
            self._kept = None
        elif self._patient and lap.still[lap.segment] and not self._watch.is_done(state):
            seconds = 0.0
        ended = self._advance(seconds)
        planned = self._now[:3].copy()
        planned[0] = self._point = point = clip(planned[0], *self._range)
        if pace.rate != 1 or pace.change:
            planned[2] = planned[2] * pace.rate**2 + planned[1] * pace.change
            planned[1] *= pace.rate

        backs_off = lag > _BACK_OFF and (ended or pace.rate < 0.01)
        if not backs_off and all_set(np.abs(here - before) < _SAME):
            state.planned[:, moved], state.wanted_position[moved] = planned, point
        else:
            # The command goes with a robot that is far off, and then comes back to the curve.
            aim = (
                pull_back(sensor, before, self._joints.interpolation_delta) if backs_off else before
            )
            limits = self._joints.velocity, self._joints.acceleration, self._period
            moving = (point - before) / self._period
            velocity = approach(aim - here, state.commanded_velocity[moved], *limits, moving)
            state.wanted_position[moved] = here + velocity * self._period

        if self._grips.size and (waypoint := self._lap.first + self._lap.segment) != self._waypoint:
            self._watch.ask(self._grips[self._waypoint + 1 : waypoint + 1], state)
            self._waypoint = waypoint
        arrived = ended and all_set((here == point) & (state.commanded_velocity[moved] == 0))
        on_target = arrived and all_set(np.abs(point - sensor) < self._joints.on_target_delta)
        if on_target:
            return self._watch.is_done(state)
        if self._stall.is_due():
            left = float(lags.sum()) - (self._passed + self._t) * 10
            self._stall.check(state, np.abs(before - sensor) * (wanted > 0), left, arrived)
        return False

    def progress(self, state: JointState) -> float:
        if self.duration is None:
            return self._t / self._lap.duration
        return min((self._passed + self._t) / self.duration, 1.0)

    def _advance(self, seconds: float) -> bool:
        """Move along the laps, and return whether the last is over."""
        self._t += seconds
        if self._t >= self._lap.duration and self._count != self._request.repeat:
            done, self._lap = self._lap, self._laps[-1]
            self._count, self._passed = self._count + 1, self._passed + done.duration
            self._t, self._waypoint = min(self._t - done.duration, self._lap.duration), -1
            # A continuous joint may end a lap whole turns from where it began.
            if any_set(self._joints.continuous):
                turns = (done.end - self._lap.start[0]) * self._joints.continuous
                self._turns = turns if self._turns is None else self._turns + turns
        ended = self._t >= self._lap.duration and self._count == self._request.repeat
        self._t = min(self._t, self._lap.duration)
        self._now = self._lap.at(self._t)
        if ended:
            self._now[0], self._now[1:] = self._lap.end, 0
        if self._turns is not None:
            self._now[0] += self._turns
        return ended
