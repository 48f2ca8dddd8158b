"""Streamed commands in the real tick."""

import math

import numpy as np
import pytest
from pytest import approx

from motiond._state import COMMAND_ID
from motiond.drivers._sim import SimDriver
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.rig import Rig


@pytest.fixture
def rig():
    return Rig()


def keep_sending(rig, stream, seconds, **command):
    for _ in range(round(seconds / 0.05)):
        rig.send(stream, **command)
        rig.run(0.049)


def test_a_far_position_is_reached_within_the_jerk_limit(rig):
    keep_sending(rig, rig.open_stream(), 1.5, position={"base": 2.0, "gripper": 0.035})
    assert rig.commanded("base") == 2.0
    assert rig.commanded("gripper") == approx(0.035, abs=1e-9)
    rig.assert_smooth(jerk=True)


def test_a_position_with_a_velocity_is_followed_with_no_lag(rig):
    stream, began = rig.open_stream(), rig.now
    for _ in range(50):
        rig.send(stream, position={"base": 0.8 * (rig.now - began)}, velocity={"base": 0.8})
        rig.run(0.019)
    assert rig.commanded("base") == approx(0.8 * (rig.now - began), abs=1e-3)
    assert rig.commanded_velocity("base") == approx(0.8)
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize("velocity", [0.01, 1.0, -2.5])
def test_a_velocity_is_kept(rig, velocity):
    keep_sending(rig, rig.open_stream(), 0.8, velocity={"base": velocity})
    assert rig.commanded_velocity("base") == approx(velocity, rel=1e-6)
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize("crawl", [1e-3, 1e-6, -1e-6, 1e-12])
def test_from_full_speed_to_a_crawl_is_within_the_jerk_limit(rig, crawl):
    stream = rig.open_stream()
    keep_sending(rig, stream, 0.5, velocity={"base": 2.5})
    keep_sending(rig, stream, 0.5, velocity={"base": crawl})
    assert rig.commanded_velocity("base") == approx(crawl, rel=1e-3, abs=1e-9)
    rig.assert_smooth(jerk=True)


def test_a_setpoint_that_runs_off_at_the_speed_limit_is_chased_smoothly(rig):
    rig.send(None, position={"base": 1.0}, velocity={"base": 2.5}, lifetime=0.5)
    rig.run(0.45)
    assert rig.commanded_velocity("base") == approx(2.5)
    rig.run(0.5)
    rig.assert_smooth(jerk=True)


def test_a_velocity_stops_smoothly_at_a_limit_and_can_leave_it(rig):
    stream = rig.open_stream()
    keep_sending(rig, stream, 1.5, velocity={"shoulder": 2.0})
    assert rig.commanded("shoulder") == approx(1.7, abs=1e-9)
    keep_sending(rig, stream, 0.5, velocity={"shoulder": -1.0})
    assert rig.commanded_velocity("shoulder") == approx(-1)
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize("velocity", [0.5, 2.5])
def test_a_velocity_waits_for_a_jammed_joint(rig, velocity):
    rig.disturb("jam", "base")
    keep_sending(rig, rig.open_stream(), 3, velocity={"base": velocity})
    assert rig.commanded("base") == approx(math.radians(5), abs=1e-3)
    assert rig.state == "enabled"


def test_each_joint_expires_by_itself_and_is_then_free(rig):
    stream = rig.open_stream()
    rig.send(stream, velocity={"elbow": 1.0})
    keep_sending(rig, stream, 0.6, velocity={"base": 1.0})
    assert rig.commanded_velocity()[[0, 2]] == approx([1, 0])
    assert rig.commanded("elbow") == approx(0.25, abs=0.01)
    rig.assert_smooth(jerk=True)
    rig.start("lerp", {"elbow": 0.0}, owner="bob")
    with pytest.raises(errors.Busy):
        rig.start("lerp", {"base": 0.0}, owner="bob")


def test_lifetime_is_real_time_even_when_ticks_are_missed(rig):
    rig.send(None, velocity={"base": 1.0}, lifetime=1.0)
    rig.run(0.3)
    before = rig.commanded("base")
    rig.step(periods=1000)
    assert rig.commanded("base") - before < 0.0031
    rig.run(0.2)
    assert rig.commanded_velocity("base") == 0
    assert rig.commanded("base") - before < 0.1


def test_the_id_is_echoed_by_the_tick_that_applies_it(rig):
    rig.send(rig.open_stream(), position={"elbow": 0.1}, id=2**64 - 1)
    assert rig.last.board[COMMAND_ID].view(np.uint64).tolist() == [0, 0, 2**64 - 1, 0, 0, 0, 0]


def test_effort_alone_turns_the_position_loop_off_until_it_expires(rig):
    rig.send(None, effort={"base": 0.3})
    rig.run(0.2)
    assert math.isnan(rig.commanded("base"))
    assert math.isnan(rig.commanded_velocity("base"))
    assert rig.commanded_effort("base") == 0.3
    assert rig.last.status.compliant[0]
    assert rig.velocity("base") > 0.1
    while math.isnan(rig.commanded("base")):
        rig.step()
    assert rig.commanded("base") == approx(rig.position("base"), abs=2e-3)
    assert rig.commanded_velocity("base") == approx(rig.velocity("base"), abs=0.02)
    rig.run(0.5)
    assert math.isnan(rig.commanded_effort("base"))
    assert rig.velocity("base") == approx(0, abs=1e-3)
    assert rig.last.status.uses[0] is None


def test_effort_with_a_position_is_feed_forward(rig):
    rig.send(None, position={"base": 0.0}, effort={"base": 2.0})
    rig.run(0.2)
    assert (rig.commanded("base"), rig.commanded_effort("base")) == (approx(0), 2.0)
    assert rig.position("base") > 1e-4


class NoVelocity(SimDriver):
    def read(self, now):
        return super().read(now) * [[1], [np.nan], [1]]


def test_a_joint_under_effort_that_loses_its_sensor_is_damped_and_not_pulled_back(rig):
    rig.send(None, effort={"base": 1.0}, lifetime=5)
    while rig.velocity("base") < 2:
        rig.step()
    rig.disturb("drop_feedback", "base", duration=0.3)
    path = []
    for _ in range(600):
        rig.step()
        path.append(rig.drivers[0]._qpos[0])
    assert rig.cause.details["cause"] == "STALE_FEEDBACK"
    assert path[-1] == approx(max(path), abs=1e-3)
    assert rig.commanded("base") == approx(path[-1], abs=1e-3)


@pytest.mark.parametrize("driver", [SimDriver, NoVelocity])
@pytest.mark.parametrize(("effort", "cause"), [(5.0, "OVERSPEED"), (0.1, "POSITION_LIMIT")])
def test_a_runaway_under_effort_faults_and_is_caught(effort, cause, driver):
    rig = Rig(make_driver=driver)
    rig.go("lerp", {"base": 1.5})
    rig.send(None, effort={"base": effort}, lifetime=10)
    rig.run(5)
    assert (rig.state, rig.cause.joint, rig.cause.details["cause"]) == ("fault", "base", cause)
    assert rig.positions()[:, 0].max() < 2.905
    assert rig.drivers[0]._qvel[0] == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("field", "value", "message", "clamped"),
    [
        ("position", 3.0, "cannot go to 3 rad", 2.9),
        ("velocity", -9.0, "velocity limit is 2.5 rad/s", -2.5),
        ("effort", 21.0, "effort limit is 20 Nm", 20),
    ],
)
def test_values_beyond_a_limit_end_the_stream_or_are_clamped(rig, field, value, message, clamped):
    stream = rig.open_stream()
    with pytest.raises(errors.OutOfLimits, match=message):
        rig.send(stream, **{field: {"base": value}})
    assert isinstance(rig.results[stream], errors.OutOfLimits)
    assert rig.commanded("base") == approx(0)

    rig.send(rig.open_stream(), clamp=True, lifetime=5, **{field: {"base": value}})
    rig.run({"position": 2, "velocity": 0.5, "effort": 0}[field])
    row = {
        "position": rig.commanded,
        "velocity": rig.commanded_velocity,
        "effort": rig.commanded_effort,
    }
    assert row[field]("base") == approx(clamped)


def test_a_client_may_alternate_between_its_stream_and_its_goals(rig):
    stream = rig.open_stream()
    keep_sending(rig, stream, 0.3, velocity={"base": 1.0, "elbow": 0.5})
    goal = rig.start("lerp", {"base": -1.0})
    keep_sending(rig, stream, 0.3, velocity={"elbow": 0.5})
    assert stream not in rig.results
    keep_sending(rig, stream, 0.5, velocity={"base": 1.0})
    assert isinstance(rig.results[goal], errors.Preempted)
    assert rig.commanded_velocity("base") == approx(1)
    rig.assert_smooth()


def test_closing_a_stream_brakes_at_once(rig):
    stream = rig.open_stream()
    rig.send(stream, velocity={"base": 1.0}, lifetime=10)
    rig.run(0.5)
    rig.ask(m.End(stream, None))
    rig.run(0.1)
    assert rig.commanded_velocity("base") == 0
    rig.assert_smooth()


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_policy_gets_motion_within_the_jerk_limit(seed):
    rig, rng = Rig(driver="imitation"), np.random.default_rng(seed)
    joints, stream = rig.joints, rig.open_stream()
    for _ in range(80):
        share = rng.uniform(0.35, 0.65, len(joints))
        target = joints.lower + share * (joints.upper - joints.lower)
        rig.send(stream, position=dict(zip(joints.names[:6], target, strict=False)))
        rig.run(rng.choice([0.005, 0.02, 0.1, 0.6], p=[0.4, 0.4, 0.15, 0.05]))
    rig.assert_smooth(jerk=True)
