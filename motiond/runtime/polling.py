"""The task of a bus that runs at its own pace, and swaps the latest values with the tick."""

import asyncio
import time

import numpy as np

from motiond._arrays import POSITION, Floats
from motiond._state import STAMP
from motiond.drivers import PolledDriver


class Polled:
    """The port of a polled driver."""

    def __init__(self, driver: PolledDriver) -> None:
        self.driver, self.interval = driver, 0.0
        self._stamped: Floats = np.full((STAMP + 1, len(driver.setup.actuators)), np.nan)
        self._command: Floats = self._stamped[:STAMP].copy()
        self._fed = asyncio.Event()
        self.exchanges = 0

    def read(self, now: float) -> Floats:
        """Return the latest reading of each actuator, with the time that it arrived."""
        return self._stamped

    def write(self, command: Floats) -> None:
        """Replace the command that the next exchange will send."""
        self._command = command
        self._fed.set()

    async def run(self) -> None:
        """Exchange with the actuators, each time on a command that has not been sent before."""
        due = time.monotonic()
        while True:
            await self._fed.wait()
            self._fed.clear()
            if (now := time.monotonic()) < due:
                continue
            due = max(due, now - self.interval / 2) + self.interval
            readings = await self.driver.exchange(self._command.copy())
            answered = np.isfinite(readings[POSITION])
            np.copyto(self._stamped[:STAMP], readings, where=answered)
            self._stamped[STAMP, answered] = time.monotonic()
            self.exchanges += 1
