"""Damiao motors behind a serial CAN adapter that speaks SLCAN."""

import math
import re
import struct
import time
from collections.abc import Sequence
from random import Random

from motiond.emulators.wire import Answer, Bus

_FRAME = re.compile(rb"t([0-9A-Fa-f]{3})8([0-9A-Fa-f]{16})")
_INERTIA, _DRAG, _STEP, _LONGEST_ADVANCE = 0.02, 0.1, 0.001, 2.0
_FRAME_TIME, _MASTER = 130e-6, 0x10
_OFF, _ON, _LINK_LOST = 0, 1, 13
_REGISTERS, _WRITE, _REFRESH = 0x7FF, 0x55, 0xCC
_MASTER_ID, _OWN_ID, _TIMEOUT, _MODE, _SERIAL, _RANGES = 7, 8, 9, 10, 15, (21, 22, 23)
_CLEAR, _ENABLE, _DISABLE, _SET_ZERO = range(0xFB, 0xFF)


class Motor:
    """A DM4310 that turns a small flywheel. Like a real one, it keeps its last command."""

    def __init__(self, id: int, ranges: tuple[float, float, float] = (12.5, 30, 10)) -> None:
        self.id, self.mute, self.error, self._ranges = id, False, 0, ranges
        self.position = self.velocity = self.effort = 0.0
        self._time = self._commanded_at = time.monotonic()
        self.reboot()

    def turn(self, radians: float) -> None:
        self.position += radians

    def reboot(self) -> None:
        self.status, self.error, self._command = _OFF, 0, (0.0,) * 5
        self.registers: dict[int, float] = {_MASTER_ID: self.id + _MASTER, _OWN_ID: self.id}
        self.registers |= {_MODE: 1, _SERIAL: 1000 + self.id}
        self.registers |= zip(_RANGES, self._ranges, strict=True)

    def state(self) -> dict[str, float]:
        self._advance()
        timeout = self.registers.get(_TIMEOUT, 0) / 20_000
        values = {"position": self.position, "status": self.status, "timeout": timeout}
        return values | {"kp": self._command[2], "feed_forward": self._command[4]}

    def hear(self, id: int, data: bytes) -> bytes | None:
        """Return the answer to a frame, if it is for this motor."""
        if self.mute or self.id != (int.from_bytes(data[:2], "little") if id == _REGISTERS else id):
            return None
        self._advance()
        if id != _REGISTERS:
            self._obey(data)
        elif data[2] != _REFRESH:
            value = struct.Struct("<f" if data[3] in _RANGES else "<I")
            if data[2] == _WRITE:
                (self.registers[data[3]],) = value.unpack(data[4:])
            return data[:4] + value.pack(self.registers.get(data[3], 0))
        motion = zip((self.position, self.velocity, self.effort), self._ranges, strict=True)
        p, v, t = (min(max(value / most, -1), 1) / 2 + 0.5 for value, most in motion)
        digits = f"{int(p * 65535):04x}{int(v * 4095):03x}{int(t * 4095):03x}"
        return bytes.fromhex(f"{self.status:x}{self.id % 16:x}{digits}1e1c")

    def _obey(self, data: bytes) -> None:
        self._commanded_at, healthy = self._time, self.status in (_OFF, _ON)
        special = data[7] if set(data[:7]) == {0xFF} else None
        if special == _CLEAR:
            self.status, self.error = self.status if healthy else _OFF, 0
        elif special == _SET_ZERO:
            self.position = 0.0
        elif special in (_ENABLE, _DISABLE):
            self.status = int(special == _ENABLE) if healthy else self.status
        else:
            digits, (position, velocity, effort) = data.hex(), self._ranges
            v, kp, kd, t = (int(digits[at : at + 3], 16) / 4095 for at in (4, 7, 10, 13))
            p = int(digits[:4], 16) / 65535
            self._command = (
                (2 * p - 1) * position,
                (2 * v - 1) * velocity,
                500 * kp,
                5 * kd,
                (2 * t - 1) * effort,
            )

    def _advance(self) -> None:
        now, timeout = time.monotonic(), self.registers.get(_TIMEOUT, 0) / 20_000
        elapsed, self.status = (
            min(now - self._time, _LONGEST_ADVANCE),
            self.error & 0xF or self.status,
        )
        position, velocity, kp, kd, effort = self._command
        for left in range(count := math.ceil(elapsed / _STEP), 0, -1):
            if (
                self.status == _ON
                and 0 < timeout < now - elapsed * (left - 1) / count - self._commanded_at
            ):
                self.status = _LINK_LOST
            asked = kp * (position - self.position) + kd * (velocity - self.velocity) + effort
            self.effort = min(max(asked, -self._ranges[2]), self._ranges[2]) * (self.status == _ON)
            self.velocity += (self.effort - _DRAG * self.velocity) / _INERTIA * elapsed / count
            self.position += self.velocity * elapsed / count
        self._time = now


class Motors(Bus):
    """The adapter passes frames only while its channel is open."""

    def __init__(self, motors: Sequence[Motor]) -> None:
        self._motors, self._buffer, self._is_open = motors, b"", False

    @property
    def units(self) -> dict[int, Motor]:
        return {motor.id: motor for motor in self._motors}

    def hear(self, data: bytes, baud: int) -> Answer:
        *lines, self._buffer = (self._buffer[-64:] + data).split(b"\r")
        replies, frames = [], 0
        for line in lines:
            if not (frame := _FRAME.fullmatch(line)):
                self._is_open = line == b"O" or (self._is_open and line != b"C")
                replies.append(b"\r")
                continue
            frames += 1
            for motor in self._motors if self._is_open else ():
                if answer := motor.hear(int(frame[1], 16), bytes.fromhex(frame[2].decode())):
                    master, frames = int(motor.registers[_MASTER_ID]), frames + 1
                    replies.append(f"t{master:03X}8{answer.hex().upper()}\r".encode())
        return Answer(replies, frames * _FRAME_TIME)

    def damaged(self, reply: bytes, random: Random) -> bytes:
        """A CAN controller checks each frame, so a damaged one is only lost."""
        return b""
