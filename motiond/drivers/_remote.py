"""The joints of another motiond, as a bus."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack, aclosing, suppress

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._settings import File, Section
from motiond.drivers._base import BusSetup, PolledDriver
from motiond.drivers._lookup import Entry
from motiond.drivers._power import Power
from motiond_client import CommandStream, Feedback, MotiondError, Robot, State, connect
from motiond_client.errors import Forbidden, NotEnabled, Unavailable

_PATIENCE, _OLDEST, _RETRY_AFTER, _LONGEST_CALL = 0.05, 0.1, 0.2, 1.0


class RemoteOptions(Section):
    """Where the other daemon listens, and a folder with an operator's credentials for it."""

    address: str
    credentials: File | None = None


class RemoteDriver(PolledDriver):
    """A client that watches the other daemon, and streams to it while this one is enabled.

    If the link is lost, its stream expires there and its readings grow old here, so both stop.
    """

    Options, holds_without_daemon, usual_rate = RemoteOptions, True, 100.0
    actions = frozenset({"scan"})

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        assert isinstance(setup.options, RemoteOptions)
        self._address, self._credentials = setup.options.address, setup.options.credentials
        self._power = Power(len(setup.actuators), self.tripped)
        self._disabled = f"was disabled at {self._address}; reset to enable it again"
        self._stack, self._streaming = AsyncExitStack(), AsyncExitStack()
        self._robot: Robot | None = None
        self._stream: CommandStream | None = None
        self._latest: Feedback | None = None
        self._news, self._quiet_until, self._parked = asyncio.Event(), 0.0, b""

    async def open(self) -> None:
        connection = connect(self._address, credentials=self._credentials, timeout=2)
        self._robot = await self._stack.enter_async_context(connection)
        self._stack.push_async_callback(self._let_go)
        if self._robot.role != "operator":
            await self.close()
            raise Forbidden(
                f"this is only an observer of {self._address}; give an operator's credentials"
            )

    async def close(self) -> None:
        self._robot = self._latest = None
        await self._stack.aclose()

    async def scan(self, timeout: float) -> Sequence[Entry]:
        if not (robot := self._robot):
            return []
        own = {each.address or each.name: each.family for each in self.setup.actuators}
        return [Entry(name, name, own.get(name) or robot.name, "joint") for name in robot.joints]

    async def attach(self, entries: Sequence[Entry]) -> None:
        assert self._robot
        self._view = view = self._robot.view([entry.address for entry in entries])
        self._watching = asyncio.create_task(self._watch())
        self._stack.callback(self._watching.cancel)
        mechanism, limits, self.notes[:] = self.setup._mechanism, view.limits, []
        for index, speed in enumerate(mechanism.actuator_limits()[0] * 0.999):
            low, high = mechanism.reach(index) + np.array([1e-3, -1e-3])
            if (
                low < limits.lower[index]
                or high > limits.upper[index]
                or speed > limits.velocity[index]
            ):
                problem = (
                    f"{self.setup.actuators[index].name!r} has narrower limits at {self._address}"
                )
                self.notes.append(f"{problem}, which hold there; give it the same here")

    async def exchange(self, command: Floats) -> Floats:
        if self._watching.done():
            raise self._lost()
        try:
            async with asyncio.timeout(_LONGEST_CALL):
                await self._command(command)
        except (Unavailable, TimeoutError):
            raise self._lost() from None
        except MotiondError as error:
            await self._let_go()
            self._parked, self._quiet_until = command.tobytes(), time.monotonic() + _RETRY_AFTER
            if isinstance(error, NotEnabled):
                for index in range(len(self._view.joints)):
                    self._power.found(index, False, self._disabled)
            else:
                self.alarms[0] = f"is refused by {self._address} ({error})"
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                await self._news.wait()
        if not (self._news.is_set() and (latest := self._latest)):
            return np.full_like(command, np.nan)
        self._news.clear()
        for index in tuple(self._power.doubted):
            self._power.found(index, latest.state is not State.DISABLED, self._disabled)
        readings = np.array([latest.position, latest.velocity, latest.effort])
        readings[:, latest.age > _OLDEST] = np.nan
        return readings

    def why_slow(self, cycle: float) -> str:
        return f"the network or the loop at {self._address} is slower; lower the bus's rate"

    async def _watch(self) -> None:
        rate = 2 / (self.setup.interval or self.setup.period)
        with suppress(MotiondError):
            async with aclosing(self._view.watch(rate, buffer=1)) as samples:
                async for self._latest in samples:
                    self._news.set()

    def _lost(self) -> OSError:
        return OSError(f"the link to {self._address} is down; check that daemon and the network")

    async def _command(self, command: Floats) -> None:
        assert self._robot
        robot, names, power = self._robot, self._view.joints, self._power
        start, stop, run = power.duties(command, self.hands_off)
        state = self._latest.state if self._latest else None
        if stop and len(stop) == len(robot.joints):
            await self._let_go()
            await robot.disable()
        elif stop and state is State.ENABLED:
            await robot.relax([names[index] for index in stop])
        for index in stop:
            power.on[index] = False
        if time.monotonic() < self._quiet_until or any_set(self.hands_off):
            self._parked = command.tobytes()
            return
        if state in (State.ESTOPPED, State.FAULT) and (cause := (await robot.status()).cause):
            raise cause
        self.alarms.clear()
        if start:
            await robot.enable()
        for index in start:
            power.on[index] = True
        # After a break it holds by itself. Sending it this daemon's idea of that would move it.
        if (start or run) and command.tobytes() != self._parked:
            self._parked = b""
            await self._send(command, start + run)

    async def _send(self, command: Floats, columns: list[int]) -> None:
        if not self._stream:
            self._stream = await self._streaming.enter_async_context(self._view.stream(clamp=True))
        position, velocity, effort = (
            {self._view.joints[index]: row[index] for index in columns if row[index] == row[index]}
            for row in command.tolist()
        )
        await self._stream.send(position, velocity, effort, wait=False)

    async def _let_go(self) -> None:
        self._stream = None
        with suppress(MotiondError, TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                await self._streaming.aclose()
