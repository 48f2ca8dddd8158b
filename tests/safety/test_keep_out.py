"""Self-collision, the floor and the workspace."""

import itertools
import struct

import numpy as np
import pytest
from pytest import approx

from motiond.config.robot import load_robot
from motiond.errors import FileError
from motiond.motion._limbs import TipTwist
from motiond_client import errors
from motiond_client._geometry import target_messages
from tests.support.rig import Rig
from tests.support.robots import hinge, write_desk_arm, write_urdf

try:
    import coal
except ImportError:  # Its names in the last release for numpy 1.
    import hppfcl as coal

    coal.Transform3s = coal.Transform3f

FOLDED = {"shoulder": 1.2, "elbow": 2.4, "wrist_pitch": 1.3}
ZONES = "keep_out: {floor: 0, workspace: {min: [-0.5, -0.2, -1], max: [0.6, 0.3, 1]}}"


@pytest.fixture
def make(tmp_path):
    return lambda body="": Rig(write_desk_arm(tmp_path, body), driver="imitation", keep_out=True)


def least_gaps(rig, positions):
    """By another library: the least distance between parts that are no neighbours, and to z = 0."""
    model, placed = rig.robot.model, []
    for body in model._tree.bodies:
        for shape in body.shapes:
            pose = model.fk(positions, body.name) @ shape.origin
            size = np.array(shape.size)
            solid = (
                coal.Box(*2 * size) if shape.kind == "box" else coal.Cylinder(size[0], 2 * size[1])
            )
            placed.append((body.name, solid, coal.Transform3s(pose[:3, :3], pose[:3, 3])))

    def distance(one, other):
        return coal.distance(*one[1:], *other[1:], coal.DistanceRequest(), coal.DistanceResult())

    floor = "floor", coal.Halfspace(np.array([0.0, 0, 1]), 0), coal.Transform3s()
    apart = rig.robot.contacts.joints_between
    pairs = [(a, b) for a, b in itertools.combinations(placed, 2) if len(apart((a[0], b[0]))) > 1]
    return min(distance(*pair) for pair in pairs), min(distance(each, floor) for each in placed[2:])


def test_gaps_agree_with_another_library(make):
    rig, hits = make("keep_out: {floor: 0}"), 0
    for pose in np.random.default_rng(0).uniform(rig.joints.lower, rig.joints.upper, (150, 7)):
        theirs = min(least_gaps(rig, pose)) - 0.005
        ours = min(rig.robot.contacts.gaps(pose, 0.1).values())
        assert ours == approx(theirs, abs=2e-4) if theirs > -0.005 else ours < -0.004
        hits += ours < 0
    assert 10 < hits < 100


@pytest.mark.parametrize("kind", ["lerp", "move", "asap", "unsafe", "follow"])
def test_a_goal_into_the_robot_is_refused_with_both_parts_named(make, kind):
    rig = make()
    before = rig.commanded()
    fields = {"positions": FOLDED}
    if kind == "follow":
        fields = {"joints": list(FOLDED), "positions": list(FOLDED.values())}
    with pytest.raises(errors.KeepOut, match=r"'\w+' would hit '\w+'") as caught:
        rig.goal(**{kind: fields})
    assert caught.value.details["second"] in ("pedestal", "turret")
    rig.run(0.01)
    assert rig.commanded().tolist() == before.tolist()


def test_the_way_counts_and_not_only_the_target(make):
    rig = make("keep_out: {workspace: {min: [-1, -1, 0], max: [1, 0.3, 1]}}")
    with pytest.raises(errors.KeepOut, match="'tool' would pass the edge of the workspace"):
        rig.goal(lerp={"positions": {"base": 2.8}})
    rig.finish(rig.goal(lerp={"positions": {"base": -2.8}}))
    with pytest.raises(errors.KeepOut):
        rig.goal(speed={"velocities": {"base": 1}, "duration": 5.5})
    with pytest.raises(errors.KeepOut):
        rig.follow(None, {"base": [1.5, 0]})


def test_a_tip_may_go_up_to_the_floor_and_no_further(make):
    rig = make("keep_out: {floor: 10cm}")
    down = np.diag([-1.0, 1, -1, 1])
    down[:3, 3] = 0.3, 0, 0.116
    rig.finish(rig.goal(lerp_tips={"targets": target_messages({"tool": down}, None)}))
    down[2, 3] = 0.114
    with pytest.raises(errors.KeepOut, match="finger' would hit the floor"):
        rig.goal(lerp_tips={"targets": target_messages({"tool": down}, None)})


def test_an_endless_goal_stops_short_and_says_why(make):
    rig = make(ZONES)
    with pytest.raises(errors.KeepOut, match="'tool' was about to pass the edge"):
        rig.finish(rig.goal(speed={"velocities": {"base": 1}}))
    rig.run(0.5)
    assert 0.295 < rig.tip("tool")[1, 3] < 0.3002
    rig.assert_smooth()


@pytest.mark.parametrize("how", ["position", "velocity", "twist"])
def test_a_stream_stops_short_is_told_once_and_can_go_back(make, how):
    rig = make("keep_out: {floor: 0}")
    stream, warnings = rig.open_stream(), []
    for sign in (1, -1):
        for _ in range(60):
            if how == "twist":
                rig.send(stream, tips=[TipTwist("tool", np.array([0, 0, -0.3 * sign]))])
            else:
                rig.send(stream, **{how: {"shoulder": 1.5 * sign}})
            warnings += [rig.warning] * bool(rig.warning)
            rig.run(0.03)
        height = least_gaps(rig, rig.commanded())[1]
        assert 0.0045 < height < 0.007 if sign > 0 else height > 0.05
    assert [warning.details["second"] for warning in warnings] == ["the floor"]
    rig.assert_smooth()


@pytest.mark.parametrize("seed", range(6))
def test_no_wild_stream_gets_through(make, seed):
    rig, rng = make("keep_out: {floor: 0}"), np.random.default_rng(seed)
    for _ in range(10):
        target = rng.uniform(rig.joints.lower, rig.joints.upper)
        target[1:3] = np.abs(target[1:3]) ** 0.3 * [1.4, 1.8]
        rig.send(None, position=dict(zip(rig.joints.names, target, strict=True)), lifetime=1)
        rig.run(rng.uniform(0.2, 1.1))
    gaps = [min(least_gaps(rig, pose)) for pose in rig.commands()[1::25]]
    assert 0.002 < min(gaps) < 0.02
    rig.assert_smooth()


def test_a_robot_that_is_already_inside_may_only_come_out(make):
    rig = make("keep_out: {floor: 35cm}")
    assert rig.tip("tool")[2, 3] < 0.35
    with pytest.raises(errors.KeepOut):
        rig.goal(lerp={"positions": {"shoulder": 0.5}})
    rig.finish(rig.goal(move={"positions": {"base": 1}}))
    rig.finish(rig.goal(move={"positions": {"elbow": 0, "wrist_pitch": 0}}))


def test_limbs_that_move_at_once_are_kept_apart_and_the_others_go_on():
    rig = Rig("hexapod", driver="imitation", keep_out=True)
    level = {"front_left_knee": 1.3, "middle_left_knee": 1.3}
    rig.finish(rig.goal(lerp={"positions": level}))
    far = rig.goal(lerp={"positions": {"rear_right_lift": 1.0}, "speed_scale": 0.1})
    swings = {"front_left_swing": 0.75, "middle_left_swing": -0.5}
    goals = [rig.goal(lerp={"positions": {name: at}}) for name, at in swings.items()]
    rig.finish(far)
    assert any(isinstance(rig.results[goal], errors.KeepOut) for goal in goals)
    assert min(rig.robot.contacts.gaps(rig.commanded(), 0.1).values()) > -5e-4


def test_parts_may_be_allowed_to_touch_or_the_check_be_switched_off(make):
    parts = itertools.product(["pedestal", "turret"], make().robot.model.frames[4:])
    ignore = [list(pair) for pair in parts]
    for body in (f"keep_out: {{ignore: {ignore}}}", "keep_out: {self_collision: false}"):
        rig = make(body)
        rig.finish(rig.goal(lerp={"positions": FOLDED}))


def write_cube(path):
    corners = list(itertools.product((-50, 50), repeat=3))
    faces = [face for face in itertools.combinations(corners, 3) if min(np.ptp(face, axis=0)) == 0]
    rows = (struct.pack("<12fH", 0, 0, 0, *np.ravel(face), 0) for face in faces)
    path.write_bytes(bytes(80) + struct.pack("<I", len(faces)) + b"".join(rows))


@pytest.mark.parametrize("file", ["cube.stl", "gone.stl", "broken.stl", "other.dae"])
def test_meshes_are_used_where_they_can_be_read_and_else_noted(tmp_path, file):
    write_cube(tmp_path / "cube.stl")
    for name in ("broken.stl", "other.dae"):
        (tmp_path / name).write_text("not a mesh")
    mesh = f'<mesh filename="{file}" scale=".001 .001 .001"/>'
    links = f'<collision><origin xyz=".1 0 0"/><geometry>{mesh}</geometry></collision>'
    robot = load_robot(write_urdf(tmp_path, *(hinge(name, -3, 3) for name in "abc"), links=links))
    if file == "cube.stl":
        assert robot.contacts.gaps(np.zeros(3), 0.5) == {
            ("link3", "link1"): approx(0.295, abs=1e-5)
        }
        assert robot.contacts.gaps(np.array([0, 2.5, 2.5]))
    else:
        assert robot.contacts is None
        assert any("so that shape is not checked: link1, link2" in note for note in robot.notes)


def test_mjcf_has_shapes_too(tmp_path):
    write_cube(tmp_path / "cube.stl")
    (path := tmp_path / "robot.xml").write_text(
        """<mujoco>
      <asset><mesh file="cube.stl" scale=".001 .001 .001"/></asset>
      <worldbody><body name="a"><geom type="mesh" mesh="cube"/>
        <geom size="9" contype="0" conaffinity="0"/>
        <body pos=".2 0 0"><joint/><geom size=".01"/>
          <body name="c" pos=".2 0 0"><joint/><geom type="capsule" size=".02 .1"/></body>
      </body></body></worldbody></mujoco>"""
    )
    assert load_robot(path).contacts.gaps(np.zeros(2), 1) == {("c", "a"): approx(0.325, abs=1e-5)}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{workspace: {min: [0, 0, 0], max: [1, 0, 1]}}", "each of min should be below"),
        ("{ignore: [[palm, turet]]}", r"ignore\[0\]: there is no frame 'turet'"),
        ("{ignore: [palm, turret]}", "should be two parts"),
        ("{floor: 3deg}", "a distance is in m"),
    ],
)
def test_a_bad_zone_is_named_with_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=f"arm.yaml:6: keep_out.*{message}"):
        load_robot(write_desk_arm(tmp_path, f"keep_out: {body}"))
