"""Waypoints, chunks, plugins, grippers and keep-out, through a real daemon."""

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond_client import connect
from tests.support.waiting import at_rest, moving, until


async def test_follow_takes_waypoints_in_every_form(robot):
    still = np.zeros((2, 7))
    await robot.follow([0.1, 0.2], still, still, [[None] * 7] * 2)
    await robot.follow([0.5], [[0.1, 0.2]], joints=["elbow", "base"])
    await robot.follow(None, [0.1, 0.3], joints=["shoulder"])
    assert (await robot.feedback()).position_command[:3].tolist() == [0.2, 0.3, 0.1]
    await robot.follow(
        None, [{"base": 0.1, "elbow": None}, "ready"], grippers={"gripper": [None, 0]}
    )
    before = (await robot.fk())["tool"].position
    await robot.follow(tips={"tool": [(0, 0.02, 0)] * 2}, relative="world")
    assert (await robot.fk())["tool"].position - before == approx([0, 0.04, 0], abs=3e-3)
    assert (await robot.gripper.state()).measured == approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1], [[0, 0]]), {}, "a column for each of 7 joints"),
        (([], {"base": [0]}), {}, "times is empty"),
        (([1], {"base": [0]}), {"grippers": [1]}, "each gripper by name"),
        (([1], ["redy"]), {}, "there is no pose 'redy'"),
        (([1, 2], {"base": [0, 1], "elbow": [0]}), {}, "as many in each row"),
        (([1], {"bass": [0]}), {}, "did you mean 'base'"),
        (([1], {"base": [0]}, {"elbow": [0]}), {}, "'elbow' has velocities but no positions"),
        (([1], {"base": [0]}), {"too_fast": "yes"}, "give 'stretch' or 'refuse'"),
        (([1], {"base": [0]}), {"repeat": 1.5}, "of the wrong kind"),
        (([1], {"base": [0]}), {"repeat": "forever", "detached": True}, "no end"),
    ],
)
async def test_follow_says_what_is_wrong(robot, arguments, options, message):
    with pytest.raises(client.Invalid, match=message):
        await robot.follow(*arguments, **options)


async def test_anyone_may_pause_and_only_the_owner_resume(robot, other):
    goal = robot.follow([0.1], {"base": [2.5]}, speed_scale=0.5)
    theirs = other.reattach(await goal.started())
    assert goal.duration == approx(1.875 * 2.5 / 1.25, rel=0.03)
    await moving(robot)
    await theirs.pause()
    await until(robot, lambda feedback: not feedback.velocity_command.any())
    with pytest.raises(client.Busy, match="others may only pause"):
        await theirs.resume()
    await goal.set_speed_override(0.9)
    assert (goal.paused, goal.speed_override, goal.done()) == (True, 0.9, False)
    await goal.resume()
    await goal
    await goal.pause()


async def test_s10_the_loop_goes_on_while_a_large_goal_is_planned(robot):
    times = 1 + np.arange(10_000) / 100
    rows = 0.1 * np.sin(np.linspace(0, np.pi, 10_000))[:, None] ** 4 * np.ones(6)
    await robot.speed({"base": 0.1}).started()
    before = await robot.feedback()
    goal = robot.follow(times, rows, joints=robot.joints[:6])
    await goal.started()
    assert goal.duration == approx(times[-1], abs=1)
    # However slow the machine, planning leaves most of the time to the ticks.
    assert (await robot.feedback()).tick - before.tick > 50


async def test_chunks_count_from_feedback_and_a_stale_one_warns(robot):
    async with robot.stream() as stream:
        seen = await robot.feedback()
        with pytest.warns(client.MotiondWarning, match="a chunk was ignored"):
            await stream.send_chunk([0.1], {"base": [1]}, since=seen.time - 1)
        await stream.send_chunk([0.5, 1.0], np.full((2, 7), 0.02), since=seen, lifetime=2)
        await until(robot, lambda feedback: (feedback.position_command == 0.02).all())


async def test_keep_out_refuses_goals_and_warns_streams(robot):
    folded = {"shoulder": 1.2, "elbow": 2.4, "wrist_pitch": 1.3}
    with pytest.raises(client.KeepOut, match="would hit 'pedestal'"):
        await robot.move(folded)
    async with robot.stream(lifetime=10) as stream:
        await stream.send(position=folded)
        await moving(robot)
        await until(robot, lambda feedback: np.abs(feedback.velocity_command).max() < 1e-3)
        with pytest.warns(client.MotiondWarning, match="was about to hit"):
            await stream.send(position=folded)


async def test_a_gripper_holds_an_object_after_its_client_has_gone(server, robot):
    async with connect(server.address) as passing:
        await passing.gripper.toggle()
        await passing.sim.jam("gripper")
        await passing.gripper.close()
    state = await robot.gripper.state()
    assert (state.commanded, state.holding) == (1, True)
    with pytest.raises(client.Invalid, match="50 is no state"):
        await robot.gripper.set(50)


async def test_plugins_are_switched_and_tuned_and_free_drive_ends_with_its_client(server, robot):
    with pytest.raises(client.Invalid, match="switch on the plugin 'gravity'"):
        await robot.free_drive()
    for name, options, message in [
        ("gravity", {"enabled": "yes"}, "enabled as a bool"),
        ("gravty", {}, "did you mean 'gravity'"),
        ("impedance", {"kq": 1}, "the plugin 'impedance': kq: unknown key"),
        ("wrench", {"force": [np.nan] * 3}, "finite"),
        ("wrench", {"force": object()}, "should be a number"),
    ]:
        with pytest.raises(client.Invalid, match=message):
            await robot.set_plugin(name, **options)
    await robot.set_plugin("gravity", ramp_time=0.1, payload={"mass": 0, "centre": np.ones(3)})
    plugin = await robot.set_plugin("gravity", enabled=True)
    assert (plugin.phase, plugin.options["payload"]["centre"]) == ("on", [1, 1, 1])
    async with connect(server.address) as passing:
        await passing.free_drive().started()
        assert (await robot.status()).joints["elbow"].mode == "compliant"
    await at_rest(robot)
    assert (await robot.status()).joints["elbow"].mode == "position"
    await robot.set_plugin("gravity", enabled=False, payload=None)
    assert (await robot.plugins())["gravity"].options["payload"] is None
