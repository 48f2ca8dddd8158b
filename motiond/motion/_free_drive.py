"""Floats joints on gravity compensation, so that they can be moved by hand."""

from dataclasses import dataclass

from motiond._arrays import Indices
from motiond._joints import Joints
from motiond._state import JointState
from motiond.motion._base import Motion, Unrouted
from motiond_client.errors import Invalid

DAMPING = 0.05


@dataclass(frozen=True)
class FreeDrivePlan(Unrouted):
    """`damping` is the share of its effort limit with which a joint resists at its speed limit."""

    indices: Indices
    joints: Joints
    damping: float = DAMPING
    kind = "free_drive"
    endless = True

    def __post_init__(self) -> None:
        if not len(self.indices):
            raise Invalid("this free_drive goal names no joint; give at least one")
        if not 0 <= self.damping <= 1:
            raise Invalid(f"the damping is {self.damping:g}; give a fraction from 0 to 1")

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion, unless nothing would hold the robot up."""
        if not state.compensated:
            raise Invalid(
                "with no gravity compensation the robot would fall; switch on the plugin 'gravity'"
            )
        return _FreeDrive(self)


class _FreeDrive(Motion):
    def __init__(self, plan: FreeDrivePlan) -> None:
        self.indices, self._begun = plan.indices, False
        self._drag = plan.damping * plan.joints.effort / plan.joints.velocity

    def step(self, state: JointState, now: float) -> bool:
        if not self._begun:
            self._begun = True
            state.set_mode(self.indices, effort=True, compliant=True)
        velocity = state.commanded_velocity[self.indices] * state.compliant[self.indices]
        state.wanted_effort[self.indices] = -self._drag * velocity
        return False
