"""RobotService: what the robot is, and its state."""

import math
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import asdict
from importlib.metadata import version

import numpy as np

from motiond.config.robot import Filter, Robot
from motiond.model._tree import JointKind
from motiond.rpc.calls import Context, failure_of, owner_of, printable
from motiond.rpc.geometry import matrix_message, vector_message
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon
from motiond.safety.interlock import State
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
        return self._description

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
        return pb.DisableResponse(state=await self._change(m.Disable()))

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
        return self._description

    def __getattr__(self, name: str) -> Callable[..., Awaitable[None]]:
        async def refuse(*_: object) -> None:
            raise Unsupported("this daemon has only a joystick; give its config a `description`")

        return refuse


def _links(robot: Robot) -> Iterator[pb.Link]:
    model, still = robot.model, robot.limbs.whole(np.zeros(len(robot.joints)))
    for body in model._tree.bodies:
        parent, drive = None if body.parent < 0 else model.frames[body.parent], None
        if joint := body.joint:
            row = next(row for row, each in enumerate(model._moving) if each is joint)
            leader = joint.mimic.leader if joint.mimic else joint.name
            drive = pb.LinkDrive(
                joint=leader,
                slides=joint.kind is JointKind.PRISMATIC,
                axis=vector_message(joint.axis),
                multiplier=model._coupling[row].sum() * (leader in robot.joints.names),
                offset=model._coupling[row] @ still + model._offset[row],
            )
        origin = matrix_message(body.origin)
        yield pb.Link(
            name=body.name, parent=parent, origin=origin, mass=body.inertial.mass, drive=drive
        )


def describe(robot: Robot | Filter) -> pb.DescribeResponse:
    """Return what does not change."""
    if isinstance(robot, Filter):
        return pb.DescribeResponse(name=robot.name, version=version("motiond"))
    joints = robot.joints
    description = pb.DescribeResponse(
        name=robot.name,
        rate=robot.config.rate,
        poses=[pb.NamedPose(name=name, positions=pose) for name, pose in robot.poses.items()],
        command_lifetime=robot.config.safety.command_lifetime,
        notes=robot.notes,
        version=version("motiond"),
        links=_links(robot),
        tips=robot.limbs.tips,
        groups=[pb.JointGroup(name=name, joints=some) for name, some in joints.groups.items()],
    )
    for i, name in enumerate(joints.names):
        description.joints.add(
            name=name,
            kind=f"JOINT_KIND_{joints.kind(i).upper()}",
            lower=joints.lower[i] if math.isfinite(joints.lower[i]) else None,
            upper=joints.upper[i] if math.isfinite(joints.upper[i]) else None,
            max_velocity=joints.velocity[i],
            max_acceleration=joints.acceleration[i],
            max_jerk=joints.jerk[i],
            max_effort=joints.effort[i],
            following_error=joints.following_error[i],
            interpolation_delta=joints.interpolation_delta[i],
            on_target_delta=joints.on_target_delta[i],
            actuators=robot.actuators_of([name]),
        )
    for each in robot.grippers:
        joint = joints.names[each.index]
        description.grippers.add(name=each.name, joint=joint, by_effort=bool(each.efforts))
    for bus in robot.buses:
        description.buses.add(
            name=bus.setup.name,
            driver=bus.driver_name,
            simulated=bus.driver.simulated,
            actuators=[actuator.name for actuator in bus.setup.actuators],
            settings=sorted(bus.driver.settings),
            readings=sorted(
                {"position", "receive_time", *bus.driver.readings}
                | ({"orientation"} if bus.driver.has_imus else set())
            ),
            actions=sorted(bus.driver.actions),
            takes_effort=bus.driver.takes_effort,
        )
    return description
