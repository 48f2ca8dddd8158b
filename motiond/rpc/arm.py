"""ArmService: plugins and grippers."""

import asyncio
import math

from google.protobuf.json_format import MessageToDict

from motiond._arrays import POSITION, VELOCITY
from motiond._names import suggest
from motiond._state import GRIP
from motiond.config.plugins import require_arm_effort, retuned
from motiond.errors import Invalid
from motiond.plugins._stack import PluginStatus
from motiond.rpc.calls import Context
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon
from motiond_client.v1 import arm_pb2 as pb

_LONGEST_RAMP, _MOVING = 600, 0.05


class ArmService:
    """See proto/motiond/v1/arm.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._robot, self._loop = daemon.robot, daemon.loop
        self._changing = asyncio.Lock()

    async def list_plugins(
        self, request: pb.ListPluginsRequest, context: Context
    ) -> pb.ListPluginsResponse:
        return pb.ListPluginsResponse(plugins=map(_message, self._loop.latest.status.plugins))

    async def set_plugin(
        self, request: pb.SetPluginRequest, context: Context
    ) -> pb.SetPluginResponse:
        changes: dict[str, object] = {
            key: getattr(request, key) for key in ("enabled", "ramp_time") if request.HasField(key)
        }
        if not 0 <= request.ramp_time <= _LONGEST_RAMP:
            raise Invalid(f"ramp_time is {request.ramp_time:g}; give 0 to {_LONGEST_RAMP} s")
        try:
            options = MessageToDict(request.options)
        except ValueError:
            raise Invalid("an option is NaN or infinite; give finite numbers") from None
        # Each change builds on the options that the one before it left.
        async with self._changing:
            config = self._find(request.name).config
            if request.enabled:
                require_arm_effort(self._robot.buses, config.name)
            changes |= retuned(config, options) if options else {}
            await self._loop.ask(m.ChangePlugin(request.name, changes))
        with self._loop.statuses.subscribe(1) as statuses:
            while request.wait and self._find(request.name).phase == "ramping":
                await statuses.take(1)
        return pb.SetPluginResponse(plugin=_message(self._find(request.name)))

    async def list_grippers(
        self, request: pb.ListGrippersRequest, context: Context
    ) -> pb.ListGrippersResponse:
        response, joints = pb.ListGrippersResponse(), self._robot.joints
        for gripper in self._robot.grippers:
            index = gripper.index
            position, velocity, told = self._loop.latest.board[[POSITION, VELOCITY, GRIP], index]
            state = response.grippers.add(
                name=gripper.name, commanded=told if told == told else None
            )
            if gripper.ends and not math.isnan(measured := gripper.measured(position)):
                short = (told - measured) * abs(gripper.ends[1] - gripper.ends[0])
                moving = abs(velocity) > _MOVING * joints.velocity[index]
                state.measured = measured
                state.holding = bool(short > joints.on_target_delta[index] and not moving)
        return response

    def _find(self, name: str) -> PluginStatus:
        plugins = {each.config.name: each for each in self._loop.latest.status.plugins}
        if name not in plugins:
            raise Invalid(f"there is no plugin {name[:80]!r}; {suggest(name, plugins)}")
        return plugins[name]


def _message(status: PluginStatus) -> pb.Plugin:
    config = status.config
    message = pb.Plugin(
        name=config.name,
        type=config.type,
        enabled=config.enabled,
        ramp_time=config.ramp_time,
        phase=pb.PluginPhase.Value(f"PLUGIN_PHASE_{status.phase.upper()}"),
    )
    message.options.update(config.plugin.options.model_dump(mode="json"))
    return message
