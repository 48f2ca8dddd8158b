"""What the files for deployment say, and a scraper that shares no code with the daemon."""

import asyncio
import json
import os
import re
import socket
import subprocess
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import REPOSITORY
from tests.support.waiting import PATIENCE

DOCKERFILE = (REPOSITORY / "Dockerfile").read_text()


class Manager:
    """Stands where systemd would, and keeps the fields of each notification."""

    def __init__(self, link):
        self.link, self._heard = link, []

    def heard(self):
        try:
            while True:
                lines = self.link.recv(4096, socket.MSG_DONTWAIT).decode().split("\n")
                self._heard.append(dict(line.split("=", 1) for line in lines))
        except BlockingIOError:
            return self._heard

    def values(self, field):
        return [each[field] for each in self.heard() if field in each]


def is_healthy(heartbeat):
    """Run the Dockerfile's own check."""
    command = json.loads(re.search(r"HEALTHCHECK .*\n\s*CMD (.*)", DOCKERFILE)[1])
    environment = os.environ | {"MOTIOND_HEARTBEAT": str(heartbeat)}
    return not subprocess.run(command, env=environment, capture_output=True).returncode


def parsed(page):
    """Return each value by its name, followed by those of its labels."""
    return {
        (sample.name, *sample.labels.values()) if sample.labels else sample.name: sample.value
        for family in text_string_to_metric_families(page)
        for sample in family.samples
    }


def scrape(url, token=None, tls=None):
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    request = urllib.request.Request(url)
    if token:
        request.add_header("Authorization", f"Bearer {token}")
    with urllib.request.build_opener(*handlers).open(request, timeout=60) as response:
        return parsed(response.read().decode())


async def until(condition, pause=0.02):
    async with asyncio.timeout(2 * PATIENCE):
        while not (answer := condition()):
            await asyncio.sleep(pause)
    return answer
