import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from motiond.config import buses
from motiond.config.robot import load_robot
from motiond.config.summary import summarise
from motiond.config.template import write_config as template
from motiond.drivers._imitation import ImitationDriver
from motiond.errors import FileError, Invalid
from tests.support.data import each_real_urdf
from tests.support.robots import hinge, write_config, write_urdf

VERSION_1 = Path(__file__).parent / "version_1" / "robot.yaml"


def test_a_config_of_version_1_with_every_key_still_means_the_same():
    summary = summarise(load_robot(VERSION_1))
    slide, swing, spin, _ = summary["joints"]
    assert swing == approx(
        {
            "name": "swing",
            "kind": "revolute",
            "unit": "rad",
            "lower": -math.pi / 2,
            "upper": 1,
            "velocity": math.pi,
            "acceleration": 4,
            "jerk": 1000,
            "effort": 9,
            "following_error": 0.5,
            "interpolation_delta": 0.1,
            "on_target_delta": 0.01,
        }
    )
    assert (slide["velocity"], slide["interpolation_delta"]) == approx((0.05, 0.002))
    assert (spin["kind"], spin["upper"]) == ("continuous", None)
    assert spin["on_target_delta"] == approx(math.radians(1))
    assert (summary["name"], summary["rate"], summary["start_pose"]) == ("every key", 500, "home")
    assert summary["poses"] == {"home": approx({"swing": math.pi / 4, "slide": 0.02})}
    assert [(bus["driver"], bus["actuators"], bus["options"]) for bus in summary["buses"]] == [
        (
            "sim",
            ["motor", "twin", "slide"],
            {"unplugged": [], "brakes": False, "tilt": [0, 0.1, 0], "steadied": 0},
        ),
        ("imitation", ["spin", "spool"], {"unplugged": []}),
    ]
    assert list(summary["transmissions"][0].values()) == ["swing", "motor", 50, 0.1, True, False]
    assert list(summary["syncer"].values()) == [2, 0.02, 0.01, 0.1, 0.05]
    assert summary["tips"] == ["link2"]
    assert summary["base_frame"][2] == approx([0, 0, -1, 0.5])
    efforts = load_robot(VERSION_1).model.gravity_efforts([0] * 4, (0, 1, 0))
    assert efforts[0] == approx(2 * 0.5)
    assert summary["safety"] == {
        "on_stop": "off",
        "feedback_timeout": 0.05,
        "command_lifetime": 0.5,
    }
    plugins = summary["plugins"]
    assert [(name, each["enabled"]) for name, each in plugins.items()] == [
        ("gravity", True),
        ("dynamics", False),
        ("gas_spring", True),
        ("wrench", False),
        ("impedance", True),
    ]
    assert (plugins["gravity"]["ramp_time"], plugins["gravity"]["options"]["imu"]) == (0.5, "motor")
    assert plugins["gas_spring"]["options"] == {"offset": {"swing": -2}}
    assert plugins["impedance"]["options"]["kp"] == [1, 2, 3, 4, 5, 6]
    assert summary["grippers"] == {
        "slide": {"joint": "slide", "open": 0.02, "closed": 0},
        "claw": {"joint": "spool", "open_effort": 1, "close_effort": -2},
    }
    assert summary["keep_out"] == {
        "self_collision": False,
        "floor": -0.1,
        "workspace": {"min": [-1, -1, 0], "max": [1, 1, 1.5]},
        "margin": 0.01,
        "ignore": [["link0", "link3"]],
    }
    joystick = summary["joystick"]
    assert joystick["linear"]["x"] == {"axis": 4, "offset": 1, "scale": 0.5}
    assert (joystick["linear"]["y"]["axis"], joystick["angular"]["z"]["axis"]) == (0, -1)
    assert [joystick[key] for key in ("drag", "amax", "awmax", "slow", "timeout")] == [
        5,
        1,
        2,
        3,
        2,
    ]
    assert (joystick["enable"], joystick["names"]) == (
        {"on": 5, "slow": 6, "toggle": 7},
        {"My Pad": "left"},
    )
    assert [joystick["drive"][key] for key in ("tip", "estop", "poses")] == [
        "link1",
        2,
        {"home": 8},
    ]
    assert list(summary["logs"].values()) == [
        "/var/log/robot",
        2e7,
        1.5e9,
        "delete_oldest",
        10,
    ]
    assert summary["shutdown"] == {"action": "park", "pose": "home"}
    assert summary["realtime"] == {"priority": 80, "lock_memory": True, "cpu": 1}


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("rat: 500", 3, "rat: unknown key; did you mean 'rate'?"),
        ("rate: fast", 3, "rate: 'fast' should be a number"),
        ("rate: 1", 3, "greater than or equal to 10"),
        ("joints:\n  a:\n    max_velocity: 1", 5, "did you mean 'velocity'?"),
        ("joints:\n  aa: {}", 4, "no moving joint 'aa'; did you mean 'a'?"),
        ("joints: [a, b]", 3, "should be keys and values"),
        ("joints:\n  a:\n    velocity: -1", 5, "above zero"),
        ("joints:\n  a:\n    velocity: .nan", 5, "not a number"),
        ("joints:\n  a:\n    velocity: 90deg", 5, "did you mean 'deg/s'?"),
        ("joints:\n  a:\n    velocity: 5mm/s", 5, "'a' turns, so use rad, deg or Nm"),
        ("joints:\n  a:\n    velocity: 1,5", 5, "decimals with a point"),
        ("joints:\n  a:\n    position: [1, -1]", 5, "should be below"),
        ("joints:\n  a:\n    position: 1", 5, "[lower, upper]"),
        ("joints:\n  a:\n    following_error: 1deg", 5, "above the joint's interpolation_delta"),
        ("use_joints: [a, a]", 3, "listed twice"),
        ("poses:\n  up:\n    a: 3", 5, "'a' cannot go to 3 rad: its range is -2 to 2 rad"),
        ("poses: {home: {a: 0}}\nstart_pose: hom", 4, "did you mean 'home'?"),
        ("shutdown:\n  action: park", 4, "say where to park"),
        ("safety:\n  on_stop: hlod", 4, "did you mean 'hold'?"),
        ("safety:\n  command_lifetime: 250", 4, "less than or equal to 10"),
        ("buses:\n  arm:\n    driver: simm", 5, "did you mean 'sim'?"),
        ("buses:\n  arm:\n    actuators: [a]", 4, "'driver' is missing"),
        ("buses:\n  arm:\n    driver: sim\n    actuators: [a, b]", 3, "'c' is on no bus"),
        ("buses:\n  arm:\n    driver: sim\n    options:\n      brake: no", 7, "mean 'brakes'?"),
        ("transmissions:\n- joint: a\n  reduction: 0", 5, "must be above zero"),
        ("transmissions:\n- joint: a\n  actuator: b", 5, "would drive both 'a' and 'b'"),
        pytest.param(f"extra_joints: {list(range(1001))}", 3, "at most 1000", id="extra_joints"),
        ("tips: [lnk3]", 3, "did you mean 'link3'?"),
        ("base_frame:\n  xyz: [0, 0, 1deg]", 4, "a distance is in m"),
        ("payload: {mass: 1, frame: hand}", 3, "there is no frame 'hand'"),
        ("packages:\n  arm: nowhere", 4, "there is no folder"),
    ],
)
def test_a_mistake_names_the_file_the_line_and_the_way_out(tmp_path, body, line, message):
    with pytest.raises(FileError) as caught:
        load_robot(path := write_config(tmp_path, body))
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: a motiond config starts with `version: 1`"),
        ("version: 2\nnew_key: 1", ":1: version: this motiond reads version 1, not 2"),
        ("version: 1\ndescription: robt.urdf", ":2: description: .*did you mean 'robot.urdf'"),
    ],
)
def test_the_version_and_the_description_are_checked_first(tmp_path, text, message):
    (path := write_config(tmp_path)).write_text(text)
    with pytest.raises(FileError, match=message):
        load_robot(path)


def test_doubtful_values_are_noted(tmp_path):
    tied = hinge("b", -0.1, 0.1, more='<mimic joint="a" multiplier="2"/>')
    robot = load_robot(
        write_config(tmp_path, "joints: {a: {position: [-90, 90], effort: 5Nm}}", hinge("a"), tied)
    )
    assert robot.joints.effort == [5]
    assert robot.notes == (
        "a large number with no unit is in radians; for degrees, write 45deg: a",
        "follows its leader beyond its own limits, which are ignored: b",
    )


def test_flags_replace_the_rate_and_every_driver():
    robot = load_robot(VERSION_1, rate=200, driver="imitation")
    assert (robot.period, {bus.driver_name for bus in robot.buses}) == (0.005, {"imitation"})
    with pytest.raises(Invalid, match="outside 10 to 10000"):
        load_robot(rate=math.nan)
    with pytest.raises(Invalid, match="did you mean 'desk_arm'"):
        load_robot("desk-arm")


def test_hardware_needs_position_limits_and_loading_makes_no_driver(tmp_path, monkeypatch):
    class Real(ImitationDriver):
        simulated = False

        def __init__(self, setup):
            raise AssertionError("a driver was made")

    monkeypatch.setattr(buses, "find_driver", lambda name: Real)
    unbounded = "a", "revolute", ""
    with pytest.raises(FileError, match="'a' has no position limits"):
        load_robot(write_urdf(tmp_path, unbounded), driver="real")
    for body in ("joints: {a: {continuous: true}}", "joints: {a: {position: [0, 1]}}"):
        assert load_robot(write_config(tmp_path, body, unbounded), driver="real").buses


def assert_init_keeps_the_meaning(source, folder):
    robot = load_robot(source)
    (path := folder / "written.yaml").write_text(template(robot, folder), encoding="utf-8")
    before, after = summarise(robot), summarise(load_robot(path))
    for old, new in zip(before.pop("joints"), after.pop("joints"), strict=True):
        assert new == approx(old)
    assert np.allclose(after.pop("base_frame"), before.pop("base_frame"))
    assert after.pop("syncer") == approx(before.pop("syncer"))
    assert before.pop("poses").keys() <= after.pop("poses").keys()
    assert set(after.pop("notes")) <= set(before.pop("notes"))
    assert after == before


@each_real_urdf
def test_init_keeps_the_meaning_of_a_real_description(urdf, tmp_path):
    assert_init_keeps_the_meaning(urdf, tmp_path)


def test_init_keeps_the_meaning_of_configs_and_of_awkward_names(tmp_path):
    odd = hinge("stuck", 1, 1), hinge("unlimited", velocity=1e16, effort=1e16)
    awkward = write_urdf(
        tmp_path, *odd, *map(hinge, ["null", "a: b", "#1", "{é}", "&lt;&lt;", "-"])
    )
    for source in ("desk_arm", "hexapod", VERSION_1, awkward):
        assert_init_keeps_the_meaning(source, tmp_path)
