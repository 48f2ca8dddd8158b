import math

import numpy as np
import pytest
from pytest import approx

from motiond._spatial import pose_of, rotation_vector
from motiond.errors import Invalid
from motiond.ik import (
    CustomObjective,
    JointLimitObjective,
    OrientationObjective,
    PoseObjective,
    PositionObjective,
    PostureObjective,
    TipAxisObjective,
    solve_ik,
)
from motiond.model import ModelBuilder, load_model
from motiond.model._model import one_turn
from tests.support.data import each_real_urdf, real_urdf
from tests.support.processes import REPOSITORY

# A count of restarts in place of a time, so that a slow machine changes no result.
PATIENT = {"timeout": math.inf, "max_restarts": 200}
BENT = np.array([0.3, 0.4, 1.0, 0.2, 0.8, -0.5, 0.01])


@pytest.fixture(scope="module")
def arm():
    return load_model(REPOSITORY / "configs" / "desk_arm.urdf")


def random_poses(model, count, seed=0):
    low, high = one_turn(model.lower, model.upper)
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def assert_reaches(model, result, tip, pose):
    reached = model.fk(result.positions, tip)
    assert result.success
    assert np.linalg.norm(reached[:3, 3] - pose[:3, 3]) <= 1e-4
    assert np.linalg.norm(rotation_vector(reached[:3, :3] @ pose[:3, :3].T)) <= 1e-3
    assert (model.lower <= result.positions).all()
    assert (result.positions <= model.upper).all()


@each_real_urdf
def test_any_reachable_pose_of_any_robot_is_found_from_any_seed(urdf):
    model = load_model(urdf)
    tip = model.tips[-1]
    for goal, seed in zip(random_poses(model, 40), random_poses(model, 40, 1), strict=True):
        pose = model.fk(goal, tip)
        assert_reaches(model, solve_ik(model, seed, PoseObjective(tip, pose), **PATIENT), tip, pose)


def test_the_answer_stays_near_the_seed_and_other_joints_keep_it(arm):
    pose = arm.fk(BENT, "tool")
    seed = BENT + np.array([0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.01])
    result = solve_ik(arm, seed, PoseObjective("tool", pose), **PATIENT)
    assert result.restarts == 0
    assert result.positions == approx([*BENT[:6], seed[6]], abs=2e-3)


def test_a_joint_with_several_turns_of_range_stays_on_the_seeds_turn():
    model = load_model(real_urdf("ur5e"))
    for goal, seed in np.random.default_rng(0).uniform(-3, 3, (20, 2, 6)):
        result = solve_ik(model, seed, PoseObjective("tool0", model.fk(goal, "tool0")), **PATIENT)
        assert np.delete(np.abs(result.positions - seed), 2).max() <= math.pi + 1e-9


def test_it_is_repeatable_whatever_came_before(arm):
    fresh = load_model(REPOSITORY / "configs" / "desk_arm.urdf")
    objectives = [PoseObjective("tool", arm.fk(goal, "tool")) for goal in random_poses(arm, 20)]
    one = [solve_ik(arm, BENT, each, **PATIENT) for each in objectives]
    other = [solve_ik(fresh, BENT, each, **PATIENT) for each in objectives[::-1]][::-1]
    assert any(result.restarts for result in one)
    assert all((a.positions == b.positions).all() for a, b in zip(one, other, strict=True))


def test_out_of_reach_fails_and_says_by_how_much(arm):
    result = solve_ik(arm, BENT, PositionObjective("tool", (1.68, 0, 0.13)), timeout=0.005)
    assert not result.success
    assert result.position_error == result.residuals[0].position == approx(1.0, abs=1e-3)


def test_position_orientation_and_axis_each_ask_only_for_their_own(arm):
    pose = arm.fk(BENT, "tool")
    turned = solve_ik(arm, np.zeros(7), OrientationObjective("tool", pose[:3, :3]), **PATIENT)
    assert arm.fk(turned.positions, "tool")[:3, :3] == approx(pose[:3, :3], abs=1e-3)
    for axis, column in (((0, 0, 1), 2), ((1, 0, 0), 0)):
        objectives = (
            PositionObjective("tool", (0.3, 0.1, 0.2)),
            TipAxisObjective("tool", (0, 0, -2), axis=axis),
        )
        result = solve_ik(arm, np.zeros(7), *objectives, **PATIENT)
        reached = arm.fk(result.positions, "tool")
        assert [*reached[:3, 3], *reached[:3, column]] == approx(
            [0.3, 0.1, 0.2, 0, 0, -1], abs=1e-3
        )


def test_m9_weights_settle_what_a_four_joint_arm_cannot_do_and_the_residual_shows_it():
    builder = ModelBuilder().add_joint("rz")
    for _ in range(3):
        builder.add_joint("ry").add_rigid_body(1, output=(0, 0, 0.2))
    model = builder.add_end_effector(name="tip").build()
    sideways = pose_of((0.3, 0, 0.2), [[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    results = [
        solve_ik(
            model,
            np.zeros(4),
            PoseObjective("tip", sideways, orientation_weight=weight),
            timeout=0.01,
        )
        for weight in (0.01, 100)
    ]
    assert not any(result.success for result in results)
    assert results[0].position_error < 1e-3 < 1 < results[0].orientation_error
    assert results[1].orientation_error < 1e-2 < 0.1 < results[1].position_error
    assert solve_ik(model, np.zeros(4), PositionObjective("tip", (0.3, 0, 0.2)), **PATIENT).success


@pytest.mark.parametrize(("robot", "count"), [("go2", 4), ("g1_29dof", 2), ("phantomx_hexapod", 6)])
def test_several_tips_at_once_whether_or_not_they_share_joints(robot, count):
    model = load_model(real_urdf(robot))
    tips = [tip for tip in model.tips if any(part in tip for part in ("foot", "hand", "tibia"))][
        -count:
    ]
    assert len(tips) == count
    for goal in random_poses(model, 5):
        objectives = [PositionObjective(tip, model.fk(goal, tip)[:3, 3]) for tip in tips]
        result = solve_ik(model, np.zeros(len(goal)), *objectives, **PATIENT)
        assert result.success
        for tip in tips:
            assert model.fk(result.positions, tip)[:3, 3] == approx(
                model.fk(goal, tip)[:3, 3], abs=1e-4
            )


def test_narrowed_limits_choose_the_branch_or_lock_a_joint(arm):
    pose, lower, upper = arm.fk(BENT, "tool"), [None] * 7, [None] * 7
    upper[2] = 0
    result = solve_ik(
        arm, BENT, PoseObjective("tool", pose), JointLimitObjective(lower, upper), **PATIENT
    )
    assert_reaches(arm, result, "tool", pose)
    assert result.positions[2] < 0
    lower[4] = upper[4] = 0.25
    result = solve_ik(
        arm,
        BENT,
        PositionObjective("tool", pose[:3, 3]),
        JointLimitObjective(lower, upper),
        **PATIENT,
    )
    assert (result.success, result.positions[4]) == (True, 0.25)


@pytest.mark.parametrize("wanted", [0.5, 1.2])
def test_preferences_use_only_the_freedom_that_is_left(arm, wanted):
    point, posture = arm.fk(BENT, "tool")[:3, 3], np.full(7, np.nan)
    posture[4] = wanted
    preferences = (
        PostureObjective(posture),
        JointLimitObjective(posture - 1e-3, posture + 1e-3, weight=1),
        CustomObjective(lambda q: q[4] - wanted, tolerance=None),
    )
    for preference in preferences:
        result = solve_ik(arm, BENT, PositionObjective("tool", point), preference, **PATIENT)
        assert (result.success, result.positions[4]) == (True, approx(wanted, abs=3e-3))
    impossible = solve_ik(
        arm, BENT, PositionObjective("tool", point), PostureObjective(np.zeros(7), 1e6), **PATIENT
    )
    assert impossible.success
    assert 0.5 < impossible.residuals[1].error < np.linalg.norm(BENT)


def test_a_custom_requirement_may_use_the_model(arm):
    height = CustomObjective(lambda q: arm.fk(q, "forearm")[2, 3] - 0.39)
    result = solve_ik(arm, BENT, PositionObjective("tool", (0.3, 0.1, 0.2)), height, **PATIENT)
    assert result.success
    assert arm.fk(result.positions, "forearm")[2, 3] == approx(0.39, abs=1e-4)
    assert arm.fk(result.positions, "tool")[:3, 3] == approx([0.3, 0.1, 0.2], abs=1e-4)
    assert not solve_ik(arm, BENT, CustomObjective(lambda q: q[0] - 9), timeout=0.005).success


def test_a_frame_that_nothing_moves_is_simply_measured(arm):
    result = solve_ik(arm, BENT, PositionObjective("pedestal", (0, 0, 0.5)))
    assert (result.success, result.position_error) == (False, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda arm: solve_ik(arm, BENT), "one or more objectives"),
        (lambda arm: solve_ik(arm, [0], PositionObjective("tool", (0, 0, 1))), "seed should have"),
        (lambda arm: solve_ik(arm, BENT, PositionObjective("tol", (0, 0, 1))), "mean 'tool'"),
        (lambda arm: PositionObjective("tool", (0, 0, math.nan)), "must be finite"),
        (lambda arm: PositionObjective("tool", (0, 0, 1), weight=0), "weight"),
        (lambda arm: PoseObjective("tool", 2 * np.eye(4)), "not a rotation"),
        (lambda arm: PoseObjective("tool", pose_of((1, 2, 3)).T), "transposed"),
        (lambda arm: TipAxisObjective("tool", (0, 0, 0)), "no direction"),
        (lambda arm: solve_ik(arm, BENT, PostureObjective([0])), "7 values"),
        (lambda arm: solve_ik(arm, BENT, JointLimitObjective([5] * 7, [6] * 7)), "'base' leave it"),
        (lambda arm: solve_ik(arm, BENT, CustomObjective(lambda q: math.nan)), "must be finite"),
    ],
)
def test_mistakes(arm, call, message):
    with pytest.raises(Invalid, match=message):
        call(arm)
