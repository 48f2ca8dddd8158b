"""The console as the daemon's child. It ends when the daemon does."""

import asyncio
import socket

from motiond._link import Link
from motiond.console.server import run_console
from motiond_client._credentials import Credentials


async def _run() -> None:
    messages = Link().messages()
    for site, descriptor, address, token in messages:
        async with run_console(site, socket.socket(fileno=descriptor), address, Credentials(token)):
            await asyncio.to_thread(next, messages, None)


asyncio.run(_run())
