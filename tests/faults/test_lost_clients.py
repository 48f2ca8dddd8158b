"""Clients that die, freeze, lose their link, or stop listening."""

import asyncio
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import grpc
import numpy as np
import pytest

from motiond.log import load_log
from motiond_client.v1 import feedback_pb2, feedback_pb2_grpc, motion_pb2, motion_pb2_grpc
from tests.faults import driving
from tests.faults.judging import assert_within_limits, is_holding, judged_log, travel_since
from tests.faults.namespaces import cable
from tests.support.processes import MOTIOND, serving
from tests.support.waiting import PATIENCE, at_rest, until

# Keepalive takes 1.5 s. This is on the loop's own clock, which a busy machine only slows.
FURTHEST = 2.5 * driving.SPEED


@contextmanager
def a_client_in_mid_move(address, host=()):
    command = [*host, sys.executable, driving.__file__, address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child, child.stdout.readline().strip()
        finally:
            child.kill()


def assert_braked_and_holding(path, since, limits):
    deadline = time.monotonic() + PATIENCE
    while not ((log := load_log(path)).time[-1:].sum() > since and is_holding(log)):
        assert time.monotonic() < deadline, "it never stopped"
        time.sleep(0.25)
    assert_within_limits(log, limits, log.rate)
    assert (log.velocity_command[log.time < since][-1, :2] > 0).all()
    assert travel_since(log, since).max() < FURTHEST
    assert set(log.state) == {"enabled"}
    assert [each.reason for each in log.events if each.reason] == ["CANCELLED"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
async def test_s3_a_client_that_dies_or_freezes_in_mid_move_stops_the_robot(server, robot, how):
    with a_client_in_mid_move(server.address) as (child, path):
        since = time.monotonic()
        child.send_signal(how)
        assert_braked_and_holding(path, since, robot.limits)
        stopped = await at_rest(robot)
        if how == signal.SIGSTOP:
            child.send_signal(signal.SIGCONT)
            assert child.stdout.read().split() == ["UNAVAILABLE"] * 2
            assert (await robot.feedback()).position_command[1] == stopped.position_command[1]
    await robot.lerp({"a": 0.0, "b": 0.0})


@pytest.mark.exhaustive
async def test_a_cut_link_stops_the_robot_and_mending_it_moves_nothing(config, robot):
    with cable() as link:
        words = "serve", config, "--listen", f"{link.NEAR}:0", "--insecure"
        with serving(*link.near, *MOTIOND, *words) as server:
            with a_client_in_mid_move(server.address, link.far) as (child, path):
                since = time.monotonic()
                link.cut()
                assert_braked_and_holding(path, since, robot.limits)
                mended = time.monotonic()
                link.mend()
                assert child.stdout.read().split() == ["UNAVAILABLE"] * 2
            # The joints are free again; and the new client's log ends the old one.
            with a_client_in_mid_move(server.address, link.far) as (_, new_path):
                assert new_path
            assert not travel_since(load_log(path), mended).any()
            assert "Traceback" not in server.stderr()


async def test_a_client_that_is_merely_busy_keeps_its_goal(robot):
    goal = robot.speed({"a": 0.1}, duration=2.5)
    await goal.started()
    # Its event loop does not run meanwhile, but gRPC's threads do.
    time.sleep(2)
    await goal


async def test_a_subscriber_that_never_reads_holds_up_nothing_and_is_told_what_it_lost(
    server, robot
):
    small_window = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
    options = [*small_window, ("grpc.enable_http_proxy", 0)]
    async with grpc.aio.insecure_channel(server.address, options) as channel:
        watch = feedback_pb2_grpc.FeedbackServiceStub(channel).WatchFeedback(
            feedback_pb2.WatchFeedbackRequest()
        )
        last = (await watch.read()).samples[-1].tick
        # Nor does it read the reports on its own goal.
        goal = motion_pb2_grpc.MotionServiceStub(channel).RunGoal(
            motion_pb2.RunGoalRequest(goal={"lerp": {"positions": {"a": 0.5}, "speed_scale": 0.1}})
        )
        await robot.lerp({"b": 0.5})
        await until(robot, lambda now: now.tick > last + 750 and now.position_command[0] == 0.5)
        async with asyncio.timeout(PATIENCE):
            while not (response := await watch.read()).dropped:
                last = response.samples[-1].tick
            reports = [each.status async for each in goal]
        watch.cancel()
    assert response.samples[0].tick == last + 1 + response.dropped
    assert reports[-1].phase == motion_pb2.GOAL_PHASE_SUCCEEDED
    assert (np.diff((await judged_log(robot)).tick) == 1).all()
