"""The task of a bus that runs at its own pace, and swaps the latest values with the tick."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from motiond._arrays import POSITION, Floats
from motiond._state import STAMP
from motiond.drivers import PolledDriver
from motiond.runtime.stats import Histogram
from motiond_client.errors import MotiondError

_log = logging.getLogger("motiond")
_RETRY_AFTER, _WINDOW, _MEASURED_AT_START = 0.25, 500, 40


class BusStats(NamedTuple):
    """See BusStatus in proto/motiond/v1/robot.proto."""

    name: str
    connected: bool
    rate: float
    cycle_p50: float
    cycle_p99: float
    cycles: int
    missing: int
    damaged: int
    reconnections: int
    notes: tuple[str, ...]


class Polled:
    """The port of a polled driver. `reattach` finds its actuators again, once it is open."""

    def __init__(
        self, driver: PolledDriver, timeout: float, reattach: Callable[[], Awaitable[None]]
    ) -> None:
        self.driver, self.interval, self.problem = driver, driver.setup.interval, ""
        self._timeout, self._reattach = timeout, reattach
        self._stamped: Floats = np.full((STAMP + 1, len(driver.setup.actuators)), np.nan)
        self._command: Floats = self._stamped[:STAMP].copy()
        self._heard = self._command[POSITION].copy()
        self._nobody = np.zeros(len(self._heard), dtype=np.bool_)
        self._fed, self._now, self._in_charge = asyncio.Event(), 0.0, False
        self._spans: deque[tuple[float, float]] = deque(maxlen=_WINDOW)
        self._complete: list[float] = []
        self._slow: list[str] = []
        self._forgiven: set[int] = set()
        self.exchanges = self.missing = self.reconnections = 0
        self.cycles = Histogram()

    def read(self, now: float) -> Floats:
        """Return the latest reading of each actuator, with the time that it arrived."""
        self._now, self._heard = now, self._stamped[STAMP].copy()
        return self._stamped

    def write(self, command: Floats) -> None:
        """Replace the command that the next exchange will send."""
        self._command = command
        self._fed.set()

    def take_charge(self) -> None:
        """From now on, an actuator with no command is to be off, and not left as it was found."""
        self._in_charge = True

    def trips(self) -> dict[int, str]:
        """Return those of the driver's `tripped` that no reset has dealt with."""
        found = tuple(self.driver.tripped.items())
        return {index: why for index, why in found if index not in self._forgiven}

    def forgive(self) -> None:
        """Have the next exchange remove them. One that is under way has an older command."""
        self._forgiven = set(self.driver.tripped)

    def stats(self) -> BusStats:
        """Return how it has been doing."""
        began, ended = np.array(self._spans or [(0.0, 0.0)]).T
        rate = len(self._spans) / (time.monotonic() - float(began[0]))
        cycles = np.sort(ended - began)[[len(began) // 2, len(began) * 99 // 100]].tolist()
        counts = self.exchanges, self.missing, self.driver.damaged, self.reconnections
        notes = tuple(filter(None, [self.problem, *self._slow, *self.driver.notes]))
        return BusStats(
            self.driver.setup.name, not self.problem, rate, cycles[0], cycles[1], *counts, notes
        )

    async def run(self) -> None:
        """Exchange with the actuators, each time on a command that has not been sent before."""
        for note in self.driver.notes:
            self._tell(note)
        due = time.monotonic()
        while True:
            await self._fed.wait()
            self._fed.clear()
            if (now := time.monotonic()) < due:
                continue
            due = max(due, now - self.interval / 2) + self.interval
            try:
                await self._exchange(now)
            except OSError as error:
                await self._reconnect(str(error))

    async def _exchange(self, began: float) -> None:
        command = self._command.copy()
        while self._forgiven:
            self.driver.tripped.pop(self._forgiven.pop(), None)
        # This goes by what the tick had heard, as only then was its command made to fit that.
        if self._in_charge and self._now - self._heard.min() <= self._timeout:
            self.driver.hands_off = self._nobody
        else:
            silent, commanded = (
                ~(self._now - self._heard <= self._timeout),
                (command == command).any(axis=0),
            )
            self.driver.hands_off = silent & commanded if self._in_charge else ~commanded
        readings = await self.driver.exchange(command)
        answered, ended = np.isfinite(readings[POSITION]), time.monotonic()
        if missing := len(answered) - int(np.count_nonzero(answered)):
            np.copyto(self._stamped[:STAMP], readings, where=answered)
            self._stamped[STAMP, answered] = ended
        else:
            self._stamped[:STAMP], self._stamped[STAMP] = readings, ended
        self._spans.append((began, ended))
        self.cycles.add(ended - began)
        self.missing += missing
        self.exchanges += 1
        if not missing and len(self._complete) < _MEASURED_AT_START:
            self._complete.append(ended - began)
            if len(self._complete) == _MEASURED_AT_START:
                self._judge(sorted(self._complete)[_MEASURED_AT_START // 2])

    def _judge(self, cycle: float) -> None:
        if cycle > (asked := self.interval or self.driver.setup.period):
            rates = f"so it runs at {1 / cycle:.0f} Hz and not {1 / asked:.0f}"
            self._slow = [
                f"a cycle takes {cycle * 1e3:.1f} ms, {rates}: {self.driver.why_slow(cycle)}"
            ]
            self._tell(self._slow[0])

    async def _reconnect(self, problem: str) -> None:
        self.problem = problem or "the device failed"
        self._tell(f"{self.problem}; trying again")
        while True:
            await self.driver.close()
            await asyncio.sleep(max(_RETRY_AFTER, self._timeout))
            try:
                await self.driver.open()
                await self._reattach()
            except (OSError, MotiondError) as error:
                self.problem = str(error) or self.problem
            else:
                break
        self.problem, self.reconnections = "", self.reconnections + 1
        self._tell("connected again; reset to go on")

    def _tell(self, what: str) -> None:
        _log.warning("bus %s: %s", self.driver.setup.name, what)
