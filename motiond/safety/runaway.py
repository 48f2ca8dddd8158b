"""Finds a joint that keeps going away from its command, as one with the wrong sign does.

A motion that waits for a joint keeps its command near the sensor, so no following error shows it.
"""

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._joints import Joints
from motiond._state import JointState
from motiond.safety.interlock import fault
from motiond_client.errors import Fault

_EVERY = 0.02


class Runaway:
    """Adds up how far each joint has gone the wrong way since it was last near its command."""

    def __init__(self, joints: Joints, period: float) -> None:
        self._joints, self._period, self.due = joints, period, -np.inf
        self._position, self._side, self._lost = np.zeros((3, len(joints)))

    def check(self, state: JointState, now: float) -> Fault | None:
        """Call this once `due`."""
        joints, lead = self._joints, state.commanded_position - state.position
        # At a slow rate, a sound joint gets ahead of a command that stands still between ticks.
        usual = joints.interpolation_delta + np.abs(state.commanded_velocity) * self._period
        far = (np.abs(lead) > usual / 2) & ~state.soft
        side: Floats = np.sign(lead) * far
        moved = state.position - self._position
        self._lost = np.where(
            far & (side == self._side), np.maximum(self._lost - moved * side, 0), 0
        )
        self._position, self._side, self.due = state.position.copy(), side, now + _EVERY
        if not any_set(over := self._lost > joints.following_error):
            return None
        index = int(over.argmax())
        name, lost = joints.names[index], self._lost[index]
        state.seat(np.flatnonzero(over))
        return fault(
            "RUNAWAY",
            f"{name!r} has gone {joints.show(index, lost)} the opposite way to its command; check "
            "its motor's sign and its load, and that nothing pushes it",
            joint=name,
            value=lost,
            limit=joints.following_error[index],
        )
