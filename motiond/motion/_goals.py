"""Goals in joint space: how they begin, when they are done, and when they have stalled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from motiond._arrays import Floats, Indices, all_set
from motiond._braking import braking_speed
from motiond._joints import Joints
from motiond._state import JointState
from motiond.motion._base import Motion, Outlook, reseat, starting_point
from motiond.motion._drives import Apart, Drive, Straight, Together
from motiond.motion._optimal import Optimal
from motiond.motion._syncing import StallWatch, SyncOptions
from motiond_client.errors import Invalid, OutOfLimits

_LONGEST_RUN = 1e6
"""Seconds of travel at which a speed goal with no limit in its way ends all the same."""

SyncKind = Literal["move", "lerp", "asap", "unsafe", "speed"]


@dataclass(frozen=True)
class SyncPlan:
    """A request for a syncer. `joints` and `values` cover only the joints at `indices`.

    `values` are positions, or velocities for the speed mode. `joints` carries the deltas.
    """

    kind: SyncKind
    indices: Indices
    joints: Joints
    values: Floats
    options: SyncOptions
    relative: bool = False

    def __post_init__(self) -> None:
        if not len(self.joints):
            raise Invalid(f"this {self.kind} goal names no joint; give at least one")
        self.joints.require_finite(self.values, "velocity" if self.kind == "speed" else "target")
        self.options.check(self.joints)

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""
        return self.kind == "speed" and self.options.duration is None

    @property
    def keeps_route(self) -> bool:
        """Whether from rest it goes exactly along its `route`."""
        return self.kind == "lerp"

    def target(self, start: Floats) -> Floats:
        """Return where a goal with positions ends, or raise if that is out of limits."""
        joints = self.joints
        asked = start + self.values if self.relative else joints.nearest_turn(self.values, start)
        return joints.allowed_positions(asked, start)

    def route(self, start: Floats) -> Iterator[Floats]:
        """Yield its corners: joints that do not wait for each other arrive one by one."""
        joints, here, shares = self.joints, start[self.indices], np.ones((1, 1))
        if self.kind != "speed":
            way = self.target(here) - here
        elif self.options.duration is not None:
            way = joints.allowed_velocities(self.values) * self.options.duration
            room = joints.allowed_positions(here + way, here, clamp=True) - here
            way *= np.divide(room, way, out=np.ones(len(way)), where=way != 0).min()
        else:
            return
        if self.kind in ("asap", "unsafe"):
            speed = joints.velocity * self.options.speed_scale
            if self.kind == "asap":
                speed = np.minimum(
                    speed, np.sqrt(2 * joints.acceleration * joints.interpolation_delta)
                )
            times = np.abs(way) / speed + 1e-9
            shares = np.minimum(np.sort(times)[:, None] / times, 1)
        rows = np.tile(start, (len(shares), 1))
        rows[:, self.indices] += way * shares
        yield rows

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion from where the joints are now."""
        start = starting_point(state, self.indices, self.joints)
        velocity = state.commanded_velocity[self.indices]
        motion = (_Speed if self.kind == "speed" else _Sync)(self, start, velocity, period)
        motion.warning = reseat(state, self.indices, self.joints, self.options.strict_sensor_sync)
        return motion


class _Sync(Motion):
    """Goes to a target, and is done when the command rests there and the sensors agree."""

    def __init__(self, plan: SyncPlan, start: Floats, velocity: Floats, period: float) -> None:
        self.indices, self.keeps_direction = plan.indices, plan.kind in ("move", "lerp", "speed")
        self._plan, self._joints, self._period = plan, plan.joints, period
        self._drive = self._make_drive(start, velocity)
        self._scale = np.minimum(plan.joints.interpolation_delta, plan.joints.on_target_delta)
        self._whole_way = float((np.abs(self._drive.target - start) / self._scale).max())
        self._stall = StallWatch(plan.indices, plan.joints, plan.options.stall_timeout, period)

    def _make_drive(self, start: Floats, moving: Floats) -> Drive:
        plan, joints = self._plan, self._joints
        target = plan.target(start)
        speed = joints.velocity * plan.options.speed_scale
        if plan.kind == "lerp":
            return self._along(start, target, (np.abs(target - start) / speed).max())
        if plan.kind == "move":
            return Optimal(self.indices, replace(joints, velocity=speed), target, self._period)
        drive = Apart(self.indices, replace(joints, velocity=speed), target, self._period)
        drive.waits = plan.kind == "asap"
        return drive

    def _along(self, start: Floats, target: Floats, seconds: float) -> Together:
        line = Straight(start, target, self._joints, float(seconds))
        return Together(self.indices, self._joints, line, self._period)

    def outlook(self, state: JointState) -> Outlook:
        return self._drive.outlook(state)

    def step(self, state: JointState, now: float) -> bool:
        # With no target, only the sensors can keep a spring from being wound up without end.
        seen = state.position if self._plan.endless else state.followed
        drive, sensor = self._drive, seen[self.indices]
        state.wanted_position[self.indices] = wanted = drive.step(state, sensor)
        if drive.arrived and all_set(np.abs(drive.target - sensor) < self._joints.on_target_delta):
            return True
        if self._stall.is_due():
            lag, left = np.abs(wanted - sensor), np.abs(drive.target - sensor) / self._scale
            self._stall.check(state, lag, float(left.sum()), drive.arrived)
        return False

    def progress(self, state: JointState) -> float:
        left = (np.abs(self._drive.target - state.followed[self.indices]) / self._scale).max()
        return max(1 - float(left) / max(self._whole_way, 1e-9), 0.0)


class _Speed(_Sync):
    """A lerp along a line that ends only at a position limit, or when its time is up."""

    _drive: Together

    def _make_drive(self, start: Floats, moving: Floats) -> Drive:
        joints = self._joints
        velocity = joints.allowed_velocities(self._plan.values)
        self._require_brakeable(velocity)
        # The line starts where the joints will have lost whatever velocity does not suit it.
        across = moving - velocity * (moving @ velocity) / max(float(velocity @ velocity), 1e-18)
        drifted = start + across * np.abs(across) / (2 * joints.acceleration)
        start = joints.allowed_positions(drifted, start, clamp=True)
        self._limits = np.where(velocity > 0, joints.upper, joints.lower)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            times = np.where(velocity == 0, np.inf, (self._limits - start) / velocity)
        self._first = int(times.argmin())
        self._blocked = bool(times[self._first] < _LONGEST_RUN)
        if times[self._first] <= 1e-9:
            raise self._at_limit()
        seconds = min(float(times[self._first]), _LONGEST_RUN)
        target = joints.allowed_positions(start + velocity * seconds, start)
        self._time_left = self._plan.options.duration or _LONGEST_RUN
        return self._along(start, target, seconds)

    def outlook(self, state: JointState) -> Outlook:
        whole, velocity = super().outlook(state), self._plan.values
        duration = self._plan.options.duration
        if duration is None or whole.seconds is None or duration >= whole.seconds:
            return whole if self._blocked else whole._replace(target=None, seconds=None)
        ramp = float((np.abs(velocity) / self._joints.acceleration).max())
        reached = min(duration / max(ramp, 1e-12), 1.0)
        target = state.commanded_position[self.indices] + velocity * reached * duration
        seconds, peak = duration + ramp * reached, np.abs(velocity) * reached
        return whole._replace(target=target, seconds=seconds, peak_velocity=peak)

    def step(self, state: JointState, now: float) -> bool:
        if self._time_left > 0:
            self._time_left -= self._period
            if self._time_left <= 0:
                far_end = self._drive.target
                self._drive.stop_soon()
                self._blocked &= np.array_equal(far_end, self._drive.target)
        done = super().step(state, now)
        if done and self._blocked:
            raise self._at_limit()
        return done

    def progress(self, state: JointState) -> float:
        return (
            min(self._stall.elapsed / self._plan.options.duration, 1.0)
            if self._plan.options.duration
            else 0.0
        )

    def _require_brakeable(self, velocity: Floats) -> None:
        """Refuse a speed that the syncer would never reach, as it must stop within its lead."""
        joints, slowness = self._joints, 1 / np.maximum(np.abs(velocity), 1e-12)
        lead, braking = joints.interpolation_delta * slowness, joints.acceleration * slowness
        if (share := braking_speed(float(lead.min()), float(braking.min()), self._period)) < 1:
            index = int(lead.argmin())
            most = abs(velocity[index]) * share
            raise OutOfLimits(
                f"{joints.names[index]!r} can run in step at only {joints.show(index, most, 1)}, "
                "as it must be able to brake within its interpolation_delta; "
                "slow down, raise that, or stream the velocity",
                joint=joints.names[index],
                value=velocity[index],
                limit=most,
            )

    def _at_limit(self) -> OutOfLimits:
        name, limit = self._joints.names[self._first], self._limits[self._first]
        return OutOfLimits(
            f"{name!r} has reached its limit of {self._joints.show(self._first, limit)}; "
            "move it the other way",
            joint=name,
            limit=limit,
        )
