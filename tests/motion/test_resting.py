"""Hold, relax and exert; and what each goal expects as it begins."""

import numpy as np
import pytest
from pytest import approx

from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config, write_desk_arm

LOOSE = "buses: {main: {driver: sim, options: {brakes: false}}}"


def test_hold_ends_a_goal_and_stops_where_it_said():
    rig = Rig()
    goal = rig.start("lerp", {"base": 2.0, "elbow": 1.0})
    rig.run(0.4)
    rig.finish(rig.goal(hold={}))
    assert isinstance(rig.results[goal], errors.Preempted)
    assert rig.commanded() == approx(rig.outlook.target, abs=2e-3)
    assert rig.commanded("base") == approx(2 * rig.commanded("elbow"))
    rig.assert_smooth()


@pytest.mark.parametrize("decelerate", [False, True])
def test_relax_goes_passive_at_once_or_after_braking(decelerate):
    rig = Rig(driver="imitation")
    rig.start("lerp", {"base": 2.0})
    rig.run(0.4)
    speed, began = rig.commanded_velocity("base"), rig.now
    rig.finish(rig.goal(relax={"joints": ["base"], "decelerate": decelerate}))
    assert rig.now - began == approx(speed / 10 * decelerate, abs=0.004)
    assert np.isnan(rig.last.board[4:7, 0]).all()
    assert not np.isnan(rig.commanded()[1:]).any()


def test_a_relaxed_joint_falls_unwatched_through_a_stop_until_it_is_held(tmp_path):
    body = f"{LOOSE}\nplugins: {{gravity: {{ramp_time: 0}}}}"
    rig = Rig(write_config(tmp_path, body, hinge("a", axis="0 1 0")))
    rig.finish(rig.goal(relax={}))
    rig.run(0.3)
    assert (rig.state, rig.last.status.passive) == ("enabled", (True,))
    rig.estop()
    rig.run(0.1)
    rig.ask(m.Reset())
    assert np.isnan(rig.commanded_effort("a"))
    fallen = rig.position("a")
    assert fallen > 0.35
    rig.finish(rig.goal(hold={}))
    rig.run(0.3)
    assert fallen < rig.position("a") == approx(rig.commanded("a"), abs=0.01)
    assert rig.state == "enabled"


def test_enabling_anew_takes_up_relaxed_joints():
    rig = Rig()
    rig.finish(rig.goal(relax={}))
    rig.ask(m.Disable())
    rig.ask(m.Enable())
    assert rig.commanded() == approx(rig.position(), abs=1e-4)


def test_another_clients_joint_is_not_relaxed():
    rig = Rig()
    rig.start("lerp", {"base": 2.0}, owner="bob")
    with pytest.raises(errors.Busy):
        rig.goal(relax={})
    assert not any(rig.last.status.passive)


def test_exert_pushes_for_its_time_and_then_holds(tmp_path):
    rig = Rig(write_config(tmp_path, "", hinge("a")))
    rig.finish(rig.goal(exert={"efforts": {"a": 0.5}, "duration": 0.2}))
    rig.run(0.5)
    outputs = np.array(rig.history)[:, 4:7, 0]
    pushing = outputs[:, 2] == 0.5
    assert pushing.sum() == 200
    assert np.isnan(outputs[pushing, :2]).all()
    assert 0.04 < rig.position("a") == approx(rig.commanded("a"), abs=1e-3)
    with pytest.raises(errors.OutOfLimits, match="effort limit is 30"):
        rig.goal(exert={"efforts": {"a": 31}})


@pytest.mark.parametrize(("distance", "seconds", "peak"), [(1, 1.5, 1), (0.2, 0.632, 0.632)])
@pytest.mark.parametrize("kind", ["lerp", "asap", "unsafe"])
def test_worked_arrivals(tmp_path, kind, distance, seconds, peak):
    body = "joints: {a: {velocity: 1, acceleration: 2, interpolation_delta: 0.5}}"
    rig = Rig(write_config(tmp_path, body, hinge("a")), driver="imitation")
    rig.start(kind, {"a": -distance})
    assert np.hstack(rig.outlook) == approx([-distance, seconds, peak, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("motion", "within"),
    [
        ({"lerp": {"positions": {"base": 2, "elbow": 0}}}, 0.03),
        ({"asap": {"positions": {"base": 2, "elbow": 0}}}, 0.03),
        ({"move": {"positions": {"base": 2, "elbow": 0}}}, 0.005),
        ({"speed": {"velocities": {"base": -0.5}, "duration": 1}}, 0.02),
        ({"follow": {"times": [1, 2], "joints": ["base"], "positions": [1, 0.5]}}, 0.005),
        ({"lerp_tips": {"targets": {"tool": {"position": {"x": 0.3, "y": 0.2, "z": 0.3}}}}}, 0.25),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_goal_arrives_when_and_where_it_expected(tmp_path, motion, within):
    rig = Rig(write_desk_arm(tmp_path, ""))
    goal, began = rig.goal(**motion), rig.now
    own = [use is not None for use in rig.last.status.uses]
    rig.finish(goal)
    assert rig.now - began == approx(rig.outlook.seconds, rel=within)
    assert rig.commanded()[own] == approx(rig.outlook.target, abs=2e-3)
    if rig.outlook.peak_velocity is not None:
        fastest = np.nanmax(np.abs(np.array(rig.history)[:, 5]))
        assert fastest == approx(rig.outlook.peak_velocity.max(), rel=max(within, 0.05))


@pytest.mark.parametrize("kind", ["lerp", "asap", "unsafe", "stream"])
def test_w3_a_motor_with_the_wrong_sign_faults_by_name_long_before_its_stop(tmp_path, kind):
    rig = Rig(write_config(tmp_path, "", hinge("a"), hinge("b")))
    rig.drivers[0]._model.actuator_gear[1, 0] *= -1
    write = rig.drivers[0].write

    def miswired(command):
        # Its servo closes the loop on a sensor that counts the other way.
        error = command[0, 1] - rig.position("b")
        write(np.column_stack([command[:, 0], [np.nan, np.nan, 5 * error]]))

    rig.drivers[0].write = miswired
    if kind == "stream":
        rig.send(None, position={"b": 1.0}, lifetime=5)
    else:
        rig.start(kind, {"a": 1.0, "b": 1.0})
    while not rig.cause and rig.now < 105:
        rig.step()
    assert rig.cause.joint == "b"
    assert -0.45 < rig.position("b") < 0
    assert np.nanmax(np.abs(rig.commands() - rig.positions())) < 0.36
