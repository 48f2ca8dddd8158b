"""Clients and daemons that die, freeze, or are told to stop."""

import asyncio
import signal
import subprocess
import sys
import time

import pytest
from pytest import approx

import motiond_client as client
from motiond_client import connect
from tests.support.processes import daemon, motiond
from tests.support.robots import write_config
from tests.support.waiting import at_rest, moving, until

CLIENT = """
import asyncio, sys
from motiond_client import connect

async def main():
    async with connect(sys.argv[1]) as robot:
        if sys.argv[2] == "goal":
            await robot.lerp({"base": 2.8}, speed_scale=0.04)
        async with robot.stream(lifetime=10) as stream:
            while await stream.send(velocity={"base": 0.1}):
                await asyncio.sleep(0.02)

asyncio.run(main())
"""


@pytest.mark.parametrize("motion", ["goal", "stream"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
async def test_s3_a_client_that_dies_or_freezes_in_mid_move_stops_the_robot(
    server, robot, how, motion
):
    with subprocess.Popen([sys.executable, "-c", CLIENT, server.address, motion]) as child:
        try:
            await moving(robot)
            child.send_signal(how)
            since = await robot.feedback()
            stopped = await at_rest(robot)
        finally:
            child.kill()
    # At 0.1 rad/s, 0.2 rad is two seconds of the loop's own time.
    assert stopped.position_command[0] - since.position_command[0] < 0.2
    assert stopped.state == "enabled"
    await robot.lerp({"base": 0.0})


async def test_a_client_that_is_merely_busy_keeps_its_goal(robot):
    goal = robot.speed({"base": 0.1}, duration=2.5)
    await goal.started()
    deadline = time.monotonic() + 2
    while time.monotonic() < deadline:
        pass
    await goal


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "unix:{}/robot.sock"])
async def test_s2_a_second_daemon_exits_and_leaves_the_first_alone(tmp_path, listen):
    with daemon(listen=listen.format(tmp_path)) as first:
        second = motiond("serve", "--listen", first.address)
        assert (second.returncode, second.stdout) == (1, "")
        assert "another motiond is already there" in second.stderr
        async with connect(first.address) as robot:
            assert await robot.enable() == "enabled"


async def test_a_socket_left_by_a_killed_daemon_is_taken_over(tmp_path):
    for _ in range(2):
        with daemon(listen=f"unix:{tmp_path}/robot.sock") as server:
            async with connect(server.address) as robot:
                assert (await robot.status()).state == "disabled"


@pytest.mark.parametrize(
    ("how", "action"), [(signal.SIGINT, "hold"), (signal.SIGTERM, "park"), (signal.SIGTERM, "off")]
)
async def test_s7_a_signal_in_mid_move_ends_goals_and_runs_the_shutdown(tmp_path, how, action):
    body = f"poses: {{rest: {{a: -0.2}}}}\nshutdown: {{action: {action}, pose: rest}}"
    with daemon(write_config(tmp_path, body)) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            goal, watch = robot.speed({"a": 0.2}), robot.watch(buffer=100_000)
            seen = [await anext(watch)]
            await moving(robot)
            server.process.send_signal(how)
            with pytest.raises(client.ShuttingDown):
                await goal
            with pytest.raises(client.Unavailable):
                await _collect(watch, seen)
        assert server.process.wait(20) == 0
        assert "Traceback" not in server.stderr()
    last = seen[-1]
    assert last.state == ("enabled" if action == "hold" else "disabled")
    assert last.position[0] == approx(-0.2, abs=0.01) if action == "park" else last.position[0] > 0
    assert [each for each in seen if each.state == "enabled"][-1].velocity_command[0] == 0


async def _collect(watch, seen):
    async for feedback in watch:
        seen.append(feedback)


async def test_a_second_signal_skips_the_parking(tmp_path):
    body = (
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
async def test_no_goal_waits_for_ever_on_a_daemon_that_is_gone(how):
    with daemon() as server:
        async with connect(server.address) as robot:
            await robot.enable()
            goal = robot.speed({"base": 0.01})
            await goal.started()
            server.process.send_signal(how)
            with pytest.raises(client.Unavailable):
                await asyncio.wait_for(goal, 30)


async def test_realtime_options_say_whether_they_took_effect(tmp_path):
    with daemon(write_config(tmp_path, "realtime: {cpu: 4000}")) as server:
        async with connect(server.address) as robot:
            (option,) = (await robot.status()).realtime
    assert (option.option, option.applied) == ("cpu 4000", False)
    assert option.detail
