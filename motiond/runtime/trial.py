"""Finds the rate that this machine holds, by running the real loop on imitated actuators."""

import asyncio
import gc
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from motiond._arrays import POSITION
from motiond.config.robot import Robot
from motiond.motion._goals import SyncPlan
from motiond.motion._syncing import SyncOptions
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon, run_daemon
from motiond.runtime.stats import LoopStats, LoopSummary
from motiond_client.errors import MotiondError

RATES = (50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 4000.0)
MOST_MISSED = 0.01
_SWAY = 0.1


@dataclass(frozen=True)
class Trial:
    """How the loop kept time at one rate [Hz]."""

    rate: float
    loop: LoopSummary

    @property
    def missed(self) -> float:
        """The share of deadlines that had no tick."""
        return self.loop.missed / (self.loop.ticks + self.loop.missed)

    @property
    def holds(self) -> bool:
        """Whether that is few enough."""
        return self.missed < MOST_MISSED


async def search(wanted: float, attempt: Callable[[float], Awaitable[Trial]]) -> list[Trial]:
    """Try one rate; then faster ones while they hold, or else slower ones until one does."""
    trials = [first := await attempt(wanted)]
    faster, slower = [r for r in RATES if r > wanted], [r for r in RATES[::-1] if r < wanted]
    for rate in faster if first.holds else slower:
        trials.append(await attempt(rate))
        if trials[-1].holds != first.holds:
            break
    return trials


async def run_trial(robot: Robot, seconds: float) -> Trial:
    """Time the loop of a simulated robot while all of its joints move."""
    assert all(bus.driver.simulated for bus in robot.buses)
    async with run_daemon(robot) as daemon:
        gc.freeze()
        daemon.supervisor.spawn("the trial's motion", _sway(daemon))
        with daemon.loop.snapshots.subscribe(1) as ticks:
            await ticks.take(1)
        daemon.loop.stats = stats = LoopStats()
        await asyncio.sleep(seconds)
        # Deadlines that have just been missed are counted by the next tick.
        with daemon.loop.snapshots.subscribe(1) as ticks:
            await ticks.take(1)
        return Trial(robot.config.rate, stats.summary())


async def _sway(daemon: Daemon) -> None:
    joints, start = daemon.robot.joints, daemon.loop.latest.board[POSITION]
    # A robot that cannot move so still has a loop to time.
    with suppress(MotiondError):
        await daemon.loop.ask(m.Enable())
        while True:
            for offset in (_SWAY, -_SWAY):
                target = np.clip(start + offset * joints.velocity, joints.lower, joints.upper)
                plan = SyncPlan("lerp", np.arange(len(joints)), joints, target, SyncOptions(5))
                async for _ in daemon.goals.start(plan, None, preempt=True).changes():
                    pass
