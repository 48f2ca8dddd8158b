"""Decides when a goal has waited long enough."""

import math

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._joints import Joints
from motiond_client.errors import Stalled

_CHECK_PERIOD = 0.05
_REAL_PROGRESS = 0.05


class StallWatch:
    """Adds up the time that a command waits for the robot. Only getting nearer starts it afresh.

    Attributes:
        elapsed: The goal's own clock, which missed ticks do not advance.
    """

    def __init__(self, joints: Joints, timeout: float, period: float) -> None:
        self._joints, self._timeout, self._period = joints, timeout, period
        self.elapsed = self._checked = self._waited = 0.0
        self._nearest = math.inf

    def is_due(self) -> bool:
        """Count one period, and return whether to `check` now."""
        self.elapsed += self._period
        return self.elapsed >= self._checked + _CHECK_PERIOD

    def check(self, lag: Floats, left: float, held_up: bool) -> None:
        """Raise if the goal has stalled.

        Args:
            lag: How far each joint is from its command.
            left: How far the sensors are from the target, in deltas.
            held_up: Whether the command is known to be waiting, whatever the lag.
        """
        joints, interval, self._checked = self._joints, self.elapsed - self._checked, self.elapsed
        if left < self._nearest - _REAL_PROGRESS:
            self._nearest, self._waited = left, 0.0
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
