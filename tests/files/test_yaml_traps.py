"""What YAML would guess wrong is read as it was meant, or refused by line."""

import math

import pytest

from motiond.config.offsets import save_offsets
from motiond.config.robot import load_robot
from motiond.errors import FileError
from tests.files.formats import FORMATS
from tests.support.robots import hinge, write_config

NAMES = "on off no y true 1 01 1.0 1.10 1e3 0x1F 1_000 12:30 2024-01-02 =".split()  # noqa: SIM905


def test_a_name_is_never_taken_for_something_else(tmp_path):
    limits = "".join(f"\n  {name}: {{velocity: {n}e-1}}" for n, name in enumerate(NAMES, 1))
    body = "use_joints:" + "".join(f"\n- {name}" for name in NAMES) + f"\njoints:{limits}"
    body += "\nname: 1.10\nposes: {no: {on: 1}}\nstart_pose: no"
    robot = load_robot(path := write_config(tmp_path, body, *map(hinge, NAMES)))
    assert (robot.name, list(robot.joints.names)) == ("1.10", NAMES)
    assert robot.joints.velocity.tolist() == [n / 10 for n in range(1, len(NAMES) + 1)]
    assert robot.poses[robot.config.start_pose] == {"on": 1}
    offsets = robot.joints.velocity * 1e-5
    save_offsets(robot.offsets_file, offsets, robot.joints, robot.buses)
    assert load_robot(path).offsets.tolist() == offsets.tolist()


def test_nor_is_one_in_a_config_of_hebis(samples, write):
    text = (samples / "arm.cfg.yaml").read_text("utf-8")
    path = write("arm.cfg.yaml", text.replace('épaule, coude, "pince"', "on, 1, 010"))
    assert load_robot(path).joints.names[:3] == ("on", "1", "010")


def test_a_value_is_read_as_it_was_meant(tmp_path):
    body = """rate: 1e2
joints:
  a: &slow {velocity: 1e-3, jerk: 010, effort: +5., continuous: no}
  b: {<<: *slow, jerk: '7'}
  c: ~
safety: {on_stop: off}
realtime: {priority: 010, lock_memory: on}
actuators: {a: {address: 010, settings: {position: {min_limit: -.inf, max_limit: .Inf}}}}"""
    robot = load_robot(write_config(tmp_path, body))
    config, joints = robot.config, robot.joints
    assert (joints.velocity.tolist(), joints.jerk[:2].tolist()) == ([1e-3, 1e-3, 2], [10, 7])
    assert (config.rate, joints.effort[0], config.safety.on_stop) == (100, 5, "off")
    assert (config.realtime.priority, config.realtime.lock_memory) == (10, True)
    assert config.actuators["a"].address == "010"
    assert list(robot.settings["a"].values()) == [-math.inf, math.inf]


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("joints:\n  a: {}\n  'a': {}", 5, "'a' is already on line 4"),
        ("joints: {a: {jerk: 1,\n  jerk: 2}}", 4, "'jerk' is already on line 3"),
        ("rate: 1:30", 3, "'1:30' should be a number"),
        ("rate: on", 3, "'on' should be a number"),
        ("rate: .inf", 3, "should be a finite number"),
        ("joints: {a: {velocity: 0x10}}", 3, "unknown unit"),
        ("joints: {a: {velocity:1}}", 3, "velocity:1: unknown key"),
        ("joints: {a: {velocity: 1,5}}", 3, "5: unknown key"),
        ("poses: {up: {a: 0,5}}", 3, "5: should be one number"),
        ("joints: {a: {position: [-0,5, 1]}}", 3, r"\[lower, upper\]"),
        ("use_joints: [null]", 3, "should be a name"),
        ("joints:\n  a:\n    velocity: !degrees 90", 5, "the tag !degrees is not read"),
        ("joints: !include limits.yaml", 3, "the tag !include is not read"),
        ("name: !!python/name:math.pi x", 3, "the tag !!python/name:math.pi is not read"),
        ('offsets_file: "C:\\robots\\offsets.yaml"', 3, "use single quotes"),
        ('offsets_file: "a\\0"', 3, "use single quotes"),
        ('name: "\\ud800"', 3, "use single quotes"),
        ('name: "\\U99999999"', 3, "an escape or a number is too large"),
        ("joints:\n\ta: {}", 4, "use spaces"),
        ("joints: *gone", 3, "undefined alias"),
        ("joints: {<<: 1}", 3, "<< needs keys and values"),
        ("[a, b]: 1", 3, "a key should be a name"),
        ("---\nrate: 100", 3, "a single document"),
    ],
)
def test_the_rest_is_refused_by_line(tmp_path, body, line, message):
    with pytest.raises(FileError, match=f"robot.yaml:{line}: .*{message}"):
        load_robot(write_config(tmp_path, body))


@pytest.mark.parametrize(
    "name", [name for name, each in FORMATS.items() if each.file.endswith((".yaml", ".json"))]
)
def test_a_repeated_key_is_refused_by_line_in_every_format(samples, write, name):
    text = (samples / (file := FORMATS[name].file)).read_text("utf-8")
    if file.endswith(".json"):
        text = text.replace('"id"', '"twice": 1,\n"twice": 2, "id"', 1)
    else:
        text += "twice: 1\ntwice: 2"
    line = write(file, text).read_text("utf-8").partition("twice")[0].count("\n") + 1
    with pytest.raises(FileError, match=f"{file}:{line + 1}: 'twice' is already on line {line};"):
        FORMATS[name].read(samples)
