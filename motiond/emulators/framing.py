"""The servo's side of the two serial protocols, written apart from the drivers' side."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

_LONGEST = 2000


class Request(NamedTuple):
    """One from the host."""

    id: int
    instruction: int
    parameters: bytes


class Framing(ABC):
    """`word` is the size of an address or a count."""

    word: int

    def requests(self, heard: bytearray) -> Iterator[Request]:
        """Remove and yield each request, and drop rubbish a byte at a time."""
        while len(heard) >= (size := self._length(heard)):
            request = self._read(bytes(heard[:size])) if size else None
            del heard[: size if request else 1]
            if request:
                yield request

    @abstractmethod
    def status(self, id: int, error: int, data: bytes = b"") -> bytes:
        """Return a reply."""

    @abstractmethod
    def _length(self, heard: bytearray) -> int:
        """Return the least size that the packet in front can have, or 0 if there is none."""

    @abstractmethod
    def _read(self, packet: bytes) -> Request | None: ...


class Scs(Framing):
    """Feetech's."""

    word = 1

    def status(self, id: int, error: int, data: bytes = b"") -> bytes:
        fields = [id, len(data) + 2, error, *data]
        return bytes([255, 255, *fields, 255 - sum(fields) % 256])

    def _length(self, heard: bytearray) -> int:
        match list(heard[:4]):
            case [255, 255, id, length] if id < 255 and length >= 2:
                return 4 + length
        return 6 if len(heard) < 4 else 0

    def _read(self, packet: bytes) -> Request | None:
        request = Request(packet[2], packet[4], packet[5:-1])
        return request if self.status(*request) == packet else None


class Protocol2(Framing):
    """Dynamixel's."""

    word, _START = 2, bytes([255, 255, 253, 0])

    def status(self, id: int, error: int, data: bytes = b"") -> bytes:
        body = bytearray()
        for byte in (0x55, error, *data):
            body.append(byte)
            if body[-3:] == self._START[:3]:
                body.append(253)
        packet = self._START + bytes([id]) + (len(body) + 2).to_bytes(2, "little") + body
        return packet + _buypass(packet).to_bytes(2, "little")

    def _length(self, heard: bytearray) -> int:
        if len(heard) < 7:
            return 10
        length = int.from_bytes(heard[5:7], "little")
        return 7 + length if heard[:4] == self._START and 3 <= length <= _LONGEST else 0

    def _read(self, packet: bytes) -> Request | None:
        if _buypass(packet[:-2]) != int.from_bytes(packet[-2:], "little"):
            return None
        body = self._START[:3].join(packet[7:-2].split(bytes([255, 255, 253, 253])))
        return Request(packet[4], body[0], body[1:])


def _buypass(data: bytes) -> int:
    """CRC-16/BUYPASS. A byte times x^16, modulo x^16 + x^15 + x^2 + 1, has this closed form."""
    crc = 0
    for byte in data:
        top = crc >> 8 ^ byte
        crc = (crc & 255) << 8 ^ top << 1 ^ top << 2 ^ 0x8003 * (top.bit_count() % 2)
    return crc
