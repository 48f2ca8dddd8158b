"""Finds a robot's actuators on its buses."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from motiond.config.robot import Robot
from motiond.drivers import Driver, PolledDriver, SteppedDriver
from motiond.drivers._lookup import Found, Selector, missing
from motiond_client.errors import NotFound, Unsupported

TIMEOUT, _AGAIN_AFTER = 0.5, 0.05


@asynccontextmanager
async def open_drivers(robot: Robot) -> AsyncIterator[list[SteppedDriver | PolledDriver]]:
    """Take each bus's device. Nothing is sent to any actuator."""
    async with AsyncExitStack() as stack:
        drivers: list[SteppedDriver | PolledDriver] = []
        for config in robot.buses:
            drivers.append(driver := config.driver(config.setup))
            if isinstance(driver, PolledDriver):
                await driver.open()
                stack.push_async_callback(driver.close)
        yield drivers


class Lookup:
    """Remembers the last scan.

    Attributes:
        found: All that answered it, on the buses that can be scanned.
    """

    def __init__(self, robot: Robot, drivers: Sequence[Driver]) -> None:
        self._robot, self.found = robot, list[Found]()
        self._drivers = [driver for driver in drivers if "scan" in driver.actions]
        self._names: dict[tuple[str, str], str] = {}
        self._scanning = asyncio.Lock()

    async def scan(self, timeout: float) -> list[Found]:
        """Ask every bus afresh."""
        if not self._drivers:
            drivers = " and ".join(dict.fromkeys(bus.driver_name for bus in self._robot.buses))
            raise Unsupported(f"{drivers} cannot list what is on a bus")
        async with self._scanning:
            scans = await asyncio.gather(*(driver.scan(timeout) for driver in self._drivers))
        self.found = [
            Found(bus := driver.setup.name, entry, self._names.get((bus, entry.address)))
            for driver, entries in zip(self._drivers, scans, strict=True)
            for entry in entries
        ]
        return self.found

    async def find(self, selector: Selector, timeout: float, rescan: bool = False) -> list[Found]:
        """Return those that are meant, scanning until they are there or the time is up."""
        deadline = time.monotonic() + timeout
        while True:
            if rescan or not self._drivers:
                await self.scan(max(deadline - time.monotonic(), _AGAIN_AFTER))
            try:
                return selector.choose(self.found)
            except NotFound:
                if rescan and time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(_AGAIN_AFTER * rescan)
            rescan = True

    def recognise(self) -> list[str]:
        """Give the config's names to those that were found, and return the names that are left."""
        absent = []
        for driver in self._drivers:
            here = [each for each in self.found if each.bus == driver.setup.name]
            for actuator in driver.setup.actuators:
                address, family = actuator.address, actuator.family or ""
                names, addresses = ([], [address]) if address else ([actuator.name], [])
                try:
                    (one,) = Selector(names=names, addresses=addresses, family=family).choose(here)
                except NotFound:
                    absent.append(actuator.name)
                else:
                    self._names[one.bus, one.entry.address] = actuator.name
        self.found = [
            f._replace(actuator=self._names.get((f.bus, f.entry.address))) for f in self.found
        ]
        return absent

    async def attach(self) -> None:
        """Tell each driver which of its devices are the robot's, and work out the groups."""
        timeout = self._robot.config.lookup_timeout
        deadline = time.monotonic() + timeout
        while self._drivers:
            await self.scan(timeout)
            if not (absent := self.recognise()):
                break
            if time.monotonic() >= deadline:
                raise missing(" or ".join(map(repr, absent[:6])), self.found, actuator=absent[0])
            await asyncio.sleep(_AGAIN_AFTER)
        entries = {each.actuator: each.entry for each in self.found}
        for driver in self._drivers:
            await driver.attach([entries[actuator.name] for actuator in driver.setup.actuators])
        for name, selector in self._robot.config.groups.items():
            if isinstance(selector, Selector):
                chosen = await self.find(selector, timeout)
                if not (joints := self._robot.joints_of([each.actuator for each in chosen])):
                    raise missing(f"a joint for the group {name!r}", chosen)
                self._robot.joints.groups[name] = joints
