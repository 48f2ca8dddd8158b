"""Joysticks, and the velocity that one of them asks for."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, fields
from typing import Any, Self

import grpc
import numpy as np
from google.protobuf.json_format import MessageToDict, ParseDict, ParseError
from numpy.typing import ArrayLike

from motiond_client._channel import Channel
from motiond_client._geometry import Quaternion, _vector
from motiond_client._paths import numbers
from motiond_client._types import Floats
from motiond_client._watch import newest
from motiond_client.errors import Cancelled, Invalid, Unsupported
from motiond_client.v1 import joystick_pb2 as pb


@dataclass(frozen=True)
class Joystick:
    """A device. Axes run from -1 to 1, and each hat adds two.

    Attributes:
        standard: Whether it is a known gamepad, with the same numbers as every other.
        supplier: The client that supplies it, or None if it is on the daemon's machine.
        lost: Whether it has gone quiet.
        time: When it last changed, on the daemon's clock [s].
    """

    name: str
    axes: tuple[float, ...]
    buttons: tuple[bool, ...]
    standard: bool
    supplier: str | None
    lost: bool
    time: float

    @classmethod
    def _from(cls, each: pb.Joystick) -> Self:
        controls = tuple(each.axes), tuple(each.buttons)
        return cls(each.name, *controls, each.standard, each.supplier or None, each.lost, each.time)


@dataclass(frozen=True, eq=False, kw_only=True)
class BodyState:
    """The state of a moving body. Any part may be None, and vectors may be given as sequences.

    `intrinsic` says that its rates are in its own axes. A covariance is a lower triangle by rows,
    except for the whole 4 x 3 block of `orientation_position_covariance`.
    """

    time: float | None = None
    intrinsic: bool = False
    position: Floats | None = None
    orientation: Quaternion | None = None
    velocity: Floats | None = None
    angular_velocity: Floats | None = None
    acceleration: Floats | None = None
    angular_acceleration: Floats | None = None
    position_covariance: Floats | None = None
    orientation_covariance: Floats | None = None
    orientation_position_covariance: Floats | None = None
    velocity_covariance: Floats | None = None
    angular_velocity_covariance: Floats | None = None
    acceleration_covariance: Floats | None = None
    angular_acceleration_covariance: Floats | None = None

    @classmethod
    def _from(cls, state: pb.BodyState) -> Self:
        parts, known = dict[str, Any](), {field.name for field in fields(cls)}
        for field, value in state.ListFields():
            if field.name == "orientation":
                value = Quaternion(w=value.w, x=value.x, y=value.y, z=value.z)
            elif field.message_type:
                value = np.array([value.x, value.y, value.z])
            parts[field.name] = np.array(value[:]) if field.name.endswith("covariance") else value
        return cls(**{name: value for name, value in parts.items() if name in known})

    def _message(self) -> pb.BodyState:
        parts: dict[str, Any] = {k: v for k, v in vars(self).items() if v is not None}
        for name, value in parts.items():
            if name == "orientation":
                if not isinstance(value, Quaternion):
                    raise Invalid("give the orientation as Quaternion(w=, x=, y=, z=)")
                parts[name] = vars(value)
            elif name.endswith("covariance"):
                parts[name] = numbers(value, name, None).ravel().tolist()
            elif name not in ("time", "intrinsic"):
                parts[name] = _vector(value, f"the {name}")
        return pb.BodyState(**parts)


@dataclass(frozen=True, eq=False)
class Desired:
    """One step of the integrator.

    Attributes:
        time: On the daemon's clock [s].
        source: "user" while the joystick is active; else "reference", or "none" for zero rates.
        device: The joystick that is in use, if any.
        problem: Why it does not work, or not fully, if it does not.
        dropped: How many samples of a watch were lost just before this one.
    """

    time: float
    source: str
    state: BodyState
    device: str | None
    problem: str | None
    dropped: int

    @classmethod
    def _from(cls, each: pb.Desired, dropped: int = 0) -> Self:
        sources = {number: name for name, number in pb.DesiredSource.items()}
        source = sources.get(each.source, "unknown").removeprefix("DESIRED_SOURCE_").lower()
        state = BodyState._from(each.state)
        return cls(each.time, source, state, each.device or None, each.problem or None, dropped)


Supply = Callable[[ArrayLike, Iterable[object]], Coroutine[Any, Any, str]]
"""Sends a supplied device's axes and buttons, and returns the name that it was given."""


class Joysticks:
    """Found at `Robot.joysticks`."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._call, self._stub = channel, channel.call, channel.joystick

    async def list(self) -> dict[str, Joystick]:
        """Return the devices by name. Raises `Unsupported` if there are none for want of SDL."""
        response = await self._call(self._stub.ListJoysticks, pb.ListJoysticksRequest())
        if response.problem and not response.joysticks:
            raise Unsupported(response.problem)
        return {each.name: Joystick._from(each) for each in response.joysticks}

    async def watch(self) -> AsyncGenerator[dict[str, Joystick], None]:
        """Yield the devices now and after each change. A slow reader gets only the latest."""
        request = pb.WatchJoysticksRequest()
        async for response, _ in newest(
            self._channel, self._stub.WatchJoysticks, request, lambda each: ([each], 0), 1
        ):
            yield {each.name: Joystick._from(each) for each in response.joysticks}

    async def rename(self, name: str, new_name: str) -> str:
        """Give a device a name that it keeps across a replug, and return that as it was taken."""
        request = pb.RenameJoystickRequest(name=name, new_name=new_name)
        return (await self._call(self._stub.RenameJoystick, request)).name

    async def settings(self) -> dict[str, Any]:
        """Return the settings, with the keys that they have in a config."""
        request = pb.GetJoystickSettingsRequest()
        response = await self._call(self._stub.GetJoystickSettings, request)
        return MessageToDict(response.settings, preserving_proto_field_name=True)

    async def configure(self, /, **settings: object) -> dict[str, Any]:
        """Replace some settings, as in `configure(drag=5, enable={"on": 4})`, and return all."""
        try:
            request = pb.SetJoystickSettingsRequest(
                settings=ParseDict(settings, pb.JoystickSettings())
            )
        except (ParseError, TypeError) as error:
            raise Invalid(
                f"these are no joystick settings: {' '.join(str(error).split())}"
            ) from None
        response = await self._call(self._stub.SetJoystickSettings, request)
        return MessageToDict(response.settings, preserving_proto_field_name=True)

    async def set_reference(self, state: BodyState | None, lifetime: float | None = None) -> None:
        """Have this published while the joystick is inactive, for 0.25 s or for `lifetime`."""
        request = pb.SetReferenceRequest(
            state=state._message() if state else None, lifetime=lifetime
        )
        await self._call(self._stub.SetReference, request)

    async def desired(self) -> Desired:
        """Return the next desired state."""
        return Desired._from(
            (await self._call(self._stub.GetDesired, pb.GetDesiredRequest())).desired
        )

    async def watch_desired(
        self, rate: float | None = None, *, buffer: int = 200
    ) -> AsyncGenerator[Desired, None]:
        """Yield the desired state at 200 Hz, or at a rate. `buffer` is as for `Robot.watch`."""
        async for desired, dropped in newest(
            self._channel,
            self._stub.WatchDesired,
            pb.WatchDesiredRequest(rate=rate),
            lambda each: ([each.desired], each.dropped),
            buffer,
        ):
            yield Desired._from(desired, dropped)

    @asynccontextmanager
    async def supply(self, name: str, *, standard: bool = False) -> AsyncIterator[Supply]:
        """Be a joystick within `async with ... as send`, by `await send(axes, buttons)`.

        Send at least ten times a second, moved or not: after 0.25 s the device counts as lost.
        """
        channel, given = self._channel, ""
        await channel.linked()
        with channel.errors():
            call = self._stub.SupplyJoystick(metadata=channel.metadata)

        async def send(axes: ArrayLike, buttons: Iterable[object]) -> str:
            nonlocal given
            values, pressed = numbers(axes, "axes", 1).tolist(), map(bool, buttons)
            state = pb.SupplyJoystickRequest(
                name=name, axes=values, buttons=pressed, standard=standard
            )
            async with channel.errors_of(call):
                with suppress(grpc.RpcError, asyncio.InvalidStateError):
                    await call.write(state)
                    if given:
                        return given
                if not isinstance(answer := await call.read(), pb.SupplyJoystickResponse):
                    raise Cancelled("this joystick has been closed; supply another")
            given = answer.name
            return given

        try:
            yield send
        finally:
            call.cancel()
