"""Emulated arms and other daemons, through the real commands."""

import asyncio
import signal
import subprocess
from contextlib import asynccontextmanager

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond.config.robot import BUNDLED
from motiond.testing import check_drivers
from motiond_client import connect
from tests.config.test_loading import assert_init_keeps_the_meaning
from tests.support.data import URDF_FOLDER, real_urdf
from tests.support.emulators import PATIENT, emulating
from tests.support.processes import MOTIOND, daemon, motiond
from tests.support.robots import hinge, write_config
from tests.support.waiting import at_rest, eventually, until

LEROBOT = URDF_FOLDER.parent / "lerobot"


@asynccontextmanager
async def enabled(address):
    async with connect(address) as robot:
        await eventually(robot.ready, lambda answer: answer[0])
        await robot.enable()
        yield robot


async def test_an_so101_with_lerobots_calibration_does_joint_and_tip_goals(tmp_path):
    urdf, calibration = real_urdf("so101"), LEROBOT / "so101_follower.json"
    (path := tmp_path / "arm.yaml").write_text(f"version: 1\ndescription: {urdf}\n{PATIENT}")
    with emulating("feetech", "--calibration", calibration) as (device, tell):
        words = path, "--driver", "feetech", "--option", f"port={device}", "--rate", 200
        wrong = motiond(
            "serve",
            *words,
            "--option",
            f"calibration={LEROBOT / 'so101_leader.json'}",
            "--listen",
            "127.0.0.1:0",
        )
        assert "Is this another arm's file?" in wrong.stderr
        with daemon(*words, "--option", f"calibration={calibration}") as server:
            async with enabled(server.address) as robot:
                await robot.lerp({"shoulder_pan": 0.5, "elbow_flex": 0.4, "gripper": -0.1745})
                await eventually(
                    lambda: asyncio.to_thread(tell, "show 1"), lambda seen: "position=2342" in seen
                )
                assert "goal=2020" in tell("show 6")
                await robot.lerp_tips({"gripper_frame_link": (0.25, 0.05, 0.12)})
                await until(robot, lambda now: not now.velocity.any())
                tip = (await robot.fk(frames=["gripper_frame_link"]))["gripper_frame_link"]
                assert tip.position == approx([0.25, 0.05, 0.12], abs=0.003)
                readings = await robot.actuators.readings("gripper", ["voltage", "effort"])
                assert readings == {"gripper": {"voltage": 12}}
                with pytest.raises(client.Unsupported, match="feetech, which takes no effort"):
                    await robot.exert({"gripper": 0.1})
                tell("mute 3")
                status = await eventually(robot.status, lambda now: now.cause)
                assert (status.cause.joint, status.buses["main"].connected) == ("elbow_flex", True)
                tell("unplug")
                await eventually(robot.status, lambda now: not now.buses["main"].connected)
                with pytest.raises(client.Fault, match="may still be on; cut their power"):
                    await robot.disable()
            assert "bus main: " in motiond("status", "--address", server.address).stdout


@pytest.mark.parametrize(
    ("name", "kind", "ids"),
    [
        ("so101", "feetech", "1,2,3,4,5,6"),
        ("koch", "dynamixel", "1,2,3,4,5,6"),
        ("openarm", "damiao", "1,2,3,4,5,6,7"),
    ],
)
async def test_each_bundled_arm_moves_on_its_emulator(tmp_path, name, kind, ids):
    assert_init_keeps_the_meaning(name, tmp_path)
    text = (BUNDLED / f"{name}.yaml").read_text().replace(f"{name}.urdf", f"{BUNDLED / name}.urdf")
    (path := tmp_path / "arm.yaml").write_text(text + PATIENT)
    options = {
        "feetech": ["calibration="],
        "dynamixel": ["calibration=", "watchdog=2"],
        "damiao": ["watchdog=2"],
    }[kind]
    with emulating(kind, "--ids", ids) as (device, _):
        words = [word for option in (f"port={device}", *options) for word in ("--option", option)]
        with daemon(path, *words) as server:
            async with enabled(server.address) as robot:
                await robot.lerp({"arm": 0.15})
                await until(robot, lambda now: now.position[:5] == approx([0.15] * 5, abs=0.01))


@pytest.fixture
def pair(tmp_path):
    """A daemon with a and b of its own, and the joints of another as c and d."""
    (tmp_path / "far").mkdir()
    far_config = write_config(tmp_path / "far", "rate: 200", hinge("a"), hinge("b"))
    with daemon(far_config, listen=(address := f"unix:{tmp_path}/s")) as far:
        body = f"""rate: 200\n{PATIENT}
actuators: {{c: {{address: a}}, d: {{address: b}}}}
buses:
  here: {{driver: sim, actuators: [a, b]}}
  there: {{driver: remote, options: {{address: "{address}"}}}}"""
        yield far, far_config, write_config(tmp_path, body, *map(hinge, "abcd"))


async def test_the_remote_driver_conforms(pair):
    assert "actuators follow positions" in await check_drivers(pair[2])


async def test_two_daemons_lerp_in_step_and_a_jam_on_one_makes_the_other_wait(pair):
    with daemon(pair[2]) as near:
        async with enabled(near.address) as robot, connect(pair[0].address) as far:
            goal = robot.lerp({"a": 1.5, "c": 1.5, "d": -0.75})
            async for now in robot.watch(50):
                assert np.ptp(now.position[[0, 2, 3]] * [1, 1, -2]) < 0.27
                if now.position[0] > 0.5:
                    break
            await far.sim.jam("a")
            waiting = await until(robot, lambda now: not now.velocity_command.any())
            stuck = (await far.feedback()).position[0]
            assert stuck < waiting.position_command[0] < stuck + 0.1 < 1.4
            await far.sim.release()
            await goal
            assert (await far.feedback()).position == approx([1.5, -0.75], abs=0.07)

            goal = robot.lerp({"a": 0, "c": 0})
            await far.estop("over there")
            with pytest.raises(client.Fault, match="over there"):
                await goal
            await far.reset()
            await eventually(lambda: _reset(robot), bool)
            await robot.lerp({"a": 1, "c": 1})
            await robot.disable()
            await eventually(far.status, lambda now: now.state == "disabled")


async def test_the_far_daemon_is_not_enabled_by_coming_back(pair):
    with daemon(pair[2]) as near:
        async with enabled(near.address) as robot:
            await robot.lerp({"c": 0.1})
            pair[0].process.kill()
            pair[0].process.wait()
            with daemon(pair[1], listen=pair[0].address):
                await eventually(robot.status, lambda now: now.buses["there"].reconnections)
                await eventually(robot.ready, lambda answer: answer[0])
                await asyncio.sleep(0.5)
                async with connect(pair[0].address) as far:
                    assert (await far.status()).state == "disabled"
                await eventually(lambda: _reset(robot), bool)
                await robot.lerp({"c": 0.3})


async def _reset(robot):
    try:
        return await robot.reset()
    except client.Fault:
        return None


@pytest.mark.parametrize("end", ["near", "far"])
async def test_a_lost_link_stops_both_ends(pair, end):
    with daemon(pair[2]) as near:
        async with enabled(near.address) as robot, connect(pair[0].address) as far:
            goal = robot.lerp({"a": 1.9, "c": 1.9}, speed_scale=0.1, detached=True)
            await until(far, lambda now: now.position[0] > 0.1)
            frozen, other = (near, far) if end == "near" else (pair[0], robot)
            frozen.process.send_signal(signal.SIGSTOP)
            await asyncio.sleep(1)
            await until(other, lambda now: not now.velocity_command.any())
            frozen.process.send_signal(signal.SIGCONT)
            with pytest.raises(client.Fault):
                await goal
            await eventually(lambda: _reset(robot), bool)
            assert (await far.feedback()).position[0] < 1
            await robot.lerp({"a": 0, "c": 0})


async def test_a_follower_approaches_gently_and_then_copies_its_leader(tmp_path):
    path = write_config(tmp_path, "rate: 200", hinge("a"), hinge("b"))
    with daemon(path) as first, daemon(path) as second:
        async with connect(first.address) as leader, enabled(second.address) as robot:
            await leader.sim.place({"a": 1.4, "b": -0.3})
            command = [*MOTIOND, "follow", first.address, "--address", second.address]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
                try:
                    await until(robot, lambda now: now.position[0] > 0.02)
                    await leader.sim.drop_feedback("a")
                    assert "gone quiet" in await asyncio.to_thread(process.stdout.readline)
                    assert (await at_rest(robot)).position[0] < 1.2
                    await leader.sim.release()
                    async with asyncio.timeout(30):
                        async for now in robot.watch(100):
                            if now.position[0] > 1.3:
                                break
                            assert np.abs(now.velocity_command).max() <= 0.2 * 2 + 1e-6
                    assert "following" in await asyncio.to_thread(process.stdout.readline)
                    await leader.sim.place({"b": 0.2})
                    await until(robot, lambda now: now.position == approx([1.4, 0.2], abs=0.01))
                    await robot.estop()
                    assert await asyncio.to_thread(process.wait, 20) == 1
                finally:
                    process.kill()
