"""Plugins, free-drive and impedance in the real tick."""

import numpy as np
import pytest
from pytest import approx

from motiond.config import plugins as config_plugins
from motiond.config.robot import load_robot
from motiond.errors import FileError
from motiond.plugins import Options, Plugin
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.rig import Rig
from tests.support.robots import write_desk_arm

GRIPPER = "grippers: {gripper: {open: 35mm, closed: 0}}\n"
ARM = slice(6)


@pytest.fixture
def make(tmp_path):
    return lambda body="", **options: Rig(write_desk_arm(tmp_path, GRIPPER + body), **options)


@pytest.fixture
def floating(make):
    rig = make("plugins: {gravity: {ramp_time: 0.1}}")
    rig.run(0.5)
    return rig


def weight(rig, model=None, **options):
    return (model or rig.robot.model).gravity_efforts(rig.position(), **options)[ARM]


def test_the_ramp_applies_at_each_start_and_both_ways(make):
    rig = make("plugins: {gravity: {ramp_time: 2}}", driver="imitation")
    for _ in range(2):
        rig.run(0.499)
        assert rig.commanded_effort()[ARM] == approx(weight(rig) / 4)
        rig.run(1.5)
        assert rig.commanded_effort()[ARM] == approx(weight(rig))
        assert (rig.plugin("gravity").phase, np.isnan(rig.commanded_effort("gripper"))) == (
            "on",
            True,
        )
        rig.ask(m.Disable())
        assert np.isnan(rig.commanded_effort()).all()
        rig.ask(m.Enable())
    rig.run(2)
    rig.set_plugin("gravity", enabled=False, ramp_time=1, wait=False)
    rig.run(0.499)
    assert rig.commanded_effort()[ARM] == approx(weight(rig) / 2)
    rig.run(0.51)
    assert np.isnan(rig.commanded_effort()).all()


def test_a_payload_is_ramped_in_and_weighs_what_it_would_in_the_model(make):
    rig = make(driver="imitation")
    rig.set_plugin("gravity", gravity=[1, 0, -9])
    rig.set_plugin("gravity", ramp_time=0.5, payload={"mass": 1, "centre": ["1cm", 0, 0.05]})
    loaded = rig.robot.model.with_payload(1, "tool", (0.01, 0, 0.05))
    assert rig.commanded_effort()[ARM] == approx(weight(rig, loaded, gravity=(1, 0, -9)))
    efforts = np.array(rig.history)[-501:, 6, 1]
    assert np.abs(np.diff(efforts)).max() < np.ptp(efforts) / 490


@pytest.mark.parametrize(("imu", "drifts"), [("base", False), ("wrist_pitch", False), (None, True)])
def test_an_imu_finds_gravity_on_a_base_that_is_tilted(make, imu, drifts):
    rig = make("buses: {main: {driver: sim, options: {tilt: [10deg, -15deg, 40deg]}}}")
    rig.set_plugin("gravity", imu=imu)
    rig.run(0.3)
    before = rig.position()
    rig.goal(free_drive={})
    rig.run(0.5)
    assert (np.abs(rig.position() - before).max() > 0.01) == drifts


def test_dynamics_and_gravity_add_up_to_the_inverse_dynamics_of_the_command(make):
    rig = make("plugins: {gravity: {ramp_time: 0}, dynamics: {ramp_time: 0}}", driver="imitation")
    rig.follow([1.5], {"base": [1.0], "shoulder": [-0.5], "elbow": [0.2]})
    rig.run(0.4)
    before, now = (board[5] for board in rig.history[-2:])
    expected = rig.robot.model.inverse_dynamics(rig.position(), now, (now - before) / rig.period)
    assert rig.commanded_effort()[ARM] == approx(expected[ARM])
    assert np.abs(expected[ARM] - weight(rig)).max() > 0.1


def test_an_offset_adds_to_a_streamed_effort_and_the_sum_is_limited(make):
    rig = make(driver="imitation")
    rig.set_plugin("effort_offset", offset={"elbow": 15})
    assert np.flatnonzero(~np.isnan(rig.commanded_effort())).tolist() == [2]
    for streamed, total in ((2, 17), (10, 20)):
        rig.send(None, position={"elbow": 1.2}, effort={"elbow": streamed})
        assert rig.commanded_effort("elbow") == total


@pytest.mark.parametrize("axes", ["world", "tool"])
def test_a_wrench_goes_through_the_jacobian(make, axes):
    rig = make(driver="imitation")
    rig.set_plugin("wrench", force=[1, 2, 3], torque=[0.1, 0, -0.2], axes=axes)
    turn = rig.tip("tool")[:3, :3] if axes == "tool" else np.eye(3)
    wrench = np.concatenate([turn @ [1, 2, 3], turn @ [0.1, 0, -0.2]])
    jacobian = rig.robot.model.jacobian(rig.position(), "tool")
    assert rig.commanded_effort()[ARM] == approx((wrench @ jacobian)[ARM])


def test_a_free_driven_arm_stays_put_and_falls_with_compensation_off(floating):
    rig, before = floating, floating.position()
    goal = rig.goal(free_drive={})
    rig.run(5)
    assert rig.last.status.compliant == (True,) * 6 + (False,)
    assert np.abs(rig.position() - before).max() < 0.01
    rig.set_plugin("gravity", enabled=False)
    with pytest.raises(errors.Fault, match="under effort control"):
        rig.finish(goal, within=2)
    assert rig.tip("tool", rig.position())[2, 3] < rig.tip("tool", before)[2, 3] - 0.01
    rig.run(1)
    assert np.abs(rig.velocity()).max() < 1e-3


def test_m6_a_hand_moves_it_and_it_then_holds_where_it_was_left(floating):
    rig, goal = floating, floating.goal(free_drive={})
    rig.disturb("push", "base", 0.5, duration=0.5)
    rig.run(2.5)
    assert rig.position("base") > 0.2
    assert abs(rig.velocity("base")) < 0.02
    left = rig.position()
    rig.cancel(goal)
    rig.run(0.5)
    assert rig.position() == approx(left, abs=1e-3)
    assert not any(rig.last.status.compliant)


def test_joints_go_compliant_only_once_gravity_compensation_has_ramped_in(make):
    with pytest.raises(errors.Invalid, match="would fall; switch on the plugin 'gravity'"):
        make().goal(free_drive={})
    rig = make("plugins: {gravity: {ramp_time: 1}}")
    rig.goal(free_drive={"joints": ["shoulder"]})
    rig.send(None, effort={"elbow": 0}, lifetime=5)
    rig.run(0.99)
    assert not np.isnan(rig.commanded()).any()
    rig.run(0.02)
    assert np.flatnonzero(np.isnan(rig.commanded())).tolist() == [1, 2]


@pytest.mark.parametrize("direction", np.eye(3))
def test_10_n_on_500_n_per_m_deflects_the_tip_20_mm(floating, direction):
    rig = floating
    rig.set_plugin("impedance")
    rig.run(0.5)
    rest = rig.tip("tool", rig.position())[:3, 3]
    rig.push_frame("tool", 10 * direction)
    rig.run(3)
    assert rig.tip("tool", rig.position())[:3, 3] - rest == approx(0.02 * direction, abs=0.002)
    rig.disturb("release", "base")
    rig.run(3)
    assert rig.tip("tool", rig.position())[:3, 3] == approx(rest, abs=0.002)


def test_gains_may_be_in_the_tools_axes_and_the_integral_is_clamped(floating):
    rig, gains = floating, {"kp": [2000, 2000, 250, 9, 9, 9], "axes": "tool"}
    rig.set_plugin("impedance", **gains)
    rest = rig.tip("tool")
    rig.push_frame("tool", -5 * rest[:3, 2])
    for more, expected in (
        ({}, 5 / 250),
        ({"ki": [999] * 3 + [0] * 3, "i_clamp": [3] * 6}, 2 / 250),
    ):
        rig.set_plugin("impedance", **more)
        rig.run(3)
        moved = rig.tip("tool", rig.position())[:3, 3] - rest[:3, 3]
        assert moved @ rest[:3, :3] == approx([0, 0, -expected], abs=0.001)


def test_rotational_damping_stops_a_twist_from_ringing(make):
    swings = []
    for damping in (0, 0.4):
        rig = make("plugins: {gravity: {ramp_time: 0}}")
        rig.set_plugin("impedance", kd=[30] * 3 + [damping] * 3)
        rest = rig.tip("tool")[:3, :3]
        rig.push_frame("tool", torque=0.5 * rest[:, 2])
        rig.run(1)
        turns = [rest.T @ rig.tip("tool", pose)[:3, :3] for pose in rig.positions()[::10]]
        swings.append(max(np.arctan2(turn[1, 0], turn[0, 0]) for turn in turns))
    # At rest it would be 0.1 rad.
    assert swings[0] > 0.17
    assert swings[1] < 0.13


def test_goals_move_the_spring_and_a_push_is_no_following_error(floating):
    rig = floating
    rig.set_plugin("impedance", kp=[500] * 3 + [0.5] * 3)
    rig.finish(rig.follow([3], {"base": [0.5]}))
    rig.disturb("push", "wrist_roll", 0.3)
    rig.run(2)
    assert rig.position("wrist_roll") - rig.commanded("wrist_roll") > 0.4
    assert rig.state == "enabled"


@pytest.mark.parametrize("how", ["stop", "switch off"])
def test_leaving_impedance_holds_the_arm_where_it_is(floating, how):
    rig = floating
    rig.set_plugin("impedance")
    rig.push_frame("tool", (0, 20, 0))
    rig.run(2)
    pushed = rig.position()
    rig.estop() if how == "stop" else rig.set_plugin("impedance", enabled=False)
    rig.run(1)
    assert rig.position() == approx(pushed, abs=0.025)
    assert rig.commanded() == approx(pushed, abs=0.002)
    assert not any(rig.last.status.compliant)
    assert not rig.plugin("impedance").config.enabled


def test_through_a_stop_only_gravity_stays_and_a_wrench_does_not_come_back(make):
    rig = make("plugins: {gravity: {ramp_time: 0}}", driver="imitation")
    rig.set_plugin("wrench", force=[0, 9, 0])
    rig.set_plugin("effort_offset", offset={"elbow": 2})
    rig.estop()
    assert rig.commanded_effort()[ARM] == approx(weight(rig))
    with pytest.raises(errors.Estopped):
        rig.set_plugin("wrench")
    rig.ask(m.Reset())
    rig.run(0.2)
    assert rig.commanded_effort()[ARM] - weight(rig) == approx([0, 0, 2, 0, 0, 0])


def test_impedance_needs_gravity_compensation(make):
    with pytest.raises(errors.Invalid, match="would sag"):
        make().set_plugin("impedance")
    with pytest.raises(FileError, match=r"arm.yaml:7: plugins.impedance: .*would sag"):
        make("plugins: {impedance: }")


class Mine(Plugin):
    class Options(Options):
        gives: str = "ones"

    def effort(self, robot):
        if self.options.gives == "a write":
            robot.position_command[0] = 1
        answers = {"ones": [1] * 7, "nan": robot.position * np.nan, "few": [1, 2], "none": None}
        return answers[self.options.gives]


@pytest.mark.parametrize("gives", ["nan", "few", "none", "an error", "a write"])
def test_a_plugin_that_goes_wrong_faults_the_robot_by_name(make, monkeypatch, gives):
    find = config_plugins.find
    monkeypatch.setattr(config_plugins, "find", lambda *a: Mine if a[1] == "mine" else find(*a))
    rig = make("plugins: {gravity: {ramp_time: 0}, helper: {type: mine, ramp_time: 0}}")
    goal = rig.start("lerp", {"base": 1.0})
    rig.run(0.2)
    assert rig.commanded_effort("base") == approx(1)
    rig.set_plugin("helper", gives=gives)
    with pytest.raises(errors.Fault, match="the plugin 'helper'") as caught:
        rig.finish(goal)
    assert (caught.value.details["cause"], caught.value.details["plugin"]) == ("PLUGIN", "helper")
    assert rig.commanded_effort()[ARM] == approx(weight(rig))
    rig.ask(m.Reset())
    rig.run(0.5)
    assert rig.state == "enabled"
    rig.assert_smooth()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("gravty: {}", "7: plugins.gravty: there is no plugin 'gravty'; did you mean 'gravity'"),
        ("gravity: {ramp_time: -1}", "7: plugins.gravity.ramp_time"),
        ("gravity: {options: {imu: bas}}", "no actuator 'bas' has an IMU; did you mean 'base'"),
        ("wrench: {options: {frame: tol}}", "there is no frame 'tol'"),
        ("wrench: {options: {force: [1, 2]}}", "options.force: should be three numbers"),
        ("impedance: {options: {kp: [1, 2, 3, 4, 5, -6]}}", r"options.kp\[5\]"),
        ("effort_offset: {options: {offset: {elbow: 99}}}", "99 Nm is too much for 'elbow'"),
    ],
)
def test_a_bad_plugin_is_named_with_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=message):
        load_robot(write_desk_arm(tmp_path, f"plugins:\n  {body}"))


def test_a_new_motion_leaves_the_spring_as_it_is(floating):
    rig = floating
    rig.set_plugin("impedance")
    rest = rig.commanded()
    rig.push_frame("tool", (0, 20, 0))
    rig.run(3)
    pushed, here = rig.position(), dict(zip(rig.joints.names[ARM], rest, strict=False))
    rig.send(None, velocity=dict.fromkeys(here, 0))
    rig.run(0.5)
    for kind in ("move", "lerp"):
        rig.go(kind, here)
    rig.finish(rig.follow([0.5], {name: [at] for name, at in here.items()}))
    assert rig.commanded() == approx(rest)
    assert rig.position() == approx(pushed, abs=0.005)


def test_an_integral_does_not_push_a_floating_arm(floating):
    rig = floating
    rig.set_plugin("impedance", ki=[5000] * 3 + [0] * 3, i_clamp=[5] * 6, position_loop=True)
    rig.push_frame("tool", (0, 20, 0))
    rig.run(1)
    rig.disturb("release", "base")
    rig.run(0.2)
    before = rig.position()
    rig.goal(free_drive={})
    rig.run(2)
    assert rig.position() == approx(before, abs=0.01)


def test_gravity_compensation_cannot_be_changed_during_a_stop(floating):
    floating.estop()
    for changes in ({"enabled": False}, {"ramp_time": 0.0}):
        with pytest.raises(errors.Estopped):
            floating.ask(m.ChangePlugin("gravity", changes))
