"""What the drivers of both series share."""

import math
import time
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from motiond._arrays import POSITION, Floats
from motiond._names import suggest
from motiond._settings import File, Seconds, Section
from motiond.drivers._base import BusSetup, PolledDriver
from motiond.drivers._lookup import Entry, bus_ids
from motiond.drivers._power import Power
from motiond.drivers._servos.calibration import Calibration, read_calibration
from motiond.drivers._servos.chain import PATIENCE, Chain
from motiond.drivers._servos.encoder import Encoder
from motiond.drivers._servos.packets import Packet
from motiond.drivers._servos.tables import TICK, TURN, Series
from motiond.errors import FileError, Invalid
from motiond_client.errors import NoAcknowledgement, NotFound

_CHECK_EVERY, _USB_LATENCY, _QUICKEST_RESTART, _LARGEST_STEP = 0.05, 0.008, 0.015, 0.03
_JUMPED = "has read a position that it cannot have got to; check its encoder's magnet and its horn"


class ServoOptions(Section):
    """`timeout` is how long to wait for replies beyond their time on the wire."""

    port: str
    baud: Annotated[int, Field(ge=9600, le=12_000_000)] = 1_000_000
    calibration: File | None = None
    timeout: Annotated[Seconds, Field(ge=0.001, le=1)] = PATIENCE


@dataclass
class Servo:
    """`table` is its registers as last read, and `written` the settings that it has been sent."""

    name: str
    id: int
    calibration: Calibration | None
    encoder: Encoder = field(default_factory=Encoder)
    table: bytearray = field(default_factory=bytearray)
    written: dict[str, int] = field(default_factory=dict)
    faults: int = 0
    heard: float = -math.inf


class ServoDriver(PolledDriver):
    """One sync write and one sync read in each cycle; and now and then, one servo's health."""

    series: ClassVar[Series]
    Options: ClassVar[type[ServoOptions]] = ServoOptions
    holds_without_daemon, takes_effort = True, False
    actions = frozenset({"scan", "info", "reboot"})
    readings = frozenset({"position", "velocity", "voltage", "board_temperature", "motor_current"})
    _advice: ClassVar[str]

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        options = setup.options
        assert isinstance(options, ServoOptions)
        self._servos = self.servos(setup, must_exist=True)
        self._chain = Chain(self.series, options.port, options.baud, options.timeout)
        self._line, self._codec = self._chain.line, self.series.codec
        self._power, self._stack = Power(len(self._servos), self.tripped), ExitStack()
        self._order = [each.id for each in self._servos]
        self._read_all = self._codec.sync_read(self._order, *self.series.state)
        self._next_check, self._checked = 0.0, 0

    @classmethod
    def servos(cls, setup: BusSetup, must_exist: bool = False) -> list[Servo]:
        """Return each with its ID: by its address, by the calibration, or else from 1."""
        assert isinstance(setup.options, ServoOptions)
        path, known = setup.options.calibration, None
        if path and path.exists():
            known = read_calibration(path, cls.series)
        elif path and must_exist:
            raise FileError(path, None, "no such file; name LeRobot's, or run `motiond calibrate`")
        for name in (each.name for each in setup.actuators if known and each.name not in known):
            raise FileError(
                path or "", None, f"{name!r} is not in it; {suggest(name, known or ())}"
            )
        own = [known[each.name] if known else None for each in setup.actuators]
        ids = bus_ids(setup.actuators, [each and each.id for each in own], 0, cls.series.last_id)
        servos = list(map(Servo, (each.name for each in setup.actuators), ids, own))
        for each in servos:
            if each.calibration and each.calibration.id != each.id:
                problem = f"{each.name!r} has the ID {each.calibration.id} here"
                raise FileError(path or "", None, f"{problem}, and {each.id} in the config")
        return servos

    @classmethod
    def check(cls, setup: BusSetup) -> Sequence[str]:
        assert isinstance(setup.options, ServoOptions)
        if cls.servos(setup)[0].calibration:
            return ()
        if path := setup.options.calibration:
            return [f"there is no {path} yet; `motiond calibrate` makes it"]
        return ["with no calibration, each servo's zero is the count 2048"]

    async def open(self) -> None:
        self._stack.enter_context(self._line)

    async def close(self) -> None:
        self._stack.close()

    async def scan(self, timeout: float) -> Sequence[Entry]:
        own = {
            s.id: actuator for s, actuator in zip(self._servos, self.setup.actuators, strict=True)
        }
        found = await self._chain.survey(own)
        found |= await self._chain.survey(own.keys() - found.keys())
        # Waiting for absent servos would make those that are moving stutter.
        if timeout and not any(self._power.on):
            everyone = range(self.series.last_id + 1)
            found |= await self._chain.survey(id for id in everyone if id not in found)
        if timeout and not found:
            line = self._line
            raise NotFound(
                f"no servo answers on {line.path} at {line.baud} baud; check their power and "
                f"cable. `motiond bus scan {self.series.name} {line.path}` tries other rates"
            )
        return [
            Entry.numbered(id, own.get(id), self.series.model_name(model))
            for id, model in sorted(found.items())
        ]

    async def attach(self, entries: Sequence[Entry]) -> None:
        self.notes.clear()
        for index, servo in enumerate(self._servos):
            servo.table = bytearray(await self._chain.table(servo.id))
            servo.encoder = encoder = self._encoder(servo)
            if servo.calibration:
                self._calibrate(index, servo, servo.calibration)
            if encoder.seam is not None:
                ends = map(encoder.radians, (encoder.seam - 0.5, encoder.seam + TURN - 0.5))
                (self.lower[index], self.upper[index]), self.wrap[index] = sorted(ends), TURN * TICK
        if holding := [each.name for each in self._servos if self.series.torque.of(each.table)]:
            self.notes.append(
                f"found holding, and left so until enable or disable: {', '.join(holding)}"
            )

    async def exchange(self, command: Floats) -> Floats:
        series, duties = self.series, self._power.duties(command, self.hands_off)
        targets = command[POSITION].tolist()
        if duties.start or duties.stop:
            await self._switch(duties.start, duties.stop, targets)
        request = self._codec.sync_write(series.goal.address, self._goals(duties.run, targets))
        replies = await self._line.ask(request + self._read_all, self._order, series.state[1])
        if len(replies) < len(self._order):
            # Each waits for the one before it, so one that is mute must not stay in front.
            mute = next(id for id in self._order if id not in replies)
            self._order = [*(id for id in self._order if id != mute), mute]
            self._read_all = self._codec.sync_read(self._order, *series.state)
        now = time.monotonic()
        readings = np.array(
            [self._take(each, replies.get(each.id), now) for each in self._servos]
        ).T
        for index, servo in enumerate(self._servos):
            if servo.id in replies:
                servo.heard = now
                if index in self._power.doubted:
                    await self._check_on(index)
            elif self._power.on[index] and now - servo.heard > _QUICKEST_RESTART:
                # If it has restarted, a goal could switch it on, wherever it has fallen to.
                self._power.doubted.add(index)
        if now >= self._next_check:
            self._next_check, self._checked = (
                now + _CHECK_EVERY,
                (self._checked + 1) % len(readings.T),
            )
            if self._servos[self._checked].id in replies:
                await self._check_on(self._checked)
        self.damaged = self._line.damaged
        self._raise_alarms()
        return readings

    def why_slow(self, cycle: float) -> str:
        series, count = self.series, len(self._servos)
        goals = dict.fromkeys(range(count), series.goal.pack(0))
        request = self._codec.sync_write(0, goals) + self._read_all
        wire = self._line.wire_time(len(request), count, series.state[1])
        delays = sum(series.delay.of(each.table) for each in self._servos) * 2e-6
        if cycle - wire - delays > _USB_LATENCY:
            return (
                f"only {wire * 1e3:.1f} ms is on the wire, so the adapter holds replies back: "
                "write 1 to its latency_timer under /sys/bus/usb-serial/devices"
            )
        if delays > wire:
            return f"the servos wait {delays * 1e3:.1f} ms to reply; `motiond calibrate` ends that"
        return f"{wire * 1e3:.1f} ms is on the wire at {self._line.baud} baud; lower the bus's rate"

    def read_more(self, actuator: int, names: Collection[str]) -> dict[str, Any]:
        table = self._servos[actuator].table
        volts, degrees = self.series.voltage.of(table) / 10, self.series.temperature.of(table)
        return {"voltage": volts, "board_temperature": float(degrees)}

    async def read_info(self, actuator: int) -> dict[str, Any]:
        start = await self._ask(actuator, 0, 8)
        model = self.series.model_name(self.series.model.of(start))
        state = "normal" if self._servos[actuator].calibration else "no calibration file"
        firmware = self._firmware(start)
        return {"mechanical_type": model, "firmware_revision": firmware, "calibration_state": state}

    async def read_settings(self, actuator: int) -> dict[str, Any]:
        registers = [gain.register for gain in self.series.gains.values()]
        start, (last, size, _) = min(registers).address, max(registers)
        block = await self._ask(actuator, start, last + size - start)
        return {key: g.register.of(block, start) / g.scale for key, g in self.series.gains.items()}

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        servo, gains = self._servos[actuator], self.series.gains
        counts = {key: round(value * gains[key].scale) for key, value in values.items()}
        try:
            for key, count in counts.items():
                await self._chain.write(servo.id, gains[key].register, count)
        except NoAcknowledgement:
            raise TimeoutError from None
        servo.written |= counts

    async def reboot(self, actuator: int) -> None:
        await self._ask(actuator, 0, 1)
        await self._chain.reboot(self._servos[actuator].id)
        self._servos[actuator].written.clear()

    @abstractmethod
    def _encoder(self, servo: Servo) -> Encoder:
        """Return how a servo counts with no calibration, or raise if it is in an unusable mode."""

    @abstractmethod
    def _starting(self, goals: Mapping[int, bytes]) -> bytes:
        """Return the requests that switch servos on, at these goals."""

    @abstractmethod
    def _note_error(self, servo: Servo, code: int) -> None:
        """Take the error byte of a reply."""

    @abstractmethod
    async def _is_obeying(self, servo: Servo) -> bool:
        """Ask whether it follows goals, and bring the table up to date with whatever is wanted."""

    @abstractmethod
    def _firmware(self, table: bytes) -> str: ...

    def _calibrate(self, index: int, servo: Servo, own: Calibration) -> None:
        assert isinstance(self.setup.options, ServoOptions)
        for key, register, value in (
            ("homing_offset", self.series.offset, own.homing_offset),
            ("range_min", self.series.lowest, min(max(own.range_min, 0), TURN - 1)),
            ("range_max", self.series.highest, min(max(own.range_max, 0), TURN - 1)),
        ):
            if (stored := register.of(servo.table)) != value:
                raise FileError(
                    self.setup.options.calibration or "",
                    None,
                    f"{servo.name!r} has a {key} of {value} here, and {stored} in the servo. "
                    "Is this another arm's file? If not, run `motiond calibrate --restore`",
                )
        encoder, mechanism = servo.encoder, self.setup._mechanism
        encoder.zero = encoder.middle = own.middle
        encoder.ends = max(encoder.ends[0], own.range_min), min(encoder.ends[1], own.range_max)
        # LeRobot counts a gripper from where it is closed, and every other joint from its middle.
        if servo.name == "gripper":
            closed = own.range_min if encoder.sign > 0 else own.range_max
            encoder.zero = (
                closed - encoder.sign * mechanism.joints.lower[mechanism.driven[index]] / TICK
            )
        (low, high), needed = sorted(map(encoder.radians, encoder.ends)), mechanism.reach(index)
        if low > needed[0] + 0.05 or high < needed[1] - 0.05:
            self.notes.append(
                f"{servo.name!r} is calibrated only from {low:.3g} to {high:.3g} rad, and stops "
                "there; narrow its joint's limits, or calibrate again"
            )

    def _goals(self, indices: Sequence[int], targets: Sequence[float]) -> dict[int, bytes]:
        servos, pack = self._servos, self.series.goal.pack
        return {servos[i].id: pack(servos[i].encoder.goal(targets[i])) for i in indices}

    async def _switch(self, start: list[int], stop: list[int], targets: Sequence[float]) -> None:
        servos, torque, codec = self._servos, self.series.torque, self._codec
        start = [index for index in start if self._may_start(index)]
        if not (start or stop):
            return
        request = codec.sync_write(torque.address, {servos[index].id: b"\0" for index in stop})
        # One that has lost its power has lost its settings too.
        for key, (register, *_) in self.series.gains.items():
            sent = (servos[index] for index in start if key in servos[index].written)
            request += codec.sync_write(
                register.address, {s.id: register.pack(s.written[key]) for s in sent}
            )
        request += self._starting(self._goals(start, targets))
        index_of = {servos[index].id: index for index in start + stop}
        ids = [id for id in self._order if id in index_of]
        request += codec.sync_read(ids, *torque[:2])
        for id, _, data in (await self._line.ask(request, ids, torque.size)).values():
            if data == b"\0" and index_of[id] in start:
                self._power.trip(index_of[id])
            elif data:
                self._power.on[index_of[id]] = data != b"\0"

    def _may_start(self, index: int) -> bool:
        """It takes no goal outside its range, so from out there it would leap."""
        if (outside := self._servos[index].encoder.outside) > _LARGEST_STEP:
            problem = f"is {outside:.2g} rad outside its calibrated range, and would jump"
            self._power.trip(index, f"{problem}; move it inside and reset, or calibrate again")
        return index not in self.tripped and not self._servos[index].faults

    def _take(self, servo: Servo, reply: Packet | None, now: float) -> tuple[float, float, float]:
        if not (reply and reply.data):
            return math.nan, math.nan, math.nan
        series, table, encoder = self.series, servo.table, servo.encoder
        table[series.state[0] : sum(series.state)] = reply.data
        self._note_error(servo, reply.code)
        velocity = series.velocity.of(table) * encoder.speed_unit * encoder.sign * TICK
        return encoder.take(series.position.of(table), now), velocity, math.nan

    async def _check_on(self, index: int) -> None:
        with suppress(NoAcknowledgement):
            self._power.found(index, await self._is_obeying(self._servos[index]))

    async def _refresh(self, servo: Servo, start: int, end: int) -> None:
        servo.table[start:end] = await self._chain.block(servo.id, start, end - start, attempts=1)

    async def _ask(self, actuator: int, address: int, size: int) -> bytes:
        try:
            return await self._chain.block(self._servos[actuator].id, address, size, attempts=1)
        except NoAcknowledgement:
            raise TimeoutError from None

    def _raise_alarms(self) -> None:
        self.alarms.clear()
        for index, servo in enumerate(self._servos):
            if servo.faults:
                self.alarms[index] = f"reports {self.series.problems(servo.faults)}; {self._advice}"
                # A goal could switch on again what it has switched off to save itself.
                self._power.found(index, obeying=False)
            elif servo.encoder.has_jumped:
                self.alarms[index] = _JUMPED

    @classmethod
    def check_settings(cls, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            if not 0 <= value <= (most := cls.series.gains[key].most / cls.series.gains[key].scale):
                raise Invalid(f"{key} is {value:g}; give 0 to {most:g}, in the servo's own units")
