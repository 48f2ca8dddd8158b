"""Damiao motors in MIT mode, as in the OpenArm and the YAM, over python-can."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from motiond._arrays import Flags, Floats
from motiond._settings import Seconds, Section
from motiond.drivers import _mit as mit
from motiond.drivers._base import BusSetup
from motiond.drivers._devices import locked_file, locked_name, optional
from motiond.drivers._lookup import Entry, bus_ids
from motiond.drivers._power import Power
from motiond.drivers._threaded import ThreadedDriver
from motiond.errors import Invalid
from motiond_client.errors import NoAcknowledgement, Unavailable

_Frame = tuple[int, bytes]
_LAST_ID, _LAST_SCANNED, _AT_ONCE, _BITS_PER_FRAME = 0xFF, 32, 8, 130
_MOST = {"position.kp": mit.MOST_KP, "position.kd": mit.MOST_KD}
_MODELS = {5: "DM3507", 10: "DM4310", 20: "DM6006", 28: "DM4340", 40: "DM8006", 54: "DM8009"}
_KP_PER_EFFORT, _KD_PER_KP, _LONGEST_SEND = 2.0, 0.05, 1.0


class DamiaoOptions(Section):
    """`interface` is python-can's: by default slcan for a path, and else socketcan."""

    port: str
    interface: str | None = None
    bitrate: Annotated[int, Field(ge=10_000, le=10_000_000)] = 1_000_000
    watchdog: Annotated[Seconds, Field(ge=0.02, le=10)] = 0.4
    timeout: Annotated[Seconds, Field(ge=0.001, le=1)] = 0.02


@dataclass
class _Motor:
    id: int
    master: int = 0
    ranges: mit.Ranges = mit.Ranges(1, 1, 1)  # noqa: RUF009
    gains: dict[str, float] = field(default_factory=dict)
    last: mit.Feedback | None = None

    def command(self, position: float, velocity: float, effort: float) -> _Frame:
        """The gain of whatever is not commanded is zero."""
        kp = self.gains["position.kp"] * (position == position)
        kd = self.gains["position.kd"] * (position == position or velocity == velocity)
        position, velocity, effort = (
            each if each == each else 0 for each in (position, velocity, effort)
        )
        return self.id, self.ranges.command(position, velocity, kp, kd, effort)


class DamiaoDriver(ThreadedDriver):
    """Each frame gets one reply. The gains are the daemon's, and go out with every command."""

    Options, settings = DamiaoOptions, frozenset(_MOST)
    actions = frozenset({"scan", "info", "reboot"})
    readings = ThreadedDriver.readings | {"board_temperature", "motor_winding_temperature"}

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        assert isinstance(setup.options, DamiaoOptions)
        self._options, self._can = setup.options, optional("can", "can")
        self._motors = [_Motor(id) for id in _ids(setup)]
        self._power, self._bus = Power(len(self._motors), self.tripped), self._can.BusABC

    @classmethod
    def check(cls, setup: BusSetup) -> Sequence[str]:
        _ids(setup)
        return ()

    @classmethod
    def check_settings(cls, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            if not 0 < value <= _MOST[key]:
                raise Invalid(f"{key} is {value:g}; give over 0 and up to {_MOST[key]:g}")

    async def open(self) -> None:
        await self._run(self._open)

    async def scan(self, timeout: float) -> Sequence[Entry]:
        own = dict(zip(_ids(self.setup), self.setup.actuators, strict=True))
        everyone = range(1, _LAST_SCANNED + 1) if timeout and not any(self._power.on) else ()
        asked, found = sorted({*own, *everyone}), dict[int, float]()
        for start in range(0, len(asked), _AT_ONCE):
            found |= await self._run(self._read, asked[start : start + _AT_ONCE], mit.RANGES[-1])
        return [
            Entry.numbered(id, own.get(id), _MODELS.get(round(found[id]), ""))
            for id in sorted(found)
        ]

    async def attach(self, entries: Sequence[Entry]) -> None:
        routes: dict[tuple[int, int], str] = {}
        for index, (motor, actuator) in enumerate(
            zip(self._motors, self.setup.actuators, strict=True)
        ):
            try:
                master, mode, *ranges = await self._registers(
                    motor, mit.MASTER_ID, mit.MODE, *mit.RANGES
                )
            except TimeoutError:
                raise NoAcknowledgement(
                    f"{actuator.name!r} does not answer; check its cable"
                ) from None
            if mode != mit.MIT_MODE or not all(0 < each < math.inf for each in ranges):
                raise Invalid(
                    f"{actuator.name!r} is not set up for MIT mode; do that with Damiao's tool"
                )
            motor.master, motor.ranges = int(master), mit.Ranges(*ranges)
            if (
                other := routes.setdefault((motor.master, motor.id & 0xF), actuator.name)
            ) != actuator.name:
                problem = f"the replies of {other!r} and {actuator.name!r} look alike"
                raise Invalid(f"{problem}; give each its own master ID with Damiao's tool")
            kp = min(_KP_PER_EFFORT * motor.ranges.effort, mit.MOST_KP)
            motor.gains = {
                "position.kp": kp,
                "position.kd": min(kp * _KD_PER_KP, mit.MOST_KD),
            } | motor.gains
            self.lower[index], self.upper[index] = -motor.ranges.position, motor.ranges.position

    async def exchange(self, command: Floats) -> Floats:
        answers = await self._run(self._cycle, command, self.hands_off)
        readings = np.full((3, len(self._motors)), np.nan)
        for index, answer in answers.items():
            readings[:, index], self._motors[index].last = answer[2:5], answer
            self.alarms.pop(index, None)
            if answer.status not in (mit.OFF, mit.ON, mit.LINK_LOST):
                problem = mit.FAULTS.get(answer.status, f"the state {answer.status:#x}")
                advice = (
                    "check its load and supply, disable the robot, and run `motiond bus reboot`"
                )
                self.alarms[index] = f"reports {problem}; {advice}"
        return readings

    def why_slow(self, cycle: float) -> str:
        wire = 2 * len(self._motors) * _BITS_PER_FRAME / self._options.bitrate
        return (
            f"{wire * 1e3:.1f} ms is on the wire, and the rest in the adapter; lower the bus's rate"
        )

    def read_more(self, actuator: int, names: Collection[str]) -> dict[str, Any]:
        last, keys = self._motors[actuator].last, ("board_temperature", "motor_winding_temperature")
        return dict(zip(keys, map(float, last[-2:]), strict=True)) if last else {}

    async def read_info(self, actuator: int) -> dict[str, Any]:
        motor = self._motors[actuator]
        serial, firmware = await self._registers(motor, mit.SERIAL, mit.FIRMWARE)
        model = _MODELS.get(round(motor.ranges.effort))
        return {"serial": str(serial), "firmware_revision": str(firmware), "mechanical_type": model}

    async def read_settings(self, actuator: int) -> dict[str, Any]:
        return dict(self._motors[actuator].gains)

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        self._motors[actuator].gains = self._motors[actuator].gains | dict(values)

    async def reboot(self, actuator: int) -> None:
        """Clear its fault, which is all of a restart that it offers."""
        if not await self._run(self._swap, {actuator: (self._motors[actuator].id, mit.CLEAR)}):
            raise TimeoutError

    async def _registers(self, motor: _Motor, *registers: int) -> list[float]:
        values = []
        for register in registers:
            for _ in range(5):
                if found := await self._run(self._read, [motor.id], register):
                    values.append(found[motor.id])
                    break
            else:
                raise TimeoutError
        return values

    def _open(self) -> None:
        port, is_path = self._options.port, "/" in self._options.port
        interface = self._options.interface or ("slcan" if is_path else "socketcan")
        self._stack.enter_context(locked_file(port) if is_path else locked_name(port))
        more = {"sleep_after_open": 0} if interface == "slcan" else {}
        try:
            self._bus = self._can.Bus(
                port, interface, ignore_config=True, bitrate=self._options.bitrate, **more
            )
        except (OSError, ValueError, self._can.CanError) as error:
            raise Unavailable(f"{port} cannot be opened ({error}); {self._advice()}") from None
        self._stack.callback(self._shut)

    def _shut(self) -> None:
        with suppress(Exception):
            self._bus.shutdown()
        # An adapter that has gone must not keep its name from the one that comes back.
        with suppress(Exception):
            self._bus.serialPortOrig.close()

    def _advice(self) -> str:
        port, bitrate = self._options.port, self._options.bitrate
        up = f", and run `sudo ip link set {port} up type can bitrate {bitrate}`"
        return f"check the adapter and the motors' power{'' if '/' in port else up}"

    def _cycle(self, command: Floats, hands_off: Flags) -> dict[int, mit.Feedback]:
        motors, power = self._motors, self._power
        start, stop, run = power.duties(command, hands_off)
        frames = {
            i: (mit.REGISTERS, mit.register_frame(m.id, mit.REFRESH)) for i, m in enumerate(motors)
        }
        frames |= {index: (motors[index].id, mit.DISABLE) for index in stop}
        frames |= {index: motors[index].command(*command[:, index].tolist()) for index in run}
        start = self._prepare(start) if start else start
        answers = self._swap(frames | {index: (motors[index].id, mit.ENABLE) for index in start})
        for index, answer in answers.items():
            if index in run or index in power.doubted:
                power.found(index, answer.status == mit.ON)
            elif index in start or index in stop:
                # Some answer with the state that they were in, so this may take another cycle.
                power.on[index] = answer.status == mit.ON
        return answers

    def _prepare(self, indices: list[int]) -> list[int]:
        """Arm the timeout, and replace any old command. Return those that are ready to enable."""
        motors, counts = self._motors, round(self._options.watchdog / mit.TIMEOUT_UNIT)
        armed = self._read([motors[index].id for index in indices], mit.TIMEOUT, counts)
        answers = self._swap(
            {
                i: motors[i].command(math.nan, 0, 0)
                for i in indices
                if armed.get(motors[i].id) == counts
            }
        )
        self._swap(
            {i: (motors[i].id, mit.CLEAR) for i in answers if answers[i].status == mit.LINK_LOST}
        )
        return list(answers)

    def _swap(self, frames: Mapping[int, _Frame]) -> dict[int, mit.Feedback]:
        """Send some motors a frame each, and return the feedback that comes in time."""
        routes = {
            (self._motors[index].master, self._motors[index].id & 0xF): index for index in frames
        }
        answers: dict[int, mit.Feedback] = {}
        for master, data in self._transact(list(frames.values())):
            if (index := routes.get((master, data[0] & 0xF))) is not None:
                motor = self._motors[index]
                if not _is_late_register(motor.id, data) and (
                    found := motor.ranges.of_feedback(data)
                ):
                    answers[index] = found
            if len(answers) == len(frames):
                break
        return answers

    def _read(self, ids: Sequence[int], register: int, new: int | None = None) -> dict[int, float]:
        """Return a register of those that answer; first changing it until the power goes."""
        operation, found = mit.READ if new is None else mit.WRITE, {}
        asked = {id: mit.register_frame(id, operation, register, new or 0) for id in ids}
        for _, data in self._transact([(mit.REGISTERS, frame) for frame in asked.values()]):
            if asked.get(data[0], b"")[:4] == data[:4]:
                found[data[0]] = mit.register_value(data)
            if len(found) == len(ids):
                break
        return found

    def _transact(self, frames: Sequence[_Frame]) -> Iterator[_Frame]:
        """Drop what is left from before, send, and yield what comes until the deadline."""
        bus, patience = self._bus, self._options.timeout
        try:
            deadline = time.monotonic() + patience
            while frames and time.monotonic() < deadline and self._receive(0):
                pass
            for id, data in frames:
                bus.send(
                    self._can.Message(arbitration_id=id, data=data, is_extended_id=False),
                    _LONGEST_SEND,
                )
            deadline = time.monotonic() + patience
            while frames and (message := self._receive(max(deadline - time.monotonic(), 0))):
                if message is True or message.is_error_frame or len(message.data) != 8:
                    self.damaged += 1
                elif message.arbitration_id != mit.REGISTERS:
                    yield message.arbitration_id, bytes(message.data)
                if time.monotonic() > deadline + patience:
                    break
        except (self._can.CanError, ValueError) as error:
            raise OSError(f"{self._options.port}: {error}; {self._advice()}") from None

    def _receive(self, seconds: float) -> Any:
        """Return a message, None, or True for a line from a serial adapter that made no sense."""
        try:
            return self._bus.recv(seconds)
        except (ValueError, IndexError):
            return True


def _ids(setup: BusSetup) -> list[int]:
    return bus_ids(setup.actuators, [None] * len(setup.actuators), 1, _LAST_ID)


def _is_late_register(id: int, data: bytes) -> bool:
    """Feedback could look like this only within a few counts of the lowest position."""
    return data[0] == id and data[1] == 0 and data[2] in (mit.READ, mit.WRITE)
