"""JoystickService."""

import asyncio
import math
import time
from collections.abc import AsyncIterator

from google.protobuf.json_format import MessageToDict, ParseDict

from motiond.config.joystick import resettled
from motiond.config.schema import LONGEST_LIFETIME
from motiond.errors import Invalid
from motiond.joystick.reading import Reading
from motiond.joystick.settings import Settings
from motiond.rpc.calls import Context, interval_of, owner_of
from motiond.runtime.joysticks import PERIOD, Joysticks, Reference
from motiond_client.errors import Preempted
from motiond_client.v1 import joystick_pb2 as pb

_MOST_AXES, _MOST_BUTTONS, _MOST_SAMPLES_BEHIND = 64, 256, 200
_LIFETIME, _LARGEST, _LONGEST_NAME = 0.25, 1e11, 100
_COVARIANCES = {"orientation_covariance": 10, "orientation_position_covariance": 12}


class JoystickService:
    """See proto/motiond/v1/joystick.proto."""

    def __init__(self, joysticks: Joysticks) -> None:
        self._joysticks, self._devices = joysticks, joysticks.devices
        self._integrator = joysticks.integrator

    async def list_joysticks(
        self, request: pb.ListJoysticksRequest, context: Context
    ) -> pb.ListJoysticksResponse:
        await self._joysticks.listed()
        return pb.ListJoysticksResponse(joysticks=self._all(), problem=self._joysticks.problem)

    async def watch_joysticks(self, request: pb.WatchJoysticksRequest, context: Context) -> None:
        await self._joysticks.listed()
        with self._joysticks.changes.subscribe(1) as changes:
            while True:
                await context.write(pb.WatchJoysticksResponse(joysticks=self._all()))
                await asyncio.sleep(PERIOD)
                await changes.take(1)

    async def rename_joystick(
        self, request: pb.RenameJoystickRequest, context: Context
    ) -> pb.RenameJoystickResponse:
        await self._joysticks.listed()
        name, settings = (
            self._devices.rename(request.name, request.new_name),
            self._integrator.settings,
        )
        if settings.device == request.name:
            self._integrator.settings = settings.model_copy(update={"device": name})
        return pb.RenameJoystickResponse(name=name)

    async def supply_joystick(
        self, requests: AsyncIterator[pb.SupplyJoystickRequest], context: Context
    ) -> None:
        self._joysticks.start()
        device = None
        try:
            async for request in requests:
                reading = _reading(
                    request, device.reading.name if device else request.name[:_LONGEST_NAME]
                )
                if device is None:
                    device = self._devices.add(reading, time.monotonic(), owner_of(context))
                    await context.write(pb.SupplyJoystickResponse(name=device.name))
                elif device in self._devices.all:
                    self._devices.update(device, reading, time.monotonic())
                else:
                    raise Preempted(f"{device.name} went quiet, and another has taken its place")
        finally:
            if device:
                self._devices.remove(device)

    async def get_joystick_settings(
        self, request: pb.GetJoystickSettingsRequest, context: Context
    ) -> pb.GetJoystickSettingsResponse:
        return pb.GetJoystickSettingsResponse(settings=self._settings())

    async def set_joystick_settings(
        self, request: pb.SetJoystickSettingsRequest, context: Context
    ) -> pb.SetJoystickSettingsResponse:
        if len(request.settings.device) > _LONGEST_NAME:
            raise Invalid("that is too long to name a device; `motiond joystick` lists them")
        changes = MessageToDict(request.settings, preserving_proto_field_name=True)
        settings = resettled(self._integrator.settings, changes, self._joysticks.drive)
        self._integrator.configure(settings)
        self._joysticks.start()
        return pb.SetJoystickSettingsResponse(settings=self._settings())

    async def set_reference(
        self, request: pb.SetReferenceRequest, context: Context
    ) -> pb.SetReferenceResponse:
        lifetime = request.lifetime if request.HasField("lifetime") else _LIFETIME
        if not 0 < lifetime <= LONGEST_LIFETIME:
            raise Invalid(
                f"the lifetime is {lifetime:g}; give over 0 and up to {LONGEST_LIFETIME:g} s"
            )
        _check(request.state)
        reference = Reference(request.state, time.monotonic() + lifetime)
        self._joysticks.reference = reference if request.HasField("state") else None
        self._joysticks.start()
        return pb.SetReferenceResponse()

    async def get_desired(
        self, request: pb.GetDesiredRequest, context: Context
    ) -> pb.GetDesiredResponse:
        self._joysticks.start()
        # The next step, so that it shows whatever the caller has just set.
        with self._joysticks.desired.subscribe(1) as steps:
            (desired,), _ = await steps.take(1)
        return pb.GetDesiredResponse(desired=desired)

    async def watch_desired(self, request: pb.WatchDesiredRequest, context: Context) -> None:
        interval = interval_of(request.rate if request.HasField("rate") else None)
        self._joysticks.start()
        with self._joysticks.desired.subscribe(_MOST_SAMPLES_BEHIND, interval) as steps:
            while True:
                (desired,), dropped = await steps.take(1)
                await context.write(pb.WatchDesiredResponse(desired=desired, dropped=dropped))

    def _settings(self) -> pb.JoystickSettings:
        settings = self._integrator.settings.model_dump(include=set(Settings.model_fields))
        return ParseDict(settings, pb.JoystickSettings())

    def _all(self) -> list[pb.Joystick]:
        now = time.monotonic()
        return [
            pb.Joystick(
                name=device.name,
                axes=device.reading.axes,
                buttons=device.reading.buttons,
                standard=device.reading.standard,
                supplier=device.supplier,
                lost=device.is_lost(now),
                time=device.changed,
            )
            for device in self._devices.all
        ]


def _reading(request: pb.SupplyJoystickRequest, name: str) -> Reading:
    if len(request.axes) > _MOST_AXES or len(request.buttons) > _MOST_BUTTONS:
        raise Invalid(f"a joystick may have {_MOST_AXES} axes and {_MOST_BUTTONS} buttons")
    for index, value in enumerate(request.axes):
        if not -1 <= value <= 1:
            raise Invalid(f"axis {index} is {value:g}; give a number from -1 to 1")
    return Reading(name, tuple(request.axes), tuple(request.buttons), request.standard)


def _check(state: pb.BodyState) -> None:
    for field, value in state.ListFields():
        if field.is_repeated and len(value) != (count := _COVARIANCES.get(field.name, 6)):
            raise Invalid(f"{field.name} has {len(value)} values; give {count}")
        numbers = value if field.is_repeated else [value]
        if field.message_type:
            numbers = [each for _, each in value.ListFields()]
        for number in (each for each in numbers if not abs(each) <= _LARGEST):
            raise Invalid(
                f"the {field.name} of the reference has {number:g}, which is not finite or is "
                f"beyond {_LARGEST:g}; correct it, or leave it out"
            )
        if field.name == "orientation" and abs(math.hypot(*numbers) - 1) > 0.01:
            raise Invalid("the orientation of the reference should be a unit quaternion")
