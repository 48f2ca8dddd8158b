"""Watches joints whose position loop is off, by what is measured and not by what is commanded."""

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Flags, Floats, any_set, clip
from motiond._joints import Joints
from motiond._state import JointState
from motiond.safety.interlock import fault
from motiond_client.errors import Fault

# Measured speed has noise, so it gets some room.
_OVERSPEED, _MOVING = 1.1, 0.02
_DIFFERENCING_TIME = 0.02


class Compliance:
    """Keeps the command of compliant joints at their measured state, ready for a stop.

    A compliant joint whose sensor falls silent is blind: nobody knows where it has got to, so it
    is damped, whatever its mode, until a new reading says where to take it up.
    """

    def __init__(self, joints: Joints, longest_silence: float) -> None:
        self._joints, self._longest_silence = joints, longest_silence
        self._blind: Flags = np.zeros(len(joints), dtype=np.bool_)
        self.any_blind = False
        self._position, self._stamp, self._estimate = np.zeros((3, len(joints)))

    def measured(self, state: JointState) -> Flags:
        """Return the joints whose command follows their sensor on this tick."""
        return state.compliant | state.passive | self._blind

    def follow(self, state: JointState, now: float) -> Fault | None:
        """Give those joints their measured velocity, and return a fault if one is running away."""
        measured, velocity, limit = (
            self.measured(state),
            self.velocity(state),
            self._joints.velocity,
        )
        self._blind = (measured | state.soft) & (now - state.stamp > self._longest_silence)
        self.any_blind = any_set(self._blind)
        velocity[self._blind] = 0
        np.copyto(state.commanded_velocity, clip(velocity, -limit, limit), where=measured)
        # A gripper is meant to run into its stops, and limits its own speed.
        watched = (state.compliant | state.soft) & ~(
            self._blind | state.passive | self._joints.gripper
        )
        return self._too_fast(watched, velocity) or self._too_far(watched, state.position, velocity)

    def damp_blind(self, output: Floats) -> None:
        """Replace the output of blind joints."""
        output[POSITION, self._blind] = output[EFFORT, self._blind] = np.nan
        output[VELOCITY, self._blind] = 0

    def velocity(self, state: JointState) -> Floats:
        """Return the measured velocity, or where a driver gives none, the change in position."""
        elapsed = state.stamp - self._stamp
        if any_set(due := elapsed >= _DIFFERENCING_TIME):
            slope = (state.position - self._position) / np.maximum(elapsed, _DIFFERENCING_TIME)
            recent = elapsed <= _DIFFERENCING_TIME + 2 * self._longest_silence
            np.copyto(self._estimate, slope * recent, where=due)
            np.copyto(self._position, state.position, where=due)
            np.copyto(self._stamp, state.stamp, where=due)
        return np.where(np.isfinite(state.velocity), state.velocity, self._estimate)

    def _too_fast(self, watched: Flags, velocity: Floats) -> Fault | None:
        joints = self._joints
        if not any_set(over := watched & (np.abs(velocity) > joints.velocity * _OVERSPEED)):
            return None
        index = int(over.argmax())
        return fault(
            "OVERSPEED",
            f"{joints.names[index]!r} reached {joints.show(index, velocity[index], 1)} under "
            f"effort control, and its limit is {joints.show(index, joints.velocity[index], 1)}; "
            "send an effort that suits its load, or under impedance, move more gently",
            joint=joints.names[index],
            value=velocity[index],
            limit=joints.velocity[index],
        )

    def _too_far(self, watched: Flags, position: Floats, velocity: Floats) -> Fault | None:
        """Resting against a limit is fine; running at one is not."""
        joints, speed = self._joints, np.abs(velocity)
        room = np.where(velocity > 0, joints.upper - position, position - joints.lower)
        running = (speed > _MOVING * joints.velocity) & (speed**2 > 2 * joints.acceleration * room)
        creeping = (speed > 0) & (room < -joints.on_target_delta)
        if not any_set(out := watched & (running | creeping)):
            return None
        index = int(out.argmax())
        limit = joints.upper[index] if velocity[index] > 0 else joints.lower[index]
        return fault(
            "POSITION_LIMIT",
            f"{joints.names[index]!r} was passing its limit of {joints.show(index, limit)} under "
            "effort control; send an effort that suits its load",
            joint=joints.names[index],
            value=position[index],
            limit=limit,
        )
