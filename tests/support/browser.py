"""Consoles, and a real browser to open them in."""

import os
import re
import shutil
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass

from tests.support.processes import Server, daemon
from tests.support.tools import lacking

PHONE = {"viewport": {"width": 390, "height": 760}, "has_touch": True, "is_mobile": True}
DESKTOP = {"viewport": {"width": 1440, "height": 900}}


@dataclass
class Console:
    server: Server
    root: str
    operator: str
    observer: str

    @property
    def address(self):
        return self.server.address

    def link(self, page="", token=None):
        return f"{self.root}/{page}#token={token or self.operator}"


def links_of(process):
    """Return the root and the two tokens that a console prints."""
    (root, operator), (_, observer) = (
        re.search(r"(https?://\S+)/#token=(\S+)", process.stdout.readline()).groups() for _ in "12"
    )
    return root, operator, observer


@contextmanager
def console(*arguments, **options):
    with daemon(*arguments, "--console", "127.0.0.1:0", **options) as server:
        yield Console(server, *links_of(server.process))


def chromium():
    names = os.environ.get("MOTIOND_TEST_BROWSER") or "chromium", "chromium-browser"
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        lacking("there is no chromium on the PATH; install it, or set MOTIOND_TEST_BROWSER")
    return path


@asynccontextmanager
async def launched():
    from playwright.async_api import async_playwright

    path = chromium()
    # It is to find no host but this one.
    flags = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=flags)
        try:
            yield browser
        finally:
            await browser.close()
