"""The quickest way to a target within the jerk limit too, with all joints arriving together."""

import numpy as np
import ruckig

from motiond._arrays import Floats, Indices
from motiond._joints import Joints
from motiond._state import JointState
from motiond.motion._base import Outlook
from motiond.motion._drives import Drive


class Optimal(Drive):
    """Follows a plan of Ruckig's, and plans again whenever the command is not where it left it.

    From rest, the plan is a straight line wherever the limits allow one in the same time.
    """

    def __init__(self, indices: Indices, joints: Joints, target: Floats, period: float) -> None:
        super().__init__(indices, joints, target, period)
        self._planner, self._plan = ruckig.Ruckig(len(indices)), ruckig.Trajectory(len(indices))
        self._input = ruckig.InputParameter(len(indices))
        self._input.synchronization = ruckig.Synchronization.Phase
        self._input.target_position = target.tolist()
        self._input.max_velocity = joints.velocity.tolist()
        self._input.max_acceleration = joints.acceleration.tolist()
        self._input.max_jerk = joints.jerk.tolist()
        self._time, self._on_plan_at = 0.0, b""

    def outlook(self, state: JointState) -> Outlook:
        if not self._replan(here := state.commanded_position[self.indices], state):
            return Outlook(self.target)
        self._on_plan_at, plan = here.tobytes(), self._plan
        times = (0.0, *(plan.duration / 2**power for power in range(1, 6)))
        _, peak, acceleration = np.abs([plan.at_time(time) for time in times]).max(axis=0)
        return Outlook(self.target, plan.duration, peak, acceleration)

    def step(self, state: JointState, sensor: Floats) -> Floats:
        here = state.commanded_position[self.indices]
        if here.tobytes() != self._on_plan_at and not self._replan(here, state):
            # Ruckig fails on rare inputs, and on plans of hours. This step ignores the jerk limit.
            return self._toward(state, self.target)
        self.arrived = self._time >= self._plan.duration
        self._time += self._period
        planned = np.array(self._plan.at_time(min(self._time, self._plan.duration)))
        if self._time >= self._plan.duration:
            planned[0], planned[1:] = self.target, 0
        state.planned[:, self.indices] = planned
        wanted: Floats = planned[0]
        self._on_plan_at = wanted.tobytes()
        return wanted

    def _replan(self, here: Floats, state: JointState) -> bool:
        velocity, acceleration = state.rates(self.indices)
        self._input.current_position = here.tolist()
        self._input.current_velocity = velocity.tolist()
        self._input.current_acceleration = acceleration.tolist()
        self._time, self._on_plan_at = 0.0, b""
        try:
            return bool(self._planner.calculate(self._input, self._plan) == ruckig.Result.Working)
        except (ruckig.RuckigError, ValueError):
            return False
