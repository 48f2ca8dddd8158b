"""Damiao's CAN frames, for MIT mode."""

import math
import struct
from typing import NamedTuple

from motiond.errors import Invalid

MOST_KP, MOST_KD = 500.0, 5.0
REGISTERS = 0x7FF
"""The CAN ID to which whatever is not a command goes."""
READ, WRITE, REFRESH = 0x33, 0x55, 0xCC
ENABLE, DISABLE, CLEAR = (b"\xff" * 7 + bytes([last]) for last in b"\xfc\xfd\xfb")
MASTER_ID, TIMEOUT, MODE, FIRMWARE, SERIAL, RANGES = 7, 9, 10, 14, 15, (21, 22, 23)
MIT_MODE, TIMEOUT_UNIT = 1, 50e-6
OFF, ON, LINK_LOST = 0x0, 0x1, 0xD
FAULTS = {
    0x8: "too high a voltage",
    0x9: "too low a voltage",
    0xA: "too much current",
    0xB: "overheated transistors",
    0xC: "an overheated winding",
    0xE: "an overload",
}


class Feedback(NamedTuple):
    """`id` is only the low four bits. Temperatures are in degrees Celsius."""

    id: int
    status: int
    position: float
    velocity: float
    effort: float
    board_temperature: int
    winding_temperature: int


class Ranges(NamedTuple):
    """What a motor's greatest counts mean. They can be changed, so each motor is asked."""

    position: float
    velocity: float
    effort: float

    def command(
        self, position: float, velocity: float, kp: float, kd: float, effort: float
    ) -> bytes:
        """Return a command, held to the ranges."""
        # With kd at its very top, a command could be one of the special frames.
        word = _count(position, -self.position, self.position, 16) << 48
        word |= _count(velocity, -self.velocity, self.velocity, 12) << 36
        word |= _count(kp, 0, MOST_KP, 12) << 24 | min(_count(kd, 0, MOST_KD, 12), 0xFFE) << 12
        return (word | _count(effort, -self.effort, self.effort, 12)).to_bytes(8, "big")

    def of_feedback(self, data: bytes) -> Feedback | None:
        """Return what a frame says, if it can be feedback."""
        if len(data) != 8:
            return None
        word = int.from_bytes(data[1:6], "big")
        position, velocity = (
            _value(word >> 24, self.position, 16),
            _value(word >> 12, self.velocity, 12),
        )
        effort = _value(word, self.effort, 12)
        return Feedback(data[0] & 0xF, data[0] >> 4, position, velocity, effort, data[6], data[7])


def register_frame(id: int, operation: int, register: int = 0, value: float = 0) -> bytes:
    """Return a request about a register, or its reply."""
    return struct.pack(f"<HBB{_format(register)}", id, operation, register, value)


def register_value(data: bytes) -> float:
    """Return the value in such a frame."""
    value: float = struct.unpack_from(f"<{_format(data[3])}", data, 4)[0]
    return value


def _format(register: int) -> str:
    return "f" if register in RANGES else "I"


def _count(value: float, low: float, high: float, bits: int) -> int:
    if math.isnan(value):
        raise Invalid("NaN cannot be sent to a motor")
    return int((min(max(value, low), high) - low) / (high - low) * ((1 << bits) - 1))


def _value(word: int, most: float, bits: int) -> float:
    top = (1 << bits) - 1
    return (word & top) / top * 2 * most - most
