"""The drivers' parsers, given any bytes as what came down the wire. No port is opened."""

import math
from functools import partial

import can
import numpy as np

from motiond.config.robot import load_robot
from motiond.drivers import _mit as mit
from motiond.drivers._servos.line import Line
from motiond.drivers._servos.packets import DynamixelCodec, FeetechCodec, Packet
from tests.support.robots import write_config

_IDS, _STATUS = (1, 2, 3), 0x55
_FEETECH, _DYNAMIXEL = FeetechCodec(), DynamixelCodec()


def _feetech_reply(packet):
    return _FEETECH.request(packet._replace(id=packet.id % 0xFE, code=packet.code & 0x7F))


def _dynamixel_reply(packet):
    return _DYNAMIXEL.request(Packet(packet.id, _STATUS, bytes([packet.code]) + packet.data))


def _servos(codec, reply, data):
    """The first two bytes are the size of a reply's data, and of each read from the port."""
    size, step, wire = int.from_bytes(data[:1]) % 128, int.from_bytes(data[1:2]) + 1, data[2:]
    line, buffer, packets = Line("", 1, codec, 0), bytearray(), []
    line._expect(_IDS, size)
    line._echo = codec.sync_read(_IDS, 56, size)
    for start in range(0, len(wire), step):
        line._take(wire[start : start + step])
        buffer += wire[start : start + step]
        packets += codec.unpack(buffer, size)[0]
        assert len(buffer) <= 2 * size + 16, "the buffer grows"
    assert packets == codec.unpack(bytearray(wire), size)[0], "it matters how the bytes arrive"
    assert all(id in _IDS and len(each.data) in (0, size) for id, each in line._replies.items())
    # Chance seldom makes a checksum, so the same bytes are also sent as a sound reply's.
    sound = Packet(1, 0, wire[:size])
    assert codec.unpack(bytearray(reply(sound)), size) == ([sound], False)


feetech = partial(_servos, _FEETECH, _feetech_reply)
dynamixel = partial(_servos, _DYNAMIXEL, _dynamixel_reply)
_REPLIES = Packet(1, 0, b"\xff\xff\xfd\x00"), Packet(2, 4), Packet(3, 0, b"abcd")
FEETECH_REPLIES = b"\x04\x02" + b"".join(map(_feetech_reply, _REPLIES))
DYNAMIXEL_REPLIES = b"\x04\x02" + b"".join(map(_dynamixel_reply, _REPLIES))
DAMIAO_REPLIES = b"".join(
    b"\x00\x08" + frame
    for frame in (
        mit.register_frame(1, mit.READ, mit.RANGES[0], 12.5),
        mit.register_frame(1, mit.WRITE, mit.TIMEOUT, 8000),
        *[b"\x11\x80\x00\x80\x08\x00\x1e\x1e"] * 6,
    )
)


class _Wire:
    """Answers each frame with the next ten bytes: a CAN ID, a length and some data."""

    def __init__(self, data):
        self._frames, self._due = [data[at : at + 10] for at in range(0, len(data) - 9, 10)], 0

    def send(self, message, timeout):
        self._due += 1

    def recv(self, timeout):
        if not (self._due and self._frames):
            return None
        self._due -= 1
        id, length, *data = self._frames.pop(0)
        return can.Message(arbitration_id=id, data=data[:length], is_error_frame=length == 0xFF)


def damiao(folder):
    (own := folder / "damiao").mkdir()
    (bus,) = load_robot(write_config(own, "buses: {a: {driver: damiao, options: {port: x}}}")).buses

    def read(data):
        driver = bus.driver(bus.setup)
        driver._bus = _Wire(data)
        for motor in driver._motors:
            motor.gains = {"position.kp": 1, "position.kd": 1}
        driver._read([1], mit.RANGES[0])
        for _ in range(3):
            for answer in driver._cycle(np.zeros((3, 3)), np.zeros(3, bool)).values():
                assert all(math.isfinite(each) and abs(each) <= 1 for each in answer[2:5])

    return read
