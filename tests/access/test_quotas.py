import asyncio
from contextlib import ExitStack

import numpy as np
import pytest

import motiond_client as client
from motiond.rpc import quotas
from motiond.rpc.quotas import MESSAGE_RATE, MOST_OPEN, MOST_OPEN_IN_ALL, Quotas
from motiond_client import TooMuch, connect
from motiond_client.v1 import motion_pb2, robot_pb2
from tests.support.processes import daemon, motiond


def test_a_caller_with_ever_new_names_meets_the_total():
    quota = Quotas()
    with ExitStack() as calls:
        for name in range(MOST_OPEN_IN_ALL):
            calls.enter_context(quota.call(name))
        with pytest.raises(TooMuch, match="1000 calls and streams"):
            calls.enter_context(quota.call("one more"))
    with quota.call("one more"):
        pass


@pytest.mark.parametrize(("rate", "passes"), [(4000, True), (2 * MESSAGE_RATE, False)])
async def test_a_stream_may_be_as_fast_as_any_loop(monkeypatch, rate, passes):
    count = 0

    async def messages():
        nonlocal count
        for count in range(3 * rate):
            yield count

    monkeypatch.setattr(quotas, "time", type("", (), {"monotonic": lambda: count / rate}))
    if passes:
        assert len([each async for each in quotas.at_a_sane_rate(messages())]) == 3 * rate
    else:
        with pytest.raises(TooMuch, match="5000 messages a second"):
            [each async for each in quotas.at_a_sane_rate(messages())]


@pytest.fixture(scope="module")
def server():
    with daemon("--rate", 200) as running:
        yield running
        assert "Traceback" not in running.stderr()


async def test_what_is_too_large_or_no_message_is_refused(server):
    async with connect(server.address) as robot:
        with pytest.raises(TooMuch, match="over the limit of 8388608"):
            await robot.follow(np.arange(1.0, 200_001), np.zeros((200_000, 7)))
        await robot.enable()
        with pytest.raises(client.Invalid, match="50000|50,000"):
            await robot.follow(np.arange(1.0, 50_002), np.zeros((50_001, 7)))
        channel = robot._channel
        with pytest.raises(client.Invalid, match="no request for StartGoal"):
            await channel.call(
                channel._channel.unary_unary("/motiond.v1.MotionService/StartGoal"), b"\xff"
            )


async def test_a_client_with_every_stream_open_can_still_stop_the_robot(server):
    async with connect(server.address) as robot, connect(server.address) as other:
        await other.enable()
        id = await other.speed({"base": 0.01}).started()
        channel, request = robot._channel, robot_pb2.WatchStatusRequest()
        calls = [
            channel.robot.WatchStatus(request, metadata=channel.metadata) for _ in range(MOST_OPEN)
        ]
        await asyncio.gather(*(each.read() for each in calls))
        with pytest.raises(TooMuch, match="already has 200 calls and streams open"):
            await robot.status()
        await channel.call(channel.motion.CancelGoal, motion_pb2.CancelGoalRequest(id=id))
        assert await robot.disable() == "disabled"
        assert await robot.estop() == "estopped"
        await other.reset()


async def test_the_command_stops_a_robot_whose_role_has_no_call_left(server):
    robots, request = (
        [await connect(server.address) for _ in range(5)],
        robot_pb2.WatchStatusRequest(),
    )
    channels = [each._channel for each in robots] * MOST_OPEN
    calls = [each.robot.WatchStatus(request, metadata=each.metadata) for each in channels]
    await asyncio.gather(*(each.read() for each in calls))
    assert "already have 1000 calls" in motiond("reset", "--address", server.address).stderr
    assert motiond("estop", "--address", server.address).stdout == "estopped\n"
    await asyncio.gather(*(each.close() for each in robots))


async def test_a_stop_gets_through_a_flood(server):
    outcomes = []

    async def flood(robot):
        while True:
            try:
                outcomes.append((await robot.feedback()).state)
            except TooMuch:
                outcomes.append("refused")

    flooders = [await connect(server.address) for _ in range(6)]
    tasks = [asyncio.create_task(flood(each)) for each in flooders for _ in range(300)]
    try:
        async with connect(server.address, timeout=60) as robot:
            while len(outcomes) < 2000:
                await asyncio.sleep(0.05)
            assert await robot.estop("through") == "estopped"
        assert not any(task.done() for task in tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, *(each.close() for each in flooders), return_exceptions=True)
