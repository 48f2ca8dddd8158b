"""A robot behind a daemon."""

import asyncio
import os
from collections.abc import AsyncGenerator, Generator, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import grpc

from motiond_client._arm import Arm, Gripper
from motiond_client._channel import Channel
from motiond_client._credentials import Credentials
from motiond_client._group import Group
from motiond_client._joysticks import Joysticks
from motiond_client._kinematics import Kinematics
from motiond_client._logs import Logs
from motiond_client._motions import MotionEvents
from motiond_client._pendant import Pendant
from motiond_client._sim import Sim
from motiond_client._types import (
    State,
    Status,
    state_of,
)
from motiond_client.v1 import common_pb2, robot_pb2

_LAST_GOAL_TIMEOUT = 1.0
_Change: TypeAlias = "grpc.aio.UnaryUnaryMultiCallable[Any, Any]"


class Robot(Group, Kinematics, Arm, Logs):
    """Get one from `connect`. It is the `Group` of all the joints, and more.

    Attributes:
        name: The robot's name.
        groups: The joints of the config's named groups.
        grippers: The config's grippers by name. `gripper` is the only one.
        rate: The control loop's rate [Hz].
        simulated: Whether no hardware is behind any joint.
        owner: The name under which this connection owns joints.
        role: "operator", or "observer" if it may only read, and trigger the emergency stop.
        joysticks: The daemon's joysticks, and their integrator.
        sim: Faults on request, in simulation.
    """

    def __init__(self, channel: Channel, description: robot_pb2.DescribeResponse) -> None:
        Group.__init__(self, channel, description)
        Kinematics.__init__(self, channel, description)
        self._description, self.name, self.groups = (
            description,
            description.name,
            self.joints.groups,
        )
        self.grippers = {each.name: Gripper(channel, each) for each in description.grippers}
        self.rate = description.rate
        self.simulated = all(bus.simulated for bus in description.buses)
        self.owner = channel.owner
        self.role = "observer" if description.role == common_pb2.ROLE_OBSERVER else "operator"
        self.joysticks = Joysticks(channel)
        self.sim = Sim(channel, self.joints)
        self._releases: set[asyncio.Future[None]] = set()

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
        return await self._release(self._channel.robot.Enable, robot_pb2.EnableRequest())

    async def disable(self) -> State:
        """End every motion and switch the actuators off at once. An arm with no brakes falls."""
        return await self._stop(self._channel.robot.Disable, robot_pb2.DisableRequest())

    async def estop(self, note: str = "") -> State:
        """End every motion, brake, and refuse to move until `reset`. The status shows the note."""
        request = robot_pb2.EmergencyStopRequest(note=note)
        return await self._stop(self._channel.robot.EmergencyStop, request)

    async def reset(self) -> State:
        """Clear an emergency stop or a fault. Nothing moves."""
        return await self._release(self._channel.robot.Reset, robot_pb2.ResetRequest())

    async def status(self) -> Status:
        """Return the state, its cause, who owns each joint, and the loop's timing."""
        response = await self._call(self._channel.robot.GetStatus, robot_pb2.GetStatusRequest())
        return Status._from(response.status)

    async def watch_status(self) -> AsyncGenerator[Status, None]:
        """Yield the status now, and on each change of state, cause or ownership."""
        channel, request = self._channel, robot_pb2.WatchStatusRequest()
        async with channel.reading(channel.robot.WatchStatus, request) as responses:
            async for response in responses:
                yield Status._from(response.status)

    def watch_motions(self) -> MotionEvents:
        """Return the beginnings and ends of anyone's goals, for `async with` and `async for`."""
        return MotionEvents(self._channel)

    def pendant(self, name: str = "") -> Pendant:
        """Return the usual phone pendant, or another by name. No phone need be there yet."""
        return Pendant(self._channel, name)

    def view(self, joints: Sequence[str]) -> Group:
        """Return some joints, or a named group, with arrays in their own order."""
        return Group(self._channel, self._description, self.joints.chosen(joints))

    async def _release(self, method: _Change, request: object) -> State:
        """Allow motion, but not to goals that were made before."""
        self._releases.add(ended := asyncio.get_running_loop().create_future())
        try:
            await self._channel.after_goals()
            return state_of((await self._call(method, request)).state)
        finally:
            self._releases.remove(ended)
            ended.set_result(None)

    async def _stop(self, method: _Change, request: object) -> State:
        earlier = tuple(self._releases)
        response = await self._call(method, request)
        if earlier:
            # The stop may have overtaken them, and must have the last word.
            await asyncio.wait(earlier)
            response = await self._call(method, request)
        return state_of(response.state)


class Connection:
    """What `connect` returns. Use it with `async with`; or await it, and close the robot later."""

    def __init__(
        self, address: str | None, credentials: Credentials, owner: str | None, timeout: float
    ) -> None:
        self._address, self._credentials = address, credentials
        self._owner, self._timeout = owner, timeout

    def __await__(self) -> Generator[Any, None, Robot]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Robot:
        channel = Channel(self._address, self._credentials, self._owner)
        try:
            description = await channel.open(self._timeout)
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
    credentials: str | os.PathLike[str] | None = None,
    owner: str | None = None,
    timeout: float = 5.0,
) -> Connection:
    """Connect to a daemon.

    Args:
        address: HOST:PORT or unix:PATH. By default $MOTIOND_ADDRESS, or else 127.0.0.1:50051.
        token: Sent as a bearer token with each call. By default $MOTIOND_TOKEN, or the folder's.
        credentials: A client's folder from `motiond credentials`, with its token and what TLS
            needs. By default $MOTIOND_CREDENTIALS. If it is given, $MOTIOND_TOKEN is not used.
        owner: The name under which to own joints. By default, one made for this connection.
        timeout: Seconds to wait for the daemon's first answer.

    Raises:
        Unavailable: No daemon answers there.
        Unauthenticated: The daemon refused the credentials, or its own are not the expected ones.
    """
    return Connection(address, Credentials.find(token, credentials), owner, timeout)
