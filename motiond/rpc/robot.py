"""RobotService."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict

from motiond.config.robot import Filter, Robot
from motiond.rpc.calls import ROLE, Context, failure_of, owner_of, printable
from motiond.rpc.description import describe
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon
from motiond.safety.interlock import State, fault
from motiond_client.errors import Estopped, Unavailable, Unsupported
from motiond_client.v1 import common_pb2
from motiond_client.v1 import robot_pb2 as pb

STATES = {
    State.DISABLED: common_pb2.STATE_DISABLED,
    State.ENABLED: common_pb2.STATE_ENABLED,
    State.ESTOPPED: common_pb2.STATE_ESTOPPED,
    State.FAULT: common_pb2.STATE_FAULT,
}
_MOST_CHANGES_BEHIND = 10_000


class RobotService:
    """See proto/motiond/v1/robot.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._loop = daemon, daemon.loop
        self._description = describe(daemon.robot)

    async def describe(self, request: pb.DescribeRequest, context: Context) -> pb.DescribeResponse:
        return _for_caller(self._description)

    async def get_status(
        self, request: pb.GetStatusRequest, context: Context
    ) -> pb.GetStatusResponse:
        return pb.GetStatusResponse(status=self._status(self._loop.latest.status))

    async def watch_status(self, request: pb.WatchStatusRequest, context: Context) -> None:
        with self._loop.statuses.subscribe(_MOST_CHANGES_BEHIND) as changes:
            status, dropped = self._loop.latest.status, 0
            while not dropped:
                await context.write(pb.WatchStatusResponse(status=self._status(status)))
                (status,), dropped = await changes.take(1)
        raise Unavailable("this reader fell too far behind the changes of status; watch again")

    async def enable(self, request: pb.EnableRequest, context: Context) -> pb.EnableResponse:
        if not self._loop.latest.status.powered:
            self._daemon.actuators.require_inside()
        return pb.EnableResponse(state=await self._change(m.Enable()))

    async def disable(self, request: pb.DisableRequest, context: Context) -> pb.DisableResponse:
        state = await self._change(m.Disable())
        for port in (port for port in self._daemon.polled if port.problem):
            name = port.driver.setup.name
            problem = f"the robot is disabled, but the bus {name!r} is down"
            advice = "its actuators may still be on; cut their power"
            raise fault("BUS_LOST", f"{problem}, so {advice}", bus=name)
        return pb.DisableResponse(state=state)

    async def emergency_stop(
        self, request: pb.EmergencyStopRequest, context: Context
    ) -> pb.EmergencyStopResponse:
        owner, note = owner_of(context), printable(request.note)
        because = f" ({note})" if note else ""
        cause = Estopped(f"emergency stop by {owner}{because}; reset when it is safe", by=owner)
        return pb.EmergencyStopResponse(state=await self._change(m.Stop(cause)))

    async def reset(self, request: pb.ResetRequest, context: Context) -> pb.ResetResponse:
        return pb.ResetResponse(state=await self._change(m.Reset()))

    async def _change(self, request: m.Request) -> common_pb2.State.ValueType:
        await self._loop.ask(request)
        return STATES[self._loop.latest.status.state]

    def _status(self, status: m.Status) -> pb.Status:
        message = pb.Status(
            state=STATES[status.state],
            cause=failure_of(status.cause),
            loop=pb.LoopStats(**vars(self._loop.stats.summary())),
            realtime=[pb.RealtimeOption(**asdict(outcome)) for outcome in self._daemon.realtime],
            buses=[pb.BusStatus(**port.stats()._asdict()) for port in self._daemon.polled],
        )
        holding = pb.JOINT_MODE_POSITION if status.powered else pb.JOINT_MODE_OFF
        names = self._daemon.robot.joints.names
        for index, (name, use) in enumerate(zip(names, status.uses, strict=True)):
            mode = pb.JOINT_MODE_COMPLIANT if status.compliant[index] else holding
            joint = message.joints.add(
                name=name, mode=pb.JOINT_MODE_OFF if status.passive[index] else mode
            )
            if use is not None:
                joint.owner, joint.motion = use.owner, use.kind
                if use.goal is not None:
                    joint.goal_id = use.goal
        return message


class NoRobot:
    """Stands in for every service that needs a robot."""

    def __init__(self, robot: Robot | Filter) -> None:
        self._description = describe(robot)

    async def describe(self, request: pb.DescribeRequest, context: Context) -> pb.DescribeResponse:
        return _for_caller(self._description)

    def __getattr__(self, name: str) -> Callable[..., Awaitable[None]]:
        async def refuse(*_: object) -> None:
            raise Unsupported("this daemon has only a joystick; give its config a `description`")

        return refuse


def _for_caller(description: pb.DescribeResponse) -> pb.DescribeResponse:
    answer = pb.DescribeResponse(role=common_pb2.Role.ValueType(ROLE.get()))
    answer.MergeFrom(description)
    return answer
