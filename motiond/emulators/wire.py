"""The pseudo-terminal: its pace, its faults, and the commands that cause those."""

import fcntl
import os
import select
import struct
import time
import tty
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import NamedTuple, Protocol

from motiond.errors import Invalid

_TCGETS2, _TERMIOS2 = 0x802C542A, struct.Struct("4I20s2I")
_OVERSLEEP = 0.0002
COMMANDS = (
    "mute ID, unmute ID, turn ID RADIANS, error ID CODE, reboot ID, show ID, damage SHARE, "
    "drop SHARE, split SHARE, echo on, echo off, unplug, plug"
)


class Unit(Protocol):
    """One emulated actuator. While `mute`, it neither hears nor answers."""

    mute: bool
    error: int

    def turn(self, radians: float) -> None:
        """Move it by hand."""

    def reboot(self) -> None:
        """Cut its power for a moment."""

    def state(self) -> dict[str, float]:
        """Return what a test may want to know."""


class Answer(NamedTuple):
    """Replies, and how long they and their requests take on the wire [s]."""

    replies: list[bytes]
    seconds: float


class Bus(ABC):
    """What is on the far side of the wire."""

    @property
    @abstractmethod
    def units(self) -> Mapping[int, Unit]:
        """The actuators by ID."""

    @abstractmethod
    def hear(self, data: bytes, baud: int) -> Answer:
        """Take bytes that were sent at some rate."""

    def damaged(self, reply: bytes, random: Random) -> bytes:
        """Return a reply with one bit wrong."""
        wrong = bytearray(reply)
        wrong[random.randrange(len(wrong))] ^= 1 << random.randrange(8)
        return bytes(wrong)


class Wire:
    """A bus on a pseudo-terminal.

    Attributes:
        path: What to open. With a `link`, it stays the same through an unplug.
        damage, drop: The shares of replies that are damaged, and that are lost.
        split: The share of answers that come in two pieces, a millisecond apart.
        latency: What an adapter adds before each answer [s].
        echo: Whether the adapter hears itself.
        heard: How many bytes have come.
    """

    def __init__(self, bus: Bus, link: Path | None = None, seed: int = 0) -> None:
        self.bus, self._link, self._random = bus, link, Random(seed)
        self.damage, self.latency, self.echo, self.heard = 0.0, 0.0, False, 0
        self.drop = self.split = 0.0
        self._ends: tuple[int, ...] = ()
        self.plug()

    def plug(self) -> None:
        """Appear."""
        self.unplug()
        if self._link and os.path.lexists(self._link):
            raise Invalid(f"{self._link} already exists; name another link, or remove it")
        self._ends = master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self.path = str(self._link or os.ttyname(slave))
        if self._link:
            try:
                self._link.symlink_to(os.ttyname(slave))
            except OSError as error:
                raise Invalid(f"{self._link} cannot be made: {error.strerror}") from None

    def unplug(self) -> None:
        """Vanish."""
        if self._link and self._ends:
            self._link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def serve(self, until: int | None) -> None:
        """Answer requests, until there is something to read from another descriptor."""
        others = [] if until is None else [until]
        while (ready := select.select([*self._ends[:1], *others], [], [])[0]) != others:
            self._answer(self._ends[0])
            if until in ready:
                return

    def obey(self, line: str) -> str:
        """Carry out one of `COMMANDS`, and return what to say to it."""
        try:
            match line.split():
                case ["mute" | "unmute" as verb, id]:
                    self.bus.units[int(id)].mute = verb == "mute"
                case ["turn", id, radians] if abs(float(radians)) < 1e3:
                    self.bus.units[int(id)].turn(float(radians))
                case ["error", id, code]:
                    self.bus.units[int(id)].error = int(code, 0) & 0xFF
                case ["reboot", id]:
                    self.bus.units[int(id)].reboot()
                case ["show", id]:
                    return " ".join(
                        f"{k}={v:.6g}" for k, v in self.bus.units[int(id)].state().items()
                    )
                case ["damage" | "drop" | "split" as fault, share] if 0 <= float(share) <= 1:
                    setattr(self, fault, float(share))
                case ["echo", "on" | "off" as word]:
                    self.echo = word == "on"
                case ["unplug"]:
                    self.unplug()
                case ["plug"]:
                    self.plug()
                    return f"emulating on {self.path}"
                case _:
                    raise ValueError
        except (KeyError, ValueError):
            return f"give one of: {COMMANDS}; the IDs are {', '.join(map(str, self.bus.units))}"
        return "ok"

    def _answer(self, master: int) -> None:
        began, data = time.monotonic(), os.read(master, 4096)
        baud = _TERMIOS2.unpack(fcntl.ioctl(master, _TCGETS2, bytes(_TERMIOS2.size)))[-1]
        self.heard += len(data)
        replies, seconds = self.bus.hear(data, baud)
        sent = (data if self.echo else b"") + b"".join(
            self.bus.damaged(each, self._random) if self._random.random() < self.damage else each
            for each in replies
            if self._random.random() >= self.drop
        )
        due = began + seconds + self.latency * bool(sent)
        time.sleep(max(due - time.monotonic() - _OVERSLEEP, 0))
        while time.monotonic() < due:
            pass
        with suppress(BlockingIOError):
            if len(sent) > 1 and self._random.random() < self.split:
                sent = sent[os.write(master, sent[: self._random.randrange(1, len(sent))]) :]
                time.sleep(0.001)
            os.write(master, sent)
