"""Grippers of both kinds, in the physics simulation."""

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.errors import FileError
from motiond_client import errors
from tests.support.rig import Rig
from tests.support.robots import write_desk_arm

KINDS = {"position": "open: 35mm, closed: 0", "effort": "open_effort: 5, close_effort: -20N"}


@pytest.fixture(params=KINDS)
def rig(request, tmp_path):
    rig = Rig(write_desk_arm(tmp_path, f"grippers: {{gripper: {{{KINDS[request.param]}}}}}"))
    rig.kind = request.param
    rig.finish(rig.goal(grip={"state": 0}))
    return rig


def close_on_an_object(rig, start):
    goal = start()
    while rig.position("gripper") > 0.02:
        rig.step()
    rig.disturb("jam", "gripper")
    return goal


def squeeze(rig):
    return -rig.last.board[2, 6]


def test_it_opens_closes_and_toggles_within_its_speed_limit(rig):
    for expected in (0.035, 0, 0.035):
        assert rig.position("gripper") == approx(expected, abs=0.003)
        rig.finish(rig.goal(grip={"toggle": True}))
    assert np.abs(np.array(rig.history)[:, 1, 6]).max() < 0.08 * 1.1
    assert rig.state == "enabled"


def test_a_state_in_between_is_a_share_of_the_travel_or_of_the_effort(rig):
    rig.finish(rig.goal(grip={"state": 0.6}))
    if rig.kind == "position":
        assert rig.commanded("gripper") == approx(0.014)
    else:
        assert rig.commanded_effort("gripper") == approx(0.4 * 5 - 0.6 * 20, rel=0.01)


def test_closing_on_an_object_succeeds_and_it_goes_on_gripping(rig):
    rig.finish(close_on_an_object(rig, lambda: rig.goal(grip={"state": 1})), within=1)
    rig.go("lerp", {"base": 0.5})
    assert rig.last.status.uses[6] is None
    assert squeeze(rig) > 19
    rig.disturb("release", "gripper")
    rig.run(1)
    assert rig.position("gripper") < 0.001


def test_a_stop_holds_its_position_and_a_reset_moves_nothing(rig):
    rig.finish(close_on_an_object(rig, lambda: rig.goal(grip={"state": 1})))
    rig.estop()
    rig.disturb("release", "gripper")
    rig.run(1)
    assert rig.position("gripper") == approx(0.0175, abs=0.003)


def test_m1_a_cancel_brakes_it(rig):
    goal = rig.goal(grip={"state": 1})
    rig.run(0.2)
    rig.cancel(goal)
    rig.run(1)
    assert 0.005 < rig.position("gripper") < 0.03
    rig.assert_smooth()


def test_another_motion_of_its_joint_ends_the_grip(rig):
    rig.finish(rig.goal(grip={"state": 1}))
    rig.go("lerp", {"gripper": 0.02})
    rig.run(0.5)
    assert rig.position("gripper") == approx(0.02, abs=1e-3)


def test_one_that_cannot_open_has_stalled():
    rig = Rig()
    rig.disturb("jam", "gripper")
    with pytest.raises(errors.Stalled, match="the gripper 'gripper' has not got to its target"):
        rig.finish(rig.goal(grip={"state": 0, "stall_timeout": 0.2}))


def test_a_streamed_gripper_squeezes_an_object_and_does_not_fault(tmp_path):
    body = (
        "joints: {gripper: {following_error: 15mm}}\ngrippers: {gripper: {open: 35mm, closed: 0}}"
    )
    rig = Rig(write_desk_arm(tmp_path, body))
    rig.go("lerp", {"gripper": 0.035})
    close_on_an_object(rig, lambda: rig.chunk([0.8, 2], {"gripper": [0, 0]}))
    rig.run(3)
    assert rig.state == "enabled"
    assert rig.position("gripper") - rig.commanded("gripper") == approx(0.005, abs=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{hand: {open: 1cm, closed: 0}}", "there is no moving joint 'hand'"),
        ("{gripper: {}}", "give its positions"),
        ("{gripper: {open: 1cm}}", "give both of open and closed"),
        ("{gripper: {open: 1, closed: 0}}", "cannot go to 1 m"),
        ("{gripper: {open_effort: 1Nm, close_effort: -1}}", "slides, so use"),
        ("{gripper: {open_effort: 1, close_effort: -99}}", "its effort limit is 40 N"),
    ],
)
def test_a_bad_gripper_is_named_with_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=f"arm.yaml:6: grippers.*{message}"):
        load_robot(write_desk_arm(tmp_path, f"grippers: {body}"))


def test_a_follow_keeps_the_grip_until_a_waypoint_changes_it(rig):
    rig.finish(close_on_an_object(rig, lambda: rig.goal(grip={"state": 1})))
    rig.follow([1, 2], {"base": [0.5, 1]}, grippers={"gripper": {"states": [np.nan, 0]}})
    for _ in range(990):
        assert squeeze(rig) > 19
        rig.step()
    rig.run(0.5)
    assert squeeze(rig) < 0
