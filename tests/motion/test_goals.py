"""The syncers in the real tick."""

import math

import numpy as np
import pytest
from pytest import approx

from motiond.drivers._sim import SimDriver
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config

REACH = {"base": 2.0, "shoulder": -0.8, "elbow": 1.5, "gripper": 0.03}
DELTA = math.radians(5)


@pytest.fixture
def rig():
    return Rig()


def shares(rig, commands):
    """Return how much of the way to REACH each joint has come."""
    return commands[..., rig.joints.indices(REACH)] / list(REACH.values())


def test_a_lerp_stays_on_one_line_within_the_limits(rig):
    goal = rig.start("lerp", REACH)
    rig.finish(goal)
    rig.assert_smooth()
    assert np.ptp(shares(rig, rig.commands()[1:]), axis=1).max() < 1e-9
    assert [rig.commanded(name) for name in REACH] == list(REACH.values())
    assert rig.progress[goal] == sorted(rig.progress[goal])
    assert rig.progress[goal][0] < 0.05 < 0.95 < rig.progress[goal][-1]


def test_jam_one_joint_and_all_wait_then_finish_together(rig):
    goal = rig.start("lerp", REACH)
    rig.run(0.5)
    rig.disturb("jam", "elbow")
    rig.run(1)
    waiting = rig.commanded()
    assert rig.commanded("elbow") - rig.position("elbow") == approx(DELTA, abs=1e-6)
    rig.run(2)
    assert rig.commanded() == approx(waiting, abs=1e-6)
    rig.disturb("release", "elbow")
    rig.finish(goal)
    rig.assert_smooth()
    assert np.ptp(shares(rig, rig.commands()[1:]), axis=1).max() < 1e-9
    assert np.nanmax(np.abs(rig.commands() - rig.positions())) < DELTA + 1e-6


def test_a_slow_joint_sets_the_pace_and_is_no_stall(rig):
    rig.disturb("slow", "elbow", 0.05)
    began = rig.now
    rig.go("lerp", REACH, stall_timeout=1.0)
    assert rig.now - began > 8
    assert np.ptp(shares(rig, rig.commands()[1:]), axis=1).max() < 1e-9


@pytest.mark.parametrize("kind", ["lerp", "asap", "speed"])
def test_a_stall_names_the_joint_after_five_seconds(rig, kind):
    rig.disturb("jam", "elbow")
    began = rig.now
    with pytest.raises(errors.Stalled, match="'elbow' has stayed 0.087") as caught:
        rig.go(kind, {"base": 0.3, "elbow": 0.5})
    assert caught.value.joint == "elbow"
    assert 5 < rig.now - began < 5.7
    assert rig.state == "enabled"


def test_a_jittering_sensor_does_not_hide_a_stall():
    class Jittering(SimDriver):
        def read(self, now):
            return super().read(now) + noise.uniform(-0.01, 0.01)

    noise = np.random.default_rng(0)
    rig = Rig(make_driver=Jittering)
    rig.disturb("jam", "base")
    with pytest.raises(errors.Stalled):
        rig.finish(rig.start("lerp", {"base": 1.0}), within=12)


def test_a_joint_that_stops_just_short_of_its_target_stalls(rig):
    rig.disturb("jam", "elbow")
    with pytest.raises(errors.Stalled, match="elbow"):
        rig.go("lerp", {"elbow": math.radians(4.5)}, stall_timeout=0.5)


def test_asap_does_not_wait_for_other_joints(rig):
    rig.disturb("jam", "elbow")
    rig.start("asap", REACH)
    rig.run(3)
    assert rig.position("base") == approx(2, abs=1e-3)
    assert rig.commanded("elbow") == approx(DELTA, abs=1e-6)
    rig.assert_smooth()


def test_unsafe_is_fastest_and_faults_on_a_jam(rig):
    began = rig.now
    rig.go("unsafe", {"base": 2.0})
    assert rig.now - began == approx(2 / 2.5 + 2.5 / 10, abs=0.01)
    rig.assert_smooth()
    rig.disturb("jam", "base")
    with pytest.raises(errors.Fault) as caught:
        rig.go("unsafe", {"base": 0.0})
    assert (caught.value.joint, caught.value.details["cause"]) == ("base", "FOLLOWING_ERROR")


def test_a_pushed_robot_yields_then_returns_to_its_line(rig):
    goal = rig.start("lerp", {"base": 2.0, "wrist_roll": 0.0})
    rig.run(0.3)
    rig.disturb("slow", "wrist_roll", 0.1)
    rig.disturb("push", "wrist_roll", 6.0, duration=0.7)
    rig.run(0.7)
    assert rig.position("wrist_roll") > 0.25
    assert rig.position("wrist_roll") - rig.commanded("wrist_roll") < 1.2 * DELTA
    waited_at = rig.position("base")
    while rig.position("wrist_roll") > 1.1 * DELTA and goal not in rig.results:
        rig.step()
    assert rig.position("base") == approx(waited_at, abs=DELTA)
    rig.finish(goal)
    rig.assert_smooth()


def test_a_replaced_goal_blends_onto_the_new_line(rig):
    first = rig.start("lerp", {"base": 2.0, "elbow": 0.0})
    rig.run(0.5)
    start = rig.commanded("base")
    second = rig.start("lerp", {"base": 2.5, "elbow": -2.0})
    assert isinstance(rig.results[first], errors.Preempted)
    rig.run(0.8)
    along = (rig.commanded("base") - start) / (2.5 - start)
    assert along == approx(rig.commanded("elbow") / -2.0, abs=1e-9)
    rig.finish(second)
    rig.assert_smooth()


def test_relative_targets_add_to_the_last_command(rig):
    rig.disturb("jam", "elbow")
    rig.go("lerp", {"elbow": 0.03})
    rig.go("lerp", {"elbow": 0.02}, relative=True)
    assert rig.commanded("elbow") == approx(0.05)
    with pytest.raises(errors.OutOfLimits):
        rig.go("lerp", {"elbow": 2.38}, relative=True)


@pytest.mark.parametrize("kind", ["lerp", "asap", "unsafe"])
def test_speed_scale_caps_the_speed(rig, kind):
    rig.go(kind, {"base": 1.0}, speed_scale=0.2)
    assert np.nanmax(np.diff(rig.commands()[:, 0])) / rig.period == approx(0.5)


def test_speed_runs_in_step_for_its_duration(rig):
    goal = rig.start("speed", {"base": 0.5, "elbow": -0.25}, duration=1.0)
    rig.run(0.5)
    assert rig.commanded_velocity()[[0, 2]] == approx([0.5, -0.25])
    rig.finish(goal)
    assert rig.commanded()[[0, 2]] == approx([0.5, -0.25], abs=2e-3)
    rig.assert_smooth()


def test_speed_stops_all_joints_at_the_first_limit(rig):
    with pytest.raises(errors.OutOfLimits, match="'shoulder' has reached its limit of 1.7"):
        rig.go("speed", {"base": 0.5, "shoulder": 1.0})
    assert rig.commanded()[:2] == approx([0.85, 1.7])
    rig.assert_smooth()
    with pytest.raises(errors.OutOfLimits, match="shoulder"):
        rig.start("speed", {"shoulder": 0.1})
    with pytest.raises(errors.OutOfLimits, match="velocity limit is 2.5 rad/s"):
        rig.start("speed", {"shoulder": -3})


def test_a_speed_that_could_not_be_kept_is_refused_and_one_that_could_is_kept(rig):
    with pytest.raises(errors.OutOfLimits, match="'base' can run in step at only 1.3"):
        rig.start("speed", {"base": 2.0})
    rig.start("speed", {"base": 1.25})
    rig.run(0.6)
    assert rig.commanded_velocity("base") == approx(1.25)


@pytest.mark.parametrize("others", [{}, {"elbow": 0.5}])
def test_a_speed_of_zero_brakes_and_does_not_turn_back(rig, others):
    rig.start("speed", {"base": 1.0})
    rig.run(0.5)
    rig.start("speed", {"base": 0.0} | others)
    rig.run(0.6)
    assert np.nanmin(np.diff(rig.commands()[:, 0])) > -1e-6
    assert rig.commanded_velocity()[[0, 2]] == approx([0, others.get("elbow", 0)])
    rig.assert_smooth()


def test_a_low_speed_does_not_run_away_from_a_jam(rig):
    rig.disturb("jam", "base")
    rig.start("speed", {"base": 0.15})
    rig.run(4)
    assert rig.commanded("base") == approx(DELTA, abs=1e-6)


def test_retargeting_a_stalled_move_does_not_warn(rig):
    rig.disturb("jam", "base")
    rig.start("asap", {"base": 1.0})
    rig.run(1)
    rig.start("asap", {"base": 2.0}, strict_sensor_sync=True)
    assert rig.warning is None


def test_strict_sensor_sync_refuses_until_cleared(rig):
    rig.disturb("jam", "elbow")
    rig.disturb("place", "elbow", 0.2)
    with pytest.raises(errors.SensorSync, match="'elbow' is 0.2 rad from"):
        rig.start("lerp", {"elbow": 0.25}, strict_sensor_sync=True)
    assert rig.commanded("elbow") == approx(0, abs=1e-9)
    rig.ask(m.Clear(None))
    assert rig.commanded("elbow") == approx(0.2)
    rig.go("lerp", {"elbow": 0.25}, strict_sensor_sync=True)


def test_clear_refuses_a_joint_that_is_being_moved(rig):
    rig.start("lerp", {"base": 1.0})
    with pytest.raises(errors.Busy, match="'base' is being moved by alice"):
        rig.ask(m.Clear(rig.joints.indices(["base"])))


@pytest.mark.parametrize(
    ("targets", "options", "error", "message"),
    [
        ({}, {}, errors.Invalid, "names no joint"),
        ({"elbow": math.inf}, {}, errors.Invalid, "target of 'elbow' is inf"),
        ({"elbow": 2.5}, {}, errors.OutOfLimits, "'elbow' cannot go to 2.5 rad.* -2.4 to 2.4"),
        ({"elbow": 45}, {}, errors.OutOfLimits, "in degrees"),
        ({"elbw": 1}, {}, errors.UnknownJoint, "did you mean 'elbow'"),
        ({"elbow": 1}, {"speed_scale": 0}, errors.Invalid, "speed_scale"),
        ({"elbow": 1}, {"stall_timeout": math.nan}, errors.Invalid, "stall_timeout"),
    ],
)
def test_a_refused_goal_leaves_the_running_one_alone(rig, targets, options, error, message):
    running = rig.start("lerp", {"elbow": 0.5})
    with pytest.raises(error, match=message):
        rig.start("lerp", targets, **options)
    rig.finish(running)


def test_a_joint_found_outside_its_limits_may_move_only_inward(tmp_path):
    rig = Rig(write_config(tmp_path, "joints: {a: {position: [-1, 1]}}", hinge("a")), enable=False)
    rig.drivers[0]._qpos[0] = 1.5
    rig.ask(m.Enable())
    rig.run(0.2)
    assert rig.commanded("a") == approx(1.5)
    with pytest.raises(errors.OutOfLimits):
        rig.start("lerp", {"a": 1.6})
    rig.send(None, velocity={"a": 1.0})
    rig.run(0.5)
    assert rig.commanded("a") == approx(1.5)
    rig.go("lerp", {"a": 1.3})
    with pytest.raises(errors.OutOfLimits):
        rig.start("lerp", {"a": 1.4})
    rig.go("lerp", {"a": 0.0})
    assert np.nanmax(np.diff(rig.commands()[:, 0])) < 1e-12


@pytest.mark.parametrize("rate", [10, 50, 333, 4000])
def test_any_rate_works(rate):
    rig = Rig(rate=rate)
    rig.go("lerp", REACH)
    rig.go("asap", dict.fromkeys(REACH, 0.0))
    rig.go("unsafe", {"wrist_roll": 2.5})
    rig.assert_smooth()
