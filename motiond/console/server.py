"""Serves the pages, and lets through to the daemon only those that have a token from its links."""

import asyncio
import hmac
import secrets
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from aiohttp import WSMsgType, web

from motiond._network import ip_of, tls_context
from motiond.console.bridge import Bridge
from motiond.console.site import Site
from motiond_client._channel import ROLE_KEY, Channel
from motiond_client._credentials import Credentials
from motiond_client._logs import read_log
from motiond_client.errors import MotiondError

_PAGES = Path(__file__).with_name("pages")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    # Trusted types make it an error for a script to turn any text into markup.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_MOST_PAGES, _LARGEST_MESSAGE, _TICKET_LIFE, _MOST_TICKETS = 16, 64_000, 30.0, 100
_REFUSED, _FULL = 4401, 4429
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@asynccontextmanager
async def run_console(
    site: Site, listening: socket.socket, address: str | None, credentials: Credentials
) -> AsyncIterator[None]:
    """Serve a console for the daemon at an address, whether or not that is up."""
    console = _Console(site, address, credentials)
    tls = tls_context(*site.tls) if site.tls else None
    runner = web.AppRunner(console.application(), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        await web.SockSite(runner, listening, ssl_context=tls).start()
        yield
    finally:
        await runner.cleanup()


class _Console:
    def __init__(self, site: Site, address: str | None, credentials: Credentials) -> None:
        self._site, self._address, self._credentials = site, address, credentials
        self._names, self._open = site.all_names(), {"operator": 0, "observer": 0}
        self._tickets: dict[str, tuple[str, float]] = {}
        files = (path for path in _PAGES.rglob("*") if path.suffix in _TYPES)
        self._files = {path.relative_to(_PAGES).as_posix(): path for path in files}
        self._files |= {"": self._files["console.html"], "pendant": self._files["pendant.html"]}

    def application(self) -> web.Application:
        @web.middleware
        async def same_site_only(request: web.Request, handler: _Handler) -> web.StreamResponse:
            self._check_origin(request)
            return await handler(request)

        async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        application = web.Application(middlewares=[same_site_only])
        application.on_response_prepare.append(add_headers)
        application.router.add_get("/link", self._link)
        application.router.add_get("/log/{ticket}", self._log, allow_head=False)
        application.router.add_get("/{file:.*}", self._file)
        return application

    def _check_origin(self, request: web.Request) -> None:
        """Another site can point a name of its own at this address, but cannot own an address."""
        host, name = request.headers.get("Host", "").lower(), ""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
        if not (name in self._names or ip_of(name)):
            raise web.HTTPForbidden(
                text="This console does not go by that name. Use the link that it printed, or "
                "start it with `motiond console --host NAME`."
            )
        # A proxy in front of it may have added the TLS.
        own = {f"https://{host}", f"{self._site.scheme}://{host}"}
        if request.headers.get("Origin", f"https://{host}").lower() not in own:
            raise web.HTTPForbidden(text="Only the console's own pages may use it.")

    async def _file(self, request: web.Request) -> web.Response:
        if (path := self._files.get(request.match_info["file"])) is None:
            raise web.HTTPNotFound
        return web.Response(
            body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8"
        )

    async def _link(self, request: web.Request) -> web.WebSocketResponse:
        """The first message is the token, which is thus in no address and no cookie."""
        page = web.WebSocketResponse(max_msg_size=_LARGEST_MESSAGE, heartbeat=10, compress=False)
        await page.prepare(request)
        role = None
        with suppress(TimeoutError):
            if (first := await page.receive(timeout=5)).type is WSMsgType.TEXT:
                role = self._role_of(first.data)
        if role is None or self._open[role] >= _MOST_PAGES:
            await page.close(code=_FULL if role else _REFUSED)
            return page
        self._open[role] += 1
        channel = self._channel(f"console at {request.remote} #{secrets.token_hex(2)}", role)
        try:
            await Bridge(page, channel, {"Console/Download": self._ticket}).run()
        finally:
            self._open[role] -= 1
            await channel.close()
        return page

    def _role_of(self, token: str) -> str | None:
        given = token.encode(errors="replace")
        known = {"operator": self._site.operator, "observer": self._site.observer}
        roles = [role for role, each in known.items() if hmac.compare_digest(each.encode(), given)]
        return roles[0] if roles else None

    def _channel(self, owner: str, role: str) -> Channel:
        channel = Channel(self._address, self._credentials, owner)
        channel.metadata += ((ROLE_KEY, role),)
        return channel

    async def _ticket(self, request: Any) -> dict[str, str]:
        """Return an address that gives one log once, as a download cannot send the token."""
        if len(self._tickets) >= _MOST_TICKETS:
            del self._tickets[next(iter(self._tickets))]
        ticket = secrets.token_urlsafe(18)
        self._tickets[ticket] = str(request), time.monotonic() + _TICKET_LIFE
        return {"path": f"log/{ticket}"}

    async def _log(self, request: web.Request) -> web.StreamResponse:
        name, expiry = self._tickets.pop(request.match_info["ticket"], ("", 0.0))
        if time.monotonic() > expiry:
            raise web.HTTPForbidden(text="This download has expired. Ask for it again.")
        name = name.encode(errors="replace").decode()
        disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
        response = web.StreamResponse(headers={"Content-Disposition": disposition})
        channel = self._channel("console", "observer")
        try:
            async with aclosing(read_log(channel, name)) as pieces:
                async for data in pieces:
                    await response.prepare(request)
                    await response.write(data)
        except MotiondError as error:
            if not response.prepared:
                raise web.HTTPNotFound(text=str(error)) from None
            # So the browser knows that what it has is not the whole.
            if request.transport:
                request.transport.abort()
        except ConnectionError:
            pass
        finally:
            await asyncio.shield(channel.close())
        return response
