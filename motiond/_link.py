"""The child's end of the socket between the daemon and a helper process of its own."""

import os
import pickle
import signal
import socket
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

LENGTH = struct.Struct("<I")


def framed(message: object) -> bytes:
    """Return a message as it travels."""
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


class Link:
    """Standard input is the socket. The child ends when the daemon does, and by nothing gentler."""

    def __init__(self) -> None:
        # systemd signals every process of a service, and its watchdog does so with SIGABRT.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGABRT):
            signal.signal(number, signal.SIG_IGN)
        self._socket, self._sending = socket.socket(fileno=os.dup(0)), threading.Lock()

    def send(self, message: object) -> bool:
        """Send from any thread, and return whether the daemon is still there."""
        with self._sending, suppress(OSError):
            self._socket.sendall(framed(message))
            return True
        return False

    def messages(self) -> Iterator[Any]:
        """Yield each message until the daemon is gone."""
        with self._socket.makefile("rb") as file, suppress(OSError):
            while len(head := file.read(LENGTH.size)) == LENGTH.size:
                if len(data := file.read(size := LENGTH.unpack(head)[0])) < size:
                    return
                yield pickle.loads(data)
