"""The one check that every command passes, whatever its source."""

import numpy as np

from motiond._arrays import EFFORT, Flags, Floats, all_set, any_set, clip
from motiond._braking import FAR, braking_speed
from motiond._joints import Joints
from motiond._state import JointState
from motiond.safety.compliance import Compliance
from motiond.safety.interlock import fault
from motiond.safety.runaway import Runaway
from motiond_client.errors import Fault

# Motions plan right at the limits, and rounding must not count as passing them.
_SLACK = 1 + 1e-6


class Guard:
    """Turns what motions want into a command within the limits.

    The velocity sent is always the change in commanded position over the period, so that no
    source can send a position and a velocity that disagree.
    """

    def __init__(self, joints: Joints, period: float, feedback_timeout: float) -> None:
        self._joints, self._period, self._timeout = joints, period, feedback_timeout
        self._compliance = Compliance(joints, feedback_timeout / 2)
        self.measured_velocity = self._compliance.velocity
        self._silent: Flags | None = None
        self._runaway = Runaway(joints, period)
        self._rate = np.full(len(joints), 1 / period)
        self._speed = joints.velocity * _SLACK
        self._acceleration = joints.acceleration * _SLACK
        self._change = self._acceleration * period
        # At any allowed speed, a stop takes less room than this much time at that speed.
        self._look_ahead = joints.velocity / (2 * joints.acceleration) + period

        # On nearly every tick all is well, so one comparison of stacked rows finds that out.
        self._high = np.array(
            [self._speed, self._change, joints.upper, joints.following_error, joints.effort]
        )
        self._low = -self._high
        self._low[2] = joints.lower
        self._rows = np.zeros_like(self._high)
        self._velocity, self._step, self._reach, self._lead, self._effort = self._rows

    def check_feedback(self, state: JointState, now: float) -> Fault | None:
        """Return a fault if any joint's last reading is too old.

        One that answers again from somewhere else is taken up there, or it would lunge back.
        """
        oldest = state.stamp.argmin()
        if now - state.stamp[oldest] <= self._timeout and self._silent is None:
            return None
        silent = now - state.stamp > self._timeout
        if self._silent is not None:
            gap = np.abs(state.commanded_position - state.position)
            moved = gap > self._joints.interpolation_delta / 2
            state.seat(np.flatnonzero(self._silent & ~silent & moved & ~state.soft))
        self._silent = silent if any_set(silent) else None
        if self._silent is None:
            return None
        name = self._joints.names[oldest]
        return fault(
            "STALE_FEEDBACK",
            f"{name!r} has sent no feedback for over {self._timeout * 1000:.0f} ms; "
            "check its power and cable",
            joint=name,
            limit=self._timeout,
        )

    def apply(self, state: JointState, now: float) -> Fault | None:
        """Advance the command by one period, and return what must stop the robot, if anything."""
        if now >= self._runaway.due and (problem := self._runaway.check(state, now)):
            self.apply(state, now)
            return problem
        if state.any_compliant or state.any_soft or state.any_passive or self._compliance.any_blind:
            state.seat(np.flatnonzero(self._compliance.measured(state)))
            problems = self._correct(state, now), self._compliance.follow(state, now)
            return problems[0] or problems[1]
        wanted, velocity = state.wanted_position, self._velocity
        np.subtract(wanted, state.commanded_position, out=velocity)
        velocity *= self._rate
        np.subtract(velocity, state.commanded_velocity, out=self._step)
        np.add(wanted, velocity * self._look_ahead, out=self._reach)
        np.subtract(wanted, state.position, out=self._lead)
        self._effort[:] = state.wanted_effort
        if not (all_set(self._rows <= self._high) and all_set(self._rows >= self._low)):
            return self._correct(state, now)
        state.commanded_position[:] = wanted
        state.commanded_velocity[:] = velocity
        state.command[EFFORT] = self._effort
        return None

    def soften(self, state: JointState, soft: Flags) -> None:
        """Say which joints are soft. Those that no longer are go on from their measured state."""
        if any_set(stiffened := state.soft & ~soft):
            self.take_up(state, stiffened)
        state.soft[:], state.any_soft = soft, any_set(soft)

    def take_up(self, state: JointState, joints: Flags) -> None:
        """Put the command of these joints at their measured position and velocity."""
        state.seat(np.flatnonzero(joints))
        velocity = clip(self.measured_velocity(state), -self._speed, self._speed)
        np.copyto(state.commanded_velocity, velocity, where=joints)

    def write_output(self, state: JointState, extra: Floats | None, sent: Flags) -> None:
        """Turn the command into the output, with some finite `extra` effort for some joints."""
        np.add(state.command, state.blanks, out=state.output)
        if extra is not None:
            effort = clip(extra + state.command[EFFORT], self._low[-1], self._high[-1])
            np.copyto(state.output[EFFORT], effort, where=sent)
        if self._compliance.any_blind:
            self._compliance.damp_blind(state.output)
        if state.any_passive:
            state.output[:, state.passive] = np.nan

    def _correct(self, state: JointState, now: float) -> Fault | None:
        joints, here, before = self._joints, state.commanded_position, state.commanded_velocity
        problem = self._replace_non_finite(state)
        asked = (state.wanted_position - here) * self._rate
        velocity = clip(asked, before - self._change, before + self._change)
        velocity = clip(velocity, -self._speed, self._speed)
        # Position limits come last, so they win. A joint outside them has no room outward.
        room = clip(np.array([here - joints.lower, joints.upper - here]), 0, FAR)
        down, up = braking_speed(room, self._acceleration, self._period)
        velocity = clip(velocity, -down, up)
        # A motion that was within the limits keeps its position to the last bit.
        kept = np.abs(velocity - asked) < 1e-9
        position = np.where(kept, state.wanted_position, here + velocity * self._period)
        position = clip(position, np.minimum(joints.lower, here), np.maximum(joints.upper, here))
        here[:] = state.wanted_position[:] = position
        before[:] = velocity
        state.command[EFFORT] = clip(state.wanted_effort, -joints.effort, joints.effort)
        following = self._check_following(state, now)
        return problem or following

    def _replace_non_finite(self, state: JointState) -> Fault | None:
        finite = np.isfinite(state.wanted_position) & np.isfinite(state.wanted_effort)
        if all_set(finite):
            return None
        state.wanted_position[~finite] = state.commanded_position[~finite]
        state.wanted_effort[~finite] = 0
        name = self._joints.names[finite.argmin()]
        problem = f"a motion gave {name!r} a command that is not a number; report this as a bug"
        return fault("NON_FINITE", problem, joint=name)

    def _check_following(self, state: JointState, now: float) -> Fault | None:
        """Fault on a joint that is far from its command, and stop it from straining."""
        joints, lead = self._joints, np.abs(state.commanded_position - state.position)
        # An old reading says nothing of where the joint is now: going back to it would be a jump.
        lost = (lead > joints.following_error) & (now - state.stamp <= self._timeout / 2)
        lost &= ~state.soft
        if not any_set(lost):
            return None
        state.seat(np.flatnonzero(lost))
        index = int(lost.argmax())
        return fault(
            "FOLLOWING_ERROR",
            f"{joints.names[index]!r} was {joints.show(index, lead[index])} from its command, and "
            f"its following_error is {joints.show(index, joints.following_error[index])}; "
            "check that nothing blocks or overloads it",
            joint=joints.names[index],
            value=lead[index],
            limit=joints.following_error[index],
        )
