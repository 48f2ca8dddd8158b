"""Helper processes, for work that could block or crash: the daemon never waits for one."""

import asyncio
import logging
import os
import pickle
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from typing import Any

from motiond._link import LENGTH, framed

_log = logging.getLogger("motiond")
_RESTART_AFTER = 1.0
# Read before the real-time options can pin this thread.
_PROCESSORS = os.sched_getaffinity(0) if sys.platform == "linux" else None


class Child:
    """The daemon's end of a `Link`."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @property
    def backlog(self) -> int:
        """How many bytes it has yet to take."""
        return self._writer.transport.get_write_buffer_size()

    def send(self, message: object) -> None:
        """Queue a message. If the child is gone, `messages` ends."""
        if not self._writer.is_closing():
            self._writer.write(framed(message))

    async def messages(self) -> AsyncIterator[Any]:
        """Yield each message until the child is gone."""
        with suppress(asyncio.IncompleteReadError, OSError):
            while True:
                (size,) = LENGTH.unpack(await self._reader.readexactly(LENGTH.size))
                yield pickle.loads(await self._reader.readexactly(size))

    async def serve(self, setup: object) -> None:
        """Send its first message to a child that never answers, and wait until it is gone."""
        self.send(setup)
        async for _ in self.messages():
            pass


@asynccontextmanager
async def _running(module: str, patience: float, shared: Sequence[int]) -> AsyncIterator[Child]:
    ours, theirs = socket.socketpair()
    with theirs, ExitStack() as unless_started:
        unless_started.enter_context(ours)
        process = await asyncio.to_thread(_start, module, theirs, shared)
        unless_started.pop_all()
    reader, writer = await asyncio.open_connection(sock=ours)
    try:
        yield Child(reader, writer)
    finally:
        writer.close()
        with suppress(subprocess.TimeoutExpired):
            await asyncio.to_thread(process.wait, patience)
        process.kill()


async def keep_child(
    module: str,
    name: str,
    talk: Callable[[Child], Awaitable[None]],
    patience: float = 1.0,
    shared: Sequence[int] = (),
) -> None:
    """Run a module, with some descriptors, and again whenever `talk` has seen it go.

    When this is cancelled, the module has `patience` seconds to finish.
    """
    while True:
        try:
            async with _running(module, patience, shared) as child:
                await talk(child)
            _log.warning("%s died, and is being started again", name)
        except OSError as error:
            _log.warning("%s cannot be started: %s", name, error)
        await asyncio.sleep(_RESTART_AFTER)


def _start(module: str, link: socket.socket, shared: Sequence[int]) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", module]
    process = subprocess.Popen(
        command,
        stdin=link.fileno(),
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        pass_fds=shared,
    )
    if _PROCESSORS:
        with suppress(OSError):
            os.sched_setscheduler(process.pid, os.SCHED_OTHER, os.sched_param(0))
            os.sched_setaffinity(process.pid, _PROCESSORS)
    return process
