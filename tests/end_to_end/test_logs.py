"""Logs from a real daemon, on disks that work and on ones that do not."""

import asyncio
import json
import os
import signal
import subprocess
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import motiond_client as client
from motiond.log import load_log
from motiond_client import BodyState, connect
from tests.support.processes import REPOSITORY, children, daemon, motiond
from tests.support.robots import write_desk_arm
from tests.support.waiting import eventually, moving

NODE = REPOSITORY / "tests/log/node"


@asynccontextmanager
async def serving(tmp_path, *arguments):
    with daemon(*arguments, "--log-dir", tmp_path / "logs") as server:
        async with connect(server.address, owner="alice") as robot:
            robot.server, robot.folder = server, tmp_path / "logs"
            if robot.joints:
                await robot.enable()
            yield robot
        assert "Traceback" not in server.stderr(), server.stderr()


@pytest.fixture
async def robot(tmp_path):
    async with serving(tmp_path) as robot:
        yield robot


def recorder(robot):
    return children(robot.server.process.pid, "motiond.recorder")[0]


async def files(robot, pattern):
    async def look():
        return sorted(robot.folder.glob(pattern))

    return await eventually(look, bool)


async def finished(path):
    async def is_whole():
        try:
            return load_log(path).complete
        except client.Invalid:
            return False

    await eventually(is_whole, bool)
    return load_log(path)


async def test_a_log_has_what_feedback_showed_and_opens_in_another_reader(robot):
    path = await robot.start_log("first run")
    await robot.joysticks.set_reference(BodyState(velocity=[1, 2, 3]), lifetime=10)
    goal = robot.lerp({"elbow": 0.4})
    seen = await moving(robot)
    await goal
    with pytest.raises(client.OutOfLimits):
        await robot.lerp({"elbow": 9})
    await robot.set_plugin("gravity", enabled=True, ramp_time=0)
    await robot.disable()
    info = await robot.stop_log()
    assert (info.path, info.active, info.missed, info.error) == (path, False, 0, None)
    assert (Path(path), info.size) == (robot.folder / "first run.mcap", os.path.getsize(path))

    log = load_log(info)
    assert (log.joints, log.rate, log.complete) == (robot.joints, 1000, True)
    assert info.total == len(log.tick) + len(log.events) + len(log.desired.time)
    assert (np.diff(log.tick) == 1).all()
    row = seen.tick - log.tick[0]
    for name in ("time", "position", "velocity", "effort", "age", "effort_command", "command_id"):
        np.testing.assert_array_equal(getattr(log, name)[row], getattr(seen, name))
    assert (log.state[row], log.position_command[row, 2]) == ("enabled", seen.position_command[2])
    assert [(each.kind, each.reason) for each in log.events] == [
        *[("goal", None)] * 2,
        ("goal", "OUT_OF_LIMITS"),
        ("plugin", None),
        ("state", None),
    ]
    assert log.desired.velocity[-1].tolist() == [1, 2, 3]
    for role, name in (("config", "desk_arm.yaml"), ("description", "desk_arm.urdf")):
        assert log.attachments[f"{role}/{name}"] == (REPOSITORY / "configs" / name).read_bytes()

    if not (NODE / "node_modules").exists():
        pytest.skip("the independent reader needs npm; `make test` installs it")
    theirs = json.loads(subprocess.check_output(["node", NODE / "read.cjs", path]))
    assert [each["tick"] for each in theirs["/ticks"]] == log.tick.tolist()
    assert [each["position"] for each in theirs["/ticks"]] == log.position.tolist()
    assert [each["late"] for each in theirs["/ticks"]] == log.late.tolist()
    assert [each["text"] for each in theirs["/events"]] == [each.text for each in log.events]
    assert theirs["/desired"][-1]["state"]["velocity"] == {"x": 1, "y": 2, "z": 3}
    assert tuple(each["name"] for each in theirs["/robot"][0]["joints"]) == log.joints
    assert "description/desk_arm.urdf" in theirs["attachments"]


async def test_names_stay_in_the_folder_and_overwrite_nothing(robot, tmp_path):
    assert (await robot.stop_log()).path == ""
    for name in ("../out", "/tmp/out", "a\\b", ".hidden", "a\nb", "x" * 200, " ", "flight_1"):
        with pytest.raises(client.Invalid):
            await robot.start_log(name)
    with pytest.raises(client.Invalid, match="did you mean 'ticks'"):
        await robot.start_log(channels=["tick"])
    robot.folder.mkdir()
    (robot.folder / "né.mcap").symlink_to(tmp_path / "precious")
    first = await robot.start_log("né.mcap", decimation=7, channels=["ticks"])
    await robot.lerp({"elbow": 0.2})
    second = await robot.start_log("né")
    assert (Path(first).name, Path(second).name) == ("né-2.mcap", "né-3.mcap")
    assert not (tmp_path / "precious").exists()
    log = await finished(first)
    assert (set(np.diff(log.tick)), log.events) == ({7}, ())


@pytest.mark.parametrize("victims", ["the daemon", "the writer too"])
async def test_after_kill_9_all_but_the_last_half_second_opens(robot, victims):
    path, writer = await robot.start_log(), recorder(robot)
    await robot.lerp({"elbow": 1.0})
    seen = await robot.feedback()
    if victims == "the writer too":

        async def newest():
            return load_log(path).time[-1:].sum()

        # By the clock of what it has been sent, so that a busy machine does not decide this.
        await eventually(newest, lambda time: time > seen.time - 0.5)
        os.kill(writer, signal.SIGKILL)
    robot.server.process.kill()
    log = load_log(path) if victims == "the writer too" else await finished(path)
    assert log.complete == (victims == "the daemon")
    assert log.time[-1] > seen.time - 0.5
    if victims == "the daemon":
        assert (await finished(*await files(robot, "flight_*_crash.mcap"))).tick[-1] == log.tick[-1]


async def test_a_writer_that_hangs_or_dies_never_holds_up_the_robot(robot):
    await robot.start_log()
    os.kill(writer := recorder(robot), signal.SIGSTOP)
    await robot.lerp({"elbow": 1.0})
    os.kill(writer, signal.SIGKILL)
    await robot.lerp({"elbow": 0.5})
    info = await robot.log_info()
    assert (info.active, "the log writer died" in info.error) == (False, True)
    assert (await robot.save_recent()).missed == 0
    assert (await robot.status()).state == "enabled"


async def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "logs").write_text("a file")
    async with serving(tmp_path) as robot:
        with pytest.raises(client.LogFailed, match="cannot write to .*logs: File exists"):
            await robot.start_log()


@pytest.mark.parametrize("stop", ["estopped", "fault"])
async def test_the_flight_recorder_saves_what_led_to_a_stop_and_what_followed(tmp_path, stop):
    async with serving(tmp_path, write_desk_arm(tmp_path, "logs: {recent: 500ms}")) as robot:
        await asyncio.sleep(2)
        await (robot.estop("why") if stop == "estopped" else robot.sim.drop_feedback("elbow"))
        log = await finished(*await files(robot, f"flight_*_{stop}.mcap"))
        (event,) = log.events
        assert (log.reason, event.reason) == (stop, stop.upper())
        assert log.time[0] < event.time - 0.3 < event.time + 0.9 < log.time[-1] < log.time[0] + 1.8
        assert set(log.state) == {"enabled", stop}


async def test_a_filter_logs_its_desired_state(tmp_path):
    async with serving(tmp_path, "joystick") as robot:
        await robot.start_log(decimation=2)
        await eventually(robot.log_info, lambda info: info.total > 20)
        log = load_log(await robot.stop_log())
    assert (log.joints, len(log.tick), set(log.desired.source)) == ((), 0, {"none"})
    assert json.loads(motiond("log", "info", log.paths[0], "--json").stdout)["desired"] > 20


async def test_teach_and_repeat_from_the_shell(robot):
    def run(*words):
        return motiond("log", *words, env=os.environ | {"MOTIOND_ADDRESS": robot.server.address})

    await robot.move("ready")
    await robot.set_plugin("gravity", enabled=True, ramp_time=0.1)
    path = run("start", "lesson").stdout.strip()
    await robot.gripper.open()
    floating = robot.free_drive()
    await floating.started()
    for effort in (0.6, -0.3):
        await robot.sim.push({"base": effort}, duration=0.4)
        await asyncio.sleep(0.7)
    await floating.cancel()
    assert "running: " in run("info").stdout
    assert " 0 missed" in run("stop").stdout
    lesson = load_log(path)
    assert np.ptp(lesson.position[:, 0]) > 0.2

    await robot.move({"base": -0.2, "gripper": 0.0})
    await robot.start_log("again")
    assert run("replay", path, "--speed", 2).stdout.startswith("replayed in")
    again = load_log(await robot.stop_log())
    assert again.position[:, 0].max() == approx(lesson.position[:, 0].max(), abs=0.01)
    assert again.position[-1] == approx(lesson.position[-1], abs=0.01)
    assert Path(run("save", "all").stdout.splitlines()[0]).name == "all.mcap"
