import math

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.errors import FileError, Invalid
from motiond.model import load_model
from tests.support.data import real_urdf
from tests.support.rig import Rig
from tests.support.robots import hinge, urdf_text, write_urdf


@pytest.mark.parametrize("kind", ["revolute", "continuous", "prismatic"])
def test_d1_any_moving_joint_can_mimic(tmp_path, kind):
    tie = '<axis xyz="0 0 1"/><mimic joint="a" multiplier="-2" offset="0.1"/>'
    model = load_model(write_urdf(tmp_path, hinge("a"), ("b", kind, tie)))
    assert model.joints == ("a",)
    pose = model.fk([0.3], "link2")
    turned, raised = math.atan2(pose[1, 0], pose[0, 0]), pose[2, 3]
    assert (turned, raised) == approx((0.3, -0.5) if kind == "prismatic" else (-0.2, 0))


def test_d1_a_real_gripper_has_one_joint():
    assert len(load_model(real_urdf("robotiq_2f85")).joints) == 1


def test_a_mimic_may_follow_a_mimic(tmp_path):
    b = hinge("b", more='<mimic joint="c" multiplier="2" offset="0.1"/>')
    c = hinge("c", more='<mimic joint="a" multiplier="3" offset="0.2"/>')
    pose = load_model(write_urdf(tmp_path, hinge("a"), b, c)).fk([0.1], "link3")
    assert math.atan2(pose[1, 0], pose[0, 0]) == approx(0.1 + 1.1 + 0.5)


def test_d2_a_continuous_joint_keeps_its_speed_and_effort(tmp_path):
    path = write_urdf(tmp_path, ("a", "continuous", '<limit velocity="3" effort="7"/>'))
    joints = load_robot(path).joints
    limits = joints.lower, joints.upper, joints.velocity, joints.effort
    assert np.concatenate(limits).tolist() == [-math.inf, math.inf, 3, 7]


def test_d3_a_sloppy_file_loads_moves_and_says_once_what_was_assumed(tmp_path):
    link = (
        '<inertial><mass value="1"/><inertia ixx="1" iyy="0.001" izz="0.001"/></inertial>'
        '<visual><geometry><mesh filename="package://gone/arm.stl"/></geometry></visual>'
    )
    joints = hinge("a", velocity=0), ("b", "revolute", '<limit lower="1" upper="2"/>')
    rig = Rig(write_urdf(tmp_path, *joints, links=link))
    assert rig.position() == approx([0, 1.5])
    assert rig.robot.notes == (
        "impossible inertia, replaced by a sphere's of the same size: link1, link2",
        "no speed limit, so 1.5 rad/s: a, b",
        "no effort limit, so one that suits the load: b",
        "zero is outside the limits, so a simulation starts in mid-range: b",
    )
    rig.go("lerp", {"a": 0.5, "b": 2.0})


def test_joints_and_tips_are_depth_first_in_document_order(tmp_path):
    def joint(name, parent):
        ends = f'<parent link="{parent}"/><child link="{name}_link"/>'
        return f'<joint name="{name}" type="continuous">{ends}</joint><link name="{name}_link"/>'

    parts = joint("z2", "z1_link"), joint("z1", "base"), joint("a1", "base"), '<link name="base"/>'
    (path := tmp_path / "tree.urdf").write_text(f"<robot>{''.join(parts)}</robot>")
    model = load_model(path)
    assert (model.joints, model.tips) == (("z1", "z2", "a1"), ("z2_link", "a1_link"))


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('type="revolute"', 'type="revolut"', 4, "did you mean 'revolute'"),
        ('<parent link="link0"', '<parent link="lnk0"', 4, "did you mean 'link0'"),
        ('xyz="0 0 1"', 'xyz="0 0 0"', 4, "axis cannot be zero"),
        ('xyz="0 0 1"', 'xyz="0 1"', 4, "should be 3 numbers"),
        ('lower="-2"', 'lower="3"', 4, "swap them"),
        ('value="1"', 'value="1,5"', 3, "a point for decimals"),
        ('value="1"', 'value="nan"', 3, "should be a number"),
        ("</joint>", '<mimic joint="a"/></joint>', 4, "circle"),
        ('<link name="link1"', '<link name="link0"', 3, "already on line 2"),
        ("</robot>", "", 6, "not valid XML"),
        ('xyz="0.2 0 0"', 'xyz="1e308 0 0"', 4, "too large for a robot"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, old, new, line, message):
    (path := tmp_path / "bad.urdf").write_text(urdf_text(hinge("a")).replace(old, new))
    with pytest.raises(FileError, match=f"bad.urdf:{line}: .*{message}"):
        load_model(path)


def test_queries_refuse_bad_arguments(tmp_path):
    model = load_model(write_urdf(tmp_path, hinge("a")))
    with pytest.raises(Invalid, match="did you mean 'link1'"):
        model.fk([0], "lnk1")
    with pytest.raises(Invalid, match=r"shape \(1,\)"):
        model.jacobian([0, 0], "link1")
    with pytest.raises(Invalid, match="nan"):
        model.gravity_efforts([math.nan])
