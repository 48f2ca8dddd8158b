"""Plugins and grippers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from google.protobuf.json_format import MessageToDict

from motiond_client._channel import Channel
from motiond_client._goal import Goal
from motiond_client._goals import GoalOptions, start_goal
from motiond_client.errors import Invalid
from motiond_client.v1 import arm_pb2 as pb
from motiond_client.v1 import robot_pb2


@dataclass(frozen=True)
class Plugin:
    """A plugin's settings. Its `phase` is "off", "ramping" or "on"."""

    name: str
    type: str
    enabled: bool
    ramp_time: float
    options: Mapping[str, Any]
    phase: str

    @classmethod
    def _from(cls, plugin: pb.Plugin) -> Self:
        phases = {number: name for name, number in pb.PluginPhase.items()}
        phase = phases.get(plugin.phase, "unknown").removeprefix("PLUGIN_PHASE_").lower()
        settings = plugin.enabled, plugin.ramp_time, MessageToDict(plugin.options)
        return cls(plugin.name, plugin.type, *settings, phase)


@dataclass(frozen=True)
class GripperState:
    """States run from 0 (open) to 1 (closed). None means not known.

    Attributes:
        commanded: What it is being driven to; None while it only holds its position.
        holding: Whether something has stopped it from closing that far.
    """

    commanded: float | None
    measured: float | None
    holding: bool | None


class GripOptions(TypedDict, total=False):
    """The keywords of `GoalOptions` that a gripper takes."""

    preempt: bool
    detached: bool
    stall_timeout: float


class Gripper:
    """Found at `Robot.gripper`, or in `Robot.grippers`. Closing on an object is a success."""

    def __init__(self, channel: Channel, description: robot_pb2.Gripper) -> None:
        self._channel, self.name, self.joint = channel, description.name, description.joint
        self.by_effort = description.by_effort

    def __repr__(self) -> str:
        return f"<Gripper {self.name!r}>"

    def open(self, **options: Unpack[GripOptions]) -> Goal:
        """Start to open."""
        return self.set(0.0, **options)

    def close(self, **options: Unpack[GripOptions]) -> Goal:
        """Start to close. Once the goal has succeeded, it goes on gripping."""
        return self.set(1.0, **options)

    def set(self, state: float, **options: Unpack[GripOptions]) -> Goal:
        """Start toward a state from 0 (open) to 1 (closed)."""
        return self._start({"state": state}, options)

    def toggle(self, **options: Unpack[GripOptions]) -> Goal:
        """Start to open if it is nearer closed, and else to close."""
        return self._start({"toggle": True}, options)

    async def state(self) -> GripperState:
        """Return what it is doing."""
        channel = self._channel
        response = await channel.call(channel.arm.ListGrippers, pb.ListGrippersRequest())
        own = next(each for each in response.grippers if each.name == self.name)
        known = {field.name: value for field, value in own.ListFields()}
        return GripperState(known.get("commanded"), known.get("measured"), known.get("holding"))

    def _start(self, action: dict[str, object], options: GripOptions) -> Goal:
        if unknown := options.keys() - GripOptions.__optional_keys__:
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        fields = {"gripper": self.name, "stall_timeout": options.get("stall_timeout"), **action}
        preempt, detached = options.get("preempt", False), options.get("detached", False)
        return start_goal(
            self._channel, "grip", fields, GoalOptions(preempt=preempt, detached=detached)
        )


class Arm:
    """The part of `Robot` for plugins and grippers."""

    _channel: Channel
    grippers: Mapping[str, Gripper]

    @property
    def gripper(self) -> Gripper:
        """The robot's only gripper."""
        if not self.grippers:
            raise Invalid("this robot has no gripper; name its joint under `grippers` in a config")
        if len(self.grippers) > 1:
            raise Invalid(f"choose from robot.grippers, which has {', '.join(self.grippers)}")
        return next(iter(self.grippers.values()))

    async def plugins(self) -> dict[str, Plugin]:
        """Return every plugin by name, whether on or off."""
        response = await self._channel.call(self._channel.arm.ListPlugins, pb.ListPluginsRequest())
        return {plugin.name: Plugin._from(plugin) for plugin in response.plugins}

    async def set_plugin(
        self,
        name: str,
        /,
        *,
        enabled: bool | None = None,
        ramp_time: float | None = None,
        wait: bool = True,
        **options: object,
    ) -> Plugin:
        """Switch a plugin on or off, or replace some of its options; None resets one.

        The change takes `ramp_time` seconds. Unless told not to `wait`, this returns after that.
        """
        try:
            request = pb.SetPluginRequest(
                name=name, enabled=enabled, ramp_time=ramp_time, wait=wait
            )
        except TypeError:
            raise Invalid(
                "give the name as text, enabled as a bool, ramp_time in seconds"
            ) from None
        for key, value in options.items():
            try:
                request.options[key] = _plain(value)
            except (TypeError, ValueError):
                raise Invalid(f"{key} should be a number, text, a list or a dict") from None
        await self._channel.after_goals()
        return Plugin._from((await self._channel.call(self._channel.arm.SetPlugin, request)).plugin)


def _plain(value: object) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value
