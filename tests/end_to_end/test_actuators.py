"""Groups, lookup, settings, readings and offsets, through a real daemon."""

import asyncio
import json
import time

import pytest
from pytest import approx

import motiond_client as client
from motiond.config.robot import BUNDLED
from motiond_client import connect
from tests.support.processes import daemon, motiond
from tests.support.robots import write_config
from tests.support.waiting import eventually, until

GROUPS = "groups:\n  hand: {family: Hand}\n  chain: {connected_to: base}\n"
FAMILIES = "actuators: {gripper: {family: Hand, address: 'g:1'}, wrist_left: {family: Hand}}\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    text = (BUNDLED / "geared_arm.yaml").read_text().replace("groups:\n", GROUPS) + FAMILIES
    path = tmp_path_factory.mktemp("geared") / "arm.yaml"
    path.write_text(text.replace("desk_arm.urdf", str(BUNDLED / "desk_arm.urdf")))
    with daemon(path) as running:
        yield running
        assert "Traceback" not in running.stderr(), running.stderr()


async def test_the_motors_show_the_transmissions_at_work(robot):
    await robot.move({"elbow": 0.5, "wrist": [0.6, -0.2]})
    await until(robot, lambda feedback: abs(feedback.velocity).max() < 1e-4)
    readings = await robot.actuators.readings(["elbow", "wrist"], ["position", "motor_position"])
    assert list(readings) == ["elbow_motor", "wrist_left", "wrist_right"]
    assert [each["position"] for each in readings.values()] == approx([-20, 0.8, 1.6], abs=0.01)
    assert readings["wrist_left"].keys() == {"position", "motor_position"}


async def test_a_group_is_accepted_wherever_joints_are(robot):
    assert robot.groups["hand"] == ("wrist_pitch", "wrist_roll", "gripper")
    assert robot.groups["chain"] == robot.joints
    await robot.lerp({"arm": 0.1, "base": -0.1})
    feedback = await robot.feedback("arm")
    assert feedback.position_command == approx([-0.1, *[0.1] * 5])
    await robot.follow([0.3], [[0.2, 0.3]], joints=["wrist"])
    await robot.follow([0.3, 0.6], {"wrist": [[0.1, 0.1], [0, 0.2]], "base": [0, 0]})
    assert (await robot.feedback(["wrist", "base"])).position_command == approx([0, 0.2, 0])
    async with robot.stream() as stream:
        await stream.send(position={"wrist": 0.05})
        await until(robot, lambda now: now.position_command[4:6] == approx([0.05] * 2))
    assert await robot.ready("wrist") == (True, set())
    await robot.set_plugin("effort_offset", offset={"wrist": 0.1})
    await robot.sim.jam("wrist")
    with pytest.raises(client.UnknownJoint, match="did you mean 'wrist'"):
        await robot.lerp({"wirst": 0})


async def test_a_view_has_arrays_of_its_own_and_moves_nothing_else(robot):
    view = robot.view(["wrist_roll", "elbow"])
    assert list(view.limits.upper) == [3.1, 2.4]
    await view.move([0.3, 0.2])
    assert (await view.feedback()).position_command == approx([0.3, 0.2])
    await view.move("ready")
    assert (await robot.feedback("shoulder")).position_command == approx([0], abs=1e-3)
    await view.relax()
    modes = {name: joint.mode for name, joint in (await robot.status()).joints.items()}
    assert [name for name, mode in modes.items() if mode == "off"] == ["elbow", "wrist_roll"]
    assert list(await view.actuators.info()) == ["elbow_motor", "wrist_left", "wrist_right"]


async def test_feedback_handlers_run_until_they_are_removed_or_raise(robot):
    seen, reported = asyncio.Queue(), []
    asyncio.get_running_loop().set_exception_handler(lambda _, facts: reported.append(facts))
    wrist = robot.view("wrist")
    broken = wrist.add_feedback_handler(lambda _: 1 / 0)
    sound = wrist.add_feedback_handler(seen.put, rate=100)
    await asyncio.wait([broken])
    assert isinstance(reported[0]["exception"], ZeroDivisionError)
    first, second = await seen.get(), await seen.get()
    assert (first.joints, first.tick < second.tick) == (robot.groups["wrist"], True)
    wrist.clear_feedback_handlers()
    await asyncio.wait([sound])
    assert sound.cancelled()


async def test_each_motion_has_a_beginning_and_an_end(robot, other):
    async with other.watch_motions() as events:
        with pytest.raises(client.OutOfLimits):
            await robot.move({"base": 9})
        await robot.move({"base": 0.3})
        await (goal := robot.exert({"wrist_roll": 0.001})).started()
        await robot.hold()
        with pytest.raises(client.OutOfLimits):
            await robot.speed({"gripper": 0.03})
        seen = [await anext(events) for _ in range(8)]
    began, ended = seen[:2]
    assert (began.kind, began.owner, began.target_position) == ("move", "alice", {"base": 0.3})
    assert 0.3 < began.expected_arrival - began.time <= ended.time - began.time + 0.01
    assert ended.position == approx({"base": 0.3}, abs=0.02)
    assert (seen[2].id, seen[2].expected_arrival) == (goal.id, None)
    reasons = [event.reason for event in seen[1::2]]
    assert reasons == ["completed", "cancelled", "completed", "limit_reached"]


async def test_lookup(robot):
    async def names(*arguments, **choice):
        return [each.actuator for each in await robot.actuators.lookup(*arguments, **choice)]

    assert await names() == await names(connected_to="g:1") == list(robot.actuators.names)
    assert await names(family="Hand") == ["wrist_left", "gripper"]
    assert await names(["Hand/gripper", "base"]) == await names(addresses=["G:1", "main:1"])
    await robot.sim.drop_feedback("elbow")
    with pytest.raises(
        client.NotFound, match="cannot find 'elbow_motor'.*Found: sim/base at main:1"
    ):
        await names("elbow_motor", rescan=True, timeout=0.1)
    await robot.sim.drop_feedback("elbow", duration=0.2)
    assert await names("elbow_motor", timeout=20) == ["elbow_motor"]


async def test_settings_are_written_read_saved_and_lost_by_a_reboot(robot):
    actuators, labels = robot.actuators, {"io": {"a1": 1.0}, "user_text": {"2": "é <b>"}}
    await actuators.configure({"base": {"name": "hip", "led": "#00ff00", **labels}})
    await actuators.save("base")
    await actuators.configure({"base": {"name": "lost"}, "wrist": {"velocity": {"max_limit": 9}}})
    assert (await actuators.settings("wrist"))["wrist_right"]["velocity"]["max_limit"] == 9
    for change in (actuators.reboot(), actuators.configure({"base": {"control_strategy": 3}})):
        with pytest.raises(client.NotDisabled, match="disable the robot first"):
            await change
    await robot.disable()
    await actuators.reboot()
    await robot.enable()
    settings = await actuators.settings()
    assert settings["base"].items() >= {"name": "hip", **labels}.items()
    assert settings["wrist_right"]["velocity"]["max_limit"] == float("inf")
    assert (await actuators.lookup("hip", rescan=True))[0].actuator == "base"
    assert (await actuators.readings("base"))["base"]["io"] == {"a1": 1}


async def test_a_bad_request_sends_nothing(robot):
    before = await robot.actuators.settings()
    for bad, message in (
        ({"position": {"kp": float("nan")}}, "position.kp.*finite"),
        ({"position": {"kpp": 1}}, "kpp"),
        ({"control_strategy": 7}, "control_strategy"),
        ({"effort": {"min_limit": 2, "max_limit": 1}}, "should not be above"),
        ({"led": "green"}, "led"),
    ):
        with pytest.raises(client.Invalid, match=message):
            await robot.actuators.configure({"shoulder": {"name": "changed"}, "base": bad})
    assert await robot.actuators.settings() == before


async def test_a_silent_actuator_is_asked_again_and_then_named(robot):
    await robot.disable()
    await robot.sim.drop_feedback("base", duration=0.15)
    assert (await robot.actuators.info("base", attempts=50, timeout=0.1))["base"]["serial"]
    await robot.sim.drop_feedback("base")
    with pytest.raises(client.NoAcknowledgement, match="'base' has not answered 2 .* 6 of the 7"):
        await robot.actuators.info(attempts=2, timeout=0.05)
    assert (await robot.actuators.readings("base")) == {"base": {}}


async def test_all_that_sim_declares_it_reports(robot):
    declared = robot.actuators.capabilities["shoulder"].readings
    async for readings in robot.actuators.watch("shoulder", rate=50):
        assert declared - readings["shoulder"].keys() == {"inner_effort_command", "io"}
        assert readings["shoulder"]["orientation"].w == approx(1)
        break


async def test_timing(robot):
    assert await robot.actuators.timing() == (0.25, {"main": 1000})
    with pytest.raises(client.Invalid, match="at least 30 Hz"):
        await robot.actuators.timing(3, {"main": 5})
    assert await robot.actuators.timing(0.6, {"main": 50}) == (0.6, {"main": 50})
    await until(robot, lambda feedback: feedback.age[0] > 0.015)
    async with robot.stream() as stream:
        began = time.monotonic()
        await stream.send(velocity={"base": 0.1})
        await until(robot, lambda now: now.velocity_command[0] > 0)
        await until(robot, lambda now: now.velocity_command[0] == 0)
        assert time.monotonic() - began > 0.6
    await robot.actuators.timing(0.25, {"main": 1000})


async def test_what_a_driver_lacks_is_refused_by_name_or_absent():
    with daemon("--driver", "imitation") as server:
        async with connect(server.address) as robot:
            with pytest.raises(
                client.Unsupported, match="imitation, which has no setting position.kp"
            ):
                await robot.actuators.configure({"base": {"position": {"kp": 1}}})
            with pytest.raises(client.Unsupported, match="no gains settings"):
                await robot.actuators.export("gains")
            readings = await robot.actuators.readings("base", ["voltage", "position"])
            assert readings == {"base": {"position": 0}}


async def test_offsets_are_set_while_disabled_and_outlive_the_daemon(tmp_path):
    path = write_config(tmp_path)
    with daemon(path) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            with pytest.raises(client.NotDisabled):
                await robot.actuators.calibrate()
            await robot.disable()
            await robot.sim.place({"a": 0.4})
            await eventually(robot.feedback, lambda now: now.position[0] > 0.3)
            result = await asyncio.to_thread(
                motiond, "zero", "a=0", "b=90deg", "--address", server.address
            )
            assert "a has an offset of -0.40000 rad" in result.stdout, result.stderr
            (saved := tmp_path / "robot.offsets.yaml").rename(tmp_path / "kept")
            saved.mkdir()
            with pytest.raises(client.Invalid, match="robot.offsets.yaml"):
                await robot.actuators.offsets({"c": 1})
            assert (await robot.feedback()).position == approx([0, 1.5708, 0], abs=1e-4)
            saved.rmdir()
            (tmp_path / "kept").rename(saved)
    for driver, offset in (("sim", -0.4), ("imitation", 0)):
        summary = json.loads(motiond("check", path, "--json", "--driver", driver).stdout)
        assert summary["offsets"]["a"] == approx(offset)


def test_a_missing_actuator_is_named_beside_those_that_were_found(tmp_path):
    body = "lookup_timeout: 0.1\nbuses: {x: {driver: sim, options: {unplugged: [b]}}}"
    path = write_config(tmp_path, body)
    served, listed = motiond("serve", path, "--listen", "127.0.0.1:0"), motiond("discover", path)
    assert (served.returncode, listed.returncode) == (1, 1)
    assert "cannot find 'b'; check its power, cable and name. Found: sim/a at x:1" in served.stderr
    assert listed.stdout.split()[6:12] == ["x", "sim", "a", "x:1", "simulated", "a"]
    assert "missing: b" in listed.stdout


def test_gains_from_the_command_line(server, tmp_path):
    def gains(*words):
        return motiond("gains", *words, "--address", server.address)

    path = tmp_path / "wrist.xml"
    assert gains("export", path, "wrist").returncode == 0
    assert "already exists" in gains("export", path).stderr
    path.write_text(path.read_text().replace("<punch>0 0", "<punch>0 0.0001", 1), "utf-16")
    assert "wrist.xml:3: <control_strategy> has 2 items" in gains("load", path).stderr
    assert gains("load", path, "wrist").returncode == 0
    assert ["position.punch", "0", "0.0001"] in map(
        str.split, gains("show", "wrist").stdout.split("\n")
    )
    assert "Hand" in motiond("discover", "--address", server.address).stdout


async def test_no_setting_may_throw_the_arm(robot):
    for bad in (
        {"effort": {"max_limit": -5}},
        {"velocity": {"min_target": 1}},
        {"position": {"kp": -1}},
    ):
        with pytest.raises(client.Invalid):
            await robot.actuators.configure({"base": bad})
    for key in ("max_limit", "max_target"):
        with pytest.raises(client.OutOfLimits, match="'elbow_motor' is at 5"):
            await robot.actuators.configure({"elbow": {"position": {key: 3}}})
    await robot.disable()
    await robot.actuators.configure({"elbow": {"position": {"max_limit": 3}}})
    with pytest.raises(client.OutOfLimits, match="would make it jump"):
        await robot.enable()
    await robot.actuators.reboot("elbow")
    with pytest.raises(client.OutOfLimits, match="was that in degrees"):
        await robot.actuators.offsets({"base": 90})
    assert await robot.enable() == "enabled"


async def test_an_empty_list_is_not_everything_and_a_view_is_confined(robot):
    wrist = robot.view("wrist")
    for mistake in (
        lambda: robot.relax([]),
        lambda: robot.view([]),
        lambda: wrist.move({"arm": 0.3}),
        lambda: wrist.relax(["elbow"]),
        lambda: wrist.follow([1], {"base": [0.3]}),
    ):
        with pytest.raises(client.Invalid):
            mistake()
    assert wrist.actuators.names == ("wrist_left", "wrist_right")
    with pytest.raises(client.Invalid, match="attempts"):
        await robot.actuators.info(attempts=-1)
