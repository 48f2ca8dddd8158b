"""PendantService."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import grpc

from motiond.errors import Invalid
from motiond.joystick.devices import SILENCE, Device
from motiond.joystick.pendant import CHANNELS, USUAL_NAME, Display, Pendant
from motiond.joystick.reading import plain_name
from motiond.rpc.calls import Context, owner_of
from motiond.rpc.geometry import vector_of
from motiond.rpc.pendant_display import changed, display_message, index_of
from motiond.runtime.feed import Feed
from motiond.runtime.joysticks import PERIOD, Joysticks
from motiond_client.errors import Busy, Preempted, TooMuch
from motiond_client.v1 import pendant_pb2 as pb

_MOST_PENDANTS, _DRAW_EVERY = 16, 0.02


@dataclass
class _Slot:
    """A pendant, and the phone that is behind it, if any."""

    name: str
    usual: Display
    pendant: Pendant
    changes: Feed[None] = field(default_factory=lambda: Feed(PERIOD))
    state: pb.PendantState = field(default_factory=pb.PendantState)
    device: Device | None = None
    sensed: pb.SupplyPendantRequest = field(default_factory=pb.SupplyPendantRequest)
    vibrations: int = 0
    readers: int = 0

    def publish(self, even_if_unmoved: bool = False) -> None:
        now, before = self.pendant, self.state
        self.state = pb.PendantState(
            connected=now.connected,
            buttons=now.buttons,
            axes=now.axes,
            presses=now.presses,
            releases=now.releases,
            **{
                name: getattr(self.sensed, name)
                for name in ("orientation", "position")
                if now.connected and self.sensed.HasField(name)
            },
        )
        if even_if_unmoved or self.state != before:
            self.changes.publish(None, 0.0)

    def lose(self) -> None:
        self.pendant.lose()
        self.publish()


class PendantService:
    """See proto/motiond/v1/pendant.proto."""

    def __init__(self, joysticks: Joysticks) -> None:
        self._joysticks, self._devices = joysticks, joysticks.devices
        self._slots: dict[str, _Slot] = {}
        self._kept: set[str] = set()
        self._keep(USUAL_NAME)

    async def get_pendant(
        self, request: pb.GetPendantRequest, context: Context
    ) -> pb.GetPendantResponse:
        with self._reading(request.name) as slot:
            display = display_message(slot.pendant.display, slot.vibrations)
            return pb.GetPendantResponse(state=slot.state, display=display)

    async def watch_pendant(self, request: pb.WatchPendantRequest, context: Context) -> None:
        with self._reading(request.name) as slot, slot.changes.subscribe(1) as changes:
            while True:
                await context.write(pb.WatchPendantResponse(state=slot.state))
                await changes.take(1)

    async def set_pendant(
        self, request: pb.SetPendantRequest, context: Context
    ) -> pb.SetPendantResponse:
        with self._reading(request.name) as slot:
            display = changed(slot.pendant.display, request, slot.usual)
            self._keep(request.name)
        if request.reset or request.HasField("layout"):
            slot.pendant.show(display)
            slot.pendant.release()
        moved = [number - 1 for number, axis in request.axes.items() if axis.HasField("value")]
        slot.pendant.show(display, moved)
        slot.vibrations += request.vibrate
        slot.publish(even_if_unmoved=True)
        return pb.SetPendantResponse(connected=slot.pendant.connected)

    async def supply_pendant(
        self, requests: AsyncIterator[pb.SupplyPendantRequest], context: Context
    ) -> None:
        if (request := await anext(requests, None)) is None:
            return
        _touches(request)  # If it is refused, it takes no name.
        slot = self._keep(request.name)
        device, drawing = self._claim(slot, owner_of(context)), None
        try:
            # If the first drawing sent these and were cancelled, gRPC could never end the call.
            await context.send_initial_metadata(())
            drawing = asyncio.create_task(self._draw(slot, context))
            while request is not None:
                if slot.device is not device:
                    raise Preempted(f"{slot.name} went quiet, and another phone took its place")
                slot.pendant.touch(*_touches(request))
                slot.sensed = request
                slot.publish()
                self._devices.update(device, slot.pendant.reading(slot.name), time.monotonic())
                silence = asyncio.get_running_loop().call_later(SILENCE, slot.lose)
                try:
                    request = await anext(requests, None)
                finally:
                    silence.cancel()
        finally:
            if drawing:
                drawing.cancel()
            self._devices.remove(device)
            if slot.device is device:
                slot.device = None
                slot.lose()

    def _claim(self, slot: _Slot, owner: str) -> Device:
        if slot.device and slot.pendant.connected:
            problem = f"{slot.name} is open in {slot.device.supplier}; close it there first"
            raise Busy(problem, holder=slot.device.supplier)
        if slot.device:
            self._devices.remove(slot.device)
        slot.device = self._devices.add(slot.pendant.reading(slot.name), time.monotonic(), owner)
        return slot.device

    async def _draw(self, slot: _Slot, context: Context) -> None:
        drawn = None
        with slot.changes.subscribe(1) as changes, suppress(grpc.aio.InternalError):
            while True:
                shown = slot.pendant.display, slot.vibrations
                display, drawn = None if shown == drawn else display_message(*shown), shown
                await context.write(pb.SupplyPendantResponse(state=slot.state, display=display))
                await asyncio.sleep(_DRAW_EVERY)
                await changes.take(1)

    @contextmanager
    def _reading(self, name: str) -> Iterator[_Slot]:
        """A pendant that is only read is forgotten afterwards, as observers may change nothing."""
        slot = self._find(name)
        slot.readers += 1
        try:
            yield slot
        finally:
            slot.readers -= 1
            if not slot.readers and slot.name not in self._kept:
                del self._slots[slot.name]

    def _keep(self, name: str) -> _Slot:
        with self._reading(name) as slot:
            if len(self._kept | {slot.name}) > _MOST_PENDANTS:
                problem = f"there are already {_MOST_PENDANTS} pendants"
                raise TooMuch(
                    f"{problem}; use one of {', '.join(self._kept)}", limit=_MOST_PENDANTS
                )
            self._kept.add(slot.name)
            return slot

    def _find(self, name: str) -> _Slot:
        if (name := plain_name(name[:100].strip() or USUAL_NAME)) not in self._slots:
            section = self._joysticks.section
            usual = Display.usual(section if plain_name(section.device) == name else None)
            self._slots[name] = _Slot(name, usual, Pendant(usual))
            self._slots[name].publish()
        return self._slots[name]


def _touches(request: pb.SupplyPendantRequest) -> tuple[set[int], dict[int, float]]:
    if len(set(request.buttons)) < len(request.buttons):
        raise Invalid(f"a button is there twice; name each of the {CHANNELS} once at most")
    axes = {index_of(number, "axis"): share for number, share in request.axes.items()}
    for index in (index for index, share in axes.items() if not -1 <= share <= 1):
        raise Invalid(f"axis {index + 1} is {axes[index]:g}; give a number from -1 to 1")
    turn = request.orientation
    if (
        request.HasField("orientation")
        and not 0.99 < math.hypot(turn.w, turn.x, turn.y, turn.z) < 1.01
    ):
        raise Invalid("the orientation should be a unit quaternion, or be left out")
    vector_of(request.position, "the position")
    return {index_of(number, "button") for number in request.buttons}, axes
