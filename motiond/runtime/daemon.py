"""Puts a robot's buses, loop and goals together, and takes them down again safely."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond._state import OUTPUT
from motiond.config.robot import Robot
from motiond.drivers import SteppedDriver
from motiond.motion._goals import SyncPlan
from motiond.motion._syncing import SyncOptions
from motiond.runtime import messages as m
from motiond.runtime.actuators import Actuators, Patience, handles_of
from motiond.runtime.bus import Bus, Direct
from motiond.runtime.controller import Controller
from motiond.runtime.goals import Goals
from motiond.runtime.lookup import Lookup, open_drivers
from motiond.runtime.loop import ControlLoop
from motiond.runtime.polling import Polled
from motiond.runtime.realtime import Outcome
from motiond.runtime.slicing import Slicer
from motiond.runtime.supervisor import Supervisor
from motiond.safety.interlock import State
from motiond_client.errors import MotiondError

_log = logging.getLogger("motiond")
_PARKING_SPEED, _SETTLING_TIME, _LONGEST_BRAKING = 0.3, 0.2, 10.0


class Daemon:
    """A robot under control. Get one from `run_daemon`.

    Attributes:
        ticking: The control loop's task, which ends early only if the tick keeps crashing.
        command_lifetime: For streamed commands that give none [s].
        realtime: What came of the real-time options.
    """

    def __init__(self, robot: Robot, buses: list[Bus], lookup: Lookup) -> None:
        self.robot, self.buses, self.lookup = robot, buses, lookup
        self.polled = [bus.port for bus in buses if isinstance(bus.port, Polled)]
        self.command_lifetime = robot.config.safety.command_lifetime
        self.loop = ControlLoop(Controller(robot, buses), robot.period)
        self.supervisor = Supervisor(lambda problem: self.loop.submit(m.Stop(problem)))
        self.slicer = Slicer(self.loop, robot.period)
        self.goals = Goals(self.loop, self.supervisor, self.slicer, robot)
        self.actuators = Actuators(robot, buses, self.loop)
        self.realtime: tuple[Outcome, ...] = ()
        self._enabled_at: Floats = np.zeros(len(robot.joints))
        self.supervisor.spawn("the status log", self._follow_status())
        for port in self.polled:
            self.supervisor.spawn(f"the bus {port.driver.setup.name!r}", port.run())
        self.ticking = self.supervisor.spawn("the control loop", self.loop.run())

    async def shut_down(self) -> None:
        """End every motion, brake, and leave the robot as the config says."""
        action = self.robot.config.shutdown.action
        await self.loop.ask(m.Close())
        await self._until(self._is_still, _LONGEST_BRAKING)
        falls = not all(bus.driver.holds_without_daemon for bus in self.robot.buses)
        if (action == "park" or falls) and self.loop.latest.status.powered:
            try:
                await self._park()
            except MotiondError as error:
                _log.warning("could not park: %s", error)
                action = "hold" if action == "park" else action
        if action != "hold":
            await self.loop.ask(m.Close(damp=True) if action == "damp" else m.Disable())
        # The exchange under way has an older command; the one after it has the last.
        counts = [(port, port.exchanges + 2) for port in self.polled]
        await self._until(lambda: all(port.exchanges >= count for port, count in counts), 1.0)

    async def _park(self) -> None:
        config, joints = self.robot.config, self.robot.joints
        if config.shutdown.pose:
            pose = self.robot.poses[config.shutdown.pose]
            indices, target = joints.indices(pose), np.array(list(pose.values()))
        else:
            indices = np.arange(len(joints))
            target = np.clip(self._enabled_at, joints.lower, joints.upper)
        _log.info("parking at %s", config.shutdown.pose or "the pose in which it was enabled")
        options = SyncOptions(config.syncer.stall_timeout, _PARKING_SPEED)
        plan = SyncPlan("lerp", indices, joints.select(indices), target, options)
        async for _ in self.goals.start(plan, None, preempt=True).changes():
            pass
        await asyncio.sleep(_SETTLING_TIME)

    def _is_still(self) -> bool:
        return not np.nan_to_num(self.loop.latest.board[OUTPUT][VELOCITY]).any()

    async def _until(self, condition: Callable[[], bool], timeout: float) -> None:
        with suppress(TimeoutError), self.loop.snapshots.subscribe(1) as ticks:
            async with asyncio.timeout(timeout):
                while not condition():
                    await ticks.take(1)

    async def _follow_status(self) -> None:
        """Tell the terminal of each change of state, and remember where the robot was enabled."""
        last = self.loop.latest.status
        with suppress(MotiondError), self.loop.statuses.subscribe(1000) as changes:
            while True:
                (status,), _ = await changes.take(1)
                if status.powered and not last.powered:
                    self._enabled_at = self.loop.latest.board[POSITION]
                if status.cause and status.cause is not last.cause:
                    _log.warning("%s: %s", status.state, status.cause)
                elif status.state != last.state and status.state in (State.ENABLED, State.DISABLED):
                    _log.info("%s", status.state)
                last = status


@asynccontextmanager
async def run_daemon(robot: Robot) -> AsyncIterator[Daemon]:
    """Open the buses and tick. Leaving stops at once: `Daemon.shut_down` should come first."""
    async with AsyncExitStack() as stack:
        drivers = await stack.enter_async_context(open_drivers(robot))
        await (lookup := Lookup(robot, drivers)).attach()
        handles = handles_of(robot, drivers)
        for name, values in robot.settings.items():
            await handles[name].write(values, Patience())
        buses = [
            Bus(driver, Direct(driver))
            if isinstance(driver, SteppedDriver)
            else Bus(
                driver, Polled(driver, robot.feedback_timeout, partial(lookup.reattach, driver))
            )
            for driver in drivers
        ]
        daemon = Daemon(robot, buses, lookup)
        stack.push_async_callback(daemon.supervisor.close)
        # Let the loop's task begin, so that whatever cancels it also runs its clean-up.
        await asyncio.sleep(0)
        yield daemon
