"""Feetech and Dynamixel servos: a table of registers, and a horn that follows its goal."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from motiond.drivers._servos import packets as p
from motiond.drivers._servos import tables as t
from motiond.drivers._servos.calibration import Calibration
from motiond.drivers._servos.line import BITS_PER_BYTE
from motiond.emulators.wire import Answer, Bus

_TOP_SPEED, _LAG, _BOOT_TIME = 3400.0, 0.015, 0.3
_LONGEST_REQUEST = 2000


class Servo(ABC):
    """`count` is its encoder's own, which goes on past a turn."""

    series: t.Series
    _RAM: int
    _READ_ONLY: Sequence[range]

    def __init__(self, id: int, baud: int, count: float = t.TURN / 2) -> None:
        self.table, self.count, self.mute, self.error = bytearray(256), count, False, 0
        self._time, self._awake_at, self._speed, self.writes = time.monotonic(), 0.0, 0.0, 0
        series = self.series
        self.set({series.id: id, series.baud: series.bauds[baud], series.highest: t.TURN - 1})
        self.set(self._factory())
        self._stored = bytearray(self.table)

    def __getitem__(self, register: t.Register) -> int:
        return register.of(self.table)

    def set(self, values: dict[t.Register, int]) -> None:
        """Change registers, as the servo itself would."""
        for register, value in values.items():
            self.table[register.address : register.address + register.size] = register.pack(value)

    def calibrated(self, own: Calibration) -> None:
        """Have a calibration stored, and stand in the middle of it."""
        series, ends = self.series, (min(max(end, 0), t.TURN - 1) for end in own[-2:])
        self.set(
            {
                series.offset: own.homing_offset,
                **dict(zip((series.lowest, series.highest), ends, strict=True)),
            }
        )
        if series is t.DYNAMIXEL:
            self.set({series.mode: t.MULTI_TURN, t.DRIVE_MODE: own.drive_mode, series.delay: 0})
        self.count = (own.middle - own.homing_offset * series.offset_sign) % t.TURN
        self._stored = bytearray(self.table)

    def hears(self, baud: int) -> bool:
        """Return whether it is listening at this rate."""
        awake = not self.mute and time.monotonic() >= self._awake_at
        return awake and self.series.bauds.get(baud) == self[self.series.baud]

    def turn(self, radians: float) -> None:
        self.count += radians / t.TICK

    def reboot(self) -> None:
        self.table, self.error, self.count = bytearray(self._stored), 0, self.count % t.TURN
        self._awake_at = time.monotonic() + _BOOT_TIME

    def state(self) -> dict[str, float]:
        self._advance()
        names = ("position", "goal", "torque", "offset", "id")
        return {name: self[getattr(self.series, name)] for name in names} | {"writes": self.writes}

    def obey(self, instruction: int, address: int, data: bytes | int) -> p.Packet | None:
        """Return the reply to a request for this servo. `data` is a count, if it is to be read."""
        self._advance()
        id, code, answer = self[self.series.id], 0, b""
        if instruction == p.READ and isinstance(data, int):
            answer = bytes(self.table[address : address + data])
        elif instruction == p.WRITE and isinstance(data, bytes):
            self.writes, touched = self.writes + 1, range(address, address + len(data))
            fixed = touched.stop > 256 or any(
                a in each for each in self._READ_ONLY for a in touched
            )
            code = self._write(touched, data, fixed)
        elif instruction == p.REBOOT:
            self.reboot()
        elif instruction == p.PING:
            answer = self._introduction()
        else:
            return self._unknown(id)
        if instruction not in (p.READ, p.PING) and not self._acknowledges():
            return None
        return p.Packet(id, code | self._error_bits(), answer)

    def _advance(self) -> None:
        series, now = self.series, time.monotonic()
        elapsed, self._time, self._speed = self._driven_time(now), now, 0.0
        if self[series.torque]:
            gap = self[series.goal] - self._position()
            step = min(
                max(gap * -math.expm1(-elapsed / _LAG), -_TOP_SPEED * elapsed), _TOP_SPEED * elapsed
            )
            self.count += step
            self._speed = min(max((gap - step) / _LAG, -_TOP_SPEED), _TOP_SPEED)
        self.set({series.position: round(self._position()), series.health: self.error})

    def _driven_time(self, now: float) -> float:
        return now - self._time

    def _store(self, touched: range, data: bytes, lasting: bool) -> None:
        self.table[touched.start : touched.stop] = data
        if lasting:
            end = min(touched.stop, self._RAM)
            self._stored[touched.start : end] = self.table[touched.start : end]

    @abstractmethod
    def _factory(self) -> dict[t.Register, int]: ...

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

    def _unknown(self, id: int) -> p.Packet | None:
        return None


class Feetech(Servo):
    """An STS3215. With `eager`, a goal switches its torque on, as is said of real ones."""

    series, _RAM, _READ_ONLY, eager = t.FEETECH, 40, (range(5), range(56, 71)), True

    def _factory(self) -> dict[t.Register, int]:
        s, gains = self.series, (32, 32, 0, 1000)
        return (
            {t.Register(0): 3, t.Register(1): 10, s.model: 777, t.REPLY_LEVEL: 1, t.PHASE: 0x0C}
            | {t.Register(55): 1, s.voltage: 120, s.temperature: 30}
            | {gain.register: value for gain, value in zip(s.gains.values(), gains, strict=True)}
        )

    def _position(self) -> float:
        return (self.count - self[self.series.offset] + 0.49) % t.TURN - 0.49

    def _advance(self) -> None:
        super()._advance()
        self.set(
            {
                self.series.velocity: round(self._speed),
                t.LOAD: round(self._speed / _TOP_SPEED * 1000),
            }
        )

    def _write(self, touched: range, data: bytes, read_only: bool) -> int:
        s = self.series
        if not read_only:
            self._store(touched, data, lasting=bool(s.lock and not self[s.lock]))
        if s.goal.address in touched:
            goal = min(max(self[s.goal], self[s.lowest]), self[s.highest])
            self.set({s.goal: goal, s.torque: int(self.eager or self[s.torque])})
        return 0

    def _error_bits(self) -> int:
        return self.error

    def _acknowledges(self) -> bool:
        return bool(self[t.REPLY_LEVEL])


class Dynamixel(Servo):
    """An XM430-W350, which cannot be turned round by its drive mode."""

    series, _RAM, _READ_ONLY = t.DYNAMIXEL, 64, (range(7), range(69, 71), range(120, 147))
    _BAD_INSTRUCTION, _OVER_LIMIT, _OUT_OF_RANGE, _NO_ACCESS, _ALERT = 2, 6, 4, 7, 0x80
    _REPLY_LEVEL = t.Register(68)

    def _factory(self) -> dict[t.Register, int]:
        s, gains = self.series, (1920, 100, 0, 0, 800, 885)
        return (
            {s.model: 1020, t.FIRMWARE: 45, s.delay: 250, s.mode: t.SINGLE_TURN, t.SHUTDOWN: 52}
            | {self._REPLY_LEVEL: 2, s.voltage: 120, s.temperature: 30}
            | {gain.register: value for gain, value in zip(s.gains.values(), gains, strict=True)}
        )

    def state(self) -> dict[str, float]:
        return super().state() | {"watchdog": self[t.WATCHDOG]}

    def _position(self) -> float:
        return self.count + (0 if t.ignores_offset(self.table) else self[self.series.offset])

    def _driven_time(self, now: float) -> float:
        """Any packet for it feeds the watchdog."""
        if self.error & self[t.SHUTDOWN]:
            self.set({self.series.torque: 0})
        if self[t.WATCHDOG] == t.BARKED:
            return 0.0
        if (
            self[self.series.torque]
            and 0 < (most := self[t.WATCHDOG] * t.WATCHDOG_UNIT) < now - self._time
        ):
            self.set({t.WATCHDOG: t.BARKED})
            return most
        return now - self._time

    def _advance(self) -> None:
        super()._advance()
        speed = 0 if self[t.WATCHDOG] == t.BARKED else round(self._speed / t.SPEED_UNIT)
        self.set({self.series.velocity: speed, self.series.current: speed // 4})

    def _write(self, touched: range, data: bytes, read_only: bool) -> int:
        s, was_on, mode = self.series, self[self.series.torque], self[self.series.mode]
        if read_only or (was_on and touched.start < self._RAM):
            return self._NO_ACCESS
        if s.goal.address in touched:
            if self[t.WATCHDOG] == t.BARKED:
                return self._OUT_OF_RANGE
            if (
                mode == t.SINGLE_TURN
                and not self[s.lowest] <= s.goal.of(data, touched.start) <= self[s.highest]
            ):
                return self._OVER_LIMIT
        self._store(touched, data, lasting=True)
        if self[s.torque] and not was_on:
            self.count = self.count % t.TURN if mode == t.SINGLE_TURN else self.count
            self.set({s.goal: round(self._position())})
        return 0

    def _error_bits(self) -> int:
        return self._ALERT if self.error else 0

    def _acknowledges(self) -> bool:
        return self[self._REPLY_LEVEL] == 2

    def _introduction(self) -> bytes:
        return bytes(self.table[:2]) + bytes([self[t.FIRMWARE]])

    def _unknown(self, id: int) -> p.Packet | None:
        return p.Packet(id, self._BAD_INSTRUCTION)


class Servos(Bus):
    """With `in_turn`, those behind a mute one in a sync read wait for it in vain."""

    def __init__(self, servos: Sequence[Servo]) -> None:
        self._servos, self._series, self._buffer = servos, servos[0].series, bytearray()
        self.in_turn, self._heard_at = True, 0.0

    @property
    def units(self) -> dict[int, Servo]:
        return {servo[self._series.id]: servo for servo in self._servos}

    def hear(self, data: bytes, baud: int) -> Answer:
        if time.monotonic() - self._heard_at > 0.01:
            self._buffer.clear()
        self._buffer += data
        codec, self._heard_at, replies, delay = self._series.codec, time.monotonic(), [], 0.0
        for request in codec.unpack(self._buffer, False, _LONGEST_REQUEST)[0]:
            listening = {id: servo for id, servo in self.units.items() if servo.hears(baud)}
            for servo, reply in self._dispatch(request, listening):
                if reply:
                    replies.append(codec.reply(reply))
                    delay += servo[self._series.delay] * 2e-6
        return Answer(
            replies, delay + (len(data) + sum(map(len, replies))) * BITS_PER_BYTE / max(baud, 1200)
        )

    def _dispatch(
        self, request: p.Packet, servos: dict[int, Servo]
    ) -> Iterator[tuple[Servo, p.Packet | None]]:
        (id, instruction, data), width = request, self._series.codec.width
        address, count = (int.from_bytes(data[at : at + width], "little") for at in (0, width))
        items = data[2 * width :]
        if instruction == p.SYNC_WRITE:
            for at in range(0, len(items) - count, count + 1):
                if servo := servos.get(items[at]):
                    servo.obey(p.WRITE, address, items[at + 1 : at + 1 + count])
        elif instruction == p.SYNC_READ:
            for each in items:
                if servo := servos.get(each):
                    yield servo, servo.obey(p.READ, address, count)
                elif self.in_turn:
                    return
        else:
            for servo in (servos[each] for each in sorted(servos) if id in (each, p.BROADCAST)):
                reply = servo.obey(
                    instruction, address, count if instruction == p.READ else data[width:]
                )
                yield servo, reply if id != p.BROADCAST or instruction == p.PING else None
