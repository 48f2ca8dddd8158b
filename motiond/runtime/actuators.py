"""Settings, info and further readings: all that is asked of actuators outside the tick."""

import asyncio
import math
from collections import Counter
from collections.abc import (
    AsyncIterator,
    Awaitable,
    Callable,
    Collection,
    Iterator,
    Mapping,
    Sequence,
)
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from motiond._names import require_distinct, suggest
from motiond._state import STAMP
from motiond.config.robot import Robot
from motiond.drivers import Driver
from motiond.drivers._settings import LABELS, LOOPS, REDEFINING, Values, covers
from motiond.errors import Invalid
from motiond.runtime import messages as m
from motiond.runtime.bus import Bus
from motiond.runtime.loop import ControlLoop
from motiond_client.errors import NoAcknowledgement, OutOfLimits, Unsupported

_Result = TypeVar("_Result")
_REBOOT_PATIENCE, _AT_A_LIMIT = 10.0, 0.02


class Patience(NamedTuple):
    """How often to ask an actuator, and how long to wait each time [s]."""

    attempts: int = 5
    timeout: float = 0.5


class Handle(NamedTuple):
    """One actuator."""

    name: str
    driver: Driver
    number: int
    driver_name: str

    def require(self, has: bool, what: str) -> None:
        """Refuse by name what its driver does not declare."""
        if not has:
            problem = f"{self.name!r} is on the driver {self.driver_name}, which has no {what}"
            raise Unsupported(f"{problem}; leave that out", actuator=self.name, feature=what)

    async def ask(self, call: Callable[[int], Awaitable[_Result]], patience: Patience) -> _Result:
        """Make a call until it is acknowledged."""
        clock = asyncio.get_running_loop().time
        for _ in range(patience.attempts):
            deadline = clock() + patience.timeout
            try:
                async with asyncio.timeout_at(deadline):
                    return await call(self.number)
            except OSError:
                await asyncio.sleep(deadline - clock())
        raise NoAcknowledgement(
            f"{self.name!r} has not answered {patience.attempts} tries of {patience.timeout:g} s; "
            "check its power and cable, and try again",
            actuator=self.name,
        )

    async def write(self, values: Values, patience: Patience) -> None:
        """Send settings."""
        await self.ask(partial(self.driver.write_settings, values=values), patience)


def handles_of(robot: Robot, drivers: Sequence[Driver]) -> dict[str, Handle]:
    """Return every actuator by its name in the config."""
    return {
        actuator.name: Handle(actuator.name, driver, index, config.driver_name)
        for config, driver in zip(robot.buses, drivers, strict=True)
        for index, actuator in enumerate(driver.setup.actuators)
    }


class Actuators:
    """Checks all of a request before it sends any of it."""

    def __init__(self, robot: Robot, buses: Sequence[Bus], loop: ControlLoop) -> None:
        self._robot, self._loop = robot, loop
        self._handles = handles_of(robot, [bus.driver for bus in buses])
        self._bus_of = {bus.driver: bus for bus in buses}
        self._wanted, self._writing = Counter[str](), asyncio.Lock()
        self._told = {name: dict(robot.settings.get(name, {})) for name in self._handles}

    def choose(self, names: Sequence[str]) -> list[Handle]:
        """Return the actuators that some names of actuators, joints or groups mean; or all."""
        require_distinct(names)
        robot, chosen = self._robot, list[str]()
        for name in names or self._handles:
            if name in self._handles:
                chosen.append(name)
            elif name in robot.joints.names or name in robot.joints.groups:
                chosen += robot.actuators_of(robot.joints.spelled_out([name]))
            else:
                advice = suggest(name, [*self._handles, *robot.joints.groups])
                raise Invalid(f"there is no actuator {name[:80]!r}; {advice}", actuator=name[:80])
        return [self._handles[name] for name in dict.fromkeys(chosen)]

    async def settings(self, handles: Sequence[Handle], patience: Patience) -> dict[str, Values]:
        """Return what each has now. One with no settings has none."""
        able = [each for each in handles if each.driver.settings]
        found = await _each(able, lambda each: each.ask(each.driver.read_settings, patience))
        return {each.name: found.get(each.name, {}) for each in handles}

    async def info(self, handles: Sequence[Handle], patience: Patience) -> dict[str, Values]:
        """Return what each says about itself."""
        for each in handles:
            each.require("info" in each.driver.actions, "info")
        return await _each(handles, lambda each: each.ask(each.driver.read_info, patience))

    async def write(self, settings: Mapping[str, Values], patience: Patience) -> None:
        """Send each actuator its settings."""

        async def send(each: Handle) -> None:
            await each.write(settings[each.name], patience)
            self._told[each.name] |= settings[each.name]

        handles = [self._handles[name] for name, values in settings.items() if values]
        for each in handles:
            for key in settings[each.name]:
                each.require(covers(each.driver.settings, key), f"setting {key}")
            try:
                each.driver.check_settings(settings[each.name])
            except Invalid as error:
                raise Invalid(f"for {each.name!r}, {error}", actuator=each.name) from None
        async with self._writing:
            present = await self.settings(handles, patience)
            changed = {
                key
                for name, now in present.items()
                for key, value in settings[name].items()
                if now.get(key) != value
            }
            for name, now in present.items():
                _require_in_order(name, now | settings[name])
                if self._loop.latest.status.powered:
                    self._require_inside(name, now | settings[name], settings[name])
            redefining = next((key for key in REDEFINING if key in changed), None)
            moves = not all(covers(LABELS, key) for key in changed)
            async with self._allowed(redefining, moves):
                await _each(handles, send)

    def require_inside(self) -> None:
        """Refuse to switch on an actuator that its own limits would pull somewhere else."""
        for name, values in self._told.items():
            self._require_inside(name, values, values)

    def _require_inside(self, name: str, values: Values, keys: Collection[str]) -> None:
        here = self.readings(self._handles[name], ["position"]).get("position", math.nan)
        for end, sign in (("min", 1), ("max", -1)):
            limited = values.get(f"position.{end}_limit_strategy") != "disabled"
            for key in (f"position.{end}_target", *[f"position.{end}_limit"] * limited):
                if key in keys and (values[key] - here) * sign > _AT_A_LIMIT:
                    raise OutOfLimits(
                        f"{name!r} is at {here:.4g} in its own units, and a {key} of "
                        f"{values[key]:g} would make it jump; change that, or move it inside first",
                        actuator=name,
                        value=here,
                        limit=values[key],
                    )

    async def save(self, handles: Sequence[Handle], patience: Patience) -> None:
        """Have each keep its settings through a loss of power."""
        for each in handles:
            each.require("save" in each.driver.actions, "save")
        await _each(handles, lambda each: each.ask(each.driver.save, patience))

    async def reboot(self, handles: Sequence[Handle], patience: Patience) -> None:
        """Restart each, wait until it is back, and send it the config's settings again."""
        waiting = Patience(round(_REBOOT_PATIENCE / 0.1), 0.1)

        async def restart(each: Handle) -> None:
            await each.ask(each.driver.reboot, patience)
            if each.driver.settings:
                await each.ask(each.driver.read_settings, waiting)
            self._told[each.name] = dict(self._robot.settings.get(each.name, {}))
            if values := self._told[each.name]:
                await each.write(values, patience)

        for each in handles:
            each.require("reboot" in each.driver.actions, "reboot")
        async with self._writing, self._allowed("a reboot", moves=True):
            await _each(handles, restart)

    def disabled(self, what: str) -> AbstractAsyncContextManager[None]:
        """Keep the robot disabled while something is changed, or refuse if it is not."""
        return self._allowed(what, moves=False)

    @contextmanager
    def wanting(self, names: Collection[str]) -> Iterator[None]:
        """Have the drivers fetch these readings meanwhile."""
        self._want(self._wanted + Counter(names))
        try:
            yield
        finally:
            self._want(self._wanted - Counter(names))

    def readings(self, each: Handle, names: Collection[str]) -> Values:
        """Return those of these readings that an actuator has."""
        driver, latest = each.driver, self._bus_of[each.driver].readings[:, each.number].tolist()
        values = dict(zip(LOOPS, latest, strict=False))
        age = self._loop.latest.time - (stamp := latest[STAMP])
        if math.isnan(latest[0]) or age > self._robot.feedback_timeout:
            return {}
        values["receive_time"] = stamp
        if "orientation" in names and driver.has_imus:
            values["orientation"] = driver.orientation(each.number)
        if more := driver.readings.intersection(names).difference(values):
            values |= {k: v for k, v in driver.read_more(each.number, more).items() if k in more}
        return {name: values[name] for name in names if name in values}

    def _want(self, wanted: Counter[str]) -> None:
        self._wanted = wanted
        for driver in self._bus_of:
            driver.wanted = driver.readings.intersection(wanted)

    @asynccontextmanager
    async def _allowed(self, redefining: str | None, moves: bool) -> AsyncIterator[None]:
        """Refuse what the robot's state forbids, and keep it disabled while `redefining`."""
        if moves and (status := self._loop.latest.status).cause and status.powered:
            cause = status.cause
            raise type(cause)(f"{cause}; or disable the robot, to change this", **cause.details)
        if redefining is None:
            yield
            return
        began = self._loop.ask(m.Service(redefining))
        try:
            await began
            yield
            # By then, no reading from before the change counts as fresh.
            await asyncio.sleep(self._robot.feedback_timeout)
        finally:
            self._loop.submit(m.Service(None))


async def _each(
    handles: Sequence[Handle], call: Callable[[Handle], Awaitable[_Result]]
) -> dict[str, _Result]:
    """Ask all at once. If some fail, the error says how many did not."""
    answers = await asyncio.gather(*map(call, handles), return_exceptions=True)
    results = {
        each.name: answer
        for each, answer in zip(handles, answers, strict=True)
        if not isinstance(answer, BaseException)
    }
    for answer in answers:
        if isinstance(answer, NoAcknowledgement) and len(handles) > 1:
            others = f"{len(results)} of the {len(handles)} answered"
            raise NoAcknowledgement(f"{answer}. {others}", **answer.details)
        if isinstance(answer, BaseException):
            raise answer
    return results


def _require_in_order(name: str, values: Values) -> None:
    for key, low in values.items():
        other = key.replace(".min_", ".max_")
        if other != key and isinstance(low, float) and low > (high := values.get(other, low)):
            raise Invalid(f"{name!r} would have {key} {low:g} above {other} {high:g}; set both")
