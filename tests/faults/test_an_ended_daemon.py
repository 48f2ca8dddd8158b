"""A daemon that is told to stop in mid-move, or is given no chance."""

import asyncio
import signal

import pytest
from pytest import approx

import motiond_client as client
from motiond.log import load_log
from motiond_client import connect
from tests.faults.judging import assert_within_limits
from tests.support.processes import daemon
from tests.support.robots import write_config
from tests.support.waiting import until


@pytest.mark.parametrize(
    ("how", "action"), [(signal.SIGINT, "hold"), (signal.SIGTERM, "park"), (signal.SIGTERM, "off")]
)
async def test_s7_a_signal_in_mid_move_ends_goals_and_runs_the_shutdown(tmp_path, how, action):
    body = f"rate: 250\nposes: {{rest: {{a: -0.2}}}}\nshutdown: {{action: {action}, pose: rest}}"
    with daemon(write_config(tmp_path, body)) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            path, goal = await robot.start_log(), robot.speed({"a": 0.4})
            await until(robot, lambda feedback: feedback.velocity_command[0] == approx(0.4))
            server.process.send_signal(how)
            with pytest.raises(client.ShuttingDown):
                await goal
        assert server.process.wait(20) == 0
        assert "Traceback" not in server.stderr()
    log = load_log(path)
    assert_within_limits(log, robot.limits, log.rate)
    assert (log.complete, log.state[-1]) == (True, "enabled" if action == "hold" else "disabled")
    assert log.velocity_command[log.state == "enabled"][-1, 0] == 0
    last = log.position[-1, 0]
    assert last == approx(-0.2, abs=0.01) if action == "park" else last > 0


async def test_a_second_signal_skips_the_parking(tmp_path):
    body = (
        "rate: 250\n"
        "joints: {a: {velocity: 0.01}}\nposes: {rest: {a: 2}}\nshutdown: {action: park, pose: rest}"
    )
    with daemon(write_config(tmp_path, body)) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            server.process.terminate()
            await until(robot, lambda feedback: feedback.velocity_command[0] > 0)
            with pytest.raises(client.ShuttingDown):
                await robot.lerp({"a": 0.0}, preempt=True)
        server.process.terminate()
        assert server.process.wait(20) == 0


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
async def test_no_goal_waits_for_ever_on_a_daemon_that_is_gone(config, how):
    with daemon(config) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            goal = robot.speed({"a": 0.01})
            await goal.started()
            server.process.send_signal(how)
            with pytest.raises(client.Unavailable):
                await asyncio.wait_for(goal, 30)
