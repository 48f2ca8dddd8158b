"""HEBI's robot configs, and the doubled joints that some of them have."""

import numpy as np
import pytest
import yaml
from pytest import approx

from motiond._spatial import rotation_from_rpy
from motiond.config.robot import load_robot
from motiond.config.summary import summarise
from motiond.errors import FileError
from motiond.runtime import messages as m
from motiond_client import errors
from tests.config.test_loading import assert_init_keeps_the_meaning
from tests.support.data import HEBI_FOLDER, sweep
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config

HRDF = """<robot version="1.2.0"><actuator type="X8-9"/><bracket type="X5HeavyRightOutside"/>
<actuator type="X8-16"/><link type="X5" extension="0.3" twist="0"/><end-effector/></robot>"""
FILE = """\
version: 1.1
families: Arm
names: [base, 'shoulder"']
hrdf: arm.hrdf
feedback_frequency: 250
command_lifetime: 0.1
plugins:
  - {type: GravityCompensationEffort, name: gravComp, ramp_time: 0.2, imu_feedback_index: 1, imu_frame_index: 2}
  - {type: EffortOffset, name: spring, enabled: false, offset: [0, -7]}
  - {type: DoubledJoint, name: twin, group_family: Arm, group_name: [second], index: 1}
  - {type: ImpedanceController, name: soft, enabled: false, gains_in_end_effector_frame: true, kp: [1, 2, 3, 4, 5, 6], kd: [0, 0, 0, 0, 0, 0]}
user_data: {home_position: [0, 0.5], has_gripper: true, gripper_close_effort: -3, travel_time: 3}
"""  # noqa: E501


def write(folder, text=FILE):
    (folder / "arm.hrdf").write_text(HRDF)
    (path := folder / "mine.cfg.yaml").write_text(text)
    return path


def test_everything_in_one_is_carried_over(tmp_path):
    summary = summarise(load_robot(write(tmp_path)))
    assert [joint["name"] for joint in summary["joints"]] == ["base", "shoulder", "gripperSpool"]
    assert (summary["name"], summary["rate"], summary["safety"]["command_lifetime"]) == (
        "mine",
        250,
        0.1,
    )
    assert summary["poses"] == {"home": {"base": 0, "shoulder": 0.5}}
    assert summary["grippers"] == {
        "gripper": {"joint": "gripperSpool", "open_effort": 1, "close_effort": -3}
    }
    gears = [
        (gear["actuator"], gear["joint"], gear["reversed"]) for gear in summary["transmissions"]
    ]
    assert gears[1:3] == [("shoulder", "shoulder", False), ("second", "shoulder", True)]
    plugins = summary["plugins"]
    assert plugins["spring"]["options"] == {"offset": {"base": 0, "shoulder": -7}}
    assert (plugins["gravComp"]["ramp_time"], plugins["gravComp"]["options"]["imu"]) == (
        0.2,
        "shoulder",
    )
    assert (plugins["soft"]["options"]["axes"], plugins["soft"]["enabled"]) == ("tool", False)
    assert_init_keeps_the_meaning(write(tmp_path), tmp_path)


@pytest.mark.parametrize("rpy", [(0.3, -1.0, 2.5), (0.2, np.pi / 2, 0), (np.pi, 0, 0)])
def test_the_rotation_of_the_imu_is_kept(tmp_path, rpy):
    rows = rotation_from_rpy(*rpy).round(12)
    text = FILE.replace("imu_frame_index: 2", f"imu_rotation_offset: {rows.ravel().tolist()}")
    options = load_robot(write(tmp_path, text)).plugins[0].plugin.options
    assert rotation_from_rpy(*options.imu_rpy) == approx(rows, abs=1e-9)


def test_it_floats_and_grips_in_sim(tmp_path):
    rig = Rig(write(tmp_path))
    rig.finish(rig.goal(grip={"state": 1}))
    rig.goal(free_drive={})
    rig.run(2)
    assert rig.position()[:2] == approx([0, 0.5], abs=0.01)
    assert rig.commanded_effort("gripperSpool") == approx(-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1.1", "version: 2.0", ":1: version"),
        ("names: [base, ", "names: [", ":3: names: arm.hrdf has 2 joints"),
        ("names: [base, ", "names: [shoulder, ", ":3: names: give each joint a name of its own"),
        ("arm.hrdf", "gone.hrdf", ":4: hrdf: .*no such file"),
        ("feedback_frequency", "frequency", ":5: frequency: unknown key; did you mean"),
        ("EffortOffset", "OvertorqueFaultMonitor", r":9: plugins\[1\].type: motiond has no plugin"),
        ("[0, -7]", "[-7]", r":9: plugins\[1\]: offset should have 2 numbers"),
        ("[0, -7]", "[0, -700]", r":9: plugins\[1\]: -700 Nm is too much"),
        ("index: 1}", "index: 2}", r":10: plugins\[2\]: index is 2; count from 0 to 1"),
        ("[second]", "[base]", r":10: plugins\[2\]: 'base' would drive both"),
        ("effort: -3", "effort: 1", ":12: user_data: give both of"),
    ],
)
def test_a_mistake_is_named_in_the_files_own_terms(tmp_path, old, new, message):
    with pytest.raises(FileError, match=f"mine.cfg.yaml{message}"):
        load_robot(write(tmp_path, FILE.replace(old, new)))


PUBLISHED = sorted(HEBI_FOLDER.glob("*.cfg.yaml"))
SAMPLE = {
    f"{name}.cfg.yaml"
    for name in ("A-2085-06G", "A-2099-07", "A-2580-06", "ex_impedance_control_cartesian")
}


def has_its_hrdf(path):
    return (path.parent / yaml.safe_load(path.read_text())["hrdf"]).exists()


@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.name)
def test_every_published_one_loads_or_names_its_missing_hrdf(path):
    if has_its_hrdf(path):
        assert load_robot(path).joints.names
    else:
        with pytest.raises(FileError, match="hrdf: .*no such file"):
            load_robot(path)


@pytest.mark.parametrize("path", sweep(filter(has_its_hrdf, PUBLISHED), SAMPLE))
def test_a_published_one_moves(path):
    rig = Rig(path)
    for plugin in (each for each in rig.robot.plugins if each.type == "gravity"):
        rig.set_plugin(plugin.name, ramp_time=plugin.ramp_time, wait=False)
    target = rig.position() + 0.3 * ~rig.joints.gripper
    rig.finish(rig.follow(None, dict(zip(rig.joints.names, target[:, None], strict=True))))
    is_variant = "__" in path.name
    rig.run(0 if is_variant else 5)
    assert rig.position() == approx(target, abs=0.07 if is_variant else 0.03)


DOUBLED = """transmissions:
  - {joint: a, actuator: left, reduction: 2}
  - {joint: a, actuator: right, reduction: 4, offset: 0.1, reversed: true}"""


def test_two_actuators_share_a_joints_effort_and_follow_its_position(tmp_path):
    rig = Rig(write_config(tmp_path, DOUBLED, hinge("a")), driver="imitation")
    rig.send(None, position={"a": 0.5}, effort={"a": 8}, lifetime=2)
    rig.run(1)
    assert rig.drivers[0].read(0).tolist() == [approx([1, -1.6]), [0, 0], approx([2, -1])]
    assert rig.last.board[:3, 0] == approx([0.5, 0, 8])


def test_a_doubled_joint_holds_its_load_in_sim(tmp_path):
    rig = Rig(write_config(tmp_path, DOUBLED, hinge("a", axis="0 1 0")))
    rig.go("lerp", {"a": 0.5})
    rig.run(0.5)
    assert rig.position("a") == approx(0.5, abs=1e-3)
    left, right = rig.drivers[0].read(rig.now)[2] * [2, -4]
    assert left == approx(right) == approx(-0.981 * np.cos(0.5) / 2, abs=0.03)


def test_actuators_that_disagree_are_not_left_to_fight(tmp_path):
    rig = Rig(write_config(tmp_path, DOUBLED, hinge("a")), driver="imitation")
    rig.drivers[0]._readings[0, 0] += 1
    rig.run(0.003)
    assert "'left' and 'right' are 0.5 rad apart" in str(rig.cause)
    assert np.ptp(rig.drivers[0].read(0)[0] / [2, -4] + [0, 0.1]) == approx(0.5)
    with pytest.raises(errors.Fault, match="apart"):
        rig.ask(m.Reset())
