"""Streamed poses and twists in the real tick."""

import numpy as np
import pytest
from pytest import approx

from motiond._spatial import rotation_vector, turn
from motiond.motion._limbs import TipTarget, TipTwist
from tests.support.data import real_urdf
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config, write_urdf

NONE = np.zeros(3)


@pytest.fixture
def rig():
    return bent(Rig(driver="imitation"))


def bent(rig, **changes):
    rig.go("lerp", rig.robot.poses["ready"] | changes)
    rig.run(0.2)
    rig.history[:] = rig.history[-1:]
    return rig


def steer(rig, seconds, target):
    """Send a target at 50 Hz. Return how far the tip moved and turned, in world axes."""
    start = rig.tip(target.frame)
    for _ in range(round(seconds * 50)):
        rig.send(None, tips=[target])
        rig.run(0.019)
    end = rig.tip(target.frame)
    return end[:3, 3] - start[:3, 3], rotation_vector(end[:3, :3] @ start[:3, :3].T)


def reversals(rig):
    """Return the most times that any joint turned back."""
    steps = np.nan_to_num(np.diff(rig.commands(), axis=0))
    return max(np.count_nonzero(np.diff(np.sign(each[np.abs(each) > 2e-6]))) for each in steps.T)


@pytest.mark.parametrize("in_tool", [False, True])
def test_a_twist_is_kept_and_expires(rig, in_tool):
    axes = rig.tip("tool")[:3, :3] if in_tool else np.eye(3)
    linear, angular = np.array([-0.03, 0.04, 0.02]), np.array([0, 0, 0.2])
    moved, _ = steer(rig, 1, TipTwist("tool", linear, NONE, in_tool))
    assert moved == approx(axes @ linear, abs=1.5e-3)
    rig.run(0.5)
    assert rig.last.status.uses == (None,) * 7
    moved, turned = steer(rig, 1, TipTwist("tool", NONE, angular, in_tool))
    assert (moved, turned) == (approx(NONE, abs=2e-4), approx(axes @ angular, abs=6e-3))
    rig.assert_smooth(jerk=True)


def test_a_pose_is_reached_without_ringing(rig):
    start = rig.tip("tool")
    target = TipTarget("tool", start[:3, 3] + [-0.1, 0.3, 0.1], turn("z", 1) @ start[:3, :3])
    moved, turned = steer(rig, 2, target)
    assert (moved, turned) == (approx([-0.1, 0.3, 0.1], abs=1e-5), approx([0, 0, 1], abs=1e-4))
    assert reversals(rig) <= 2
    rig.assert_smooth(jerk=True)


def test_relative_poses_add_up(rig):
    start = rig.tip("tool")
    steer(rig, 1, TipTarget("tool", np.array([0, 0, 0.001]), turn("z", 0.004), relative="world"))
    rig.run(0.6)
    assert rig.tip("tool")[:3, 3] - start[:3, 3] == approx([0, 0, 0.05], abs=1e-4)
    assert rig.tip("tool")[:3, :3] == approx(turn("z", 0.2) @ start[:3, :3], abs=1e-3)


def test_an_orientation_that_cannot_be_had_does_not_walk_the_tip_away():
    rig, tip = Rig(real_urdf("so101"), driver="imitation"), "gripper_frame_link"
    moved, _ = steer(rig, 3, TipTarget(tip, rotation=turn("z", 1) @ rig.tip(tip)[:3, :3]))
    assert np.linalg.norm(moved) < 0.003


@pytest.mark.parametrize(
    "target",
    [
        TipTwist("tool", np.array([0.3, 0, 0]), NONE),
        TipTwist("tool", np.array([0.3, 0, 0.1])),
        TipTarget("tool", np.array([1.5, 0.3, 0.3])),
    ],
)
def test_out_of_reach_it_slows_and_neither_flips_nor_shakes(rig, target):
    moved, _ = steer(rig, 4, target)
    assert moved[0] > 0.1
    assert rig.commands()[:, 2].min() > -0.01
    assert np.abs(rig.commanded_velocity()).max() < 0.05
    assert reversals(rig) <= 2
    rig.assert_smooth(jerk=True)
    moved, _ = steer(rig, 2, TipTwist("tool", np.array([-0.05, 0, 0])))
    assert moved[0] < -0.04


def test_near_a_joint_limit_it_slows_and_hardly_strays():
    rig = bent(Rig(driver="imitation"), base=2.8)
    moved, turned = steer(rig, 2, TipTwist("tool", np.array([0, -0.1, 0]), NONE))
    assert moved == approx([0, -0.04, 0], abs=0.004)
    assert np.linalg.norm(turned) < 0.04
    rig.assert_smooth(jerk=True)


def test_it_passes_a_wrist_singularity_without_spinning_the_wrist():
    rig = bent(Rig(driver="imitation"), wrist_pitch=0.3)
    steer(rig, 2, TipTwist("tool", NONE, np.array([0.02, -0.4, 0])))
    assert rig.commanded("wrist_pitch") < -0.2
    assert np.abs(rig.commands()[:, [3, 5]]).max() < 0.5


def test_a_blocked_tip_waits():
    rig = bent(Rig())
    rig.disturb("jam", "base")
    moved, _ = steer(rig, 3, TipTwist("tool", np.array([0, 0.1, 0]), NONE))
    assert rig.state == "enabled"
    assert moved == approx([0, 0.035, 0], abs=0.005)


def test_a_joint_command_takes_over_from_a_tip_and_back(rig):
    twist = TipTwist("tool", np.array([0, 0.1, 0]), NONE)
    steer(rig, 0.3, twist)
    rig.send(None, velocity={"base": -0.5}, lifetime=1)
    rig.run(0.5)
    assert rig.commanded_velocity() == approx([-0.5, 0, 0, 0, 0, 0, 0])
    steer(rig, 0.5, twist)
    assert rig.commanded_velocity("base") > 0.2
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize(
    ("robot", "tip", "way"), [(None, "tool", [0, 0, -0.05]), ("ur5e", "tool0", [-0.05, 0, 0])]
)
def test_m9_jogging_does_not_halt_at_the_all_zero_pose(robot, tip, way):
    rig = Rig(robot and real_urdf(robot))
    moved, turned = steer(rig, 2, TipTwist(tip, np.array(way), NONE))
    assert moved == approx(2 * np.array(way), abs=0.02)
    assert np.linalg.norm(turned) < 0.01


@pytest.mark.parametrize("way", [[-0.05, 0, 0], [0, 0.05, 0], [-0.03, 0, 0.04]])
def test_m9_jogging_does_not_halt_on_a_four_joint_arm(tmp_path, way):
    joints = hinge("a"), *(hinge(name, axis="0 1 0") for name in "bcd"), ("end", "fixed", "")
    rig = Rig(write_urdf(tmp_path, *joints))
    rig.go("lerp", {"b": -0.6, "c": 1.0, "d": 0.4})
    moved, _ = steer(rig, 1, TipTwist("link5", np.array(way), NONE))
    assert moved == approx(way, abs=0.003)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_straight_arm_of_continuous_joints_bends_to_come_nearer(tmp_path):
    joints = [(name, "continuous", '<axis xyz="0 0 1"/>') for name in "abc"]
    rig = Rig(write_config(tmp_path, "", *joints), driver="imitation", rate=100)
    rig.send(None, tips=[TipTarget("link3", np.array([0.5, 0, 0]))], lifetime=3)
    rig.run(3)
    assert rig.state == "enabled"
    assert rig.tip("link3")[:3, 3] == approx([0.5, 0, 0], abs=2e-3)
