"""What all syncers share: their options, and deciding when one has waited long enough."""

import math
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats, Indices, all_set, any_set, clip
from motiond._joints import Joints
from motiond._state import JointState
from motiond_client.errors import Invalid, OutOfLimits, Stalled

_CHECK_PERIOD, _LONGEST_BARRED = 0.05, 0.5
_REAL_PROGRESS = 0.05


@dataclass(frozen=True)
class SyncOptions:
    """A goal's settings, other than its deltas."""

    stall_timeout: float
    speed_scale: float = 1.0
    duration: float | None = None
    strict_sensor_sync: bool = False

    def check(self, joints: Joints) -> None:
        """Raise unless these, and the deltas of the goal's joints, make sense."""
        if not 1e-6 <= self.speed_scale <= 1:
            raise Invalid(f"speed_scale is {self.speed_scale:g}; give a fraction above 0, up to 1")
        for name, value in (("stall_timeout", self.stall_timeout), ("duration", self.duration)):
            if value is not None and not 0 < value <= 1e6:
                raise Invalid(f"{name} is {value:g}; give seconds above zero, up to a million")
        for name in ("interpolation_delta", "on_target_delta"):
            delta = getattr(joints, name)
            if not all_set(usable := (delta >= 1e-9) & (delta < joints.following_error)):
                index = int(usable.argmin())
                raise Invalid(
                    f"{name} is {joints.show(index, delta[index])} for {joints.names[index]!r}; "
                    "it must be above zero, and below the joint's following_error of "
                    + joints.show(index, joints.following_error[index]),
                    joint=joints.names[index],
                )


class StallWatch:
    """Adds up the time that a command waits for the robot. Only getting nearer starts it afresh.

    Attributes:
        elapsed: The goal's own clock, which missed ticks do not advance.
    """

    def __init__(self, indices: Indices, joints: Joints, timeout: float, period: float) -> None:
        self._indices, self._joints, self._timeout, self._period = indices, joints, timeout, period
        self.elapsed = self._checked = self._waited = self._barred = 0.0
        self._nearest = math.inf

    def is_due(self) -> bool:
        """Count one period, and return whether to `check` now."""
        self.elapsed += self._period
        return self.elapsed >= self._checked + _CHECK_PERIOD

    def check(self, state: JointState, lag: Floats, left: float, held_up: bool) -> None:
        """Raise if the goal has stalled, or wants what the guard will never allow.

        Args:
            state: With this tick's wanted positions.
            lag: How far each joint is from its command.
            left: How far the sensors are from the target, in deltas.
            held_up: Whether the command is known to be waiting, whatever the lag.
        """
        joints, interval, self._checked = self._joints, self.elapsed - self._checked, self.elapsed
        if left < self._nearest - _REAL_PROGRESS:
            self._nearest, self._waited, self._barred = left, 0.0, 0.0
        elif (barred := self._first_barred(state)) is not None:
            self._barred += interval
            if self._barred >= _LONGEST_BARRED:
                raise self._only_inward(barred, state.commanded_position[self._indices[barred]])
        elif held_up or any_set(lag > joints.interpolation_delta / 2):
            self._waited += interval
        if self._waited >= self._timeout:
            scale = np.minimum(joints.interpolation_delta, joints.on_target_delta)
            index = int((lag / scale).argmax())
            raise Stalled(
                f"{joints.names[index]!r} has stayed {joints.show(index, lag[index])} from its "
                f"command for {self._timeout:g} s; free it, or lighten its load",
                joint=joints.names[index],
                value=lag[index],
            )

    def _first_barred(self, state: JointState) -> int | None:
        """Return a joint that rests at its command, and is wanted further outside its limits.

        One that is outside them cannot go back to where it was when its goal was planned.
        """
        joints, indices = self._joints, self._indices
        here, wanted = state.commanded_position[indices], state.wanted_position[indices]
        lower, upper = np.minimum(joints.lower, here), np.maximum(joints.upper, here)
        if not any_set(barred := wanted != clip(wanted, lower, upper)):
            return None
        barred &= state.commanded_velocity[indices] == 0
        barred &= np.abs(here - state.followed[indices]) < joints.interpolation_delta / 2
        return int(barred.argmax()) if any_set(barred) else None

    def _only_inward(self, index: int, position: float) -> OutOfLimits:
        joints, name = self._joints, self._joints.names[index]
        limit = min(max(position, joints.lower[index]), joints.upper[index])
        return OutOfLimits(
            f"{name!r} is at {joints.show(index, position)} and its limit is "
            f"{joints.show(index, limit)}, so it may move only inward, and this goal needs it "
            "further out; move it inside its limits first",
            joint=name,
            value=position,
            limit=limit,
        )
