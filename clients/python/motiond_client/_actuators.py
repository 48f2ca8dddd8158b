"""The actuators behind the joints: finding them, their settings and all that they report."""

from collections.abc import AsyncGenerator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar, Unpack

import numpy as np
from google.protobuf.message import Message

from motiond_client._channel import Channel
from motiond_client._geometry import Quaternion
from motiond_client._types import JointNames, JointValues, by_name, file_content, names_of, some_of
from motiond_client._watch import newest
from motiond_client.errors import Invalid
from motiond_client.v1 import actuator_pb2 as pb
from motiond_client.v1 import geometry_pb2, robot_pb2

_Message = TypeVar("_Message", bound=Message)
Names = str | Sequence[str] | None
ByActuator = dict[str, dict[str, Any]]


class Patience(TypedDict, total=False):
    """How often to ask an actuator (5), and how long to wait each time (0.5 s)."""

    attempts: int
    timeout: float


@dataclass(frozen=True)
class Entry:
    """A device on a bus. `actuator` is its name in the config, if it is one of the robot's."""

    bus: str
    address: str
    name: str
    family: str
    model: str
    actuator: str | None
    joints: tuple[str, ...]


@dataclass(frozen=True)
class Capabilities:
    """What an actuator's driver declares. A setting such as "position" covers all in that group."""

    bus: str
    driver: str
    settings: frozenset[str]
    readings: frozenset[str]
    actions: frozenset[str]
    takes_effort: bool


class Timing(NamedTuple):
    """The lifetime of streamed commands [s], and the most often that each bus is read [Hz]."""

    command_lifetime: float
    feedback_rates: dict[str, float]


class Actuators:
    """Found at `Robot.actuators`. Values are the actuators' own, beyond the transmissions.

    `which` names actuators, joints or groups, and by default all. Answers are dicts by actuator,
    with the fields of proto/motiond/v1/actuator.proto; what an actuator lacks is absent.

    Attributes:
        names: The actuators.
        capabilities: What each can do.
    """

    def __init__(
        self, channel: Channel, buses: Sequence[robot_pb2.Bus], joints: JointNames, usual: list[str]
    ) -> None:
        self._channel, self._call, self._stub = channel, channel.call, channel.actuator
        self._joints, self._usual = joints, usual
        self.capabilities: Mapping[str, Capabilities] = {
            name: Capabilities(
                bus.name,
                bus.driver,
                frozenset(bus.settings),
                frozenset(bus.readings),
                frozenset(bus.actions),
                bus.takes_effort,
            )
            for bus in buses
            for name in bus.actuators
            if not usual or name in usual
        }
        self._order = [name for bus in buses for name in bus.actuators]
        self.names = tuple(self.capabilities)

    async def lookup(
        self,
        names: Names = None,
        *,
        family: str = "",
        addresses: Names = None,
        connected_to: str = "",
        timeout: float | None = None,
        rescan: bool = False,
    ) -> list[Entry]:
        """Return what is on the buses, or a choice of it; scanning up to `timeout` for that."""
        request = _message(
            pb.LookupRequest,
            names=names_of(names),
            family=family,
            addresses=names_of(addresses),
            connected_to=connected_to,
            timeout=timeout,
            rescan=rescan,
        )
        return [
            Entry(e.bus, e.address, e.name, e.family, e.model, e.actuator or None, tuple(e.joints))
            for e in (await self._call(self._stub.Lookup, request)).entries
        ]

    async def info(self, which: Names = None, **patience: Unpack[Patience]) -> ByActuator:
        """Return serial numbers, versions and the state of calibration."""
        request = pb.GetActuatorInfoRequest(**self._fields(which, patience))
        return self._plain((await self._call(self._stub.GetActuatorInfo, request)).info)

    async def settings(self, which: Names = None, **patience: Unpack[Patience]) -> ByActuator:
        """Return the settings."""
        request = pb.GetSettingsRequest(**self._fields(which, patience))
        return self._plain((await self._call(self._stub.GetSettings, request)).settings)

    async def configure(
        self, settings: Mapping[str, Mapping[str, Any]], **patience: Unpack[Patience]
    ) -> None:
        """Change some, as in `configure({"elbow": {"position": {"kp": 40}, "led": "#00ff00"}})`."""
        try:
            messages = {name: pb.ActuatorSettings(**values) for name, values in settings.items()}
        except (AttributeError, TypeError, ValueError) as error:
            raise Invalid(f"give a dict of settings for each actuator by name: {error}") from None
        request = pb.SetSettingsRequest(
            settings=messages, patience=_message(pb.Patience, **patience)
        )
        await self._call(self._stub.SetSettings, request)

    async def load_file(
        self, path: str | PathLike[str], which: Names = None, **patience: Unpack[Patience]
    ) -> None:
        """Send the settings in a gains or safety file, whose lists are in the order of `which`."""
        content, fields = file_content(path), self._fields(which, patience)
        request = pb.ImportSettingsRequest(content=content, file_name=Path(path).name, **fields)
        await self._call(self._stub.ImportSettings, request)

    async def export(
        self, kind: Literal["gains", "safety"], which: Names = None, **patience: Unpack[Patience]
    ) -> str:
        """Return the text of a gains or safety file."""
        kinds = {"gains": pb.SETTINGS_FILE_KIND_GAINS, "safety": pb.SETTINGS_FILE_KIND_SAFETY}
        request = pb.ExportSettingsRequest(
            kind=kinds.get(kind, pb.SETTINGS_FILE_KIND_UNSPECIFIED), **self._fields(which, patience)
        )
        return (await self._call(self._stub.ExportSettings, request)).content

    async def save(self, which: Names = None, **patience: Unpack[Patience]) -> None:
        """Have the actuators keep their settings through a loss of power."""
        request = pb.SaveSettingsRequest(**self._fields(which, patience))
        await self._call(self._stub.SaveSettings, request)

    async def reboot(self, which: Names = None, **patience: Unpack[Patience]) -> None:
        """Restart them, and return once they are back. The robot must be disabled."""
        await self._call(self._stub.Reboot, pb.RebootRequest(**self._fields(which, patience)))

    async def readings(self, which: Names = None, names: Names = None) -> ByActuator:
        """Return these readings, such as "voltage" and "gyro"; or all."""
        request = pb.GetReadingsRequest(actuators=self._which(which), readings=names_of(names))
        return self._plain((await self._call(self._stub.GetReadings, request)).readings)

    async def watch(
        self, which: Names = None, names: Names = None, *, rate: float | None = None
    ) -> AsyncGenerator[ByActuator, None]:
        """Yield the newest readings at 10 Hz, or at a rate up to 100."""
        request = pb.WatchReadingsRequest(
            actuators=self._which(which), readings=names_of(names), rate=rate
        )
        method = self._stub.WatchReadings
        async for response, _ in newest(self._channel, method, request, lambda r: ([r], 0), 1):
            yield self._plain(response.readings)

    async def offsets(self, new: JointValues | None = None) -> dict[str, float]:
        """Return how much more each joint reads than its transmission says; first setting some."""
        return await self._offsets(pb.AdjustOffsetsRequest(offsets=by_name(new, self._joints)))

    async def calibrate(self, positions: JointValues | None = None) -> dict[str, float]:
        """Say where joints now stand, by default all at zero. Save and return the offsets."""
        named = by_name(
            np.zeros(len(self._joints)) if positions is None else positions, self._joints
        )
        return await self._offsets(pb.AdjustOffsetsRequest(positions=named))

    async def timing(
        self,
        command_lifetime: float | None = None,
        feedback_rates: Mapping[str, float] | None = None,
    ) -> Timing:
        """Return the daemon's timing; first changing what is given."""
        request = _message(
            pb.AdjustTimingRequest, command_lifetime=command_lifetime, feedback_rates=feedback_rates
        )
        response = await self._call(self._stub.AdjustTiming, request)
        return Timing(response.command_lifetime, dict(response.feedback_rates))

    async def _offsets(self, request: pb.AdjustOffsetsRequest) -> dict[str, float]:
        offsets = (await self._call(self._stub.AdjustOffsets, request)).offsets
        return {name: offsets[name] for name in self._joints}

    def _which(self, which: Names) -> list[str]:
        return some_of(which) or self._usual

    def _fields(self, which: Names, patience: Patience) -> dict[str, Any]:
        return {"actuators": self._which(which), "patience": _message(pb.Patience, **patience)}

    def _plain(self, messages: Mapping[str, Message]) -> ByActuator:
        return {name: _value(messages[name]) for name in self._order if name in messages}


def _message(kind: type[_Message], **fields: Any) -> _Message:
    try:
        return kind(**fields)
    except (TypeError, ValueError) as error:
        raise Invalid(f"one of {', '.join(fields)} is of the wrong kind: {error}") from None


def _value(value: Any) -> Any:
    if isinstance(value, geometry_pb2.Vector3):
        return np.array([value.x, value.y, value.z])
    if isinstance(value, geometry_pb2.Quaternion):
        return Quaternion(w=value.w, x=value.x, y=value.y, z=value.z)
    if isinstance(value, Message):
        return {field.name: _value(each) for field, each in value.ListFields()}
    return dict(sorted(value.items())) if isinstance(value, Mapping) else value
