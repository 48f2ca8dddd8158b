"""Joysticks through the real SDL and a real daemon."""

import asyncio
import os
import subprocess
from contextlib import asynccontextmanager

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond_client import BodyState, Quaternion, connect
from tests.support.pads import (
    BACK,
    DPAD_UP,
    LEFT_Y,
    RIGHT_BUMPER,
    RIGHT_Y,
    A,
    B,
    Pads,
    Y,
)
from tests.support.processes import MOTIOND, daemon, motiond
from tests.support.robots import write_desk_arm
from tests.support.waiting import at_rest, eventually, moving, until

FULL = -32768


@pytest.fixture
def pads(tmp_path):
    return Pads(tmp_path)


@asynccontextmanager
async def serving(pads, *arguments):
    with daemon(*arguments, env=pads.environment) as server:
        async with connect(server.address, owner="alice") as robot:
            robot.address = server.address
            yield robot
        assert "Traceback" not in server.stderr(), server.stderr()


@pytest.fixture
async def arm(pads):
    """The bundled arm, ready, with a gamepad that was switched on after the daemon (T6)."""
    async with serving(pads, "--joystick") as robot:
        await robot.enable()
        await robot.move("ready")
        assert await robot.joysticks.list() == {}
        robot.pad = pads.plug()
        await desired(robot, lambda each: each.device and not each.problem)
        yield robot


def desired(robot, condition):
    return eventually(robot.joysticks.desired, condition)


async def engage(robot, pads, **axes):
    """Hold the enable button. On a busy machine a pad can seem lost, and must be let go again."""
    for _ in range(20):
        pads.set(robot.pad, buttons={RIGHT_BUMPER: 0}, axes=dict.fromkeys(range(4), 0))
        await seen(robot, lambda pad: not any(pad.buttons) and not any(pad.axes[:4]))
        pads.set(robot.pad, buttons={RIGHT_BUMPER: 1}, **axes)
        await seen(robot, lambda pad: pad.buttons[RIGHT_BUMPER])
        if (await robot.joysticks.desired()).source == "user":
            return
    pytest.fail("the joystick never became active")


async def seen(robot, condition):
    await eventually(robot.joysticks.list, lambda all: condition(all["My_Pad"]))
    await robot.joysticks.desired()


async def test_t6_devices_come_late_with_hats_and_keep_their_names(pads):
    async with serving(pads, "joystick") as robot:
        joysticks = robot.joysticks
        assert await joysticks.list() == {}
        changes = joysticks.watch()
        stick = pads.plug("Stick [b]", axes=[32767, FULL], buttons=2, hats=2)
        twins = pads.plug(), pads.plug()
        pads.set(stick, hats={0: 1 | 2, 1: 4}, buttons={1: 1})
        pads.set(twins[1], buttons={DPAD_UP: 1})
        devices = await eventually(lambda: anext(changes), lambda all: len(all) == 3)
        devices = await eventually(joysticks.list, lambda all: all["My_Pad_1"].axes[6])
        assert devices["Stick__b_"].axes == (1, -1, -1, 1, 1, 0)
        assert (devices["Stick__b_"].buttons, devices["Stick__b_"].standard) == ((0, 1), False)
        assert (devices["My_Pad"].axes, devices["My_Pad"].standard) == ((0,) * 8, True)
        assert await joysticks.rename("My_Pad_1", "left hand") == "left_hand"
        pads.unplug(twins[1])
        await eventually(joysticks.list, lambda all: len(all) == 2)
        pads.plug()
        await eventually(joysticks.list, lambda all: "left_hand" in all)
        shown = motiond("joystick", "--address", robot.address, "--count", 1).stdout
        assert "left_hand: a standard gamepad" in shown


def test_the_command_shows_this_machines_devices(pads):
    pads.set(pads.plug("Stick", axes=[16384, FULL], buttons=3), buttons={1: 1})
    shown = motiond("joystick", "--count", 1, env=pads.environment).stdout
    assert "axis 0   0.50  ..........|#####....." in shown
    assert "axis 1  -1.00  ##########|.........." in shown
    assert " 0 [1] 2" in shown


async def test_t6_with_no_sdl_the_daemon_starts_and_says_what_to_do(tmp_path):
    (tmp_path / "sdl2.py").write_text("raise ImportError('no library')")
    with daemon("--joystick", env=os.environ | {"PYTHONPATH": str(tmp_path)}) as server:
        async with connect(server.address) as robot:
            with pytest.raises(client.Unsupported, match="pip install PySDL2"):
                await robot.joysticks.list()
            assert await robot.enable() == "enabled"


async def test_a_filter_passes_the_reference_unchanged_until_the_user_overrides_it(pads):
    async with serving(pads, "joystick") as robot:
        joysticks, robot.pad = robot.joysticks, pads.plug()
        with pytest.raises(client.Unsupported, match="only a joystick"):
            await robot.enable()
        await desired(robot, lambda each: each.device)
        sent = BodyState(
            time=12.5,
            intrinsic=True,
            position=[1, 2, 3],
            orientation=Quaternion.from_rpy(yaw=np.pi / 2),
            velocity=[1, 0, 0],
            orientation_covariance=np.arange(10.0),
        )
        await joysticks.set_reference(sent, lifetime=10)
        passed = await joysticks.desired()
        assert passed.source == "reference"
        for name, value in vars(sent).items():
            assert np.all(getattr(passed.state, name) == value), name

        await joysticks.configure(drag=0.001, amax=0.001)
        await engage(robot, pads)
        state = (await joysticks.desired()).state
        assert (state.position, state.intrinsic) == (None, False)
        assert state.velocity == approx([0, 1, 0], abs=0.02)

        await joysticks.set_reference(sent, lifetime=0.05)
        settings = await joysticks.configure(drag=30, amax=100, linear={"x": {"scale": -0.5}})
        assert settings["linear"]["x"] == {"axis": 1, "offset": 0, "scale": -0.5}
        assert not (await desired(robot, lambda each: each.source == "none")).state.velocity.any()
        await engage(robot, pads, axes={LEFT_Y: FULL})
        async for each in joysticks.watch_desired(50):
            if each.state.velocity[0] == approx(5 / 3):
                break
        pads.set(robot.pad, buttons={BACK: 1})
        await eventually(joysticks.settings, lambda settings: settings["intrinsic"])


async def test_bad_settings_and_references_are_named(arm):
    joysticks = arm.joysticks
    for call, message in [
        (joysticks.configure(enable={"on": -1, "slow": -1}), "needs an enable button"),
        (joysticks.configure(dragg=1), "no field named .dragg"),
        (joysticks.configure(amax=-1), "amax: "),
        (joysticks.set_reference(BodyState(velocity=[np.nan] * 3)), "velocity.*not finite"),
        (joysticks.set_reference(BodyState(position_covariance=[1])), "1 values; give 6"),
    ]:
        with pytest.raises(client.Invalid, match=message):
            await call
    before = await arm.feedback()
    await joysticks.set_reference(BodyState(velocity=[0.1, 0, 0]), lifetime=10)
    await asyncio.sleep(0.2)
    assert (await arm.feedback()).position_command.tolist() == before.position_command.tolist()


async def test_it_preempts_a_goal_moves_the_tip_and_outranks_clients(arm, pads):
    goal = arm.lerp({"base": 1.0}, speed_scale=0.01)
    await goal.started()
    await arm.joysticks.set_reference(BodyState(velocity=[0, 1, 0]), lifetime=10)
    await engage(arm, pads, axes={RIGHT_Y: FULL})
    with pytest.raises(client.Preempted, match="from the joystick"):
        await goal
    async with connect(arm.address, owner="the joystick") as impostor:
        with pytest.raises(client.Busy, match="its user to let go"):
            await impostor.lerp({"base": 0}, preempt=True)
    start = (await arm.fk())["tool"].position
    now = await eventually(arm.fk, lambda poses: poses["tool"].position[2] > start[2] + 0.03)
    assert now["tool"].position[:2] == approx(start[:2], abs=2e-3)
    # T2: the stick stays pushed.
    pads.set(arm.pad, buttons={RIGHT_BUMPER: 0})
    await at_rest(arm)
    await arm.lerp("ready")


async def test_t1_unplugging_in_mid_motion_stops_the_robot_and_a_replug_does_not_start_it(
    arm, pads
):
    await engage(arm, pads, axes={RIGHT_Y: FULL // 2})
    await moving(arm)
    pads.unplug(arm.pad)
    stopped = await at_rest(arm)
    pads.set(pads.plug(), buttons={RIGHT_BUMPER: 1}, axes={RIGHT_Y: FULL})
    waiting = await desired(arm, lambda each: each.device)
    await asyncio.sleep(0.3)
    assert waiting.source == "none"
    assert (await arm.feedback()).position_command.tolist() == stopped.position_command.tolist()


async def test_the_buttons_grip_go_to_a_pose_and_stop_and_t4_a_reset_moves_nothing(arm, pads):
    await arm.move({"base": 0.3})
    pads.set(arm.pad, buttons={A: 1, Y: 1})
    await seen(arm, lambda pad: pad.buttons[A])
    assert (await arm.gripper.state()).commanded is None
    pads.set(arm.pad, buttons={A: 0, Y: 0})
    await engage(arm, pads)
    pads.set(arm.pad, buttons={A: 1, Y: 1})
    await until(arm, lambda feedback: feedback.position[6] > 0.03 and feedback.position[0] < 0.01)

    pads.set(arm.pad, buttons={B: 1}, axes={RIGHT_Y: FULL})
    status = await eventually(arm.status, lambda status: status.state == "estopped")
    assert "by a joystick" in str(status.cause)
    pads.set(arm.pad, buttons={B: 0})
    await seen(arm, lambda pad: not pad.buttons[B])
    stopped = await at_rest(arm)
    await arm.reset()
    await asyncio.sleep(0.3)
    assert (await arm.feedback()).position_command.tolist() == stopped.position_command.tolist()


async def test_t3_a_supplied_device_jogs_joints_and_expires_when_it_goes_quiet(tmp_path, pads):
    body = "joystick: {enable: {on: 0}, drive: {joints: {base: {axis: 0, scale: -1}}}}"
    async with serving(pads, write_desk_arm(tmp_path, body)) as robot:
        await robot.enable()
        async with robot.joysticks.supply("remote pad") as send:

            async def jog():
                for axis in [0] * 3 + [1] * 50:
                    assert await send([axis], [axis]) == "remote_pad"
                    await asyncio.sleep(0.02)
                return (await robot.feedback()).velocity_command[0]

            await eventually(jog, lambda velocity: velocity == approx(-0.5, abs=0.005))
            await at_rest(robot)
            device = (await robot.joysticks.list())["remote_pad"]
            assert (device.lost, device.supplier) == (True, "alice")

            async def send_too_much():
                while True:
                    await send([32767], [0])
                    await asyncio.sleep(0.01)

            with pytest.raises(client.Invalid, match="axis 0 is 32767"):
                await send_too_much()
        await eventually(robot.joysticks.list, lambda devices: not devices)


async def test_a_pad_on_another_machine_is_forwarded(pads):
    with daemon("--joystick") as server:
        command = [*MOTIOND, "joystick", "forward", "--address", server.address]
        async with connect(server.address) as robot:
            await robot.enable()
            await robot.move("ready")
            with subprocess.Popen(
                command, env=pads.environment, stdout=subprocess.DEVNULL
            ) as laptop:
                try:
                    robot.pad = pads.plug()
                    await desired(robot, lambda each: each.device)
                    await engage(robot, pads, axes={RIGHT_Y: FULL // 2})
                    await moving(robot)
                finally:
                    laptop.kill()
            await at_rest(robot)
