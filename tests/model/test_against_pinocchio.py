import xml.etree.ElementTree as ET

import numpy as np
import pinocchio as pin
import pytest

from motiond.model import load_model
from tests.support.data import each_real_urdf
from tests.support.processes import REPOSITORY


def follows(urdf):
    """Return each moving joint as (leader, multiplier, offset), read apart from our parser."""
    ties = {}
    for joint in ET.parse(urdf).getroot().findall("joint"):
        name, mimic = joint.get("name"), joint.find("mimic")
        ties[name] = (name, 1.0, 0.0)
        if mimic is not None:
            multiplier, offset = mimic.get("multiplier", 1), mimic.get("offset", 0)
            ties[name] = (mimic.get("joint"), float(multiplier), float(offset))
    return ties


def in_pinocchio(urdf):
    """Load a file, adding the two attributes without which Pinocchio refuses a <limit>."""
    robot = ET.parse(urdf).getroot()
    for limit in robot.iter("limit"):
        limit.attrib = {"effort": "1", "velocity": "1"} | limit.attrib
    return pin.buildModelFromXML(ET.tostring(robot, encoding="unicode"))


def compare(urdf):
    ours, theirs = load_model(urdf), in_pinocchio(urdf)
    data, ties = theirs.createData(), follows(urdf)
    coupling, offset = np.zeros((theirs.nv, len(ours.joints))), np.zeros(theirs.nv)
    for name, joint in list(zip(theirs.names, theirs.joints, strict=True))[1:]:
        leader, multiplier, offset[joint.idx_v] = ties[name]
        coupling[joint.idx_v, ours.joints.index(leader)] = multiplier

    rng = np.random.default_rng(1)
    for _ in range(20):
        q = rng.uniform(np.maximum(ours.lower, -7), np.minimum(ours.upper, 7))
        their_q = pin.integrate(theirs, pin.neutral(theirs), coupling @ q + offset)
        pin.computeJointJacobians(theirs, data, their_q)
        pin.updateFramePlacements(theirs, data)
        for frame in ours.frames:
            index = theirs.getFrameId(frame, pin.FrameType.BODY)
            jacobian = pin.getFrameJacobian(theirs, data, index, pin.LOCAL_WORLD_ALIGNED)
            assert np.abs(ours.fk(q, frame) - data.oMf[index].homogeneous).max() < 1e-6
            assert np.abs(ours.jacobian(q, frame) - jacobian.reshape(6, -1) @ coupling).max() < 1e-6
        theirs.gravity.linear = gravity = rng.normal(size=3) * 6
        expected = pin.computeGeneralizedGravity(theirs, data, their_q) @ coupling
        assert ours.gravity_efforts(q, gravity) == pytest.approx(expected, abs=1e-6)
        v, a = rng.normal(size=(2, len(q)))
        expected = pin.rnea(theirs, data, their_q, coupling @ v, coupling @ a) @ coupling
        if not ours.notes:
            assert ours.inverse_dynamics(q, v, a, gravity) == pytest.approx(expected, abs=1e-5)


@each_real_urdf
def test_real_robots_agree_with_pinocchio(urdf):
    compare(urdf)


def test_the_bundled_arm_agrees_with_pinocchio():
    compare(REPOSITORY / "configs" / "desk_arm.urdf")
