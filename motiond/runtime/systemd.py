"""Tells systemd that the daemon is ready, still ticking, or stopping. See sd_notify(3)."""

import asyncio
import logging
import os
import socket
from dataclasses import dataclass
from typing import Self

from motiond.runtime.liveness import Serving

_log = logging.getLogger("motiond")
_LONGEST_INTERVAL, _PINGS_PER_TIMEOUT, _LONGEST_STATUS = 0.5, 4, 500


@dataclass
class Notifier:
    """The socket of a service manager, and the timeout of its watchdog [s] if that is on."""

    address: str
    watchdog: float | None
    _failed: bool = False

    @classmethod
    def take(cls) -> Self | None:
        """Take them out of the environment, so that no child process can speak for the daemon."""
        address, micros, pid = (
            os.environ.pop(name, "") for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")
        )
        ours = micros.isdecimal() and int(micros) > 0 and pid in ("", str(os.getpid()))
        return cls(address, int(micros) / 1e6 if ours else None) if address else None

    async def report(self, serving: Serving) -> None:
        """Report until cancelled, with the first tick as the sign of readiness."""
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            await asyncio.gather(self._follow(link, serving), self._see_off(link, serving))

    async def _follow(self, link: socket.socket, serving: Serving) -> None:
        interval, told = _LONGEST_INTERVAL, ""
        if self.watchdog:
            interval = min(interval, self.watchdog / _PINGS_PER_TIMEOUT)
        async for _ in serving.beats(interval):
            lines = ["WATCHDOG=1"] if self.watchdog else []
            if (status := _status(serving)) != told and not serving.stop.is_set():
                lines += [f"STATUS={status}"] if told else ["READY=1", f"STATUS={status}"]
            # What could not be sent is sent again after the next beat.
            if lines and self._send(link, *lines):
                told = status

    async def _see_off(self, link: socket.socket, serving: Serving) -> None:
        await serving.stop.wait()
        self._send(link, "STOPPING=1", "STATUS=shutting down")

    def _send(self, link: socket.socket, *lines: str) -> bool:
        address = f"\0{self.address[1:]}" if self.address.startswith("@") else self.address
        try:
            link.sendto("\n".join(lines).encode(errors="replace"), address)
        except OSError as error:
            if not self._failed:
                _log.warning("cannot notify $NOTIFY_SOCKET, %s: %s", self.address, error)
            self._failed = True
            return False
        return True


def _status(serving: Serving) -> str:
    state = "filtering a joystick"
    if serving.daemon:
        status = serving.daemon.loop.latest.status
        state = f"{status.state}: {status.cause}" if status.cause else status.state
    # A line break would begin another of the protocol's fields.
    return " ".join(f"{serving.robot.name} on {serving.address}, {state}".split())[:_LONGEST_STATUS]
