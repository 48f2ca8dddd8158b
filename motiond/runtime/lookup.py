"""Finds a robot's actuators on its buses."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import chain, repeat

from motiond.config.robot import Robot
from motiond.drivers import Driver, PolledDriver, SteppedDriver
from motiond.drivers._lookup import Entry, Found, Selector, missing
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
        is_complete: Whether that looked for more than the robot's own actuators.
    """

    def __init__(self, robot: Robot, drivers: Sequence[Driver]) -> None:
        self._robot, self.is_complete = robot, False
        self._scans: dict[Driver, Sequence[Entry]] = {}
        self._drivers = [driver for driver in drivers if "scan" in driver.actions]
        self._names: dict[tuple[str, str], str] = {}
        self._scanning = asyncio.Lock()

    async def scan(self, timeout: float) -> list[Found]:
        """Ask every bus afresh."""
        if not self._drivers:
            drivers = " and ".join(dict.fromkeys(bus.driver_name for bus in self._robot.buses))
            raise Unsupported(f"{drivers} cannot list what is on a bus")
        await self._scan(self._drivers, max(timeout, _AGAIN_AFTER))
        return self.found

    async def find(self, selector: Selector, timeout: float, rescan: bool = False) -> list[Found]:
        """Return those that are meant, scanning until they are there or the time is up."""
        deadline = time.monotonic() + timeout
        while True:
            if rescan or not self._drivers:
                await self.scan(deadline - time.monotonic())
            try:
                return selector.choose(self.found)
            except NotFound:
                if rescan and time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(_AGAIN_AFTER * rescan)
            rescan = True

    def recognise(self, drivers: Sequence[Driver] | None = None) -> list[str]:
        """Give the config's names to those that were found, and return the names that are left."""
        absent = []
        for driver in self._drivers if drivers is None else drivers:
            here = [each for each in self.found if each.bus == driver.setup.name]
            for actuator in driver.setup.actuators:
                try:
                    (one,) = Selector.of(actuator).choose(here)
                except NotFound:
                    absent.append(actuator.name)
                else:
                    self._names[one.bus, one.entry.address] = actuator.name
        return absent

    async def attach(self) -> None:
        """Tell each driver which of its devices are the robot's, and work out the groups."""
        config = self._robot.config
        deadline = time.monotonic() + config.lookup_timeout
        # With no time to wait, a driver asks only for the robot's own, which are as a rule there.
        for patience in chain([0.0], repeat(min(TIMEOUT, config.lookup_timeout))):
            try:
                await self._attach(self._drivers, patience)
                break
            except NotFound:
                if patience and time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(_AGAIN_AFTER)
        for name, selector in config.groups.items():
            if isinstance(selector, Selector):
                try:
                    chosen = await self.find(selector, config.lookup_timeout)
                except NotFound as error:
                    where = f"{self._robot.path}: groups.{name}"
                    raise NotFound(f"{where}: {error}", **error.details) from None
                if not (joints := self._robot.joints_of([each.actuator for each in chosen])):
                    raise missing(f"a joint for the group {name!r}", chosen)
                self._robot.joints.groups[name] = joints

    async def reattach(self, driver: Driver) -> None:
        """Do that again for one driver, which has been opened anew."""
        await self._attach([driver] if driver in self._drivers else [], 0.0)

    async def _attach(self, drivers: Sequence[Driver], timeout: float) -> None:
        await self._scan(drivers, timeout)
        if absent := self.recognise(drivers):
            names = [*map(repr, absent[:8]), *[f"{len(absent) - 8} more"] * (len(absent) > 8)]
            raise missing(" or ".join(names), self.found, actuator=absent[0])
        entries = {each.actuator: each.entry for each in self.found}
        for driver in drivers:
            await driver.attach([entries[actuator.name] for actuator in driver.setup.actuators])

    async def _scan(self, drivers: Sequence[Driver], timeout: float) -> None:
        async def scan(driver: Driver) -> Sequence[Entry]:
            try:
                return await driver.scan(timeout)
            except OSError:
                return ()

        async with self._scanning:
            self._scans |= zip(drivers, await asyncio.gather(*map(scan, drivers)), strict=True)
        self.is_complete = timeout > 0

    @property
    def found(self) -> list[Found]:
        """All that answered the last scan, on the buses that can be scanned."""
        return [
            Found(bus := driver.setup.name, entry, self._names.get((bus, entry.address)))
            for driver, entries in self._scans.items()
            for entry in entries
        ]
