"""What the daemon counts on in any driver, as a check that its author can run."""

import asyncio
import math
import time

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond.drivers._base import BusSetup, PolledDriver, SteppedDriver
from motiond.drivers._lookup import Found, Selector
from motiond.drivers._settings import ALL_READINGS, ALL_SETTINGS, Settings, covers, nested
from motiond_client.errors import MotiondError

_STEP, _NEAR, _PATIENCE, _LONGEST_EXCHANGE = 0.1, 0.3, 10.0, 2.0
_ACTIONS = frozenset({"scan", "info", "save", "reboot"})


class Nonconforming(MotiondError):
    """A driver broke a rule."""


async def check_driver(
    kind: type[SteppedDriver] | type[PolledDriver], setup: BusSetup
) -> list[str]:
    """Move each actuator a little way and back, twice opened. Return the rules that held."""
    kept: dict[str, None] = {}
    driver = kind(setup)
    for _ in range(1 + isinstance(driver, PolledDriver)):
        trial = _Trial(driver, kept)
        try:
            if isinstance(driver, PolledDriver):
                await driver.open()
            await trial.run()
        finally:
            if isinstance(driver, PolledDriver):
                await driver.close()
    return list(kept)


class _Trial:
    def __init__(self, driver: SteppedDriver | PolledDriver, kept: dict[str, None]) -> None:
        self._driver, self._kept, self._count = driver, kept, len(driver.setup.actuators)
        self._off, self._now = np.full((3, self._count), np.nan), time.monotonic()
        ends = np.array([driver.setup._mechanism.reach(index) for index in range(self._count)]).T
        self._upper, self._step = ends[1], np.minimum(_STEP, (ends[1] - ends[0]) / 4)
        self._near = self._step * _NEAR

    def _require(self, holds: object, rule: str) -> None:
        if not holds:
            raise Nonconforming(f"{type(self._driver).__name__} breaks the rule that {rule}")
        self._kept[rule] = None

    async def run(self) -> None:
        driver = self._driver
        known = all(covers(ALL_SETTINGS, key) for key in driver.settings)
        known &= driver.readings <= set(ALL_READINGS) and driver.actions <= _ACTIONS
        self._require(known, "it declares only settings, readings and actions that exist")
        if "scan" in driver.actions:
            await self._find()
        start = await self._settle(self._off, None, "every actuator is read while it is off")
        way = np.where(start + self._step < self._upper, self._step, -self._step)
        await self._stay(self._off, start, "nothing moves while it is off")
        await self._stay(self._towards(start), start, "switching on moves nothing")
        for share in np.linspace(0, 1, 20):
            await self._swap(self._towards(start + way * share))
        await self._settle(self._towards(start + way), start + way, "actuators follow positions")
        await self._ask_about_each()
        await self._settle(self._towards(start), start, "actuators follow positions")
        await self._stay(self._towards(start), start, "actuators follow positions")
        await self._stay(self._off, start, "nothing moves while it is off")
        self._require(not driver.alarms, "sound actuators raise no alarm")

    async def _find(self) -> None:
        found = [Found("", entry) for entry in await self._driver.scan(0.1)]
        self._require(
            len({each.entry.address for each in found}) == len(found), "addresses are unique"
        )
        chosen = [Selector.of(each).choose(found)[0].entry for each in self._driver.setup.actuators]
        await self._driver.attach(chosen)

    async def _ask_about_each(self) -> None:
        driver = self._driver
        for index in range(self._count):
            more = driver.read_more(index, driver.readings)
            self._require(
                more.keys() <= set(ALL_READINGS), "readings have the names of ActuatorReadings"
            )
            if "info" in driver.actions:
                self._require(await driver.read_info(index), "what it declares works")
            if driver.settings:
                values = await driver.read_settings(index)
                Settings.model_validate(nested(values))
                self._require(
                    all(covers(driver.settings, key) for key in values), "it declares its settings"
                )
                await driver.write_settings(index, values)
                self._require(
                    await driver.read_settings(index) == values, "settings read as written"
                )

    def _towards(self, positions: Floats) -> Floats:
        command = self._off.copy()
        command[POSITION], command[VELOCITY] = positions, 0
        return command

    async def _swap(self, command: Floats) -> Floats:
        driver, period = self._driver, self._driver.setup.interval or self._driver.setup.period
        self._now += period
        if isinstance(driver, SteppedDriver):
            readings = driver.read(self._now).copy()
            driver.write(command.copy())
        else:
            done, _ = await asyncio.wait(
                [asyncio.ensure_future(driver.exchange(command.copy()))], timeout=_LONGEST_EXCHANGE
            )
            self._require(done, "an exchange has a deadline")
            readings = done.pop().result()
            await asyncio.sleep(period)
        self._require(np.shape(readings) == command.shape, "readings have a command's shape")
        self._require(not np.isinf(readings).any(), "what is not known is NaN")
        positions: Floats = readings[POSITION].copy()
        return positions

    async def _settle(self, command: Floats, target: Floats | None, rule: str) -> Floats:
        deadline, there = self._now + _PATIENCE, False
        while not there and self._now < deadline:
            seen = await self._swap(command)
            there = bool(
                (np.abs(seen - (seen if target is None else target)) < self._near / 3).all()
            )
        self._require(there, rule)
        return seen

    async def _stay(self, command: Floats, place: Floats, rule: str) -> None:
        for _ in range(math.ceil(0.2 / self._driver.setup.period)):
            self._require(not (np.abs(await self._swap(command) - place) > self._near).any(), rule)
