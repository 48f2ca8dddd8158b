"""The two wire formats."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple

BROADCAST = 0xFE
PING, READ, WRITE, REBOOT, SYNC_READ, SYNC_WRITE = 0x01, 0x02, 0x03, 0x08, 0x82, 0x83


class Packet(NamedTuple):
    """`code` is the instruction of a request, or the error byte of a reply."""

    id: int
    code: int
    data: bytes = b""


class Codec(ABC):
    """Requests to bytes, and bytes to replies.

    Attributes:
        width: The bytes in an address or a count.
        reply_overhead: The bytes in a reply beside its data.
    """

    width: int
    reply_overhead: int
    _header: bytes

    @abstractmethod
    def request(self, packet: Packet) -> bytes:
        """Return a request's bytes."""

    def place(self, *numbers: int) -> bytes:
        """Return addresses and counts as they begin a request's data."""
        return b"".join(number.to_bytes(self.width, "little") for number in numbers)

    def read(self, id: int, address: int, count: int) -> bytes:
        """Return a request for some bytes of one servo's table."""
        return self.request(Packet(id, READ, self.place(address, count)))

    def write(self, id: int, address: int, data: bytes) -> bytes:
        """Return a request to change some."""
        return self.request(Packet(id, WRITE, self.place(address) + data))

    def sync_read(self, ids: Iterable[int], address: int, count: int) -> bytes:
        """Return a request that several answer in turn."""
        return self.request(Packet(BROADCAST, SYNC_READ, self.place(address, count) + bytes(ids)))

    def sync_write(self, address: int, data: Mapping[int, bytes]) -> bytes:
        """Return a request to change several, which none answers. With no data, nothing."""
        if not data:
            return b""
        items = b"".join(bytes([id]) + each for id, each in data.items())
        place = self.place(address, len(items) // len(data) - 1)
        return self.request(Packet(BROADCAST, SYNC_WRITE, place + items))

    def unpack(self, buffer: bytearray, longest: int) -> tuple[list[Packet], bool]:
        """Take the whole replies off a buffer, and say whether anything else had to go too.

        A header that promises more than `longest` bytes of data is passed over at once, so that
        one damaged length does not swallow the packets behind it.
        """
        packets, header, damaged = list[Packet](), self._header, False
        while (start := buffer.find(header)) >= 0:
            if start:
                del buffer[:start]
                damaged = True
            size = self._size(buffer, longest)
            if size is None or size > len(buffer):
                return packets, damaged
            packet = self._parse(bytes(buffer[:size])) if size else None
            if packet:
                packets.append(packet)
            damaged |= not packet
            del buffer[: size if packet else 1]
        kept = next(n for n in range(len(header) - 1, -1, -1) if buffer.endswith(header[:n]))
        damaged |= len(buffer) > kept
        del buffer[: len(buffer) - kept]
        return packets, damaged

    @abstractmethod
    def _size(self, buffer: bytearray, longest: int) -> int | None:
        """Return the size of the packet in front: None if not yet known, 0 if there is none."""

    @abstractmethod
    def _parse(self, frame: bytes) -> Packet | None: ...


class FeetechCodec(Codec):
    """FF FF, ID, length, code, data, and an inverted sum. Requests and replies look alike."""

    width, reply_overhead, _header = 1, 6, b"\xff\xff"

    def request(self, packet: Packet) -> bytes:
        body = bytes([packet.id, len(packet.data) + 2, packet.code]) + packet.data
        return self._header + body + bytes([~sum(body) & 0xFF])

    def _size(self, buffer: bytearray, longest: int) -> int | None:
        if len(buffer) < 4:
            return None
        return buffer[3] + 4 if buffer[2] != 0xFF and 2 <= buffer[3] <= longest + 2 else 0

    def _parse(self, frame: bytes) -> Packet | None:
        # A sum of eight bits is weak, so it helps that no error has the top bit.
        sound = sum(frame[2:]) & 0xFF == 0xFF and not frame[4] & 0x80
        return Packet(frame[2], frame[4], frame[5:-1]) if sound else None


class DynamixelCodec(Codec):
    """Protocol 2.0: FF FF FD 00, ID, length, a stuffed body, and a CRC of all that."""

    width, reply_overhead, _header = 2, 11, b"\xff\xff\xfd\x00"
    _STATUS, _PLAIN, _STUFFED = 0x55, b"\xff\xff\xfd", b"\xff\xff\xfd\xfd"

    def request(self, packet: Packet) -> bytes:
        body = (bytes([packet.code]) + packet.data).replace(self._PLAIN, self._STUFFED)
        frame = self._header + bytes([packet.id]) + self.place(len(body) + 2) + body
        return frame + self.place(_crc(frame))

    def _size(self, buffer: bytearray, longest: int) -> int | None:
        if len(buffer) < 7:
            return None
        length = buffer[5] | buffer[6] << 8
        return length + 7 if 3 <= length <= (longest + 2) * 4 // 3 + 2 else 0

    def _parse(self, frame: bytes) -> Packet | None:
        body = frame[7:-2].replace(self._STUFFED, self._PLAIN)
        if self.place(_crc(frame[:-2])) != frame[-2:] or body[0] != self._STATUS:
            return None
        return Packet(frame[4], body[1], body[2:]) if body[1:] else None


def _remainder(byte: int) -> int:
    value = byte << 8
    for _ in range(8):
        value = (value << 1) ^ (0x18005 if value & 0x8000 else 0)
    return value


_REMAINDERS = tuple(map(_remainder, range(256)))


def _crc(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFFFF) ^ _REMAINDERS[crc >> 8 ^ byte]
    return crc
