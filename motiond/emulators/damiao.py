"""Damiao motors behind a serial CAN adapter that speaks SLCAN."""

import math
import re
import time
from collections.abc import Sequence
from random import Random

from motiond.drivers import _mit as mit
from motiond.emulators.wire import Answer, Bus

_FRAME = re.compile(rb"t([0-9A-Fa-f]{3})8([0-9A-Fa-f]{16})")
_INERTIA, _DRAG, _STEP, _LONGEST_ADVANCE = 0.02, 0.1, 0.001, 2.0
_FRAME_TIME, _MASTER = 130e-6, 0x10


class Motor:
    """A DM4310 that turns a small flywheel. Like a real one, it keeps its last command."""

    def __init__(self, id: int, ranges: tuple[float, float, float] = (12.5, 30, 10)) -> None:
        self.id, self.mute, self.error, self._ranges = id, False, 0, mit.Ranges(*ranges)
        self.position = self.velocity = self.effort = 0.0
        self._time = self._commanded_at = time.monotonic()
        self.reboot()

    def turn(self, radians: float) -> None:
        self.position += radians

    def reboot(self) -> None:
        self.status, self.error, self._command = mit.OFF, 0, (0.0,) * 5
        self.registers: dict[int, float] = {mit.MASTER_ID: self.id + _MASTER, mit.OWN_ID: self.id}
        self.registers |= {mit.MODE: mit.MIT_MODE, mit.SERIAL: 1000 + self.id}
        self.registers |= zip(mit.RANGES, self._ranges, strict=True)

    def state(self) -> dict[str, float]:
        self._advance()
        timeout = self.registers.get(mit.TIMEOUT, 0) * mit.TIMEOUT_UNIT
        values = {"position": self.position, "status": self.status, "timeout": timeout}
        return values | {"kp": self._command[2], "feed_forward": self._command[4]}

    def hear(self, id: int, data: bytes) -> bytes | None:
        """Return the answer to a frame, if it is for this motor."""
        if self.mute or self.id != (
            int.from_bytes(data[:2], "little") if id == mit.REGISTERS else id
        ):
            return None
        self._advance()
        if id != mit.REGISTERS:
            self._obey(data)
        elif data[2] != mit.REFRESH:
            if data[2] == mit.WRITE:
                self.registers[data[3]] = mit.register_value(data)
            return mit.register_frame(self.id, data[2], data[3], self.registers.get(data[3], 0))
        motion = self.position, self.velocity, self.effort
        return self._ranges.feedback(mit.Feedback(self.id, self.status, *motion, 30, 28))

    def _obey(self, data: bytes) -> None:
        self._commanded_at, healthy = self._time, self.status in (mit.OFF, mit.ON)
        if data == mit.CLEAR:
            self.status, self.error = self.status if healthy else mit.OFF, 0
        elif data == mit.SET_ZERO:
            self.position = 0.0
        elif data in (mit.ENABLE, mit.DISABLE):
            self.status = int(data == mit.ENABLE) if healthy else self.status
        else:
            self._command = self._ranges.of_command(data)

    def _advance(self) -> None:
        now, timeout = time.monotonic(), self.registers.get(mit.TIMEOUT, 0) * mit.TIMEOUT_UNIT
        elapsed, self.status = (
            min(now - self._time, _LONGEST_ADVANCE),
            self.error & 0xF or self.status,
        )
        position, velocity, kp, kd, effort = self._command
        for left in range(count := math.ceil(elapsed / _STEP), 0, -1):
            if (
                self.status == mit.ON
                and 0 < timeout < now - elapsed * (left - 1) / count - self._commanded_at
            ):
                self.status = mit.LINK_LOST
            asked = kp * (position - self.position) + kd * (velocity - self.velocity) + effort
            self.effort = min(max(asked, -self._ranges.effort), self._ranges.effort) * (
                self.status == mit.ON
            )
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
                    master, frames = int(motor.registers[mit.MASTER_ID]), frames + 1
                    replies.append(f"t{master:03X}8{answer.hex().upper()}\r".encode())
        return Answer(replies, frames * _FRAME_TIME)

    def damaged(self, reply: bytes, random: Random) -> bytes:
        """A CAN controller checks each frame, so a damaged one is only lost."""
        return b""
