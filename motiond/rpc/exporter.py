"""Answers Prometheus from the counts that the daemon last sent. Run as the daemon's child."""

import asyncio
import math
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from motiond._link import Link
from motiond._network import tls_context
from motiond.recorder.folder import listed
from motiond.rpc.credentials import Credentials
from motiond.rpc.exposition import CONTENT_TYPE, Sample, render

_STALE_AFTER, _MEASURE_EVERY = 3.0, 2.0


class Exporter:
    """The page of one daemon.

    Attributes:
        latest: When its loop last sent samples, and those.
    """

    def __init__(self, credentials: Credentials, pid: int) -> None:
        self._tokens, self._process = credentials.tokens, Path(f"/proc/{pid}")
        self.latest: tuple[float, list[Sample]] = -math.inf, []
        self._of_folder: list[Sample] = []

    async def scrape(self, request: web.Request) -> web.Response:
        """Fail sooner than show old figures, so that Prometheus's own `up` follows the loop."""
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if self._tokens and not (
            scheme.lower() == "bearer" and self._tokens.role_of(token.strip())
        ):
            raise web.HTTPUnauthorized(
                text="Send an observer's token, as `Authorization: Bearer TOKEN`.\n",
                headers={"WWW-Authenticate": "Bearer"},
            )
        sent, samples = self.latest
        if time.monotonic() - sent > _STALE_AFTER:
            raise web.HTTPServiceUnavailable(text="The control loop is not ticking.\n")
        page = render([*samples, *self._of_folder, *self._of_process()])
        return web.Response(
            body=page.encode(errors="replace"), headers={"Content-Type": CONTENT_TYPE}
        )

    def measure(self, folder: Path) -> None:
        """Follow the size of the logs for ever, in a thread that a hung disk may keep."""
        while True:
            with suppress(OSError):
                size = sum(each.size for each in listed(folder))
                self._of_folder = [("motiond_log_folder_size_bytes", {}, size)]
            time.sleep(_MEASURE_EVERY)

    def _of_process(self) -> Iterator[Sample]:
        with suppress(OSError):
            # From the third field on, as proc(5) numbers them.
            fields = (self._process / "stat").read_bytes().rpartition(b")")[2].split()
            user, system, pages = (int(fields[number - 3]) for number in (14, 15, 24))
            yield "process_cpu_seconds_total", {}, (user + system) / os.sysconf("SC_CLK_TCK")
            yield "process_resident_memory_bytes", {}, pages * os.sysconf("SC_PAGE_SIZE")
            yield "process_open_fds", {}, len(os.listdir(self._process / "fd"))


async def _serve(link: Link) -> None:
    messages = link.messages()
    if (setup := next(messages, None)) is None:
        return
    descriptor, credentials, pid, folder = setup
    exporter, application = Exporter(credentials, pid), web.Application()
    threading.Thread(target=exporter.measure, args=[folder], daemon=True).start()

    def follow() -> None:
        for exporter.latest in messages:
            pass

    own = credentials.identity
    tls = tls_context(own.certificate, own.key, credentials.clients) if own else None
    application.router.add_get("/metrics", exporter.scrape)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        # Until there is something to show, scrapers wait in the socket's queue.
        exporter.latest = next(messages, exporter.latest)
        await web.SockSite(runner, socket.socket(fileno=descriptor), ssl_context=tls).start()
        await asyncio.to_thread(follow)
    finally:
        await runner.cleanup()


if __name__ == "__main__":
    os.nice(10)
    asyncio.run(_serve(Link()))
