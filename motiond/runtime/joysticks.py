"""The tasks behind the joysticks: reading this machine's, and the integrator at 200 Hz."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from motiond._spatial import rotation_of
from motiond.joystick.devices import Device, Devices
from motiond.joystick.integrator import Integrator, Output
from motiond.joystick.reading import Reading
from motiond.joystick.settings import JoystickSection
from motiond.runtime.children import Child, keep_child
from motiond.runtime.feed import Feed
from motiond.runtime.supervisor import Supervisor
from motiond.runtime.teleop import Teleop
from motiond.safety.interlock import shutting_down
from motiond_client.v1 import geometry_pb2
from motiond_client.v1 import joystick_pb2 as pb

_log = logging.getLogger("motiond")
PERIOD = 0.005
_LONGEST_STEP, _SDL_PATIENCE = 0.05, 10.0


class Reference(NamedTuple):
    """A client's state, and when it expires."""

    state: pb.BodyState
    expiry: float


class Joysticks:
    """Costs nothing until `start`, which a config or the first call for a joystick brings about.

    Attributes:
        desired, latest: Each step of the integrator, and the last.
        changes: Has an item whenever the devices would look different.
        problem: Why this machine's devices cannot be read, if they cannot.
    """

    def __init__(
        self,
        section: JoystickSection,
        supervisor: Supervisor,
        teleop: Teleop | None,
        on_desired: Callable[[pb.Desired], None],
    ) -> None:
        self._supervisor, self._teleop, self._on_desired = supervisor, teleop, on_desired
        self.desired, self.changes = Feed[pb.Desired](PERIOD), Feed[None](PERIOD)
        self.devices = Devices(section.names, lambda: self.changes.publish(None, 0.0))
        self.integrator, self.drive = Integrator(section, section.drive), section.drive
        self.section = section
        self.reference: Reference | None = None
        self.problem: str | None = None
        self.latest = pb.Desired()
        self._started, self._listed = False, asyncio.Event()
        self._lost: list[Device] = []

    def start(self) -> None:
        """Begin to read and to integrate, unless that has begun."""
        if not self._started:
            self._started = True
            self.step(time.monotonic(), 0.0)
            self._supervisor.spawn("the joystick reader", self._read())
            self._supervisor.spawn("the joystick integrator", self._integrate())

    def close(self) -> None:
        """End every watch."""
        self.desired.close(shutting_down())
        self.changes.close(shutting_down())

    async def listed(self) -> None:
        """Return once this machine's devices are known."""
        self.start()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._listed.wait(), _SDL_PATIENCE)

    def step(self, now: float, seconds: float) -> None:
        """Advance the integrator, drive the robot, and publish."""
        if self.reference and now >= self.reference.expiry:
            self.reference = None
        if self._teleop and self._teleop.was_interrupted():
            self.integrator.disarm()
        output = self.integrator.step(self.devices.all, now, seconds, self._published())
        if self._teleop:
            self._teleop.step(output, now)
        before, self.latest = self.latest, self._message(output, now)
        if self._teleop and self.latest.problem not in ("", before.problem):
            _log.warning("joystick: %s", self.latest.problem)
        if (lost := [each for each in self.devices.all if each.is_lost(now)]) != self._lost:
            self._lost = lost
            self.changes.publish(None, 0.0)
        self.desired.publish(self.latest, now)
        self._on_desired(self.latest)

    def _published(self) -> Sequence[float]:
        """Return the reference's velocity in the integrator's axes, if it can be had in them."""
        if self.reference is None or self.latest.source == pb.DESIRED_SOURCE_USER:
            return [0.0] * 6
        state = self.reference.state
        rates = [[each.x, each.y, each.z] for each in (state.velocity, state.angular_velocity)]
        if state.intrinsic == self.integrator.settings.intrinsic:
            return [*rates[0], *rates[1]]
        if not state.HasField("orientation"):
            return [0.0] * 6
        turn = rotation_of(np.array([getattr(state.orientation, part) for part in "wxyz"]))
        turned: list[float] = np.dot(rates, turn.T if state.intrinsic else turn).ravel().tolist()
        return turned

    def _message(self, output: Output, now: float) -> pb.Desired:
        problem = (self.problem if output.device is None else None) or output.problem
        desired = pb.Desired(
            time=now,
            device=output.device.name if output.device else None,
            problem=problem or (self._teleop.problem if self._teleop else None),
        )
        if self.reference and not output.active:
            desired.source = pb.DESIRED_SOURCE_REFERENCE
            desired.state.CopyFrom(self.reference.state)
            return desired
        desired.source = pb.DESIRED_SOURCE_USER if output.active else pb.DESIRED_SOURCE_NONE
        state = desired.state
        state.time, state.intrinsic = now, output.intrinsic
        _fill(state.velocity, state.angular_velocity, output.velocity)
        _fill(state.acceleration, state.angular_acceleration, output.acceleration)
        return desired

    async def _integrate(self) -> None:
        last = due = time.monotonic()
        try:
            while True:
                due = max(due + PERIOD, last + PERIOD / 2)
                await asyncio.sleep(due - time.monotonic())
                now = time.monotonic()
                self.step(now, min(now - last, _LONGEST_STEP))
                last = now
        finally:
            if self._teleop:
                self._teleop.let_go()

    async def _read(self) -> None:
        await keep_child("motiond.joystick.sdl", "the joystick reader", self._listen, patience=0.0)

    async def _listen(self, child: Child) -> None:
        local: dict[int, Device] = {}
        async for message in child.messages():
            self._listed.set()
            if isinstance(message, str):
                self.problem = message
                await asyncio.Future()  # SDL cannot be had, and another try would find the same.
            self.problem = None
            self._take(message, local)
        self.problem = "the joystick reader died, and is being started again"
        self._take({}, local)
        self._listed.set()

    def _take(self, readings: dict[int, Reading], local: dict[int, Device]) -> None:
        now = time.monotonic()
        for number in local.keys() - readings.keys():
            self.devices.remove(local.pop(number))
        for number, reading in readings.items():
            if number in local:
                self.devices.update(local[number], reading, now)
            else:
                local[number] = self.devices.add(reading, now)
                _log.info("joystick %s is plugged in", local[number].name)


def _fill(
    linear: geometry_pb2.Vector3, angular: geometry_pb2.Vector3, six: Sequence[float]
) -> None:
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = six
