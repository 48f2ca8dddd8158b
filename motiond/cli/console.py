"""`motiond console`, and the console that `motiond serve` starts beside itself."""

import asyncio
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from motiond._network import Endpoint, listening_socket
from motiond.cli.common import Address
from motiond.console.site import Site
from motiond.errors import Invalid
from motiond_client import Unavailable, connect
from motiond_client._credentials import Credentials


def console(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="For a phone, 0.0.0.0:8080. 0 picks a port.")
    ] = "127.0.0.1:0",
    https: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Use the server.crt and server.key in this folder."),
    ] = None,
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that leads here.")
    ] = None,
    address: Address = None,
) -> None:
    """Serve the web console and the phone pendant for a daemon, until Ctrl-C."""
    from motiond.console.server import run_console

    async def run(site: Site, listening: socket.socket) -> None:
        try:
            await (await connect(address)).close()
        except Unavailable as error:
            print(f"motiond: {error}. The pages will wait for it", file=sys.stderr)
        async with run_console(site, listening, address, Credentials.find(None, None)):
            announce(site)
            await asyncio.Event().wait()

    with opened(listen, https, host or ()) as (site, listening):
        if https and not site.tls:
            raise Invalid(f"{https} has no server.crt; name a daemon's folder of credentials")
        asyncio.run(run(site, listening))


@contextmanager
def opened(
    address: str, folder: Path | None, names: Sequence[str] = ()
) -> Iterator[tuple[Site, socket.socket]]:
    """Take a port for a console. It has HTTPS if a daemon's folder has a certificate."""
    from motiond.rpc.credentials import load_credentials

    identity = load_credentials(folder).identity if folder else None
    with listening_socket(at := Endpoint.parse(address), "the console") as listening:
        at = at._replace(port=listening.getsockname()[1])
        tls = (identity.certificate, identity.key) if identity else None
        yield Site(at, (*names, *(identity.hosts if identity else ())), tls), listening


def announce(site: Site) -> None:
    """Print the links. They go to standard output alone, and never into the daemon's log."""
    drawable = sys.stdout.isatty() and sys.stdout.encoding.lower().startswith("utf")
    print(site.announcement(with_code=drawable), flush=True)


async def keep_running(site: Site, listening: socket.socket, address: str, token: str) -> None:
    """Run a console as a child process. If it dies, the next has the same port and links."""
    from motiond.runtime.children import keep_child

    descriptor = listening.fileno()
    setup = site, descriptor, address, token
    await keep_child(
        "motiond.console", "the console", lambda child: child.serve(setup), shared=[descriptor]
    )
