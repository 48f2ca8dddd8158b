"""Kinematics and tip motions through a real daemon."""

import asyncio
import math
import os
import re

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond._spatial import pose_of, rotation_by, rotation_from_rpy
from motiond.model import load_model
from motiond_client import Aim, Pose, Quaternion, Twist, connect
from tests.support.data import real_urdf
from tests.support.processes import REPOSITORY, daemon, motiond
from tests.support.robots import hinge, write_config
from tests.support.waiting import at_rest, moving, until

MODEL = load_model(REPOSITORY / "configs" / "desk_arm.urdf")
BENT = [0.3, 0.4, 1.0, 0.2, 0.8, -0.5, 0.01]


@pytest.fixture
async def robot(robot):
    await robot.disable()
    await robot.sim.place(BENT)
    await robot.enable()
    return robot


async def commanded(robot):
    return (await robot.feedback(tips=["tool"])).tip_commands["tool"]


@pytest.mark.parametrize("seed", range(20))
def test_the_clients_rotations_agree_with_the_daemons(seed):
    rpy = (
        np.random.default_rng(seed).uniform(-1, 1, 3) * [3.1, 1.5, 3.1]
        if seed
        else [0, math.pi / 2, 1]
    )
    rotation = rotation_from_rpy(*rpy)
    assert Quaternion.from_rpy(*rpy).to_matrix() == approx(rotation)
    assert Quaternion.from_matrix(rotation).to_rpy() == approx(rpy)
    assert Pose.from_matrix(pose := pose_of(rpy, rotation)).to_matrix() == approx(pose)


async def test_fk_jacobian_and_feedback_agree_with_the_library(robot):
    assert robot.tips == ("tool",)
    assert (await robot.fk())["tool"].to_matrix() == approx(MODEL.fk(BENT, "tool"), abs=1e-4)
    other = [0, *BENT[1:]]
    poses = await robot.fk({"base": 0}, ["wrist", "right_finger"])
    assert poses["right_finger"].to_matrix() == approx(MODEL.fk(other, "right_finger"), abs=1e-4)
    assert await robot.jacobian("tool", other) == approx(MODEL.jacobian(other, "tool"))
    feedback = await anext(robot.watch(joints=["elbow"], tips=["tool"]))
    assert feedback.tips["tool"].to_matrix() == approx(MODEL.fk(BENT, "tool"), abs=1e-4)
    await robot.disable()
    assert np.isnan((await commanded(robot)).position).all()


async def test_the_described_tree_is_enough_to_draw_the_robot(tmp_path):
    tied = "c", "prismatic", '<mimic joint="a" multiplier="0.1" offset="0.02"/>'
    body = "use_joints: [a]\nbase_frame: {xyz: [0, 0, 1], rpy: [90deg, 0, 0]}"
    with daemon(write_config(tmp_path, body, hinge("a"), hinge("b", 1, 2), tied)) as server:
        async with connect(server.address) as robot:
            expected, poses = await robot.fk({"a": 0.7}, list(robot.links)), {None: np.eye(4)}
    for name, link in robot.links.items():
        travel = link.axis * (link.multiplier * 0.7 + link.offset)
        moved = pose_of(travel) if link.slides else pose_of(rotation=rotation_by(travel))
        poses[name] = poses[link.parent] @ link.origin.to_matrix() @ moved
        assert poses[name] == approx(expected[name].to_matrix())
    assert poses["link0"][2].tolist() == approx([0, 1, 0, 1])


async def test_ik_solves_reports_and_keeps_to_narrowed_limits(robot):
    pose = MODEL.fk(BENT, "tool")
    solution = await robot.ik({"tool": pose}, seed=[0] * 7, timeout=1)
    assert solution.success
    assert MODEL.fk([*solution.positions.values(), 0], "tool") == approx(pose, abs=1e-3)
    missed = await robot.ik({"tool": (1.0, 0, 0.13)})
    assert (missed.success, missed.residuals["tool"].position) == (False, approx(0.32, abs=1e-3))
    posed = await robot.ik({"tool": pose[:3, 3]}, posture={"wrist_pitch": 0.5}, timeout=1)
    assert posed.positions["wrist_pitch"] == approx(0.5, abs=0.01)
    few = await robot.ik(
        {"tool": (0, 0, 0.01)}, relative="world", joints=["base", "shoulder", "elbow"]
    )
    assert (few.success, len(few.positions)) == (True, 3)

    await robot.set_ik_limits(upper={"elbow": 0, "base": 0.35})
    try:
        assert await robot.ik_limits() == ({}, {"elbow": 0, "base": 0.35})
        assert (await robot.ik({"tool": pose}, timeout=1)).positions["elbow"] < 0
        with pytest.raises(client.Unreachable):
            await robot.lerp_tips({"tool": Pose((-0.1, 0.25, 0))}, relative="world")
    finally:
        await robot.set_ik_limits()
    assert (await robot.ik({"tool": pose})).positions["elbow"] == approx(1, abs=1e-3)


async def test_the_loop_goes_on_ticking_through_a_long_search(robot):
    before = await robot.feedback()
    await robot.ik({"tool": (5, 0, 0)}, timeout=0.2)
    # No slice is billed more than 0.7 ms, so the search cannot have had its time in fewer.
    assert (await robot.feedback()).tick - before.tick > 0.2 / 0.0007


async def test_each_kind_of_target(robot):
    point = [0.3, 0.1, 0.3]
    await robot.lerp_tips({"tool": point})
    assert (await commanded(robot)).position == approx(point, abs=1e-6)
    await robot.asap_tips({"tool": Aim(None, (0.5, 0, -1))})
    axes = (await commanded(robot)).orientation.to_matrix()
    assert axes[:, 2] == approx(np.array([0.5, 0, -1]) / 1.25**0.5, abs=1e-5)
    await robot.unsafe_tips(
        {"tool": Quaternion(w=-math.cos(0.1), z=-math.sin(0.1))}, relative="tool"
    )
    await robot.speed_tips({"tool": Twist((0, 0, 0.05), axes="tool")}, duration=0.4)
    end = await commanded(robot)
    assert end.position == approx(point + 0.02 * axes[:, 2], abs=1e-5)
    assert end.orientation.to_matrix() == approx(axes @ rotation_from_rpy(0, 0, 0.2), abs=1e-4)


async def test_a_refusal_moves_nothing_and_leaves_the_running_goal_alone(robot):
    running = robot.lerp({"wrist_roll": 0.0}, speed_scale=0.2)
    with pytest.raises(client.Unreachable) as caught:
        await robot.lerp_tips({"tool": (1.0, 0, 0.13)})
    assert (caught.value.reason, float(caught.value.details["distance"])) == (
        "UNREACHABLE",
        approx(0.32, abs=1e-3),
    )
    await running
    assert (await robot.feedback()).position_command[:5] == approx(BENT[:5], abs=1e-6)


async def test_a_slow_plan_does_not_swing_a_moving_robot_back(robot):
    watch = robot.watch(joints=["base"], buffer=100_000)
    seen = [await anext(watch)]
    questions = [asyncio.create_task(robot.ik({"tool": (3, 0, 0)}, timeout=0.3)) for _ in range(6)]
    robot.lerp({"base": 2.8})
    await moving(robot)
    # So fine a delta takes hundreds of points to plan.
    await robot.lerp_tips(
        {"tool": (0, 0, 0.06)},
        relative="world",
        joints=robot.joints[1:],
        tip_interpolation_delta=0.0005,
        stall_timeout=30,
    )
    last = await robot.feedback()
    while seen[-1].tick < last.tick:
        seen.append(await anext(watch))
    base = np.array([each.position_command[0] for each in seen])
    assert base[-1] > max(base.max() - 0.2, BENT[0])
    await asyncio.gather(*questions)


async def test_joints_that_a_tip_goal_may_not_use_are_held_by_it(robot, other):
    start = await commanded(robot)
    goal = robot.lerp_tips(
        {"tool": (0, 0, 0.03)}, relative="world", joints=robot.joints[1:], tip_speed=0.03
    )
    await goal.started()
    with pytest.raises(client.Busy):
        await other.lerp({"base": 1.0})
    await goal
    assert (await commanded(robot)).position == approx(
        start.position + np.array([0, 0, 0.03]), abs=1e-5
    )


async def test_a_stop_or_a_cancel_ends_a_tip_goal_at_any_stage(robot, other):
    for wait in (0, 0.002, 0.01, 0.1):
        goal = robot.lerp_tips({"tool": (-0.1, 0.1, 0.1)}, relative="world", tip_speed=0.005)
        await asyncio.sleep(wait)
        await other.estop()
        with pytest.raises(client.Estopped):
            await goal
        await other.reset()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(robot.speed_tips({"tool": Twist((0, 0, 0.005))}), wait)
        await at_rest(robot)


async def test_streamed_twists_and_poses(robot):
    start = await commanded(robot)
    async with robot.stream(lifetime=10) as stream:
        await stream.send({"gripper": 0.02}, tips={"tool": Twist((0, 0, 0.05))})
        await until(
            robot,
            lambda feedback: MODEL.fk(feedback.position, "tool")[2, 3] > start.position[2] + 0.02,
        )
        await stream.send(tips={"tool": start})
        await until(
            robot, lambda feedback: feedback.position_command == approx([*BENT[:6], 0.02], abs=1e-3)
        )
        with pytest.raises(client.Invalid, match="'base' is needed to move 'tool'"):
            await stream.send({"base": 0}, tips={"tool": start})


@pytest.mark.parametrize(
    "call",
    [
        lambda robot: robot.lerp_tips({}),
        lambda robot: robot.lerp_tips({"tol": (0, 0, 0)}),
        lambda robot: robot.lerp_tips({"pedestal": (0, 0, 0)}),
        lambda robot: robot.lerp_tips({"tool": (0, 0)}),
        lambda robot: robot.lerp_tips({"tool": (0, 0, math.nan)}),
        lambda robot: robot.lerp_tips({"tool": (0, 0, 1e200)}),
        lambda robot: robot.lerp_tips({"tool": Quaternion(w=0)}),
        lambda robot: robot.lerp_tips({"tool": Aim(None, (0, 0, 0))}),
        lambda robot: robot.lerp_tips({"tool": (0, 0, 0)}, relative=True),
        lambda robot: robot.lerp_tips({"tool": (0, 0, 0.5)}, tip_speed=0),
        lambda robot: robot.lerp_tips({"tool": (0, 0, 0.5)}, tip_interpolation_delta=0),
        lambda robot: robot.lerp_tips({"tool": (0, 0, 0.5)}, joints=["gripper"]),
        lambda robot: robot.speed_tips({"tool": (0, 0, 1)}),
        lambda robot: robot.speed_tips({"tool": Twist((0, 0, 0.1))}, detached=True),
        lambda robot: robot.fk({"base": math.inf}),
        lambda robot: robot.jacobian(""),
        lambda robot: robot.ik({}),
        lambda robot: robot.ik({"tool": (0, 0, 0.5)}, position_tolerance=1e200),
        lambda robot: robot.lerp_tips({"tool": ((0, 0, 0.5), (0, 0, 0, 1))}),
        lambda robot: robot.ik({"tool": (0, 0, 0.5)}, timeout=60),
        lambda robot: robot.ik({"tool": (0, 0, 0.5)}, weights={"tool": -1}),
        lambda robot: robot.set_ik_limits({"base": 1}, {"base": 0}),
        lambda robot: robot.feedback(tips=["tool", "tool"]),
    ],
)
async def test_a_bad_call_is_invalid(robot, call):
    with pytest.raises(client.Invalid):
        await call(robot)
    assert (await robot.feedback()).position_command == approx(BENT, abs=1e-6)


async def test_move_tip_from_the_shell(server, robot):
    def move(*words):
        return motiond(
            "move", "--tip", "tool", *words, env=os.environ | {"MOTIOND_ADDRESS": server.address}
        )

    start = await commanded(robot)
    assert re.match(r"tool is at x=.* z=(299|300)\.\dmm roll=", move("z=30cm").stdout)
    assert (
        move("--relative", "y=-2cm").returncode == move("--tool-axes", "yaw=10deg").returncode == 0
    )
    end = await commanded(robot)
    assert end.position == approx([start.position[0], start.position[1] - 0.02, 0.3], abs=1e-5)
    turned = start.orientation.to_matrix() @ rotation_from_rpy(0, 0, math.radians(10))
    assert end.orientation.to_matrix() == approx(turned, abs=1e-4)
    far, wrong = move("x=2"), move("z=3deg")
    assert (far.returncode, wrong.returncode) == (1, 2)
    assert "misses its target by" in far.stderr


async def test_four_feet_stay_on_their_lines_while_one_joint_is_jammed_and_released():
    feet, step = [f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR")], np.array([0.08, 0.03, 0.06])
    with daemon(real_urdf("go2")) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            await robot.lerp([0, 0.8, -1.6] * 4)
            watch = robot.watch(tips=feet, buffer=100_000)
            seen = [await anext(watch)]
            starts = np.array([seen[0].tip_commands[foot].position for foot in feet])
            goal = robot.lerp_tips(
                dict(zip(feet, starts + step, strict=True)), tip_speed=0.05, stall_timeout=60
            )
            await moving(robot)
            await robot.sim.jam("RL_calf_joint")
            jammed = await robot.feedback()
            waiting = await until(robot, lambda feedback: feedback.tick > jammed.tick + 2500)
            assert not goal.done()
            assert np.abs(waiting.velocity_command).max() < 1e-3
            await robot.sim.release()
            await goal
            last = await robot.feedback()
            while seen[-1].tick < last.tick:
                seen.append(await anext(watch))
    sensed, led = (
        np.array([[getattr(each, field)[foot].position for foot in feet] for each in seen]) - starts
        for field in ("tips", "tip_commands")
    )
    shares = led @ step / (step @ step)
    assert np.linalg.norm(sensed - led, axis=2).max() < 0.04
    assert np.linalg.norm(led - shares[..., None] * step, axis=2).max() < 1e-4
    assert np.ptp(shares, axis=1).max() < 1e-3
    assert sensed[-1] == approx(np.tile(step, (4, 1)), abs=2e-3)


async def test_the_five_joint_so101_reaches_positions():
    tip = "gripper_frame_link"
    with daemon(real_urdf("so101")) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            for point in ([0.25, 0.1, 0.1], [0.2, -0.1, 0.2], [0.3, 0, 0.05]):
                await robot.lerp_tips({tip: point})
                assert (await robot.fk(frames=[tip]))[tip].position == approx(point, abs=2e-3)
            with pytest.raises(client.Unreachable, match="ask for a position alone"):
                await robot.lerp_tips({tip: Quaternion.from_rpy(yaw=0.8)}, relative="world")
