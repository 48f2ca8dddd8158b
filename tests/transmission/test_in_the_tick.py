"""Couplings, shapers, sensors and offsets between the tick and a bus."""

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.drivers._imitation import ImitationDriver
from motiond.errors import FileError
from motiond.runtime import messages as m
from motiond_client import errors
from tests.config.test_loading import assert_init_keeps_the_meaning
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config

GEARED = "transmissions: [{joint: a, actuator: m, reduction: 50, offset: 0.1, reversed: true}]"
COUPLED = (
    "couplings: [{joints: [a, b], actuators: [m, n], matrix: [[3, 1], [-2, 5]], offsets: [0.1, 0]}]"
)
TILTED = hinge("a", axis="0 1 0"), hinge("b", axis="0 1 0")


class Recording(ImitationDriver):
    """As hardware is, it is not told of the shapers."""

    simulated = False

    def write(self, command):
        self.sent = command.copy()
        super().write(command)


def breaks(x):
    return x if x < 0.5 else 1 / 0


def every_motion(rig):
    for kind in ("lerp", "move", "asap", "unsafe"):
        rig.go(kind, {"a": 0.2, "b": -0.1}, relative=True)
    rig.go("speed", {"a": -0.5}, duration=0.3)
    rig.finish(rig.follow([0.5, 1], {"a": [0.5, 0.2], "b": [0, 0.3]}))
    rig.chunk([0.1, 0.2], {"a": [0.22, 0.25]})
    rig.run(0.6)
    rig.send(None, position={"b": 0.4}, velocity={"a": 0.2}, effort={"a": -2.0, "b": -0.5})
    rig.run(0.5)
    rig.finish(rig.goal(exert={"efforts": {"a": -3.5, "b": -0.8}, "duration": 0.05}))
    rig.finish(rig.goal(hold={}))
    rig.finish(rig.goal(relax={"decelerate": True}))
    assert np.isnan(rig.commanded()).all()
    rig.go("lerp", {"a": 0.3, "b": 0.1})
    rig.run(0.5)


@pytest.mark.parametrize("body", [GEARED, COUPLED])
def test_d4_every_kind_of_motion_goes_through_as_if_the_joints_were_direct(tmp_path, body):
    rigs = [Rig(write_config(tmp_path, each, *TILTED)) for each in ("", body)]
    for rig in rigs:
        every_motion(rig)
        assert rig.state == "enabled"
    direct, geared = rigs
    assert geared.last.board[:3] == approx(direct.last.board[:3], abs=0.05)
    assert geared.position() == approx([0.3, 0.1], abs=1e-3)
    assert geared.reading("m", "position") == approx(-10 if body is GEARED else 0.7, abs=0.03)


@pytest.mark.parametrize("body", [GEARED, COUPLED])
def test_d5_power_is_the_same_at_the_motors_and_the_joints(tmp_path, body):
    rig = Rig(write_config(tmp_path, body, *TILTED))
    rig.start("lerp", {"a": 1.0, "b": -0.7})
    for _ in range(20):
        rig.run(0.02)
        (_, *motors, _), (_, *joints) = rig.buses[0].readings, rig.last.board[:3]
        assert np.dot(*motors) == approx(np.dot(*joints))
        assert np.dot(*joints) != 0


def test_the_bundled_geared_arm_shows_its_transmissions_at_the_motors():
    rig = Rig("geared_arm")
    rig.go("move", {"elbow": 0.5, "wrist_pitch": 0.6, "wrist_roll": -0.2})
    rig.run(0.5)
    assert rig.position()[[2, 4, 5]] == approx([0.5, 0.6, -0.2], abs=1e-3)
    assert rig.drivers[0]._qpos[[2, 4, 5]] == approx([0.5, 0.6, -0.2], abs=1e-3)
    motors = [
        rig.reading(name, "position") for name in ("elbow_motor", "wrist_left", "wrist_right")
    ]
    assert motors == approx([-20, 0.8, 1.6], abs=0.01)
    weight = rig.robot.model.gravity_efforts(rig.position())
    assert rig.reading("elbow_motor", "effort") == approx(-weight[2] / 50, rel=0.05)
    assert rig.reading("wrist_left", "effort") == approx(weight[4] / 4, rel=0.1)
    rig.assert_smooth(jerk=True)


def test_with_one_coupled_joint_relaxed_the_other_still_holds():
    rig = Rig("geared_arm")
    rig.go("lerp", {"wrist_pitch": 1.0})
    rig.finish(rig.goal(relax={"joints": ["wrist_roll"]}))
    rig.disturb("push", "wrist_roll", 0.3, duration=0.5)
    rig.run(1)
    assert rig.position("wrist_roll") > 0.1
    assert rig.position("wrist_pitch") == approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("shaper", "sent"),
    [
        ("to_actuator: {position: {scale: -2, offset: 0.1}}", -0.6),
        ("from_actuator: {position: {scale: 4}}", 0.1),
        ("to_actuator: {position: {table: [[-2, -1], [0, 0], [2, 6]]}}", 1.2),
        (
            "to_actuator: {position: {function: 'math:sinh'}}, "
            "from_actuator: {position: {function: 'math:asinh'}}",
            np.sinh(0.4),
        ),
    ],
)
def test_a_shaper_changes_what_the_actuator_gets_and_not_what_the_joint_does(
    tmp_path, shaper, sent
):
    path = write_config(tmp_path, f"remap: {{a: {{{shaper}}}}}")
    real, simulated = Rig(path, make_driver=Recording), Rig(path)
    for rig in (real, simulated):
        rig.go("lerp", {"a": 0.4})
        rig.run(0.3)
        assert rig.position("a") == approx(0.4, abs=1e-3)
    assert real.drivers[0].sent[0, 0] == approx(sent)
    assert simulated.buses[0].readings[0, 0] == approx(sent, abs=5e-3)
    assert bool(real.buses[0].mapping._out_curves) == ("scale" not in shaper)
    assert_init_keeps_the_meaning(path, tmp_path)


def test_shapers_come_after_the_gear_and_cover_every_field(tmp_path):
    shapers = "{velocity: {scale: 3}, effort: {polynomial: [0, 2, 100]}}"
    path = write_config(tmp_path, f"{GEARED}\nremap: {{m: {{to_actuator: {shapers}}}}}")
    rig = Rig(path, make_driver=Recording)
    rig.send(None, velocity={"a": 0.2}, effort={"a": 5.0})
    rig.run(0.2)
    assert rig.drivers[0].sent[1:, 0] == approx([-30, 0.8])


def test_a_shaper_that_raises_faults_the_robot_and_sends_nothing_wild(tmp_path):
    shaper = f"{{to_actuator: {{velocity: {{function: '{__name__}:breaks'}}}}}}"
    rig = Rig(write_config(tmp_path, f"remap: {{a: {shaper}}}"), make_driver=Recording)
    with pytest.raises(errors.Fault, match="velocity shaper of 'a' raised"):
        rig.go("lerp", {"a": 1.0})
    assert np.isfinite(rig.drivers[0].sent[:2]).all()


def test_a_sensor_is_believed_over_the_motor_and_is_never_commanded(tmp_path):
    body = "transmissions: [{joint: a, actuator: encoder, reduction: 4, sensor_only: true}]"
    rig = Rig(path := write_config(tmp_path, body, hinge("a")))
    rig.configure("a", {"reference_position": 0.02})
    rig.go("lerp", {"a": 0.5})
    rig.run(0.3)
    assert (rig.position("a"), rig.reading("encoder", "position")) == approx((0.48, 1.92), abs=2e-3)
    assert rig.reading("encoder", "effort") == approx(0, abs=1e-9)
    assert_init_keeps_the_meaning(path, tmp_path)


@pytest.mark.parametrize("body", [GEARED, COUPLED])
def test_offsets_make_a_pose_read_as_another_and_enabling_moves_nothing(tmp_path, body):
    rig = Rig(write_config(tmp_path, body, *TILTED), enable=False)
    rig.ask(m.SetOffsets(np.array([0.5, np.nan]), np.array([np.nan, -0.2])))
    before = rig.reading("m", "position")
    rig.ask(m.Enable())
    rig.run(0.3)
    assert rig.position() == approx([0.5, -0.2], abs=1e-3)
    assert rig.last.status.offsets == approx((0.5, -0.2), abs=1e-6)
    assert rig.reading("m", "position") == approx(before, abs=0.01)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("couplings: [{joints: [a, b], actuators: [m, n], matrix: [[1, 2], [2, 4]]}]", "singular"),
        ("couplings: [{joints: [a, b], actuators: [m, n], matrix: [[1, 2], [2]]}]", "square"),
        ("couplings: [{joints: [a, b], actuators: [m, n], reduction: 0}]", "reduction of 0"),
        ("couplings: [{joints: [a, b], actuators: [m]}]", "give 2 items"),
        ("couplings: [{joints: [a, a], actuators: [m, n]}]", "already has a transmission"),
        ("couplings: [{joints: [a, b], actuators: [m, m]}]", "'m' would drive both"),
        ("couplings: [{joints: [a, b], actuators: [m, c]}]", "'c' would drive both"),
        ("couplings: [{joints: [a, b, c], actuators: [m, n, o]}]", "matrix: give one"),
        (
            f"buses: {{x: {{driver: sim, actuators: [m]}}, y: {{driver: sim}}}}\n{COUPLED}",
            "add 'n'",
        ),
        ("remap: {d: {}}", "no actuator 'd'"),
        ("remap: {a: {to_actuator: {position: {scale: 0}}}}", "scale not zero"),
        ("remap: {a: {to_actuator: {position: {polynomial: [0, 2]}}}}", "from_actuator.position"),
        ("remap: {a: {to_actuator: {effort: {function: 'math:nope'}}}}", "cannot be loaded"),
        (
            "remap: {a: {to_actuator: {position: {scale: 2}}, from_actuator: {position: {scale: 2}}}}",  # noqa: E501
            "comes back as",
        ),
    ],
)
def test_a_mistake_names_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=f"robot.yaml:3: .*{message}"):
        load_robot(write_config(tmp_path, body))
