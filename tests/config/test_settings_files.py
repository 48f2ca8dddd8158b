import math
from pathlib import Path
from xml.etree import ElementTree

import pytest

from motiond._text import read_text
from motiond._work import finished
from motiond.config.robot import load_robot
from motiond.config.settings_files import read_settings, write_settings
from motiond.config.summary import summarise
from motiond.errors import FileError
from tests.config.test_loading import assert_init_keeps_the_meaning
from tests.support.data import HEBI_FOLDER
from tests.support.robots import write_config

GAINS = """<group_gains>
<control_strategy>3</control_strategy>
<position>
<kp>5 -nan 0.1234567891</kp>
<max_target>Inf inf 1</max_target><d_on_error>1 false TRUE</d_on_error><ki/>
</position>
</group_gains>"""


def read(text, count=None):
    return finished(read_settings(text, Path("gains.xml"), count))


def lists_in(text):
    """Return what the standard library sees, without the lists that set nothing."""
    root, lists = ElementTree.fromstring(text.strip()), {}
    for outer in root:
        for tag in list(outer) or [outer]:
            words = (tag.text or "").lower().replace("true", "1").replace("false", "0").split()
            numeric = tag.tag not in ("strategy", "limit_strategy")
            items = [None if "nan" in word else float(word) if numeric else word for word in words]
            if any(item is not None for item in items):
                lists[outer.tag, tag.tag] = items
    return lists


@pytest.mark.parametrize(
    "path",
    sorted([*HEBI_FOLDER.glob("gains/*"), *HEBI_FOLDER.glob("safety/*")]),
    ids=lambda path: path.name,
)
def test_every_published_file_writes_back_to_the_same_values(path):
    kind, rows = read(text := read_text(path))
    written = write_settings(kind, {str(number): row for number, row in enumerate(rows)})
    assert (kind, read(written)) == (path.parent.name, (kind, rows))
    assert lists_in(written) == lists_in(text) != {}


def test_one_item_serves_all_and_nan_sets_nothing():
    _, rows = read(GAINS)
    assert rows[1] == {
        "control_strategy": 3,
        "position.max_target": math.inf,
        "position.d_on_error": False,
    }
    assert read(write_settings("gains", dict(zip("abc", rows, strict=True))))[1] == rows


def test_the_older_form_of_a_safety_file():
    text = "<safety><position><limit_strategy>Hold</limit_strategy></position></safety>"
    ways = dict.fromkeys(
        ("position.min_limit_strategy", "position.max_limit_strategy"), "motor_hold"
    )
    assert read(text, 2) == ("safety", [ways, ways])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 -nan", "5", ":4: <kp> has 2 items; give 1, or one for each of 3"),
        ("5 -nan", "5 1,2", ":4: position.kp, item 2: '1,2' should be a number"),
        ("5 -nan", "inf 1", ":4: position.kp, item 1: .* finite"),
        (">3<", ">5<", ":2: control_strategy, item 1"),
        ("<ki/>", "<kii/>", ":5: unknown element <kii>; did you mean 'ki'"),
        ("<ki/>", "<kp/>", ":5: <kp> is already on line 4"),
        ("<ki/>", "<min_target>2</min_target>", "item 3: min_target, 2, should not be above"),
        ("group_gains", "robot", ":1: this should start with <group_gains>"),
    ],
)
def test_a_mistake_names_its_line(old, new, message):
    with pytest.raises(FileError, match=f"gains.xml.*{message}"):
        read(GAINS.replace(old, new), 3)


def test_a_config_sends_files_in_order_and_then_its_own(tmp_path):
    (tmp_path / "gains.xml").write_text(GAINS, encoding="utf-16")
    body = "settings_files: [{file: gains.xml, actuators: [c, b, a]}]\n"
    body += "actuators: {a: {settings: {control_strategy: 4, effort: {max_limit: inf}}}}"
    settings = load_robot(path := write_config(tmp_path, body)).settings
    assert [settings[name]["control_strategy"] for name in "abc"] == [4, 3, 3]
    assert settings["c"]["position.kp"] == 5
    assert_init_keeps_the_meaning(path, tmp_path)
    assert "imitation lacks some settings" in load_robot(path, driver="imitation").notes[-1]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("settings_files: [{file: gone.xml}]", "no such file"),
        ("actuators: {a: {settings: {position: {kpp: 1}}}}", "did you mean 'kp'"),
        ("actuators: {a: {settings: {reference_position: 1}}}", "reset on every start"),
        ("actuators: {a: {address: 1}, b: {address: 1}}", "'a' on the same bus has this address"),
        (
            "actuators: {a: {settings: {control_strategy: 3}}}\nbuses: {x: {driver: imitation}}",
            "imitation has no setting control_strategy",
        ),
        ("buses: {x: {driver: sim, rate: 10}}", "at least 30 Hz"),
        ("groups: {a: [b]}", "a joint has this name"),
        ("groups: {arm: [a, d]}", "no moving joint 'd'"),
        ("groups: {arm: a}", "should be a list of joints"),
        ("groups: {arm: {famly: x}}", "groups.arm.famly: unknown key; did you mean 'family'"),
    ],
)
def test_a_mistake_in_a_config_names_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=f"robot.yaml:3: .*{message}"):
        load_robot(write_config(tmp_path, body))


def test_groups_stand_for_their_joints_in_a_config(tmp_path):
    body = """groups: {pair: [c, a], all: [pair, b]}
use_joints: [all]
joints: {a: {velocity: 1}, pair: {velocity: 0.5, effort: 3}}
poses: {up: {b: 0.2, all: 0.1}}
couplings: [{joints: [pair], actuators: [m, n]}]
settings_files: [{file: gains.xml, actuators: [pair, b]}]"""
    (tmp_path / "gains.xml").write_text(GAINS)
    robot = load_robot(path := write_config(tmp_path, body))
    assert robot.joints.names == robot.joints.groups["all"] == ("c", "a", "b")
    assert (list(robot.joints.velocity), list(robot.joints.effort)) == ([0.5, 1, 2], [3, 3, 30])
    assert (list(robot.settings), robot.settings["m"]["position.kp"]) == (["m", "n", "b"], 5)
    assert robot.poses["up"] == {"a": 0.1, "b": 0.2, "c": 0.1}
    assert_init_keeps_the_meaning(path, tmp_path)


def test_a_config_and_offsets_of_version_1_still_mean_the_same(tmp_path):
    path = Path(__file__).parent / "version_1" / "actuators.yaml"
    summary = summarise(load_robot(path))
    assert summary["couplings"] == [
        {
            "joints": ["swing", "spin"],
            "actuators": ["left", "right"],
            "matrix": [[2, 4], [2, -2]],
            "offsets": [0.1, 0],
        }
    ]
    assert [each["sensor_only"] for each in summary["transmissions"]] == [False, True]
    assert summary["groups"] == {"wrist": ["swing", "spin"], "found": {"family": "Arm"}}
    assert summary["actuators"]["left"] == {
        "family": "Arm",
        "address": "7",
        "settings": {"control_strategy": 3, "position": {"kp": 5, "max_limit": "inf"}},
    }
    assert summary["offsets"] == {"swing": 0.25, "slide": 0, "spin": -0.5}
    assert (summary["buses"][0]["rate"], summary["lookup_timeout"]) == (100, 5)
    out, back = load_robot(path).buses[0].setup._mechanism.shapers[0]
    assert (out.position(1), out.velocity(2), out.effort(2), back.effort(-3)) == (1, 6, 9, 3)
    assert_init_keeps_the_meaning(path, tmp_path)
