"""Goals with no target: holding, relaxing, and exerting an effort for a time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from motiond._arrays import Floats, Indices, all_set, any_set
from motiond._joints import Joints
from motiond._state import JointState
from motiond.motion._base import Motion, Outlook, Unrouted
from motiond_client.errors import Invalid


@dataclass(frozen=True)
class RestPlan(Unrouted):
    """Brakes along the way that the joints were going, and then holds them or lets them go."""

    kind: Literal["hold", "relax"]
    indices: Indices
    joints: Joints
    decelerate: bool = True
    endless = False

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion."""
        return _Rest(self, state, period)


class _Rest(Motion):
    keeps_direction = True

    def __init__(self, plan: RestPlan, state: JointState, period: float) -> None:
        self.indices, self._plan, self._period = plan.indices, plan, period
        self._braking = plan.decelerate & ~state.passive[plan.indices] | (plan.kind == "hold")

    def outlook(self, state: JointState) -> Outlook:
        velocity = state.commanded_velocity[self.indices] * self._braking
        seconds, speed = self._stopping_time(velocity), np.abs(velocity)
        target = state.commanded_position[self.indices] + velocity * seconds / 2
        return Outlook(target, seconds, speed, speed / max(seconds, self._period))

    def step(self, state: JointState, now: float) -> bool:
        velocity = state.commanded_velocity[self.indices] * self._braking
        if not any_set(velocity != 0):
            state.set_passive(self.indices, self._plan.kind == "relax")
            return True
        state.set_passive(self.indices[~self._braking], True)
        velocity *= max(1 - self._period / self._stopping_time(velocity), 0.0)
        here = state.commanded_position[self.indices]
        state.wanted_position[self.indices] = here + velocity * self._period
        return False

    def _stopping_time(self, velocity: Floats) -> float:
        return float((np.abs(velocity) / self._plan.joints.acceleration).max())


@dataclass(frozen=True)
class ExertPlan(Unrouted):
    """Efforts with the position loops off, for `duration` seconds or until cancelled."""

    indices: Indices
    joints: Joints
    efforts: Floats
    duration: float | None
    kind = "exert"

    def __post_init__(self) -> None:
        if not len(self.indices):
            raise Invalid("this exert goal names no joint; give at least one")
        self.joints.require_finite(self.efforts, "effort")
        self.joints.allowed_efforts(self.efforts)
        if self.duration is not None and not 0 < self.duration <= 1e6:
            raise Invalid(
                f"duration is {self.duration:g}; give seconds above zero, up to a million"
            )

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""
        return self.duration is None

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion."""
        return _Exert(self, period)


class _Exert(Motion):
    def __init__(self, plan: ExertPlan, period: float) -> None:
        self.indices, self.duration, self._efforts = plan.indices, plan.duration, plan.efforts
        self._period, self._elapsed, self._begun = period, 0.0, False

    def step(self, state: JointState, now: float) -> bool:
        if not self._begun:
            self._begun = True
            state.set_mode(self.indices, effort=True, compliant=True)
        if all_set(state.compliant[self.indices]):
            state.wanted_effort[self.indices] = self._efforts
            self._elapsed += self._period
        return self.duration is not None and self._elapsed > self.duration + self._period / 2

    def progress(self, state: JointState) -> float:
        return min(self._elapsed / self.duration, 1.0) if self.duration else 0.0
