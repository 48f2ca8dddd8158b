"""The daemon's own loop, goals and joysticks around the stepped tick, with a tap on each driver."""

import asyncio
from types import SimpleNamespace

import numpy as np

from motiond._arrays import EFFORT
from motiond.runtime import messages as m
from motiond.runtime.goals import Goals
from motiond.runtime.joysticks import Joysticks
from motiond.runtime.loop import ControlLoop
from motiond.runtime.supervisor import Supervisor
from motiond.runtime.teleop import Teleop
from tests.campaign.ledger import Ledger
from tests.support.rig import Rig

_BRAKING_TIME = 0.3


class Tap:
    """Keeps all that a driver reads and is sent, and can lose its readings.

    Attributes:
        readings, commands: An array for each cycle. A reading is None if none was asked for.
        lost: The rows and columns of the readings that are being lost, and until when.
    """

    def __init__(self, driver):
        self.driver, self.readings, self.commands, self.lost = driver, [], [], ((), 0.0)
        self._read, self._write, self._reading = driver.read, driver.write, None
        driver.read, driver.write = self.read, self.write

    def read(self, now):
        self._reading = reading = self._read(now).copy()
        if now < self.lost[1]:
            reading[self.lost[0]] = np.nan
        return reading

    def write(self, command):
        self.readings.append(self._reading)
        self.commands.append(command.copy())
        self._reading = None
        self._write(command)


class Stage:
    """A daemon with no clock and no sockets. Make it within an event loop.

    Attributes:
        ticks: How many have run.
        times: The time of each cycle, of which a late tick has several.
        wanted: In a calm scene, the positions that the guard was asked for, by cycle.
    """

    def __init__(self, scene, random):
        self.robot, self.taps, self._random = scene.robot, [], random
        self.joints, self.period = self.robot.joints, self.robot.period
        kinds = {bus.setup.name: bus.driver for bus in self.robot.buses}

        def make_driver(setup):
            self.taps.append(Tap(kinds[setup.name](scene.placed(setup))))
            return self.taps[-1].driver

        self.rig = rig = Rig(self.robot, enable=False, make_driver=make_driver, keep_out=True)
        self.ticks, self.times, self.now, self.wanted = 1, [rig.now], rig.now, {}
        self._controller, self._cycles, self._crash = rig.controller, self.taps[0].commands, None
        self.ledger = Ledger(rig.controller, rig.last.status)
        self._extrapolated = np.zeros(len(self.joints))
        if scene.calm:
            self._watch_guard(rig.controller._guard)
        self.now += self.period
        self.loop = ControlLoop(self, self.period)
        self.supervisor = Supervisor(self._note_crash)
        self.goals = Goals(self.loop, self.supervisor, self, self.robot)
        self.goals.on_change = self.ledger.note_goal
        daemon = SimpleNamespace(loop=self.loop, goals=self.goals, robot=self.robot)
        teleop = Teleop(daemon, self.robot.joystick.drive)
        self.joysticks = Joysticks(self.robot.joystick, self.supervisor, teleop, lambda _: None)
        self._ready = asyncio.get_running_loop()._ready

    async def tick(self, periods=1):
        """Run a tick, and then every task for as long as any can go on."""
        self.now += self.period * periods
        self.loop._tick(self.now, periods, 0.0)
        while self._ready:
            await asyncio.sleep(0)
        if self._crash:
            raise self._crash

    def submit(self, request):
        """As the loop's controller."""
        ticket = self._controller.submit(request)
        self.ledger.requests[ticket] = request
        if isinstance(request, m.Steer):
            # A position with a velocity moves on until the guard stops it at a limit.
            both = np.isfinite(request.command.values[:EFFORT]).all(axis=0)
            self._extrapolated[both] = request.command.expiry + _BRAKING_TIME
        return ticket

    def step(self, _, periods=1):
        """As the loop's controller."""
        first, self.ticks = len(self.times), self.ticks + 1
        try:
            snapshot = self._controller.step(self.now, periods)
            if snapshot.events:
                self.ledger.note_tick(snapshot, slice(first, len(self._cycles)))
            self.times += [self.now] * (len(self._cycles) - first)
        except Exception as error:
            self._note_crash(error)
            return self.loop.latest
        return snapshot

    async def finish(self, start, urgent=False):
        """As the slicer, on a machine of any speed."""
        work, pieces = start(None), self._random.choice([3, 30, 30, 3000])
        with self.loop.snapshots.subscribe(1) as ticks:
            try:
                while True:
                    await ticks.take(1)
                    for _ in range(pieces):
                        next(work)
            except StopIteration as done:
                return done.value

    def _note_crash(self, error):
        self._crash = self._crash or error

    def _watch_guard(self, guard):
        apply = guard.apply

        def watched(state, now):
            left_to_guard = self._extrapolated > now
            self.wanted[len(self._cycles)] = np.where(left_to_guard, np.nan, state.wanted_position)
            return apply(state, now)

        guard.apply = watched
