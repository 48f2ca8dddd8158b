import json
import math

import numpy as np
import pytest
from pytest import approx

from motiond.errors import FileError, Invalid
from motiond.model import ModelBuilder, _parts, load_model, parse_model
from tests.support.data import HEBI_FOLDER, hebi_reference
from tests.support.rig import Rig

KINDS = {"com": "com", "output": "output", "input": "input", "endeffector": "end_effector"}
# Where hebi-py departs from the format, we follow the format.
WE_ACCEPT = {"output_trans with output", "output_rot with output", "unary 5*-pi"}
WE_REFUSE = {
    "1.0 formula",
    "trans formula",
    "trans pi",
    "neg mass",
    "neg extension",
    "div0",
    "gear 0",
}


def hrdf(inside, version="1.7.0"):
    return f'<robot version="{version}">\n{inside}\n</robot>'


def assert_counts(model, case):
    assert (len(model.joints), len(model.elements)) == (case["dof"], case["elements"])
    assert {key: model.frame_count(kind) for key, kind in KINDS.items()} == case["frame_counts"]
    assert model.masses == approx(case["masses"], abs=1e-7)


def point_mass_dynamics(model, q, cmd_position, cmd_velocity, cmd_acceleration, **_):
    def centres(t):
        at = (
            np.array(cmd_position)
            + np.array(cmd_velocity) * t
            + np.array(cmd_acceleration) * t * t / 2
        )
        return model.fk_all(at, "com")[:, :3, 3]

    accelerations = (centres(1e-3) - 2 * centres(0) + centres(-1e-3)) / 1e-6
    return np.einsum("k,kij,ki->j", model.masses, model.jacobians(q, "com")[:, :3], accelerations)


@pytest.mark.parametrize("case", hebi_reference("kinematics"))
def test_real_robots_agree_with_hebi_py(case):
    model = (
        parse_model(case["xml"])
        if "xml" in case
        else load_model(HEBI_FOLDER / "hrdf" / case["file"])
    )
    if "rejected" in case:
        assert (case["file"], len(model.joints)) == ("Daisy.hrdf", 18)
        return
    assert_counts(model, case)
    for sample in case["samples"]:
        q = sample["q"]
        ours = {
            "end_effectors": model.fk_all(q, "end_effector")[:, :3],
            "output_frames": model.fk_all(q)[:, :3],
            "com_positions": model.fk_all(q, "com")[:, :3, 3],
            "jacobians": model.jacobians(q, "end_effector"),
            "gravity_efforts": model.gravity_efforts(q, sample["gravity"]),
        }
        for key in ours.keys() & sample.keys():
            tolerance = 1e-5 if key == "gravity_efforts" else 1e-6
            assert ours[key].ravel() == approx(np.ravel(sample[key]), abs=tolerance), key
        for index, tip in enumerate(model.tips):
            assert model.fk(q, tip)[:3] == approx(ours["end_effectors"][index])
            assert model.jacobian(q, tip) == approx(ours["jacobians"][index])
        if dynamics := sample.get("dynamics"):
            assert point_mass_dynamics(model, q, **dynamics) == approx(
                dynamics["efforts"], abs=1e-3
            )


@pytest.mark.parametrize("case", hebi_reference("links"))
def test_links_agree_with_hebi_py(case):
    given = " ".join(
        f'{key}="{case[key]}"' for key in ("type", "input", "output", "extension", "twist")
    )
    if case.get("rejected"):
        with pytest.raises(FileError, match="are not made"):
            parse_model(hrdf(f"<link {given}/>"))
        return
    model = parse_model(hrdf(f"<link {given}/>"))
    assert model.masses == approx([case["mass"]], abs=1e-8)
    assert model.fk_all([], "com")[0, :3] == approx(np.array(case["com_frame"]), abs=1e-8)
    assert model.fk_all([])[0, :3] == approx(np.array(case["output_frame"]), abs=1e-8)


@pytest.mark.parametrize("case", hebi_reference("hrdf_rules"))
def test_the_same_documents_are_valid_as_for_hebi_py(case):
    if case["name"] in WE_ACCEPT:
        assert len(parse_model(case["xml"]).elements) == 1
    elif case["accepted"] and case["name"] not in WE_REFUSE:
        assert_counts(model := parse_model(case["xml"]), case)
        assert bool(model.notes) == case["warns"]
    else:
        with pytest.raises(FileError, match=":1: "):
            parse_model(case["xml"])


def test_the_catalogue_agrees_with_hebi_py():
    if not (path := HEBI_FOLDER / "parts.json").exists():
        pytest.skip("HEBI's samples are absent")
    measured = json.loads(path.read_text())
    for group in ("actuators", "brackets", "end_effectors"):
        ours = getattr(_parts, group.upper())
        assert ours.keys() == measured[group].keys()
        for name, theirs in measured[group].items():
            part = ours[name]
            mine = part.mass, part.com[:3, 3], part.com[:3, :3], part.output, part.inertia
            for value, key in zip(
                mine, ("mass", "com", "com_rot", "output", "inertia"), strict=True
            ):
                assert np.ravel(value) == approx(np.ravel(theirs[key]), abs=1e-7), (name, key)
            limits = theirs.get("max_speed", math.inf), theirs.get("max_effort", math.inf)
            assert (part.speed, part.effort) == approx(limits)


@pytest.mark.parametrize(
    ("formula", "value"),
    [("5*-pi/6", -5 * math.pi / 6), ("1/-2", -0.5), ("----1", 1), ("2*(1 + .5e1) - 3/2/3", 11.5)],
)
def test_formulas(formula, value):
    (link,) = parse_model(hrdf(f'<link type="X5" extension="1" twist="{formula}"/>')).elements
    assert link.twist == approx(value)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ('<rigid-body mass="2 pi"/>', "has 'pi' where an operator or the end should be"),
        ("<rigid-body mass=\"__import__('os')\"/>", "where a number, pi or"),
        (f'<rigid-body mass="{"(" * 999}"/>', "brackets more than 50 deep"),
        ('<rigid-body mass="1e999"/>', "too large"),
        ('<actuator type="X5-2"/>', "there is no actuator type 'X5-2'; did you mean"),
        ('<actuator type="X5-1"/><actuator type="X5-1"/>', "needs the X housing interface"),
        ('<include path="nowhere.hrdf"/>', "there is no file"),
        ('<include path="/etc/arm.hrdf"/>', "must be relative"),
    ],
)
def test_a_mistake_is_explained_by_line(inside, message):
    with pytest.raises(FileError, match=":2: ") as caught:
        parse_model(hrdf(inside))
    assert message in str(caught.value)


def test_includes_are_relative_to_their_file_and_may_not_loop(tmp_path):
    (tmp_path / "parts").mkdir()
    (main := tmp_path / "main.hrdf").write_text(hrdf('<include path="parts/leg.hrdf"/>' * 2))
    (tmp_path / "parts/leg.hrdf").write_text(
        hrdf('<joint axis="rz"/><include path="../foot.hrdf"/>')
    )
    (foot := tmp_path / "foot.hrdf").write_text(hrdf('<rigid-body mass="1"/>'), encoding="utf-16")
    assert load_model(main).joints == ("joint1", "joint2")
    foot.write_text(hrdf('<include path="main.hrdf"/>'))
    with pytest.raises(
        FileError, match="foot.hrdf:2: .* main.hrdf -> leg.hrdf -> foot.hrdf -> main"
    ):
        load_model(main)
    foot.write_text(hrdf("", "1.6.0"))
    assert load_model(main).notes == (
        "included with another HRDF version, and read by its own: foot.hrdf",
    )


def test_a_bodys_own_output_is_the_default_for_its_branches():
    body = '<rigid-body mass="1" output_trans="0 0 1"><output/><output trans="2 0 0"/></rigid-body>'
    assert parse_model(hrdf(body)).fk_all([])[:, :3, 3].tolist() == [[0, 0, 1], [2, 0, 0]]


def test_tags_name_joints_and_frames():
    inside = '<joint axis="rz"/><joint axis="rx" tag="joint1"/><end-effector tag="hand"/>'
    model = parse_model(hrdf(inside))
    assert (model.joints, model.tips) == (("joint2", "joint1"), ("hand",))


def test_geared_and_negated_joints_work_in_the_simulator(tmp_path):
    body = '<rigid-body mass="1" com_trans="0.1 0 0" output_trans="0.2 0 0"/>'
    inside = f'<joint axis="-ry" gear_ratio="4"/>{body}<joint axis="tz" gear_ratio="-10"/>{body}'
    (path := tmp_path / "geared.hrdf").write_text(hrdf(inside))
    rig = Rig(path)
    rig.go("lerp", {"joint1": 1.0, "joint2": 0.2})
    rig.run(0.5)
    assert rig.position() == approx([1, 0.2], abs=1e-4)
    assert rig.drivers[0]._qpos == approx([0.25, -0.02], abs=1e-4)
    assert rig.last.board[2] == approx(rig.robot.model.gravity_efforts([1, 0.2]), abs=0.03)


def test_the_builder_makes_what_hrdf_does():
    built = ModelBuilder(base_frame=(0, 0, 1)).add_actuator("X8-9").add_bracket("X5LightLeft")
    built.add_actuator("X5-1", mass=1).add_link("X5", 0.3, math.pi, output="Inline")
    built.add_rigid_body(2, com=(0, 0.1, 0), inertia=(0.1, 0.1, 0.1, 0, 0, 0))
    for side in (1, -1):
        with built.branch((side, 0, 0)):
            built.add_joint("tx").add_end_effector(output=(0, 0, 0.1))
    finger = '<joint axis="tx"/><end-effector output_trans="0 0 .1"/>'
    read = parse_model(
        '<robot version="1.3.0" trans="0 0 1"><actuator type="X8-9"/><bracket type="X5LightLeft"/>'
        '<actuator type="X5-1" mass="1"/>'
        '<link type="X5" extension=".3" twist="pi" output="Inline"/>'
        '<rigid-body mass="2" com_trans="0 .1 0" ixx=".1" iyy=".1" izz=".1">'
        f'<output trans="1 0 0">{finger}</output><output trans="-1 0 0">{finger}</output>'
        "</rigid-body></robot>"
    )
    model, (q, v, a) = built.build(), np.random.default_rng(0).normal(size=(3, 4))
    assert (model.elements, model.tips) == (read.elements, ("end_effector1", "end_effector2"))
    assert model.elements[3].ends == ("RightAngle", "Inline")
    assert model.fk_all(q) == approx(read.fk_all(q))
    assert model.inverse_dynamics(q, v, a) == approx(read.inverse_dynamics(q, v, a))
    with pytest.raises(Invalid, match="put it inside one of them"):
        built.add_joint("rz")


def test_inertia_a_payload_and_a_base_frame_by_hand():
    builder = ModelBuilder().add_joint("ry", name="a")
    builder.add_rigid_body(2, com=(0.5, 0, 0), inertia=(0.1, 0.3, 0.3, 0, 0, 0), output=(1, 0, 0))
    model = builder.add_rigid_body(1, output=(1, 0, 0)).add_end_effector(name="tip").build()
    assert model.inverse_dynamics([0], [0], [1], (0, 0, 0)) == approx([0.3 + 2 * 0.25 + 1])
    loaded = model.with_payload(0.5, "tip", (1, 0, 0))
    assert loaded.gravity_efforts([0]) == approx([-9.81 * (1 + 1 + 1.5)])
    assert loaded.masses.tolist() == model.masses.tolist() == [2, 1, 0]
    hanging = model.with_base_frame([[0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 3], [0, 0, 0, 1]])
    assert hanging.fk([0], "tip")[:3, 3] == approx([0, 0, 1])
    assert hanging.gravity_efforts([0]) == approx([0], abs=1e-8)


def test_input_frames_and_output_arrays():
    model = ModelBuilder().add_actuator("X5-1").add_link("X5", 0.3, 1).add_actuator("X5-1").build()
    q, poses, jacobians = [0.3, -0.4], np.empty((3, 4, 4)), np.empty((3, 6, 2))
    assert model.fk_all(q, "input", out=poses) is poses
    assert model.jacobians(q, "input", out=jacobians) is jacobians
    assert poses[1:] == approx(model.fk_all(q)[:-1])
    assert jacobians[1:] == approx(model.jacobians(q)[:-1])
    with pytest.raises(Invalid, match=r"shape \(4, 4\)"):
        model.fk(q, "joint1", out=poses)
