"""The guard against motions that respect nothing."""

import numpy as np
import pytest
from pytest import approx

from motiond._braking import braking_speed
from motiond.runtime import messages as m
from tests.support.rig import Rig, Wild


@pytest.mark.parametrize("seed", range(20))
def test_braking_speed_stops_exactly_at_the_distance(seed):
    distance, acceleration, period = np.random.default_rng(seed).uniform(0.001, [2, 30, 0.02])
    speed, covered = braking_speed(distance, acceleration, period), 0
    while speed > 0:
        covered, speed = covered + speed * period, speed - acceleration * period
    assert covered == approx(distance, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_whatever_a_motion_wants_the_command_keeps_to_the_limits(seed):
    rig, rng = Rig(driver="imitation"), np.random.default_rng(seed)
    aim = np.zeros(len(rig.joints))

    def want(state):
        if rng.random() < 0.001:
            aim[:] = rng.normal(size=len(aim)) * 10
        state.set_mode(np.arange(len(aim)), effort=True)
        state.wanted_position[:] = aim + rng.normal(size=len(aim))
        state.wanted_effort[:] = rng.normal(size=len(aim)) * 100

    rig.ask(m.StartGoal("wild", "alice", Wild(rig, want)))
    rig.run(4)
    rig.assert_smooth()
    assert (np.abs(np.array(rig.history)[3:, 6]) <= rig.joints.effort).all()
    assert np.ptp(rig.commands()[1:, 0]) > 0.5
    assert rig.state == "enabled"


def test_the_velocity_sent_is_the_change_in_position():
    rig = Rig()
    rig.go("asap", {"base": 1.0, "elbow": -0.3})
    velocities = np.array(rig.history)[2:, 5]
    assert velocities == approx(np.diff(rig.commands()[1:], axis=0) / rig.period, abs=1e-6)


def test_following_error_faults_and_stops_the_joint_from_straining():
    rig = Rig()
    rig.disturb("jam", "elbow")
    rig.send(None, position={"elbow": 1.0}, lifetime=2)
    rig.run(1)
    assert rig.state == "fault"
    assert "'elbow' was 0.35" in str(rig.cause)
    assert rig.commanded("elbow") == approx(rig.position("elbow"), abs=1e-6)


def test_an_old_reading_is_never_taken_for_a_following_error():
    rig = Rig()
    rig.send(None, velocity={"wrist_roll": 4.0}, lifetime=2)
    rig.run(0.4)
    rig.disturb("drop_feedback", "wrist_roll")
    rig.run(1)
    assert rig.cause.details["cause"] == "STALE_FEEDBACK"
    rig.assert_smooth()


def test_a_motion_that_crashes_faults_the_robot_and_the_loop_lives():
    rig = Rig()
    other = rig.start("lerp", {"base": 2.0})
    rig.run(0.3)
    rig.ask(m.StartGoal("wild", "bob", Wild(rig, lambda state: 1 / 0, ["elbow"])))
    assert "ZeroDivisionError" in str(rig.results["wild"])
    assert rig.results[other].reason == "FAULT"
    rig.run(0.5)
    rig.assert_smooth()
    assert not rig.commanded_velocity().any()


def test_a_coupled_joint_that_is_spun_while_relaxed_is_sent_no_more_than_its_speed_limit():
    rig = Rig("geared_arm", rate=250)
    rig.finish(rig.goal(relax={"joints": ["wrist_roll"]}))
    rig.disturb("push", "wrist_roll", 6.0)
    rig.run(0.2)
    assert np.array(rig.history)[:, 1, rig.joints.index("wrist_roll")].max() > 5
    assert rig.cause is None
