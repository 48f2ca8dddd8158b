import shutil

import mujoco
import numpy as np
import pytest
from pytest import approx

from motiond.errors import FileError
from motiond.model import load_model, parse_model
from tests.files.formats import SAMPLES
from tests.support.data import real_urdf
from tests.support.processes import REPOSITORY
from tests.support.robots import hinge, urdf_text

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">\n{}\n</robot>'
MJCF_LINK = '<inertial pos=".1 0 0" mass="1" diaginertia=".01 .01 .01"/>'


def assert_same(one, other, frames):
    assert one.joints == other.joints
    assert (one.lower, one.upper) == (approx(other.lower, rel=1e-5), approx(other.upper, rel=1e-5))
    for q, v, a in np.random.default_rng(0).normal(size=(5, 3, len(one.joints))):
        assert one.inverse_dynamics(q, v, a) == approx(other.inverse_dynamics(q, v, a), abs=1e-3)
        for frame in frames:
            assert one.fk(q, frame) == approx(other.fk(q, frame), abs=1e-5)
            assert one.jacobian(q, frame) == approx(other.jacobian(q, frame), abs=1e-5)


def test_mjcf_gives_the_same_model_as_its_urdf():
    tied = "c", "prismatic", '<axis xyz="1 0 0"/><mimic joint="b" multiplier="2" offset="0.1"/>'
    urdf = parse_model(
        urdf_text(
            hinge("a", -np.pi / 2, np.pi, axis="0 1 0"),
            ("b", "continuous", '<limit effort="6"/>'),
            tied,
        )
    )
    mjcf = parse_model(f"""
        <mujoco model="chain">
          <default><joint axis="1 0 0"/></default>
          <asset><mesh file="gone.stl"/><texture name="t" file="gone.png"/>
            <material name="m" texture="t"/></asset>
          <worldbody><body name="link0">
            <body name="link1" pos=".2 0 0">{MJCF_LINK}<geom type="mesh" mesh="gone" material="m"/>
              <joint name="a" axis="0 1 0" range="-90 180" actuatorfrcrange="-30 30"/>
              <body name="link2" pos=".2 0 0">{MJCF_LINK}<joint name="b"/>
                <body name="link3" pos=".2 0 0">{MJCF_LINK}<joint name="c" type="slide"/></body>
          </body></body></body></worldbody>
          <equality><joint joint1="c" joint2="b" polycoef=".1 2 0 0 0"/></equality>
          <actuator><motor joint="b" gear="3" ctrlrange="-2 2"/></actuator>
        </mujoco>""")
    assert_same(urdf, mjcf, urdf.frames)
    assert (mjcf.name, mjcf.frames, mjcf.tips, mjcf.notes) == (
        urdf.name,
        urdf.frames,
        urdf.tips,
        ("a collision mesh is missing, and is not checked: link1",),
    )
    assert mjcf.masses == approx(urdf.masses)
    assert [(j.kind, j.effort) for j in mjcf._independent] == [("revolute", 30), ("continuous", 6)]


def test_the_bundled_arm_as_mujoco_converts_it():
    path = REPOSITORY / "configs" / "desk_arm.urdf"
    spec = mujoco.MjSpec.from_string(path.read_text().replace('<mimic joint="gripper"/>', ""))
    spec.compiler.fusestatic = False
    spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1="gripper_mirror", name2="gripper")
    spec.compile()
    assert_same(load_model(path), parse_model(spec.to_xml()), ["tool", "right_finger"])


def test_what_urdf_cannot_say_agrees_with_mujoco(tmp_path):
    (tmp_path / "arm.xml").write_text(
        """<mujoco><worldbody><body name="trunk" pos="0 0 1" euler="10 20 30"><geom size=".1"/>
          <body name="limb" pos=".1 .2 .3"><geom type="capsule" fromto="0 0 0 .3 0 0" size=".03"/>
            <joint name="a" axis="1 0 0" pos="0 .1 0" ref="20"/><joint axis="0 1 0"/>
            <joint name="c" type="slide" axis="0 1 1" ref=".1"/><site name="hand" pos=".3 0 0"/>
        </body></body></worldbody></mujoco>"""
    )
    (path := tmp_path / "scene.xml").write_text('<mujoco><include file="arm.xml"/></mujoco>')
    ours, theirs = load_model(path), mujoco.MjModel.from_xml_path(str(path))
    data = mujoco.MjData(theirs)
    data.qpos = q = [0.3, -0.7, 0.25]
    mujoco.mj_forward(theirs, data)
    assert (ours.joints, ours.tips) == (("a", "joint2", "c"), ("hand",))
    assert ours.fk(q, "hand")[:3, 3] == approx(data.site("hand").xpos)
    assert ours.fk(q, "limb")[:3, :3].ravel() == approx(data.body("limb").xmat)
    assert ours.gravity_efforts(q) == approx(data.qfrc_bias)


def test_mjcf_notes_and_mistakes():
    body = '<body name="b"><freejoint name="root"/><geom type="mesh" mesh="gone"/></body>'
    text = f'<mujoco><asset><mesh file="gone.stl"/></asset>\n<worldbody>{body}</worldbody></mujoco>'
    assert parse_model(text).notes == (
        "a mesh is missing, and so is its mass: b",
        "free or ball joint, treated as fixed: root",
    )
    with pytest.raises(FileError, match=":2: the range 90 to -90 is backwards"):
        parse_model(text.replace('freejoint name="root"', 'joint range="90 -90"'))
    with pytest.raises(FileError, match=":2: .*nmae"):
        parse_model(text.replace('body name="b"', 'body nmae="b"'))


def test_the_real_xacro_samples():
    hexapod = load_model(real_urdf("xacro/phantomx_description/urdf/phantomx.xacro"))
    assert (len(hexapod.joints), len(hexapod.tips)) == (18, 6)
    # It names a package that is absent, but only inside <gazebo>.
    assert len(load_model(real_urdf("xacro/gripper_mimic.xacro.urdf")).joints) == 1


@pytest.fixture
def workspace(tmp_path):
    """A robot in one package, with its macro in another and its numbers in YAML."""
    for folder in ("src/arm/urdf", "src/a_clone"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "src/a_clone/package.xml").write_text("<package><name>parts</name></package>")
    (tmp_path / "src/arm/sizes.yaml").write_text("length: 0.25")
    macro = """<xacro:macro name="limb" params="name length"><link name="${name}"/>
        <joint name="${name}" type="continuous"><parent link="base"/><child link="${name}"/>
        <origin xyz="${2 * length} 0 0"/></joint></xacro:macro>"""
    (tmp_path / "src/a_clone/limb.xacro").write_text(XACRO.format(macro))
    main = """<xacro:include filename="$(find parts)/limb.xacro"/>
        <xacro:arg name="side" default="left"/><link name="base"/>
        <xacro:limb name="$(arg side)" length="${xacro.load_yaml('package://arm/sizes.yaml').length}"/>
        <gazebo><xacro:include filename="$(find absent)/plugins.xacro"/></gazebo>"""
    (path := tmp_path / "src/arm/urdf/arm.urdf.xacro").write_text(XACRO.format(main))
    return path


def test_xacro_finds_packages_nearby_and_takes_arguments(workspace):
    assert load_model(workspace).fk([0], "left")[0, 3] == 0.5
    assert load_model(workspace, xacro_args={"side": "right"}).joints == ("right",)
    assert load_model(workspace, xacro_args={"side": 2}).joints == ("2",)
    with pytest.raises(FileError, match="no argument 'sid'; did you mean 'side'"):
        load_model(workspace, xacro_args={"sid": "right"})


def test_a_package_that_is_needed_can_be_named(workspace, tmp_path):
    (far := tmp_path / "a/b/c").mkdir(parents=True)
    (tmp_path / "src/a_clone").rename(far / "parts")
    with pytest.raises(FileError, match="arm.urdf.xacro:2: the package 'parts' is not in any"):
        load_model(workspace)
    packages = {"parts": far / "parts", "arm": workspace.parents[1]}
    assert load_model("package://arm/urdf/arm.urdf.xacro", packages=packages).joints == ("left",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 * length", "2 * lenght", "limb.xacro:4: xacro: name 'lenght' is not defined"),
        ("continuous", "continous", "limb.xacro:3: unknown joint type"),
    ],
)
def test_a_mistake_in_xacro_names_the_line_that_was_written(workspace, tmp_path, old, new, message):
    path = tmp_path / "src/a_clone/limb.xacro"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(FileError, match=message):
        load_model(workspace)


def test_sites_on_several_branches_are_where_mujoco_puts_them():
    text = """<mujoco><worldbody>
        <body name="a"><joint/><geom size=".1"/><site name="on_a" pos="1 0 5"/>
          <body name="b" pos="1 0 0"><joint/><geom size=".1"/><site name="on_b" pos="0 1 0"/></body>
        </body>
        <body name="c" pos="0 3 0"><joint/><geom size=".1"/><site name="on_c" pos="2 0 0"/></body>
    </worldbody></mujoco>"""
    model, theirs = parse_model(text), mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(theirs)
    data.qpos = [0.3, -0.5, 0.7]
    mujoco.mj_kinematics(theirs, data)
    for name in "abc":
        assert model.fk(data.qpos, name)[:3, 3] == approx(data.body(name).xpos)
        assert model.fk(data.qpos, f"on_{name}")[:3, 3] == approx(data.site(f"on_{name}").xpos)
    assert model.tips == ("on_b", "on_c")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("parts/upper.xml", "<site name", "<site nmae", ":5: .*nmae"),
        ("parts/upper.xml", 'pos="0.2 0 0"', 'pos="nan 0 0"', ":2: .*should be 3 numbers"),
        ("parts/upper.xml", 'ref="0.1"', 'ref="1e308"', ":3: .*too large"),
        ("parts/tool.xml", "<geom size", "<geom szie", ":5: .*szie"),
        ("scene.xml", 'size="0.1 0.02 0.02"', 'size="0.1 0 0"', ":12: .*must be positive"),
    ],
)
def test_a_mistake_in_mjcf_names_the_file_that_it_is_in(tmp_path, file, old, new, message):
    path = shutil.copytree(SAMPLES, tmp_path / "samples") / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(FileError, match=file + message):
        load_model(tmp_path / "samples" / "scene.xml")
