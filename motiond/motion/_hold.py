"""What joints do when nothing owns them: brake, then stay."""

import numpy as np

from motiond._arrays import Indices, any_set, clip
from motiond._joints import Joints
from motiond._state import JointState


class Holder:
    """Brakes released joints from their commanded state, so that the command never jumps."""

    def __init__(self, joints: Joints, period: float) -> None:
        self._acceleration, self._period = joints.acceleration, period
        self._drop = joints.acceleration * period
        self._released = np.zeros(len(joints), dtype=np.bool_)
        self.braking = False

    def take(self, state: JointState, indices: Indices, keep_direction: bool = False) -> None:
        """Put joints in position mode and begin to brake them.

        With `keep_direction` they all take as long as the slowest, and so stay on their line.
        """
        state.set_mode(indices)
        speed, limit = np.abs(state.commanded_velocity[indices]), self._acceleration[indices]
        longest = (speed / limit).max(initial=0)
        if keep_direction and longest > 0:
            limit = np.maximum(speed / longest, limit * 1e-9)
        self._drop[indices] = limit * self._period
        self._released[indices] = True
        self.braking = True
        self._want(state)

    def give_up(self, indices: Indices) -> None:
        """Leave these joints to a motion."""
        self._released[indices] = False

    def step(self, state: JointState) -> None:
        """Advance by one period."""
        if self.braking:
            self._want(state)
            self._released &= (state.commanded_velocity != 0) & ~state.passive
            self.braking = any_set(self._released)

    def _want(self, state: JointState) -> None:
        velocity = state.commanded_velocity
        slower = velocity - clip(velocity, -self._drop, self._drop)
        wanted = state.commanded_position + slower * self._period
        np.copyto(state.wanted_position, wanted, where=self._released)
