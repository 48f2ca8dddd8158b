"""The tasks around the tick, with a bus of our own in this process."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.drivers import PolledDriver
from motiond.motion._goals import SyncPlan
from motiond.motion._syncing import SyncOptions
from motiond.rpc.address import Listener
from motiond.rpc.server import serve
from motiond.runtime import messages as m
from motiond.runtime.clock import Clock
from motiond.runtime.daemon import run_daemon
from motiond.runtime.feed import Feed
from motiond_client import errors
from tests.support.processes import daemon as real_daemon
from tests.support.robots import hinge, write_config


class Wire(PolledDriver):
    """One ideal actuator at the end of a slow line."""

    holds_without_daemon = True
    last = None

    async def open(self):
        Wire.last, self.sent, self.closed, self.broken = self, [], False, False
        self.readings = np.array([[0.1], [0.0], [0.0]])

    async def exchange(self, command):
        if self.broken:
            raise KeyError("bug")
        self.sent.append(command[:, 0])
        await asyncio.sleep(0.005)
        np.copyto(self.readings, command, where=~np.isnan(command))
        return self.readings

    async def close(self):
        self.closed = True


class LimpWire(Wire):
    holds_without_daemon = False


def wired(folder, body="", driver=Wire):
    robot = load_robot(write_config(folder, f"safety: {{feedback_timeout: 1}}\n{body}", hinge("a")))
    return replace(robot, buses=(replace(robot.buses[0], driver=driver),))


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.002)


async def enable_and_move(daemon, target):
    await until(lambda: daemon.loop.latest.board[0, 0] == 0.1)
    await daemon.loop.ask(m.Enable())
    plan = SyncPlan(
        "lerp", np.array([0]), daemon.robot.joints, np.array([target]), SyncOptions(5.0)
    )
    async for _ in daemon.goals.start(plan, "alice", False).changes():
        pass


async def test_a_slow_bus_moves_the_robot_without_slowing_the_tick(tmp_path):
    async with run_daemon(wired(tmp_path)) as daemon:
        await enable_and_move(daemon, 0.5)
        assert daemon.loop.latest.tick > 1.5 * len(Wire.last.sent)
    assert Wire.last.closed
    assert next(p for p, _, _ in Wire.last.sent if not np.isnan(p)) == approx(0.1, abs=0.01)


async def test_a_bus_falls_silent_when_the_tick_stops(tmp_path):
    async with run_daemon(wired(tmp_path)) as daemon:
        await enable_and_move(daemon, 0.2)
        daemon.ticking.cancel()
        await asyncio.wait([daemon.ticking])
        sent = len(Wire.last.sent)
        await asyncio.sleep(0.2)
        assert len(Wire.last.sent) <= sent + 1
        with pytest.raises(errors.ShuttingDown):
            await daemon.loop.ask(m.Disable())


async def test_a_task_that_dies_faults_the_robot(tmp_path):
    async with run_daemon(wired(tmp_path)) as daemon:
        await enable_and_move(daemon, 0.2)
        Wire.last.broken = True
        await until(lambda: daemon.loop.latest.status.state == "fault")
        assert "the bus 'main' failed with KeyError('bug')" in str(daemon.loop.latest.status.cause)


async def test_a_crash_in_the_tick_faults_and_one_that_repeats_ends_the_loop(tmp_path):
    async with run_daemon(wired(tmp_path)) as daemon:
        await enable_and_move(daemon, 0.2)
        with pytest.raises(errors.MotiondError, match="AttributeError"):
            await daemon.loop.ask(m.StartGoal("broken", "alice", None))
        await until(lambda: daemon.loop.latest.status.state == "fault")
        daemon.loop._controller._buses = None
        with pytest.raises(errors.MotiondError, match="the tick crashed"):
            await daemon.ticking


@pytest.mark.parametrize(
    ("driver", "action", "position", "last_command"),
    [
        (Wire, "hold", 0.3, [0.3, 0, np.nan]),
        (Wire, "damp", 0.3, [np.nan, 0, np.nan]),
        (Wire, "off", 0.3, [np.nan] * 3),
        (Wire, "park, pose: rest", 0.2, [np.nan] * 3),
        (LimpWire, "hold", 0.1, [0.1, 0, np.nan]),
        (LimpWire, "off, pose: rest", 0.2, [np.nan] * 3),
    ],
)
async def test_s7_what_the_actuators_are_left_with(
    tmp_path, driver, action, position, last_command
):
    body = f"poses: {{rest: {{a: 0.2}}}}\nshutdown: {{action: {action}}}"
    async with run_daemon(wired(tmp_path, body, driver)) as daemon:
        await enable_and_move(daemon, 0.3)
        await daemon.shut_down()
    assert Wire.last.readings[0, 0] == approx(position, abs=1e-3)
    assert Wire.last.sent[-1] == approx(last_command, abs=1e-3, nan_ok=True)


async def test_a_stopped_robot_is_not_parked_and_goes_on_holding(tmp_path):
    body = "poses: {rest: {a: 0.2}}\nshutdown: {action: park, pose: rest}"
    async with run_daemon(wired(tmp_path, body)) as daemon:
        await enable_and_move(daemon, 0.3)
        await daemon.loop.ask(m.Stop(errors.Estopped("stop")))
        await daemon.shut_down()
    assert Wire.last.sent[-1][0] == approx(0.3)


async def test_s2_no_bus_is_opened_while_the_address_is_taken(tmp_path):
    Wire.last = None
    with real_daemon() as first, pytest.raises(errors.Unavailable):
        await serve(
            wired(tmp_path), Listener(first.address), print, asyncio.Event(), asyncio.Event()
        )
    assert Wire.last is None


@pytest.mark.parametrize("portable", [False, True])
async def test_the_clock_stays_on_its_grid_and_skips_what_it_missed(portable):
    ticks = []
    clock = Clock(0.002, lambda *tick: ticks.append(tick), portable=portable)
    clock.start()
    await until(lambda: len(ticks) > 5)
    deadline = asyncio.get_running_loop().time() + 0.05
    while asyncio.get_running_loop().time() < deadline:
        pass
    count = len(ticks)
    await until(lambda: len(ticks) > count + 5)
    clock.stop()
    times, periods, lateness = np.array(ticks).T
    assert np.diff(times) == approx(periods[1:] * 0.002, abs=1e-8)
    assert periods[count] >= 24
    assert lateness[count] > 0.045
    assert lateness.min() >= 0


@pytest.mark.parametrize("rate", [1, 30, 100, 333, 700])
async def test_a_subscription_gets_its_rate_whatever_the_loops(rate):
    feed = Feed(0.001)
    with feed.subscribe(10_000, 1 / rate) as subscription:
        for tick in range(10_000):
            feed.publish(tick, 123.4567 + tick * 0.001)
        ticks, dropped = await subscription.take(10_000)
    assert (len(ticks), dropped) == (approx(10 * rate, abs=1), 0)
