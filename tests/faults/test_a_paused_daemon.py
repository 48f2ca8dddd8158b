"""The daemon stops dead for a second, as on a machine that swaps, and then goes on."""

import asyncio
import signal
import time
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from pytest import approx

from motiond_client import MotiondError, connect
from tests.faults.judging import MADE_UP, is_holding, judged_log
from tests.support.emulators import Emulator, config_for
from tests.support.processes import daemon
from tests.support.robots import hinge
from tests.support.waiting import at_rest, eventually, until

SPEED = 0.1
"""A twentieth of the limit, so that making up for lost time would show."""
MOTIONS = ("lerp", "move", "follow", "velocities", "positions", "chunk")


async def keep_moving(robot, motion, joint):
    """Go at about SPEED, for longer than the test."""
    if motion in ("lerp", "move"):
        await getattr(robot, motion)({joint: 1.9}, speed_scale=SPEED / 2)
    elif motion == "follow":
        times = np.arange(1, 19)
        await robot.follow(times, {joint: SPEED * (times - 0.5)})
    else:
        async with robot.stream(lifetime=10) as stream:
            if motion == "chunk":
                times = np.arange(1, 96) / 10
                await stream.send_chunk(times, {joint: SPEED * times})
            while True:
                if motion == "velocities":
                    await stream.send(velocity={joint: SPEED})
                elif motion == "positions":
                    # As a policy does, it goes by what it sees.
                    now = await robot.feedback()
                    ahead = now.position_command[robot.joints.index(joint)] + SPEED / 20
                    await stream.send(position={joint: ahead})
                await asyncio.sleep(0.05)


async def pause_in_mid_move(server, robot):
    """Return the log, and the row of the first tick after the pause."""
    motions = [
        asyncio.create_task(keep_moving(robot, *each))
        for each in zip(MOTIONS, robot.joints, strict=True)
    ]
    try:
        await until(robot, lambda now: (now.position_command > SPEED / 2).all())
        server.process.send_signal(signal.SIGSTOP)
        await asyncio.sleep(1)
        resumed = time.monotonic()
        server.process.send_signal(signal.SIGCONT)
        # If a ping was on its way, the daemon takes its clients for lost.
        await asyncio.sleep(1)
    finally:
        server.process.send_signal(signal.SIGCONT)
        for each in motions:
            each.cancel()
        await asyncio.gather(*motions, return_exceptions=True)
    rest = await at_rest(robot)
    await until(robot, lambda now: now.tick > rest.tick + 10)
    log = await judged_log(robot)
    row = int(np.searchsorted(log.time, resumed - 0.1))
    assert log.time[row] - log.time[row - 1] > 0.5
    return log, row


def assert_no_lunge(log, row):
    fastest = np.abs(log.velocity_command[row:]).max(axis=0)
    before = np.abs(log.velocity_command[:row]).max(axis=0)
    assert not set(np.array(MOTIONS)[fastest > 2 * before])
    step = np.abs(log.position_command[row] - log.position_command[row - 1])
    assert (step <= 2 * before * MADE_UP / log.rate).all()
    assert is_holding(log)


async def test_in_simulation_goals_and_streams_go_on_at_their_pace(server, robot):
    log, row = await pause_in_mid_move(server, robot)
    assert_no_lunge(log, row)
    assert set(log.state) == {"enabled"}


@pytest.mark.parametrize(
    "kind",
    [
        "feetech",
        *(pytest.param(kind, marks=pytest.mark.exhaustive) for kind in ("dynamixel", "damiao")),
    ],
)
async def test_on_a_bus_nothing_lunges_and_a_reset_moves_nothing(tmp_path, kind):
    with Emulator(kind, tmp_path, ids=range(1, 7)) as bus:
        # Those that have a watchdog trip it during the pause.
        options = ", watchdog: 0.8" * (kind != "feetech")
        with daemon(config_for(bus, tmp_path, "", options, map(hinge, "abcdef"))) as server:
            async with connect(server.address) as robot:
                await eventually(robot.ready, lambda answer: answer[0])
                await robot.enable()
                await robot.start_log()
                log, row = await pause_in_mid_move(server, robot)
                assert_no_lunge(log, row)
                # As the actuators themselves have it.
                assert (log.position[row:] < log.position_command[row:] + 0.01).all()
                # If an answer was on its way during the pause, the feedback never looks stale.
                if (await robot.status()).cause:
                    assert await eventually(partial(try_reset, robot), bool) == "enabled"
                    since = await robot.feedback()
                    later = await until(robot, lambda now: now.tick > since.tick + 20)
                    assert later.position == approx(log.position[-1], abs=0.02)
            assert "Traceback" not in server.stderr()


async def try_reset(robot):
    with suppress(MotiondError):
        return await robot.reset()
