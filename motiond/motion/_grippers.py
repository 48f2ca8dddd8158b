"""Grippers, which go on gripping after the goal that closed them has ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats, Indices
from motiond._joints import Joints
from motiond._names import suggest
from motiond._state import JointState
from motiond.motion._base import Motion, Unrouted
from motiond.motion._drives import Apart
from motiond.motion._syncing import SyncOptions
from motiond_client.errors import Invalid, Stalled

_STILL_TIME, _STILL_SPEED = 0.15, 0.03
"""A gripper has come to rest once it has averaged under this share of its speed for this long."""
_EFFORT_RAMP = 0.1


@dataclass(frozen=True)
class Gripper:
    """A joint that is told a state, from 0 for open to 1 for closed.

    Attributes:
        ends: Its positions when open and closed, if they are known.
        efforts: What opens and closes it, if it is driven by effort and not by position.
    """

    name: str
    index: int
    ends: tuple[float, float] | None
    efforts: tuple[float, float] | None

    def measured(self, position: float) -> float:
        """Return the state that a position means, or NaN."""
        if self.ends is None or position != position:
            return math.nan
        return min(max((position - self.ends[0]) / (self.ends[1] - self.ends[0]), 0.0), 1.0)

    def check(self, value: float) -> None:
        """Raise unless this is a state."""
        if not 0 <= value <= 1:
            raise Invalid(f"{value:g} is no state for {self.name!r}; give 0 (open) to 1 (closed)")


def find_gripper(name: str, known: Sequence[Gripper]) -> Gripper:
    """Return a gripper by its name, or with none, the only one."""
    grippers = {each.name: each for each in known}
    if not grippers:
        raise Invalid("this robot has no gripper; name its joint under `grippers` in a config")
    if not name and len(grippers) == 1:
        return known[0]
    if name not in grippers:
        raise Invalid(f"there is no gripper {name[:80]!r}; {suggest(name, grippers)}")
    return grippers[name]


class Grips:
    """Drives each gripper to its value in `JointState.grip`, for as long as it has one."""

    def __init__(self, grippers: Sequence[Gripper], joints: Joints, period: float) -> None:
        self._grips = [_Grip(gripper, joints, period) for gripper in grippers]

    def step(self, state: JointState) -> None:
        """Advance by one period."""
        for grip in self._grips:
            grip.step(state)


class _Grip:
    def __init__(self, gripper: Gripper, joints: Joints, period: float) -> None:
        self._gripper, self._period, self._indices = gripper, period, np.array([gripper.index])
        self._joint = joints.select(self._indices)
        self._speed = float(self._joint.velocity[0])
        self._drive = Apart(self._indices, self._joint, np.zeros(1), period)
        self._value, self._effort = math.nan, 0.0
        self._rested, self._rest = 0.0, math.nan

    def step(self, state: JointState) -> None:
        index = self._gripper.index
        if (value := state.grip.item(index)) != value:
            self._value, self._effort = value, 0.0
            return
        sensor = state.position.item(index)
        if value != self._value or not abs(sensor - self._rest) < (
            self._speed * _STILL_SPEED * _STILL_TIME
        ):
            self._value, self._rested, self._rest = value, 0.0, sensor
        self._rested += self._period
        if efforts := self._gripper.efforts:
            state.grip_settled[index] = self._push(state, efforts)
        elif ends := self._gripper.ends:
            state.grip_settled[index] = self._place(state, ends, sensor)

    def _place(self, state: JointState, ends: tuple[float, float], sensor: float) -> bool:
        """Lead the sensor by no more than the interpolation delta, which bounds the squeeze."""
        index, indices = self._gripper.index, self._indices
        target = ends[1] if self._value == 1 else ends[0] + (ends[1] - ends[0]) * self._value
        here, gap = state.commanded_position.item(index), target - sensor
        near = abs(gap) < self._joint.on_target_delta.item(0)
        if near and here == target and state.commanded_velocity.item(index) == 0:
            return True
        self._drive.target[0] = target
        state.wanted_position[indices] = self._drive.step(state, state.position[indices])
        pressing = here == target or abs(here - sensor) > self._joint.interpolation_delta[0] / 2
        return bool(pressing and self._rested >= _STILL_TIME and gap * (ends[1] - ends[0]) > 0)

    def _push(self, state: JointState, efforts: tuple[float, float]) -> bool:
        index = self._gripper.index
        if not state.yielding[index]:
            state.set_mode(self._indices, effort=True, compliant=True)
        wanted = efforts[0] + (efforts[1] - efforts[0]) * self._value
        most = abs(efforts[1] - efforts[0]) * self._period / _EFFORT_RAMP
        self._effort = min(max(wanted, self._effort - most), self._effort + most)
        # With nothing in its way, the effort fades out on the way to the speed limit.
        speed = state.commanded_velocity.item(index) * math.copysign(1 / self._speed, self._effort)
        state.wanted_effort[index] = self._effort * min(max(1.25 - 1.5 * speed, 0.0), 1.0)
        if self._effort != wanted or not state.compliant[index]:
            self._rested = 0.0
        return self._rested >= _STILL_TIME


class GripWatch:
    """Gives some grippers their values on a goal's behalf, and waits for them."""

    def __init__(
        self, grippers: Sequence[Gripper], joints: Joints, options: SyncOptions, period: float
    ) -> None:
        self._grippers, self._joints, self._period = grippers, joints, period
        self._timeout, self._waited = options.stall_timeout, 0.0

    def ask(self, rows: Floats, state: JointState) -> None:
        """Take each gripper's last value that is not NaN."""
        for gripper, values in zip(self._grippers, rows.T.tolist(), strict=True):
            value = next((each for each in reversed(values) if each == each), None)
            if value is not None and value != state.grip[gripper.index]:
                state.grip[gripper.index], state.grip_settled[gripper.index] = value, False
                self._waited = 0.0

    def is_done(self, state: JointState) -> bool:
        """Return whether all have settled, or raise if one has had time enough."""
        self._waited += self._period
        for gripper in self._grippers:
            index, joints = gripper.index, self._joints
            if state.grip_settled[index] or math.isnan(state.grip[index]):
                continue
            way = abs(gripper.ends[1] - gripper.ends[0]) if gripper.ends else 0.0
            speed = math.sqrt(joints.acceleration[index] * joints.interpolation_delta[index])
            if self._waited > self._timeout + way / min(speed, joints.velocity[index]):
                what = "come to rest" if gripper.efforts else "got to its target"
                raise Stalled(
                    f"the gripper {gripper.name!r} has not {what} in {self._waited:.2g} s; "
                    "check that nothing holds it shut, and that it is connected",
                    joint=joints.names[index],
                )
            return False
        return True


@dataclass(frozen=True)
class GripPlan(Unrouted):
    """A request for one gripper's state. With none, it toggles."""

    gripper: Gripper
    value: float | None
    joints: Joints
    options: SyncOptions
    kind = "grip"
    endless = False

    def __post_init__(self) -> None:
        self.options.check(self.joints.select(self.indices))
        if self.value is not None:
            self.gripper.check(self.value)

    @property
    def indices(self) -> Indices:
        """The joints that it needs."""
        return np.array([self.gripper.index])

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion."""
        gripper, value = self.gripper, self.value
        if value is None:
            last = state.grip.item(gripper.index)
            last = last if last == last else gripper.measured(state.position.item(gripper.index))
            value = 0.0 if last >= 0.5 else 1.0
        return _Gripping(self, value, state, period)


class _Gripping(Motion):
    def __init__(self, plan: GripPlan, value: float, state: JointState, period: float) -> None:
        self.indices, self._gripper, self._value = plan.indices, plan.gripper, value
        self._watch = GripWatch([plan.gripper], plan.joints, plan.options, period)
        self._start = self._gripper.measured(state.position.item(self._gripper.index))

    def step(self, state: JointState, now: float) -> bool:
        self._watch.ask(np.array([[self._value]]), state)
        return self._watch.is_done(state)

    def progress(self, state: JointState) -> float:
        now = self._gripper.measured(state.position.item(self._gripper.index))
        share = 1 - abs(self._value - now) / max(abs(self._value - self._start), 1e-9)
        return share if share > 0 else 0.0
