"""Feetech and Dynamixel servos: a table of registers, and a horn that follows its goal."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from motiond.emulators.framing import Framing, Protocol2, Request, Scs
from motiond.emulators.wire import Answer, Bus

Cell = tuple[int, int, int | None]
"""An address, a size, and the bit that holds the sign; or -1 for two's complement."""
_TURN, _TOP_SPEED, _LAG, _BOOT_TIME = 4096, 3400.0, 0.015, 0.3
_PING, _READ, _WRITE, _REBOOT, _SYNC_READ, _SYNC_WRITE, _EVERYONE = 1, 2, 3, 8, 130, 131, 254


def _bytes(*addresses: int) -> list[Cell]:
    return [(address, 1, None) for address in addresses]


def _words(*addresses: int) -> list[Cell]:
    return [(address, 2, None) for address in addresses]


class Servo(ABC):
    """`count` is its encoder's own, which goes on past a turn. A rate's place is its code."""

    framing: Framing
    rates: Sequence[int]
    ID: Cell
    BAUD: Cell
    DELAY: Cell
    LOWEST: Cell
    HIGHEST: Cell
    OFFSET: Cell
    TORQUE: Cell
    GOAL: Cell
    POSITION: Cell
    ERRORS: Cell
    _RAM: int
    _READ_ONLY: Sequence[range]
    _FACTORY: tuple[Sequence[Cell], Sequence[int]]

    def __init__(self, id: int, baud: int, count: float = _TURN / 2) -> None:
        self.table, self.count, self.mute, self.error = bytearray(256), count, False, 0
        self._time, self._awake_at, self._speed, self.writes = time.monotonic(), 0.0, 0.0, 0
        self.set({self.ID: id, self.BAUD: self.rates.index(baud), self.HIGHEST: _TURN - 1})
        self.set(dict(zip(*self._FACTORY, strict=True)))
        self._stored = bytearray(self.table)

    def __getitem__(self, cell: Cell) -> int:
        address, size, sign = cell
        value = int.from_bytes(self.table[address : address + size], "little")
        if sign is None or value < (limit := 1 << sign % (8 * size)):
            return value
        return value - 2 * limit if sign < 0 else limit - value

    def set(self, values: Mapping[Cell, int]) -> None:
        """Change registers, as the servo itself would."""
        for (address, size, sign), value in values.items():
            value = 2**sign - value if sign and value < 0 < sign else value
            self.table[address : address + size] = (value % 256**size).to_bytes(size, "little")

    def calibrated(self, drive_mode: int, offset: int, lowest: int, highest: int) -> None:
        """Have a calibration stored, and stand in the middle of it."""
        ends = {self.LOWEST: max(lowest, 0), self.HIGHEST: min(highest, _TURN - 1)}
        self.set({self.OFFSET: offset, **ends})
        self.count = (self.count + (lowest + highest) / 2 - self._position()) % _TURN
        self._stored = bytearray(self.table)

    def hears(self, baud: int) -> bool:
        """Return whether it is listening at this rate."""
        awake = not self.mute and time.monotonic() >= self._awake_at
        return awake and baud in self.rates[self[self.BAUD] :][:1]

    def turn(self, radians: float) -> None:
        self.count += radians / math.tau * _TURN

    def reboot(self) -> None:
        self.table, self.error, self.count = bytearray(self._stored), 0, self.count % _TURN
        self._awake_at = time.monotonic() + _BOOT_TIME

    def state(self) -> dict[str, float]:
        self._advance()
        names = ("position", "goal", "torque", "offset", "id")
        return {name: self[getattr(self, name.upper())] for name in names} | {"writes": self.writes}

    def obey(self, instruction: int, address: int, data: bytes | int) -> bytes | None:
        """Return the reply to a request for this servo. `data` is a count, if it is to be read."""
        self._advance()
        id, code, answer = self[self.ID], 0, b""
        if instruction == _READ and isinstance(data, int):
            answer = bytes(self.table[address : address + min(data, 250)])
        elif instruction == _WRITE and isinstance(data, bytes):
            self.writes, touched = self.writes + 1, range(address, address + len(data))
            fixed = any(a in each for each in self._READ_ONLY for a in touched)
            code = self._write(touched, data, fixed or touched.stop > 256)
        elif instruction == _REBOOT:
            self.reboot()
        elif instruction == _PING:
            answer = self._introduction()
        else:
            return self._unknown(id)
        if instruction not in (_READ, _PING) and not self._acknowledges():
            return None
        return self.framing.status(id, code | self._error_bits(), answer)

    def _advance(self) -> None:
        now = time.monotonic()
        elapsed, self._time, self._speed = self._driven_time(now), now, 0.0
        if self[self.TORQUE]:
            gap, most = self[self.GOAL] - self._position(), _TOP_SPEED * elapsed
            self.count += (step := min(max(gap * -math.expm1(-elapsed / _LAG), -most), most))
            self._speed = min(max((gap - step) / _LAG, -_TOP_SPEED), _TOP_SPEED)
        self.set({self.POSITION: round(self._position()), self.ERRORS: self.error})

    def _driven_time(self, now: float) -> float:
        return now - self._time

    def _store(self, touched: range, data: bytes, lasting: bool) -> None:
        self.table[touched.start : touched.stop] = data
        if lasting:
            end = min(touched.stop, self._RAM)
            self._stored[touched.start : end] = self.table[touched.start : end]

    @abstractmethod
    def _position(self) -> float: ...

    @abstractmethod
    def _write(self, touched: range, data: bytes, read_only: bool) -> int: ...

    @abstractmethod
    def _error_bits(self) -> int: ...

    @abstractmethod
    def _acknowledges(self) -> bool: ...

    def _introduction(self) -> bytes:
        return b""

    def _unknown(self, id: int) -> bytes | None:
        return None


class Feetech(Servo):
    """An STS3215. A goal switches its torque on, as is said of real ones."""

    framing = Scs()
    rates = (1_000_000, 500_000, 250_000, 128_000, 115_200, 76_800, 57_600, 38_400)
    ID, BAUD, DELAY, REPLY_LEVEL, TORQUE, LOCK, ERRORS = _bytes(5, 6, 7, 8, 40, 55, 65)
    LOWEST, HIGHEST = _words(9, 11)
    OFFSET, GOAL, POSITION = (31, 2, 11), (42, 2, 15), (56, 2, 15)
    SPEED, LOAD = (58, 2, 15), (60, 2, 10)
    _RAM, _READ_ONLY = 40, (range(5), range(56, 71))
    # Firmware, replies, phase, P, D, the lock, volts and degrees; the model, and the torque limit.
    _FACTORY = (
        _bytes(0, 1, 8, 18, 21, 22, 55, 62, 63) + _words(3, 48),
        (3, 10, 1, 0x0C, 32, 32, 1, 120, 30, 777, 1000),
    )

    def _position(self) -> float:
        return (self.count - self[self.OFFSET] + 0.49) % _TURN - 0.49

    def _advance(self) -> None:
        super()._advance()
        self.set({self.SPEED: round(self._speed), self.LOAD: round(self._speed / _TOP_SPEED * 1e3)})

    def _write(self, touched: range, data: bytes, read_only: bool) -> int:
        if not read_only:
            self._store(touched, data, lasting=not self[self.LOCK])
        if self.GOAL[0] in touched:
            goal = min(max(self[self.GOAL], self[self.LOWEST]), self[self.HIGHEST])
            self.set({self.GOAL: goal, self.TORQUE: 1})
        return 0

    def _error_bits(self) -> int:
        return self.error

    def _acknowledges(self) -> bool:
        return bool(self[self.REPLY_LEVEL])


class Dynamixel(Servo):
    """An XM430-W350, which cannot be turned round by its drive mode."""

    framing = Protocol2()
    rates = (9600, 57_600, 115_200, 1_000_000, 2_000_000, 3_000_000, 4_000_000)
    FIRMWARE, ID, BAUD, DELAY, DRIVE_MODE, MODE, SHUTDOWN = _bytes(6, 7, 8, 9, 10, 11, 63)
    TORQUE, REPLY_LEVEL, ERRORS, WATCHDOG = _bytes(64, 68, 70, 98)
    OFFSET, HIGHEST, LOWEST, GOAL = (20, 4, -1), (48, 4, -1), (52, 4, -1), (116, 4, -1)
    CURRENT, SPEED, POSITION = (126, 2, -1), (128, 4, -1), (132, 4, -1)
    _RAM, _READ_ONLY = 64, (range(7), range(69, 71), range(120, 147))
    # Firmware, delay, mode, shutdown, replies and degrees; the model, three gains, PWM and volts.
    _FACTORY = (
        _bytes(6, 9, 11, 63, 68, 146) + _words(0, 76, 78, 84, 100, 144),
        (45, 250, 3, 52, 2, 30, 1020, 1920, 100, 800, 885, 120),
    )
    _BAD_INSTRUCTION, _OVER_LIMIT, _OUT_OF_RANGE, _NO_ACCESS, _ALERT = 2, 6, 4, 7, 0x80
    _ONE_TURN, _MANY_TURNS, _BARKED = 3, 4, 255

    def calibrated(self, drive_mode: int, offset: int, lowest: int, highest: int) -> None:
        self.set({self.MODE: self._MANY_TURNS, self.DRIVE_MODE: drive_mode, self.DELAY: 0})
        super().calibrated(drive_mode, offset, lowest, highest)

    def state(self) -> dict[str, float]:
        return super().state() | {"watchdog": self[self.WATCHDOG]}

    def _position(self) -> float:
        offset = self[self.OFFSET]
        return self.count + offset * (abs(offset) <= 1024 or self[self.MODE] != self._ONE_TURN)

    def _driven_time(self, now: float) -> float:
        """Any packet for it feeds the watchdog."""
        if self.error & self[self.SHUTDOWN]:
            self.set({self.TORQUE: 0})
        if (watchdog := self[self.WATCHDOG]) == self._BARKED:
            return 0.0
        if self[self.TORQUE] and 0 < watchdog / 50 < now - self._time:
            self.set({self.WATCHDOG: self._BARKED})
            return watchdog / 50
        return now - self._time

    def _advance(self) -> None:
        super()._advance()
        rpm = self._speed / _TURN * 60 * (self[self.WATCHDOG] != self._BARKED)
        self.set({self.SPEED: round(rpm / 0.229), self.CURRENT: round(rpm)})

    def _write(self, touched: range, data: bytes, read_only: bool) -> int:
        was_on, one_turn = self[self.TORQUE], self[self.MODE] == self._ONE_TURN
        if read_only or (was_on and touched.start < self._RAM):
            return self._NO_ACCESS
        if self.GOAL[0] in touched:
            goal = int.from_bytes(data[self.GOAL[0] - touched.start :][:4], "little", signed=True)
            if self[self.WATCHDOG] == self._BARKED:
                return self._OUT_OF_RANGE
            if one_turn and not self[self.LOWEST] <= goal <= self[self.HIGHEST]:
                return self._OVER_LIMIT
        self._store(touched, data, lasting=True)
        if self[self.TORQUE] and not was_on:
            self.count = self.count % _TURN if one_turn else self.count
            self.set({self.GOAL: round(self._position())})
        return 0

    def _error_bits(self) -> int:
        return self._ALERT if self.error else 0

    def _acknowledges(self) -> bool:
        return self[self.REPLY_LEVEL] == 2

    def _introduction(self) -> bytes:
        return bytes(self.table[:2]) + bytes([self[self.FIRMWARE]])

    def _unknown(self, id: int) -> bytes | None:
        return self.framing.status(id, self._BAD_INSTRUCTION)


class Servos(Bus):
    """Those behind a mute one in a sync read wait for it in vain."""

    def __init__(self, servos: Sequence[Servo]) -> None:
        self._servos, self._framing, self._buffer = servos, servos[0].framing, bytearray()
        self._heard_at = 0.0

    @property
    def units(self) -> dict[int, Servo]:
        return {servo[servo.ID]: servo for servo in self._servos}

    def hear(self, data: bytes, baud: int) -> Answer:
        if time.monotonic() - self._heard_at > 0.01:
            self._buffer.clear()
        self._buffer += data
        self._heard_at, replies, delay = time.monotonic(), [], 0.0
        for request in self._framing.requests(self._buffer):
            listening = {id: servo for id, servo in self.units.items() if servo.hears(baud)}
            for servo, reply in self._dispatch(request, listening):
                if reply:
                    replies.append(reply)
                    delay += servo[servo.DELAY] * 2e-6
        # With its start and stop bits, a byte has ten.
        return Answer(replies, delay + (len(data) + sum(map(len, replies))) * 10 / max(baud, 1200))

    def _dispatch(
        self, request: Request, servos: dict[int, Servo]
    ) -> Iterator[tuple[Servo, bytes | None]]:
        (id, instruction, data), width = request, self._framing.word
        address, count = (int.from_bytes(data[at : at + width], "little") for at in (0, width))
        items = data[2 * width :]
        if instruction == _SYNC_WRITE:
            for at in range(0, len(items) - count, count + 1):
                if servo := servos.get(items[at]):
                    servo.obey(_WRITE, address, items[at + 1 : at + 1 + count])
        elif instruction == _SYNC_READ:
            for each in items:
                if not (servo := servos.get(each)):
                    return
                yield servo, servo.obey(_READ, address, count)
        else:
            for servo in (servos[each] for each in sorted(servos) if id in (each, _EVERYONE)):
                reply = servo.obey(
                    instruction, address, count if instruction == _READ else data[width:]
                )
                yield servo, reply if id != _EVERYONE or instruction == _PING else None
