"""A robot behind a daemon."""

import asyncio
import os
from collections.abc import AsyncGenerator, Generator, Sequence
from contextlib import suppress
from typing import Any

from motiond_client._arm import Arm, Gripper
from motiond_client._channel import DEFAULT_ADDRESS, Channel
from motiond_client._goals import Goals
from motiond_client._joysticks import Joysticks
from motiond_client._kinematics import Kinematics
from motiond_client._logs import Logs
from motiond_client._sim import Sim
from motiond_client._stream import CommandStream
from motiond_client._types import (
    Feedback,
    Limits,
    State,
    Status,
    names_of,
    state_of,
)
from motiond_client._watch import watch
from motiond_client.v1 import feedback_pb2, motion_pb2, robot_pb2

_LAST_GOAL_TIMEOUT = 1.0


class Robot(Kinematics, Goals, Arm, Logs):
    """Get one from `connect`. Units are SI, and arrays are in the order of `joints`.

    Joint values are a dict for some of the joints, or a sequence for all of them.

    Attributes:
        name: The robot's name.
        joints: The joints' names.
        sliding: The names of those that slide, and so are in metres and newtons.
        limits: Their limits.
        poses: The config's named poses.
        grippers: The config's grippers by name. `gripper` is the only one.
        rate: The control loop's rate [Hz].
        simulated: Whether no hardware is behind any joint.
        owner: The name under which this connection owns joints.
        joysticks: The daemon's joysticks, and their integrator.
        sim: Faults on request, in simulation.
    """

    def __init__(self, channel: Channel, description: robot_pb2.DescribeResponse) -> None:
        joints = description.joints
        super().__init__(channel, description)
        self.name = description.name
        self.sliding = frozenset(j.name for j in joints if j.kind == robot_pb2.JOINT_KIND_PRISMATIC)
        self.limits = Limits._from(joints)
        self.grippers = {each.name: Gripper(channel, each) for each in description.grippers}
        self.poses = {
            pose.name: {
                name: pose.positions[name] for name in self.joints if name in pose.positions
            }
            for pose in description.poses
        }
        self.rate = description.rate
        self.simulated = all(bus.simulated for bus in description.buses)
        self.owner = channel.owner
        self.joysticks = Joysticks(channel)
        self.sim = Sim(channel, self.joints)

    def __repr__(self) -> str:
        return f"<Robot {self.name!r} at {self._channel.address}>"

    async def close(self) -> None:
        """Disconnect. Streams and goals end and brake, except for detached goals."""
        try:
            # A detached goal that was asked for a moment ago must still reach the daemon.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._channel.last_start.wait(), _LAST_GOAL_TIMEOUT)
        finally:
            await self._channel.close()

    async def enable(self) -> State:
        """Switch the actuators on where they are. This and the next three return the new state."""
        await self._channel.last_start.wait()
        response = await self._call(self._channel.robot.Enable, robot_pb2.EnableRequest())
        return state_of(response.state)

    async def disable(self) -> State:
        """End every motion and switch the actuators off at once. An arm with no brakes falls."""
        response = await self._call(self._channel.robot.Disable, robot_pb2.DisableRequest())
        return state_of(response.state)

    async def estop(self, note: str = "") -> State:
        """End every motion, brake, and refuse to move until `reset`. The status shows the note."""
        request = robot_pb2.EmergencyStopRequest(note=note)
        return state_of((await self._call(self._channel.robot.EmergencyStop, request)).state)

    async def reset(self) -> State:
        """Clear an emergency stop or a fault. Nothing moves."""
        await self._channel.last_start.wait()
        response = await self._call(self._channel.robot.Reset, robot_pb2.ResetRequest())
        return state_of(response.state)

    async def status(self) -> Status:
        """Return the state, its cause, who owns each joint, and the loop's timing."""
        response = await self._call(self._channel.robot.GetStatus, robot_pb2.GetStatusRequest())
        return Status._from(response.status)

    async def watch_status(self) -> AsyncGenerator[Status, None]:
        """Yield the status now, and on each change of state, cause or ownership."""
        channel = self._channel
        with channel.errors():
            request = robot_pb2.WatchStatusRequest()
            call = channel.robot.WatchStatus(request, metadata=channel.metadata)
            try:
                async for response in call:
                    yield Status._from(response.status)
            finally:
                call.cancel()

    async def feedback(
        self, joints: Sequence[str] | None = None, *, tips: Sequence[str] | None = None
    ) -> Feedback:
        """Return the latest tick, for these joints or for all, with the poses of these tips."""
        request = feedback_pb2.GetFeedbackRequest(joints=names_of(joints), tips=names_of(tips))
        response = await self._call(self._channel.feedback.GetFeedback, request)
        return Feedback._from(response.feedback, tuple(response.joints), request.tips, 0)

    def watch(
        self,
        rate: float | None = None,
        joints: Sequence[str] | None = None,
        *,
        tips: Sequence[str] | None = None,
        buffer: int = 1000,
    ) -> AsyncGenerator[Feedback, None]:
        """Yield feedback at a rate [Hz], or on every tick.

        A reader who falls more than `buffer` samples behind loses the oldest, as
        `Feedback.dropped` then says. With `buffer=1` it always gets the newest.
        """
        request = feedback_pb2.WatchFeedbackRequest(
            joints=names_of(joints), tips=names_of(tips), rate=rate
        )
        return watch(self._channel, request, buffer)

    async def ready(self, joints: Sequence[str] | None = None) -> tuple[bool, set[str]]:
        """Return whether these joints, or all, have fresh feedback, and those that have not."""
        request = motion_pb2.CheckReadyRequest(joints=names_of(joints))
        response = await self._call(self._channel.motion.CheckReady, request)
        return response.ready, set(response.missing)

    async def clear(self, joints: Sequence[str] | None = None) -> None:
        """Set the command of these joints, or of all idle ones, to where their sensors are."""
        request = motion_pb2.ClearRequest(joints=names_of(joints))
        await self._call(self._channel.motion.Clear, request)

    def stream(
        self, *, lifetime: float | None = None, clamp: bool = False, preempt: bool = False
    ) -> CommandStream:
        """Return a stream of commands, for `async with`.

        Args:
            lifetime: Seconds after which a joint with no newer command brakes.
            clamp: Whether to clamp values beyond the limits, and not refuse them.
            preempt: Whether to take joints from another client.
        """
        defaults = motion_pb2.Command(lifetime=lifetime, clamp=clamp, preempt=preempt)
        return CommandStream(self._channel, self.joints, defaults)


class Connection:
    """What `connect` returns. Use it with `async with`; or await it, and close the robot later."""

    def __init__(self, address: str, token: str | None, owner: str | None, timeout: float) -> None:
        self._address, self._token, self._owner, self._timeout = address, token, owner, timeout

    def __await__(self) -> Generator[Any, None, Robot]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Robot:
        channel = Channel(self._address, self._token, self._owner)
        try:
            request = robot_pb2.DescribeRequest()
            description = await channel.call(channel.robot.Describe, request, self._timeout)
        except BaseException:
            await channel.close()
            raise
        self._robot = Robot(channel, description)
        return self._robot

    async def __aexit__(self, *_: object) -> None:
        await self._robot.close()


def connect(
    address: str | None = None,
    token: str | None = None,
    *,
    owner: str | None = None,
    timeout: float = 5.0,
) -> Connection:
    """Connect to a daemon.

    Args:
        address: HOST:PORT or unix:PATH. By default $MOTIOND_ADDRESS, or else 127.0.0.1:50051.
        token: Sent as a bearer token with each call.
        owner: The name under which to own joints. By default, one made for this connection.
        timeout: Seconds to wait for the daemon's first answer.

    Raises:
        Unavailable: No daemon answers there.
    """
    address = address or os.environ.get("MOTIOND_ADDRESS") or DEFAULT_ADDRESS
    return Connection(address.strip(), token, owner, timeout)
