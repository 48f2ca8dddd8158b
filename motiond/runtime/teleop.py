"""Drives the robot from the joystick, as one more client of the tick but one that outranks all."""

import itertools

import numpy as np

from motiond._arrays import VELOCITY
from motiond.joystick.controls import Controls
from motiond.joystick.integrator import Output
from motiond.joystick.settings import Drive
from motiond.motion._command import Command
from motiond.motion._goals import SyncPlan
from motiond.motion._grippers import GripPlan, find_gripper
from motiond.motion._limbs import Limb, TipTarget, TipTwist
from motiond.motion._syncing import SyncOptions
from motiond.runtime import messages as m
from motiond.runtime.claims import JOYSTICK
from motiond.runtime.daemon import Daemon
from motiond.runtime.goals import Goal
from motiond.safety.interlock import State
from motiond_client.errors import Estopped, MotiondError, Preempted

_LIFETIME = 0.1


class Teleop:
    """Holds the joints for as long as the joystick is active.

    Attributes:
        problem: Why the robot is not doing what the joystick asks, if it is not.
    """

    def __init__(self, daemon: Daemon, drive: Drive) -> None:
        self._loop, self._goals, self._robot = daemon.loop, daemon.goals, daemon.robot
        self._drive, self._jogged = drive, daemon.robot.joints.indices(drive.joints)
        self._options = SyncOptions(daemon.robot.config.syncer.stall_timeout, drive.speed_scale)
        self._numbers, self._seen = itertools.count(1), self._situation()
        self._stream: str | None = None
        self._posing: tuple[int, Goal] | None = None
        self._gripping: Goal | None = None
        self.problem: str | None = None

    def was_interrupted(self) -> bool:
        """Return whether the robot has been stopped, reset or switched since the last call."""
        before, self._seen = self._seen, self._situation()
        return before != self._seen

    def step(self, output: Output, now: float) -> None:
        """Act on one step of the integrator."""
        state, controls = self._loop.latest.status.state, output.controls
        if output.stop and output.device and state is not State.ESTOPPED:
            problem = "emergency stop by a joystick; reset when it is safe"
            self._loop.submit(m.Stop(Estopped(problem, by=JOYSTICK)))
        if output.stop or not (controls and output.active and state is State.ENABLED):
            self.let_go()
            advice = "enable" if state is State.DISABLED else "reset"
            self.problem = f"the robot is {state}; {advice} it" if output.active else None
            return
        self._press_buttons(controls)
        if self._posing is None:
            self._steer(output, now)

    def let_go(self) -> None:
        """Brake. A gripper finishes what it was told."""
        if self._posing:
            self._goals.cancel(self._posing[1], "the joystick was let go")
        if self._stream:
            self._loop.submit(m.End(self._stream, None))
        self._stream = self._posing = None

    def _situation(self) -> tuple[int, State]:
        return self._loop.latest.epoch, self._loop.latest.status.state

    def _press_buttons(self, controls: Controls) -> None:
        robot, epoch = self._robot, self._seen[0]
        if self._gripping and self._gripping.done:
            self._note(self._gripping.error)
            self._gripping = None
        if controls.pressed(self._drive.gripper):
            gripper = find_gripper(self._drive.gripper_name, robot.grippers)
            grip = GripPlan(gripper, None, robot.joints, self._options)
            self._gripping = self._goals.start(grip, JOYSTICK, preempt=True, epoch=epoch)
        if self._posing and (self._posing[1].done or not controls.held(self._posing[0])):
            self._note(self._posing[1].error)
            self._goals.cancel(self._posing[1], "its button was let go")
            self._posing = None
        for name, button in self._drive.poses.items():
            if controls.pressed(button) and controls.held(button):
                self.let_go()
                indices = robot.joints.indices(robot.poses[name])
                target = np.array(list(robot.poses[name].values()))
                plan = SyncPlan(
                    "lerp", indices, robot.joints.select(indices), target, self._options
                )
                self._posing = button, self._goals.start(plan, JOYSTICK, preempt=True, epoch=epoch)

    def _steer(self, output: Output, now: float) -> None:
        joints, indices = self._robot.joints, self._jogged
        values = np.full((3, len(joints)), np.nan)
        values[VELOCITY, indices] = joints.velocity[indices] * self._drive.speed_scale * output.jog
        tips: tuple[tuple[Limb, list[TipTarget | TipTwist]], ...] = ()
        if frame := self._drive.tip:
            try:
                limb = self._robot.limbs.limb([frame])
            except MotiondError as error:
                return self._note(error)
            # A short arm cannot keep its orientation, so it is not asked to.
            turns = len(limb.indices) >= 6 or any(output.own[3:])
            angular = np.array(output.own[3:]) if turns else None
            tips = ((limb, [TipTwist(frame, np.array(output.own[:3]), angular, output.intrinsic)]),)
            indices = np.concatenate((indices, limb.indices))
        if self._stream is None:
            self._stream = f"joystick {next(self._numbers)}"
            self._loop.submit(m.OpenStream(self._stream, JOYSTICK))
        command = Command(values, indices, now, now + _LIFETIME, clamp=True, tips=tips)
        steer = m.Steer(self._stream, JOYSTICK, command, preempt=True)
        return self._loop.submit(steer, lambda reply: self._note(reply.error or reply.warning))

    def _note(self, error: MotiondError | None) -> None:
        if error and not isinstance(error, Preempted):
            self.problem = str(error)
