"""SimService: faults on request."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from motiond._arrays import all_set
from motiond._names import require_distinct
from motiond.drivers._sim import Disturbance, DisturbanceKind, SimDriver, TipPush
from motiond.rpc.calls import Context
from motiond.rpc.geometry import vector_of
from motiond.rpc.requests import by_joint
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon
from motiond_client.errors import Invalid
from motiond_client.v1 import sim_pb2 as pb

_Timed = (
    pb.JamRequest
    | pb.SlowDownRequest
    | pb.PushRequest
    | pb.PushFrameRequest
    | pb.DropFeedbackRequest
    | pb.MotionStopRequest
)
_HARDEST_PUSH = 10


class SimService:
    """See proto/motiond/v1/sim.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._loop, self._joints = daemon.loop, daemon.robot.joints
        self._limbs = daemon.robot.limbs
        buses = [bus for bus in daemon.robot.buses if issubclass(bus.driver, SimDriver)]
        self._simulated = [
            self._joints.names[joint] for bus in buses for joint in bus.setup._mechanism.driven
        ]

    async def jam(self, request: pb.JamRequest, context: Context) -> pb.JamResponse:
        await self._disturb("jam", _each_of(request.joints), request)
        return pb.JamResponse()

    async def slow_down(self, request: pb.SlowDownRequest, context: Context) -> pb.SlowDownResponse:
        await self._disturb("slow", request.fractions, request)
        return pb.SlowDownResponse()

    async def push(self, request: pb.PushRequest, context: Context) -> pb.PushResponse:
        await self._disturb("push", request.efforts, request)
        return pb.PushResponse()

    async def push_frame(
        self, request: pb.PushFrameRequest, context: Context
    ) -> pb.PushFrameResponse:
        force, torque = (
            vector_of(request.force, "the force"),
            vector_of(request.torque, "the torque"),
        )
        push = TipPush(self._limbs.model._body(request.frame), force, torque)
        behind = self._limbs.limb([request.frame]).joints.names
        await self._disturb("carry", dict.fromkeys(behind, 0.0), request, push)
        return pb.PushFrameResponse()

    async def drop_feedback(
        self, request: pb.DropFeedbackRequest, context: Context
    ) -> pb.DropFeedbackResponse:
        await self._disturb("drop_feedback", _each_of(request.joints), request)
        return pb.DropFeedbackResponse()

    async def motion_stop(
        self, request: pb.MotionStopRequest, context: Context
    ) -> pb.MotionStopResponse:
        await self._disturb("motion_stop", _each_of(request.joints), request)
        return pb.MotionStopResponse()

    async def place(self, request: pb.PlaceRequest, context: Context) -> pb.PlaceResponse:
        await self._disturb("place", request.positions)
        return pb.PlaceResponse()

    async def release(self, request: pb.ReleaseRequest, context: Context) -> pb.ReleaseResponse:
        names = request.joints or self._simulated or self._joints.names
        await self._disturb("release", _each_of(names))
        return pb.ReleaseResponse()

    async def _disturb(
        self,
        kind: DisturbanceKind,
        by_name: Mapping[str, float],
        timed: _Timed | None = None,
        push: TipPush | None = None,
    ) -> None:
        if not by_name:
            raise Invalid("the request names no joint; give at least one")
        duration = math.inf
        if timed and timed.HasField("duration") and not (duration := timed.duration) > 0:
            raise Invalid(f"the duration is {duration:g}; give seconds above zero, or none")
        indices, values = by_joint(by_name, self._joints)
        joints = self._joints.select(indices)
        joints.require_finite(values, "value")
        if kind == "place":
            values = joints.allowed_positions(values, np.clip(0.0, joints.lower, joints.upper))
        elif kind == "push":
            if not all_set(bearable := np.abs(values) <= joints.effort * _HARDEST_PUSH):
                name, most = joints.names[bearable.argmin()], joints.effort[bearable.argmin()]
                raise Invalid(f"push {name!r} with at most {most * _HARDEST_PUSH:g}", joint=name)
        elif kind == "slow" and not all_set(usable := (values >= 1e-6) & (values <= 1)):
            name = joints.names[usable.argmin()]
            raise Invalid(f"slow {name!r} to a fraction above 0, up to 1", joint=name)
        pairs = zip(indices.tolist(), values.tolist(), strict=True)
        await self._loop.ask(m.Disturb({i: Disturbance(kind, v, duration) for i, v in pairs}, push))


def _each_of(names: Sequence[str]) -> dict[str, float]:
    require_distinct(names)
    return dict.fromkeys(names, 0.0)
