import numpy as np
import pytest
from pytest import approx

from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.data import each_real_urdf
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config, write_urdf

PENDULUM = hinge("a", axis="0 1 0")


@each_real_urdf
def test_any_description_stands_still_and_tracks(urdf):
    rig = Rig(urdf, enable=False)
    rig.run(0.5)
    rig.ask(m.Enable())
    rig.run(0.3)
    assert np.ptp(rig.positions(), axis=0).max() < 1e-5
    joints, rng = rig.joints, np.random.default_rng(0)
    target = rng.uniform(np.maximum(joints.lower, -1.5), np.minimum(joints.upper, 1.5))
    rig.go("lerp", dict(zip(joints.names, target, strict=True)))
    rig.run(0.3)
    rig.assert_smooth()
    assert np.nanmax(np.abs(rig.commands() - rig.positions()) / joints.interpolation_delta) < 0.2
    assert rig.position() == approx(target, abs=1e-4)


def test_a_robot_with_no_masses_or_limits_tracks(tmp_path):
    rig = Rig(write_urdf(tmp_path, ("a", "revolute", ""), ("b", "prismatic", ""), links=""))
    rig.go("lerp", {"a": 1.0, "b": 0.1})
    rig.run(0.3)
    assert rig.position() == approx([1, 0.1], abs=1e-4)


def test_the_effort_that_holds_a_pose_is_gravity():
    rig = Rig()
    rig.go("lerp", {"shoulder": 1.0, "elbow": 0.5})
    rig.run(1)
    expected = rig.robot.model.gravity_efforts(rig.position())
    assert abs(expected[1]) > 3
    assert rig.last.board[2] == approx(expected, abs=0.05)


def test_a_motor_that_is_too_weak_cannot_hold_its_load(tmp_path):
    rig = Rig(write_config(tmp_path, "joints: {a: {effort: 0.5}}", PENDULUM))
    rig.run(1)
    assert rig.cause.details["cause"] == "FOLLOWING_ERROR"
    assert np.abs(np.array(rig.history)[:, 2]).max() == approx(0.5)


@pytest.mark.parametrize(("brakes", "falls"), [("true", False), ("false", True)])
def test_a_disabled_arm_falls_only_without_brakes(tmp_path, brakes, falls):
    body = f"buses: {{arm: {{driver: sim, options: {{brakes: {brakes}}}}}}}"
    rig = Rig(write_config(tmp_path, body, PENDULUM))
    rig.ask(m.Disable())
    rig.run(0.5)
    assert rig.position("a") > 0.5 if falls else abs(rig.position("a")) < 1e-4


def test_friction_stops_a_coasting_joint(tmp_path):
    rig = Rig(write_urdf(tmp_path, hinge("a", more='<dynamics friction="0.5"/>')))
    rig.send(None, effort={"a": 1.0}, lifetime=1)
    rig.run(0.2)
    assert rig.velocity("a") > 0.3
    rig.send(None, effort={"a": 0.0}, lifetime=1)
    rig.run(0.5)
    assert rig.velocity("a") == approx(0, abs=0.01)


@pytest.mark.parametrize("axis", ["0 0 1", "0 1 0"])
def test_a_jam_holds_against_full_effort_and_ends_on_time(tmp_path, axis):
    centred = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1"/></inertial>'
    rig = Rig(write_urdf(tmp_path, hinge("a", axis=axis), links=centred))
    rig.disturb("jam", "a", duration=1.0)
    goal = rig.start("lerp", {"a": 1.0})
    rig.run(0.9)
    assert abs(rig.position("a")) < 1e-6
    assert rig.last.board[2, 0] == approx(30)
    rig.finish(goal)


def test_slowing_caps_the_speed():
    rig = Rig()
    rig.disturb("slow", "base", 0.1)
    rig.start("lerp", {"base": 2.0})
    rig.run(1)
    assert rig.velocity("base") == approx(0.25, rel=0.02)


def test_a_push_is_resisted_and_shows_in_the_effort():
    rig = Rig()
    rig.disturb("push", "base", 5.0)
    rig.run(0.5)
    assert rig.last.board[2, 0] == approx(-5, abs=0.05)
    assert 0 < rig.position("base") < 0.01


def test_a_mimic_follows_its_leader_in_the_physics(tmp_path):
    follower = (
        "b",
        "continuous",
        '<axis xyz="0 1 0"/><mimic joint="a" multiplier="-2" offset="0.1"/>',
    )
    rig = Rig(write_urdf(tmp_path, PENDULUM, follower))
    rig.go("lerp", {"a": 0.5})
    rig.run(0.3)
    assert rig.drivers[0]._qpos == approx([0.5, -0.9], abs=1e-3)


def test_joints_that_are_left_out_stay_where_they_start(tmp_path):
    rig = Rig(write_config(tmp_path, "use_joints: [a]", PENDULUM, hinge("b", 1, 2, axis="0 1 0")))
    rig.go("lerp", {"a": 1.0})
    assert rig.drivers[0]._qpos[1] == approx(1.5, abs=1e-6)


def test_imitation_echoes_on_the_next_tick_and_takes_no_faults():
    rig = Rig(driver="imitation")
    rig.go("lerp", {"base": 1.0})
    assert (rig.positions()[2:] == rig.commands()[1:-1]).all()
    with pytest.raises(errors.Unsupported, match="--driver sim"):
        rig.disturb("jam", "base")
