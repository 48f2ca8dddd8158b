"""Each driver under the real loop, on a real descriptor."""

import asyncio
import os

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.drivers import _devices
from motiond.drivers._imitation import ImitationDriver
from motiond.runtime import messages as m
from motiond.runtime.actuators import Patience
from motiond.testing import Nonconforming, check_drivers
from motiond_client import errors
from tests.support.emulators import KINDS, Emulator, config_for, running
from tests.support.robots import hinge, write_config

only = lambda *kinds: pytest.mark.parametrize("emulator", kinds, indirect=True)  # noqa: E731


@pytest.fixture(params=KINDS)
def emulator(request, tmp_path):
    with Emulator(request.param, tmp_path) as emulator:
        yield emulator


@pytest.fixture
async def robot(emulator, tmp_path):
    async with running(config_for(emulator, tmp_path)) as robot:
        await robot.enable()
        yield robot


async def test_it_conforms(emulator, tmp_path):
    assert "actuators follow positions" in await check_drivers(config_for(emulator, tmp_path))


@pytest.mark.parametrize("driver", ["sim", "imitation"])
async def test_the_simulated_ones_conform(driver):
    assert "settings read as written" in await check_drivers("geared_arm", driver=driver)


async def test_one_that_lunges_to_zero_does_not(monkeypatch):
    write = ImitationDriver.write
    monkeypatch.setattr(
        ImitationDriver, "write", lambda self, sent: write(self, np.nan_to_num(sent))
    )
    with pytest.raises(Nonconforming, match="nothing moves while it is off"):
        await check_drivers("geared_arm", driver="imitation")


async def test_nothing_is_written_until_it_is_enabled_and_then_it_stays_put(emulator, tmp_path):
    emulator.obey("turn 2 0.7")
    async with running(config_for(emulator, tmp_path)) as robot:
        await robot.cycles(30)
        assert not any(emulator.state(id).get("writes") or emulator.is_on(id) for id in (1, 2, 3))
        await robot.enable()
        await robot.cycles(20)
        assert emulator.is_on(2)
        assert robot.position == approx([0, 0.7, 0], abs=0.005)
        await robot.lerp(0.3, 0.2, -0.4)
        await robot.ask(m.Disable())
        await robot.cycles(4)
        writes = emulator.state(2).get("writes")
        await robot.cycles(20)
        assert (emulator.is_on(2), emulator.state(2).get("writes")) == (False, writes)


@only("feetech", "dynamixel")
async def test_s7_servos_hold_when_a_daemon_goes_and_when_the_next_one_comes(emulator, tmp_path):
    async with running(path := config_for(emulator, tmp_path)) as robot:
        await robot.enable()
        await robot.daemon.shut_down()
    async with running(path) as robot:
        await robot.cycles(10)
        assert emulator.is_on(1)
        assert "found holding" in robot.stats.notes[-1]
        await robot.ask(m.Disable())
        await robot.until(lambda: not emulator.is_on(1))


@only("damiao")
async def test_s7_motors_that_go_limp_are_parked_first(robot, emulator):
    await robot.lerp(0.4, 0, 0)
    await robot.daemon.shut_down()
    assert emulator.state(1)["position"] == approx(0, abs=0.02)


async def test_s2_a_second_daemon_is_refused_before_it_sends_a_byte(emulator, tmp_path):
    async with running(path := config_for(emulator, tmp_path)) as robot:
        robot.daemon.ticking.cancel()
        await asyncio.sleep(0.3)
        heard = emulator.wire.heard
        with pytest.raises(errors.Busy, match="in use by another program"):
            async with running(path):
                pass
        assert emulator.wire.heard == heard


@only("dynamixel", "damiao")
async def test_s3_its_own_watchdog_trips_when_the_tick_stops(emulator, tmp_path):
    async with running(config_for(emulator, tmp_path, options=", watchdog: 0.8")) as robot:
        await robot.enable()
        assert emulator.is_on(1)
        robot.daemon.ticking.cancel()
        await asyncio.sleep(1.2)
        state = emulator.state(1)
        assert state.get("watchdog") == 0xFF or state["status"] == 0xD


async def test_w4_with_a_twentieth_of_the_replies_damaged_a_move_completes(robot, emulator):
    for fault in ("damage 0.05", "drop 0.01", "split 0.3"):
        assert emulator.obey(fault) == "ok"
    await robot.lerp(1.5, -1, 0.5)
    assert robot.stats.missing > 0
    assert robot.stats.damaged > 0 or emulator.kind == "damiao"
    assert robot.cause is None


async def test_w5_one_that_goes_mute_is_named_and_does_not_lunge_on_its_return(robot, emulator):
    emulator.obey("mute 2")
    await robot.until(lambda: robot.cause)
    assert (robot.cause.details["cause"], robot.cause.joint) == ("STALE_FEEDBACK", "b")
    latest = robot.daemon.loop.latest
    assert (latest.time - latest.board[3] > 0.6).tolist() == [False, True, False]
    await robot.cycles(3)
    for line in ("reboot 2", "turn 2 0.25", "unmute 2"):
        emulator.obey(line)
    await robot.until(lambda: robot.position[1] > 0.2)
    await robot.cycles(10)
    assert not emulator.is_on(2)
    await robot.reset()
    await robot.until(lambda: emulator.is_on(2))
    await robot.cycles(20)
    assert robot.position[1] == approx(0.25, abs=0.01)
    await robot.lerp(0, 0, 0)


async def test_one_that_restarts_unseen_faults_and_stays_where_it_fell(robot, emulator):
    emulator.obey("reboot 2")
    emulator.obey("turn 2 0.15")
    await robot.until(lambda: robot.cause)
    await robot.until(lambda: robot.position[1] > 0.1)
    assert (robot.cause.joint, emulator.is_on(2)) == ("b", False)
    await robot.reset()
    await robot.until(lambda: emulator.is_on(2))
    await robot.cycles(20)
    assert robot.position[1] == approx(0.15, abs=0.01)


@only("dynamixel")
@pytest.mark.parametrize("then", ["reset", "disable"])
async def test_a_tripped_watchdog_needs_no_fall_and_hides_no_torque(robot, emulator, then):
    emulator[2].set({emulator[2].WATCHDOG: 0xFF})
    await robot.until(lambda: robot.cause)
    assert (robot.cause.joint, emulator.is_on(2)) == ("b", True)
    if then == "disable":
        await robot.ask(m.Disable())
        await robot.until(lambda: not emulator.is_on(2))
    else:
        await robot.reset()
        await robot.lerp(0, 0.3, 0)


async def test_an_unplugged_bus_comes_back_with_the_robot_in_fault(robot, emulator):
    await robot.daemon.actuators.write({"a": {"position.kp": 30.0}}, Patience())
    emulator.obey("unplug")
    await robot.until(lambda: robot.cause)
    assert robot.cause.details["cause"] == "BUS_LOST"
    with pytest.raises(errors.Fault, match="the bus 'x' is down"):
        await robot.ask(m.Reset())
    emulator.obey("reboot 1")
    emulator.obey("plug")
    await robot.until(lambda: robot.stats.reconnections == 1)
    await robot.until(lambda: robot.daemon.polled[0].trips())
    assert robot.cause
    assert not emulator.is_on(1)
    await robot.reset()
    await robot.lerp(0.3, 0.3, 0.3)
    handles = robot.daemon.actuators.choose(["a"])
    assert (await robot.daemon.actuators.settings(handles, Patience()))["a"]["position.kp"] == 30


async def test_an_error_is_decoded_and_a_reboot_clears_it(robot, emulator):
    emulator.obey(f"error 3 {0xC if emulator.kind == 'damiao' else 0x04}")
    await robot.until(lambda: robot.cause)
    assert "actuator 'c' reports" in str(robot.cause)
    assert "overheat" in str(robot.cause)
    await robot.cycles(3)
    writes = emulator.state(3).get("writes")
    await robot.cycles(10)
    assert emulator.state(3).get("writes") == writes
    await robot.ask(m.Disable())
    await robot.daemon.actuators.reboot(robot.daemon.actuators.choose(["c"]), Patience())
    await robot.reset()
    await robot.enable()
    await robot.lerp(0, 0, 0.3)


@only("feetech", "dynamixel")
async def test_w1_a_turn_by_hand_across_the_seam_is_no_jump_and_is_not_driven(emulator, tmp_path):
    emulator.obey("turn 1 3")
    async with running(config_for(emulator, tmp_path, joints=[hinge("a", -4, 4)])) as robot:
        for _ in range(6):
            await robot.cycles(3)
            emulator.obey("turn 1 0.05")
        await robot.until(lambda: robot.position[0] == approx(3.3, abs=0.002))
        await robot.enable()
        assert "past its encoder's seam" in str(robot.cause)
        assert not emulator.is_on(1)


@only("feetech", "dynamixel")
@pytest.mark.parametrize("quirk", ["echo", "no acknowledgements", "acknowledgements"])
async def test_w6_only_the_reply_that_was_asked_for_is_taken(emulator, tmp_path, quirk):
    emulator.wire.echo = quirk == "echo"
    if quirk == "no acknowledgements":
        emulator[1].set({emulator[1].REPLY_LEVEL: int(emulator.kind == "dynamixel")})
    async with running(config_for(emulator, tmp_path)) as robot:
        await robot.enable()
        moving, actuators = asyncio.ensure_future(robot.lerp(0.5, 0.5, 0.5)), robot.daemon.actuators
        for gain in range(20, 25):
            await actuators.write({"a": {"position.kp": float(gain)}}, Patience())
            found = await actuators.settings(actuators.choose(["a"]), Patience())
            assert found["a"]["position.kp"] == gain
        await moving
        with pytest.raises(errors.Invalid, match="for 'a', position.kp is 99999; give 0 to"):
            await actuators.write({"a": {"position.kp": 99999.0}}, Patience())


@only("feetech", "dynamixel")
async def test_w7_a_slow_adapter_is_measured_and_named(emulator, tmp_path):
    emulator.wire.latency = 0.016
    async with running(config_for(emulator, tmp_path, options=", timeout: 0.2")) as robot:
        await robot.until(lambda: robot.stats.notes)
        assert "and not 100" in robot.stats.notes[0]
        assert "latency_timer" in robot.stats.notes[0]


@only("damiao")
async def test_each_motors_own_ranges_are_used_and_plugins_feed_forward(emulator, tmp_path):
    emulator[2].__init__(2, (12.566, 10, 28))
    body = "plugins: {effort_offset: {ramp_time: 0, options: {offset: {a: 2, b: 2}}}}"
    async with running(config_for(emulator, tmp_path, body)) as robot:
        await robot.enable()
        await robot.until(lambda: robot.position == approx([2 / 20, 2 / 56, 0], abs=0.002))
        assert [emulator.state(id)["feed_forward"] for id in (1, 2)] == approx([2, 2], abs=0.02)


async def test_one_robot_spans_buses_of_three_kinds_and_rates(tmp_path):
    with Emulator("feetech", tmp_path, [1]) as servo, Emulator("damiao", tmp_path, [7]) as motor:
        body = f"""safety: {{feedback_timeout: 0.6}}
rate: 200
actuators: {{b: {{address: 0x07}}}}
buses:
  x: {{driver: feetech, rate: 50, actuators: [a], options: {{port: {servo.path}}}}}
  y: {{driver: damiao, actuators: [b], options: {{port: {motor.path}, watchdog: 2}}}}
  z: {{driver: sim}}"""
        async with running(write_config(tmp_path, body)) as robot:
            await robot.enable()
            await robot.lerp(0.5, -0.5, 1)
            slow, fast = (port.stats() for port in robot.daemon.polled)
    assert slow.rate < 52
    assert slow.cycles < fast.cycles


@only("feetech")
async def test_errors_at_start_say_what_to_do(emulator, tmp_path, monkeypatch):
    async def start(body="lookup_timeout: 0.1", options=""):
        async with running(config_for(emulator, tmp_path, body, options)):
            pass

    with pytest.raises(errors.NotFound, match="at 115200 baud.*motiond bus scan feetech"):
        await start(options=", baud: 115200")
    with pytest.raises(errors.NotFound, match="cannot find 'c'.*STS3215 at 3"):
        await start("lookup_timeout: 0.1\nactuators: {c: {address: 9}}")
    with pytest.raises(errors.Invalid, match="robot.yaml:6: .*takes no effort"):
        await start("plugins: {gravity: {}}")
    emulator.obey("unplug")
    with pytest.raises(errors.Unavailable, match="there is no .*check the cable"):
        await start()

    def forbidden(*_):
        raise PermissionError(13, os.strerror(13))

    robot = load_robot(config_for(emulator, tmp_path))
    monkeypatch.setattr(_devices.os, "open", forbidden)
    with pytest.raises(errors.Unavailable, match="sudo usermod -aG dialout"):
        await robot.buses[0].driver(robot.buses[0].setup).open()
