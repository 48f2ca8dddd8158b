"""A serial line on the event loop: one request at a time, each with a deadline."""

import asyncio
import os
import termios
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Self

import serial

from motiond.drivers._devices import locked_file
from motiond.drivers._servos.packets import Codec, Packet
from motiond_client.errors import Unavailable

BITS_PER_BYTE = 10


class _Unplugged(OSError):
    pass


class Line:
    """Use it with `with`. Once the device has gone, every request raises OSError.

    Attributes:
        patience: How long to wait for replies beyond their time on the wire [s].
        damaged: How many requests were answered with something that made no sense.
    """

    def __init__(self, path: str, baud: int, codec: Codec, patience: float) -> None:
        self.path, self.baud, self.codec, self.patience = path, baud, codec, patience
        self.damaged, self._turn, self._buffer = 0, asyncio.Lock(), bytearray()
        self._failure: OSError | None = OSError(f"{path} is not open")
        self._waiter: asyncio.Future[None] | None = None
        self._replies: dict[int, Packet] = {}
        self._ids: Sequence[int] = ()
        self._asked = 0
        self._echo, self._size, self._to_come, self._garbled = b"", 0, 0, False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(locked_file(self.path))
            try:
                self._port = stack.enter_context(serial.Serial(self.path, self.baud, timeout=0))
            except (OSError, ValueError, termios.error) as error:
                problem = f"{self.path} cannot be set to {self.baud} baud ({error})"
                raise Unavailable(f"{problem}; check the port and the rate") from None
            # This takes an FTDI adapter's latency timer from 16 ms to 1.
            with suppress(ValueError, OSError, NotImplementedError):
                self._port.set_low_latency_mode(True)
            self._fd, self._loop = self._port.fileno(), asyncio.get_running_loop()
            self._loop.add_reader(self._fd, self._receive)
            stack.callback(self._fail, OSError(f"{self.path} is not open"))
            self._failure, self._stack = None, stack.pop_all()
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self._stack.close()
        if isinstance(error, _Unplugged):
            raise Unavailable(f"{error}; plug it in, and begin again") from None

    def set_baud(self, baud: int) -> None:
        """Change the rate, or raise ValueError if the adapter lacks it."""
        self._port.baudrate = self.baud = baud

    def wire_time(self, request: int, replies: int, size: int) -> float:
        """Return how long a request of so many bytes and its replies take on the wire."""
        return (request + replies * (size + self.codec.reply_overhead)) * BITS_PER_BYTE / self.baud

    async def ask(self, request: bytes, ids: Sequence[int], size: int) -> dict[int, Packet]:
        """Return those replies that come in time. One that only refuses may have no data."""
        async with self._turn:
            self._expect(ids, size)
            self._send(request)
            await self._wait(self.wire_time(len(request), len(ids), size) + self.patience)
            return self._replies

    async def ask_each(self, requests: dict[int, bytes], size: int) -> dict[int, Packet]:
        """As `ask`, but leave only the wire's time for each, as most are for absent servos."""
        async with self._turn:
            self._expect(list(requests), size)
            for request in requests.values():
                self._send(request)
                await asyncio.sleep(self.wire_time(len(request), 1, size) + 0.0015)
            await self._wait(self.patience)
            return self._replies

    def _expect(self, ids: Sequence[int], size: int) -> None:
        if len(self._replies) != self._asked:
            self._ids = ()
            self._receive()
        self._buffer.clear()
        self._asked = len(ids)
        self._ids, self._size, self._replies, self._garbled = ids, size, {}, False
        self._to_come = len(ids) * (size + self.codec.reply_overhead)

    def _send(self, request: bytes) -> None:
        if self._failure:
            raise self._failure
        self._echo = request
        try:
            whole = os.write(self._fd, request) == len(request)
        except BlockingIOError:
            whole = False
        except OSError:
            raise _Unplugged(f"{self.path} was unplugged") from None
        if not whole:
            # Commands that have backed up must never go out late.
            with suppress(termios.error):
                termios.tcflush(self._fd, termios.TCOFLUSH)

    async def _wait(self, seconds: float) -> None:
        if not self._is_over():
            self._waiter = self._loop.create_future()
            timer = self._loop.call_later(seconds, self._give_up)
            try:
                await self._waiter
            finally:
                timer.cancel()
        self.damaged += self._garbled or bool(self._buffer)
        self._ids = ()
        if self._failure:
            raise self._failure

    def _is_over(self) -> bool:
        if self._failure or len(self._replies) == len(self._ids):
            return True
        return self._ids[-1] in self._replies or (self._garbled and self._to_come <= 0)

    def _give_up(self) -> None:
        self._receive()
        self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def _receive(self) -> None:
        if self._failure:
            return
        try:
            data = os.read(self._fd, 4096)
            # With no timeout, a serial port gives nothing both when it is idle and when it is gone.
            if not data and not os.isatty(self._fd):
                raise _Unplugged(f"{self.path} was unplugged")
        except BlockingIOError:
            return
        except OSError:
            self._fail(_Unplugged(f"{self.path} was unplugged"))
            return
        if data and self._ids:
            self._take(data)

    def _take(self, data: bytes) -> None:
        buffer, self._to_come = self._buffer, self._to_come - len(data)
        buffer += data
        # Some adapters hear themselves, and a Feetech request would pass for a reply.
        if self._echo and buffer.startswith(self._echo):
            del buffer[: len(self._echo)]
            self._to_come, self._echo = self._to_come + len(self._echo), b""
        if not self._echo.startswith(buffer):
            packets, damaged = self.codec.unpack(buffer, self._size)
            self._garbled |= damaged
            for packet in packets:
                refuses = not packet.data and packet.code & 0x7F
                if packet.id in self._ids and (len(packet.data) == self._size or refuses):
                    self._replies[packet.id] = packet
        if self._is_over():
            self._wake()

    def _fail(self, error: OSError) -> None:
        if not self._failure:
            self._failure = error
            self._loop.remove_reader(self._fd)
            self._wake()
