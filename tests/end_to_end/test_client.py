"""The Python client against a real daemon."""

import asyncio
import math
import socket

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond_client import connect
from tests.support.waiting import at_rest, eventually, moving, until

SLOWLY = {"speed_scale": 0.05}


async def test_the_robot_describes_itself(robot):
    assert robot.joints[:3] == ("base", "shoulder", "elbow")
    limits = robot.limits
    assert (limits.lower[2], limits.upper[2], limits.velocity[2]) == (-2.4, 2.4, 3)
    assert robot.poses["open"] == {"gripper": approx(0.035)}
    assert (robot.rate, robot.simulated, robot.sliding) == (1000, True, {"gripper"})
    status = await robot.status()
    assert (status.state, status.cause) == ("enabled", None)
    assert 0 < status.loop.compute_p50 <= status.loop.compute_p99 <= status.loop.compute_max
    assert await robot.ready() == (True, set())


async def test_a_goal_starts_at_once_and_reports_progress(robot):
    goal = robot.lerp({"elbow": 1.0}, speed_scale=0.5)
    await moving(robot)
    assert not goal.done()
    assert (await robot.status()).joints["elbow"] == client.JointStatus(
        "position", "alice", "lerp", await goal.started()
    )
    fractions = [fraction async for fraction in goal.updates()]
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    await goal
    assert (goal.done(), goal.progress) == (True, 1)
    assert (await robot.feedback(["elbow"])).position == approx([1], abs=0.01)


async def test_goals_of_every_kind_run_side_by_side(robot):
    await asyncio.gather(
        robot.lerp("open"),
        robot.asap({"base": 0.2}),
        robot.unsafe({"elbow": -0.2}),
        robot.move({"wrist_pitch": 0.4}),
        robot.lerp({"shoulder": 0.1}, relative=True),
        robot.speed({"wrist_roll": 1.0}, duration=0.3),
    )
    commanded = (await robot.feedback()).position_command
    assert commanded == approx([0.2, 0.1, -0.2, 0, 0.4, 0.3, 0.035], abs=0.003)


async def test_goals_made_together_take_effect_in_order(robot):
    goals = [robot.lerp({"base": 0.5 + 0.01 * count}) for count in range(10)]
    results = await asyncio.gather(*goals, return_exceptions=True)
    assert [type(result) for result in results] == [client.Preempted] * 9 + [type(None)]
    assert (await robot.feedback()).position_command[0] == approx(0.59)


async def test_cancel_brakes_and_the_goal_says_so(robot):
    goal = robot.lerp({"base": 2.5}, **SLOWLY)
    await moving(robot)
    await goal.cancel()
    assert goal.done()
    with pytest.raises(client.Cancelled, match="alice asked"):
        await goal
    await goal.cancel()
    assert (await at_rest(robot)).position[0] < 2


async def test_a_timeout_or_a_cancelled_task_cancels_the_goal(robot):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(robot.lerp({"base": 2.5}, **SLOWLY), 0.2)
    assert (await at_rest(robot)).position[0] < 2

    task = asyncio.ensure_future(goal := robot.speed({"elbow": 0.1}))
    await moving(robot)
    task.cancel()
    assert (await at_rest(robot)).position[2] < 2
    assert task.cancelled()
    assert goal.done()


async def test_no_way_of_cancelling_leaves_the_robot_moving(robot):
    async def follow(goal):
        async for _ in goal.updates():
            pass

    with pytest.raises(TimeoutError):
        await asyncio.wait_for(early := robot.speed({"base": 0.1}), 0)
    task = asyncio.create_task(follow(followed := robot.speed({"elbow": 0.1})))
    await moving(robot)
    task.cancel()
    results = await asyncio.gather(early, followed, return_exceptions=True)
    assert [result.reason for result in results] == ["CANCELLED"] * 2
    await at_rest(robot)
    async with asyncio.TaskGroup() as group:
        group.create_task(last := robot.lerp({"base": 0.05}))
    assert last.progress == 1


@pytest.mark.parametrize("who", ["robot", "other"])
async def test_s4_goals_waiting_their_turn_do_not_outlive_a_stop(robot, other, who):
    stopper = {"robot": robot, "other": other}[who]
    first = robot.speed({"elbow": 0.1})
    goals = [robot.speed({"base": 0.1}) for _ in range(200)]
    await first.started()
    await stopper.disable()
    await stopper.enable()
    results = await asyncio.wait_for(asyncio.gather(first, *goals, return_exceptions=True), 20)
    assert results[-1].reason == "NOT_ENABLED"
    await robot.lerp({"base": 0.0})


async def test_only_its_owner_may_detach_a_goal(robot, other):
    id = await robot.lerp({"base": 2.5}, **SLOWLY).started()
    with pytest.raises(client.Busy):
        await other.reattach(id).detach()


async def test_a_cancelled_send_leaves_the_stream_open(robot):
    async with robot.stream() as stream:
        for pauses in range(4):
            task = asyncio.create_task(stream.send({"elbow": 0.0}))
            for _ in range(pauses):
                await asyncio.sleep(0)
            task.cancel()
        assert await stream.send({"elbow": 0.1}, id=99) == 99


@pytest.mark.parametrize("how", ["from the start", "later"])
async def test_a_detached_goal_outlives_its_client(server, robot, how):
    async with connect(server.address) as leaver:
        goal = leaver.lerp({"base": 1.0}, speed_scale=0.4, detached=how == "from the start")
        id = await (goal.started() if goal.detached else goal.detach())
    await robot.reattach(id)
    assert (await robot.feedback()).position_command[0] == 1
    await robot.reattach(id)
    with pytest.raises(client.UnknownGoal):
        await robot.reattach("nothing")


async def test_a_goal_with_no_end_cannot_be_detached(robot):
    with pytest.raises(client.Invalid, match="no end"):
        await robot.speed({"base": 0.1}, detached=True)
    with pytest.raises(client.Invalid, match="no end"):
        await robot.speed({"base": 0.1}).detach()


async def test_leaving_ends_goals_and_later_calls_say_why(server, robot):
    async with connect(server.address) as leaver:
        goal = leaver.lerp({"base": 2.5}, **SLOWLY)
        await moving(robot)
    assert (await at_rest(robot)).position[0] < 2
    for late in (goal, leaver.status(), leaver.lerp({"base": 0})):
        with pytest.raises(client.Cancelled, match="connection"):
            await late


async def test_ownership(robot, other):
    goal = robot.lerp({"base": 2.5}, **SLOWLY)
    await goal.started()
    with pytest.raises(client.Busy) as caught:
        await other.lerp({"base": 0.0})
    assert (caught.value.reason, caught.value.details["holder"]) == ("BUSY", "alice")
    await other.lerp({"base": 0.0}, preempt=True)
    with pytest.raises(client.Preempted, match="bob"):
        await goal


async def test_a_jam_stalls_by_the_goals_own_settings(robot):
    await robot.sim.jam("elbow")
    with pytest.raises(client.Stalled) as caught:
        await robot.lerp({"base": 1, "elbow": 1}, stall_timeout=0.2, interpolation_delta=0.02)
    assert (caught.value.joint, float(caught.value.details["value"])) == ("elbow", approx(0.02))


async def test_a_joint_moved_by_hand_warns_or_is_refused(robot):
    await robot.sim.jam("elbow")
    await robot.sim.place({"elbow": 0.2})
    with pytest.raises(client.SensorSync):
        await robot.lerp({"elbow": 0.2}, strict_sensor_sync=True)
    with pytest.warns(client.SensorSyncWarning, match="elbow"):
        await robot.lerp({"elbow": 0.2})
    await robot.sim.place({"elbow": 0.4})
    await robot.clear(["elbow"])
    await robot.lerp({"elbow": 0.4}, strict_sensor_sync=True)


async def test_a_dropout_faults_and_shows_in_status_readiness_and_age(robot):
    goal = robot.lerp({"base": 2.5}, **SLOWLY)
    await goal.started()
    await robot.sim.drop_feedback("elbow")
    with pytest.raises(client.Fault):
        await goal
    cause = (await robot.status()).cause
    assert (cause.joint, cause.details["cause"]) == ("elbow", "STALE_FEEDBACK")
    assert await robot.ready() == (False, {"elbow"})
    assert ((await robot.feedback()).age > 0.1).tolist() == [
        name == "elbow" for name in robot.joints
    ]
    await robot.sim.release()
    assert await robot.reset() == "enabled"


async def test_pushes_and_slowing_reach_the_physics(robot):
    await robot.sim.push({"base": 5.0})
    await until(robot, lambda feedback: feedback.effort[0] == approx(-5, abs=0.1))
    await robot.sim.slow_down({"elbow": 0.01})
    robot.lerp({"elbow": 1.0})
    await until(robot, lambda feedback: feedback.position_command[2] - feedback.position[2] > 0.08)


async def test_every_change_of_status_is_seen(robot, other):
    changes = other.watch_status()
    assert (await anext(changes)).state == "enabled"
    await robot.estop("a test\x1b[2J")
    await robot.reset()
    await robot.disable()
    seen = [await anext(changes) for _ in range(3)]
    assert [status.state for status in seen] == ["estopped", "enabled", "disabled"]
    assert "by alice (a test [2J)" in str(seen[0].cause)
    await changes.aclose()


async def test_a_stream_moves_echoes_ids_and_brakes_when_closed(robot):
    async with robot.stream(lifetime=10) as stream:
        id = await stream.send(position={"elbow": 0.3}, velocity={"base": 0.1})
        assert (await robot.feedback()).command_id[[0, 2]].tolist() == [id, id]
        await until(robot, lambda feedback: feedback.position_command[2] == 0.3)
        await stream.send(effort={"wrist_roll": 0.0}, id=77, wait=False)
        await until(robot, lambda feedback: feedback.command_id[5] == 77)
        assert (await robot.status()).joints["wrist_roll"].mode == "compliant"
    assert not any(joint.owner for joint in (await robot.status()).joints.values())


async def test_s3_a_silent_stream_expires(robot):
    async with robot.stream() as stream:
        await stream.send(velocity={"base": 0.5})
        assert 0 < (await at_rest(robot)).position_command[0] < 0.15
        await stream.send(velocity={"base": 0.5})


async def test_s9_every_refusal_on_a_stream_reaches_the_caller(robot):
    async with robot.stream() as stream:
        for _ in range(2):
            with pytest.raises(client.OutOfLimits, match="elbow"):
                await stream.send({"elbow": 3.0})
    with pytest.raises(client.UnknownJoint):
        async with robot.stream() as stream:
            await stream.send({"elbw": 0.0}, wait=False)
    async with robot.stream() as stream:
        await robot.estop()
        await robot.reset()
        with pytest.raises(client.Estopped):
            await stream.send({"elbow": 0.1})
    await robot.disable()
    async with robot.stream() as stream:
        with pytest.raises(client.NotEnabled):
            await stream.send({"elbow": 0.1})


async def test_feedback_comes_on_every_tick_or_at_a_rate(robot):
    async def take(count, **options):
        watch = robot.watch(**options)
        return [await anext(watch) for _ in range(count)]

    every, some = await asyncio.gather(take(300), take(30, rate=50, joints=["elbow", "base"]))
    assert (
        np.diff([each.tick for each in every]) == [1 + each.dropped for each in every[1:]]
    ).all()
    assert np.median(np.diff([each.time for each in some])) == approx(0.02, abs=0.0011)
    assert (some[0].joints, some[0].position.shape) == (("elbow", "base"), (2,))


async def test_a_slow_reader_loses_old_samples_and_is_told_how_many(robot):
    watch = robot.watch(buffer=1)
    first = await anext(watch)
    await until(robot, lambda feedback: feedback.tick > first.tick + 300)
    second = await anext(watch)
    assert second.dropped == second.tick - first.tick - 1 > 0


BAD_CALLS = [
    (lambda robot: robot.lerp({}), "INVALID"),
    (lambda robot: robot.lerp({"elbow": math.nan}), "INVALID"),
    (lambda robot: robot.lerp({"elbow": "up"}), "INVALID"),
    (lambda robot: robot.lerp([0, 1]), "INVALID"),
    (lambda robot: robot.lerp("redy"), "INVALID"),
    (lambda robot: robot.lerp({"é" * 10_000: 0}), "UNKNOWN_JOINT"),
    (lambda robot: robot.lerp({"elbow": 1e308}, relative=True), "OUT_OF_LIMITS"),
    (lambda robot: robot.lerp({"elbow": 1}, interpolation_delta=0), "INVALID"),
    (lambda robot: robot.lerp({"elbow": 1}, on_target_delta=math.inf), "INVALID"),
    (lambda robot: robot.speed({"elbow": 1}, duration=0), "INVALID"),
    (lambda robot: robot.feedback(["elbow", "elbow"]), "INVALID"),
    (lambda robot: anext(robot.watch(rate=0)), "INVALID"),
    (lambda robot: robot.ready(["knee"]), "UNKNOWN_JOINT"),
    (lambda robot: robot.sim.jam(), "INVALID"),
    (lambda robot: robot.sim.push({"elbow": 1e9}), "INVALID"),
    (lambda robot: robot.sim.slow_down({"elbow": 0}), "INVALID"),
    (lambda robot: robot.sim.place({"elbow": 9}), "OUT_OF_LIMITS"),
    (lambda robot: send_once(robot), "INVALID"),
    (lambda robot: send_once(robot, velocity={"base": math.nan}), "INVALID"),
    (lambda robot: send_once(robot, velocity={"base": 1}, lifetime=60), "INVALID"),
]


async def send_once(robot, **command):
    async with robot.stream() as stream:
        await stream.send(**command)


@pytest.mark.parametrize(("call", "reason"), BAD_CALLS)
async def test_a_bad_call_gets_its_reason_and_moves_nothing(robot, call, reason):
    with pytest.raises(client.MotiondError) as caught:
        await call(robot)
    feedback = await robot.feedback()
    assert (caught.value.reason, feedback.state) == (reason, "enabled")
    assert feedback.position_command == approx(0, abs=1e-6)


async def test_with_no_daemon_the_error_says_how_to_start_one():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(client.Unavailable, match="motiond serve"):
            await connect(f"127.0.0.1:{unused.getsockname()[1]}")


async def test_a_refusal_is_not_hidden_by_the_next_command(robot):
    async def send_on():
        async with robot.stream() as stream:
            await stream.send({"base": 99}, wait=False)
            while True:
                await stream.send({"base": 0}, wait=False)

    for _ in range(40):
        with pytest.raises(client.OutOfLimits):
            await send_on()


@pytest.mark.parametrize(
    ("release", "stop", "state"),
    [("reset", "estop", "estopped"), ("enable", "disable", "disabled")],
)
async def test_a_stop_has_the_last_word_over_a_release_that_it_overtook(
    robot, release, stop, state
):
    robot._channel.last_start = planning = asyncio.Event()
    calls = asyncio.gather(getattr(robot, release)(), getattr(robot, stop)())
    await eventually(robot.status, lambda status: status.state == state)
    planning.set()
    await calls
    assert (await robot.status()).state == state
