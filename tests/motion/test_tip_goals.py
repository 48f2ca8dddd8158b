"""The tip syncers in the real tick."""

import math

import numpy as np
import pytest
from pytest import approx

from motiond._spatial import rotation_by, rotation_vector, turn
from motiond.motion._base import Outrun
from motiond.motion._curve import TipDeltas
from motiond.motion._limbs import TipTarget, TipTwist
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.data import real_urdf
from tests.support.rig import Rig

NONE = np.zeros(3)
FEET = [f"{leg}_foot" for leg in ("front_left", "rear_left", "middle_right")]


def vector(*values):
    return np.array(values, dtype=float)


@pytest.fixture
def rig():
    rig = Rig()
    rig.go("lerp", rig.robot.poses["ready"])
    rig.run(0.2)
    rig.history[:] = rig.history[-1:]
    return rig


def path_of(rig, frame, positions=None):
    return np.array(
        [rig.tip(frame, q) for q in (rig.commands() if positions is None else positions)[::5]]
    )


def shares_along(points, start, end):
    """Return how far along a line each point is, and the furthest that any is off it."""
    shares = (points - start) @ (end - start) / ((end - start) @ (end - start))
    return shares, np.linalg.norm(points - start - shares[:, None] * (end - start), axis=1).max()


def angle(one, other):
    return np.linalg.norm(rotation_vector(one[:3, :3] @ other[:3, :3].T))


def test_a_tip_goes_straight_and_turns_evenly_on_the_shortest_arc(rig):
    start, spin = rig.tip("tool"), vector(0.3, -0.2, 0.6)
    end = start[:3, 3] + [-0.1, 0.2, 0.1]
    goal = rig.start("lerp_tips", [TipTarget("tool", end, rotation_by(spin) @ start[:3, :3])])
    rig.finish(goal)
    path = path_of(rig, "tool")
    shares, off = shares_along(path[:, :3, 3], start[:3, 3], end)
    turned = np.array([rotation_vector(pose[:3, :3] @ start[:3, :3].T) for pose in path])
    assert off < 1e-4
    assert turned == approx(shares[:, None] * spin, abs=1e-3)
    assert rig.tip("tool")[:3, 3] == approx(end, abs=1e-6)
    assert rig.progress[goal] == sorted(rig.progress[goal])
    rig.assert_smooth()


def test_from_170_to_minus_170_degrees_is_a_turn_of_20():
    rig = Rig(real_urdf("ur5e"), driver="imitation")
    rig.go("lerp", dict(zip(rig.joints.names, [0, -1.2, 1.5, -1.87, -1.57, 0], strict=True)))
    down = rig.tip("tool0")[:3, :3]
    rig.go("lerp_tips", [TipTarget("tool0", rotation=turn("z", math.radians(170)) @ down)])
    rig.history[:] = rig.history[-1:]
    rig.go("lerp_tips", [TipTarget("tool0", rotation=turn("z", math.radians(-170)) @ down)])
    path = path_of(rig, "tool0")
    assert sum(map(angle, path, path[1:])) == approx(math.radians(20), abs=2e-3)
    assert np.ptp(path[:, :3, 3], axis=0).max() < 1e-5


@pytest.mark.parametrize("target", ["position", "rotation"])
def test_one_measure_bounds_the_lead_in_distance_and_in_angle(rig, target):
    start, lead = rig.tip("tool"), TipDeltas(0.005, 0.02)
    for name in rig.joints.names:
        rig.disturb("jam", name)
    move = vector(0.05, 0.05, 0.05) * (target == "position")
    spin = turn("z", 2.0 * (target == "rotation"))
    goal = rig.start("lerp_tips", [TipTarget("tool", move, spin, relative="tool")], lead=lead)
    rig.run(1)
    ahead = np.linalg.norm(rig.tip("tool")[:3, 3] - start[:3, 3]), angle(rig.tip("tool"), start)
    assert ahead == approx((0.005, 0) if target == "position" else (0, 0.02), abs=1e-4)
    rig.start(
        "lerp_tips", [TipTarget("tool", start[:3, 3], start[:3, :3])], strict_sensor_sync=True
    )
    assert isinstance(rig.results[goal], errors.Preempted)


@pytest.mark.parametrize(("miss", "arrives"), [(3.9, True), (4.1, False)])
def test_a_tolerance_of_four_degrees_is_four_degrees(rig, miss, arrives):
    # Two joints share the turn, so that neither is near its own tolerance.
    rig.disturb("jam", "elbow")
    rig.disturb("jam", "wrist_pitch")
    half = math.radians(miss) / 2
    there = rig.tip("tool", rig.commanded() + half * vector(0, 0, 1, 0, 1, 0, 0))
    goal = rig.start("unsafe_tips", [TipTarget("tool", there[:3, 3], there[:3, :3])])
    rig.run(1)
    assert (goal in rig.results) == arrives


def test_relative_targets_are_in_world_or_tool_axes(rig):
    start, step = rig.tip("tool"), vector(0.02, 0, 0.03)
    rig.go("lerp_tips", [TipTarget("tool", step, turn("z", 0.3), relative="tool")])
    after = rig.tip("tool")
    assert after[:3, 3] == approx(start[:3, 3] + start[:3, :3] @ step, abs=1e-6)
    assert after[:3, :3] == approx(start[:3, :3] @ turn("z", 0.3), abs=1e-5)
    rig.go("lerp_tips", [TipTarget("tool", step, turn("z", 0.3), relative="world")])
    assert rig.tip("tool")[:3, 3] == approx(after[:3, 3] + step, abs=1e-6)
    assert rig.tip("tool")[:3, :3] == approx(turn("z", 0.3) @ after[:3, :3], abs=1e-5)


def test_a_position_with_an_axis_at_a_capped_speed(rig):
    rig.go(
        "lerp_tips",
        [TipTarget("tool", vector(0.3, 0.15, 0.15), axis=vector(0, 0, -1))],
        tip_speed=0.1,
    )
    assert rig.tip("tool")[:3, 2:].T.ravel() == approx([0, 0, -1, 0.3, 0.15, 0.15], abs=1e-5)
    speeds = np.linalg.norm(np.diff(path_of(rig, "tool")[:, :3, 3], axis=0), axis=1) / 0.005
    assert speeds.max() == approx(0.1, rel=0.03)


def test_the_finest_deltas_work(rig):
    start, step = rig.tip("tool")[:3, 3], vector(0, 0, 0.03)
    rig.go("lerp_tips", [TipTarget("tool", step, relative="world")], lead=TipDeltas(5e-4, 2e-3))
    assert rig.tip("tool")[:3, 3] == approx(start + step, abs=1e-6)


def test_a_target_where_the_tip_already_is(rig):
    before = rig.commanded()
    rig.go("lerp_tips", [TipTarget("tool", NONE, np.eye(3), relative="world")])
    assert rig.commanded() == approx(before, abs=1e-6)


@pytest.mark.parametrize("whole_pose", [False, True])
def test_a_line_can_start_from_the_singular_zero_pose(whole_pose):
    rig = Rig()
    start, end = rig.tip("tool"), vector(0.1, 0.25, 0.55)
    rig.go("lerp_tips", [TipTarget("tool", end, start[:3, :3] if whole_pose else None)])
    assert (
        shares_along(path_of(rig, "tool", rig.commands()[1:])[:, :3, 3], start[:3, 3], end)[1]
        < 1e-3
    )
    rig.assert_smooth()


def test_what_is_out_of_reach_is_refused_with_the_distance(rig):
    with pytest.raises(errors.Unreachable, match="'tool' misses its target by 320 mm") as caught:
        rig.start("lerp_tips", [TipTarget("tool", vector(1.0, 0, 0.13))])
    assert float(caught.value.details["distance"]) == approx(0.32, abs=1e-3)


def test_a_line_that_leaves_the_workspace_is_refused_with_the_distance():
    rig = Rig("hexapod")
    # Both ends are in reach, but the leg cannot fold enough to pass this near its hip.
    ends = [
        rig.tip("middle_left_foot", rig.commanded() + np.eye(18)[3:6].T @ [s, 1.0, -1.05])
        for s in (-0.75, 0.75)
    ]
    rig.go("lerp", {"middle_left_swing": -0.75, "middle_left_lift": 1.0, "middle_left_knee": -1.05})
    with pytest.raises(
        errors.Unreachable, match="leaves the workspace at .*'middle_left_knee' is at its limit"
    ) as caught:
        rig.start("lerp_tips", [TipTarget("middle_left_foot", ends[1][:3, 3])])
    assert 0.001 < float(caught.value.details["distance"]) < 0.05


@pytest.mark.parametrize("kind", ["lerp_tips", "speed_tips"])
def test_jam_one_leg_and_every_foot_waits(kind):
    rig, step = Rig("hexapod"), vector(0.03, 0.02, 0.05)
    starts = [rig.tip(foot)[:3, 3] for foot in FEET]
    if kind == "lerp_tips":
        goal = rig.start(
            kind, [TipTarget(foot, step, relative="world") for foot in FEET], speed_scale=0.1
        )
    else:
        goal = rig.start(kind, [TipTwist(foot, step) for foot in FEET], duration=1.0)
    rig.run(0.2)
    rig.disturb("jam", "rear_left_lift")
    rig.run(1)
    waiting = rig.commanded()
    rig.run(1)
    assert rig.commanded() == approx(waiting, abs=1e-4)
    rig.disturb("release", "rear_left_lift")
    rig.finish(goal)
    along = [
        shares_along(path_of(rig, foot, rig.commands()[1:])[:, :3, 3], start, start + step)
        for foot, start in zip(FEET, starts, strict=True)
    ]
    assert np.ptp([shares for shares, _ in along], axis=0).max() < 1e-3
    assert max(off for _, off in along) < 1e-4
    rig.assert_smooth()


def test_asap_lets_the_other_limbs_finish_and_a_stall_names_the_joint():
    rig, step = Rig("hexapod"), vector(0, 0, 0.05)
    start = rig.tip(FEET[0])[:3, 3]
    rig.disturb("jam", "rear_left_lift")
    with pytest.raises(errors.Stalled, match="rear_left_lift"):
        rig.go(
            "asap_tips",
            [TipTarget(foot, step, relative="world") for foot in FEET],
            stall_timeout=0.5,
        )
    assert rig.tip(FEET[0])[:3, 3] == approx(start + step, abs=1e-6)


def test_a_twist_in_tool_axes_follows_its_screw(rig):
    start = rig.tip("tool")
    began = rig.now
    rig.go(
        "speed_tips",
        [TipTwist("tool", vector(0.02, 0, 0), vector(0, 0, 0.5), True)],
        duration=math.pi,
    )
    assert rig.now - began == approx(math.pi, abs=0.15)
    moved = np.linalg.inv(start) @ rig.tip("tool")
    assert moved[:3, 3] == approx([0.04, 0.04, 0], abs=1e-6)
    assert moved[:3, :3] == approx(turn("z", math.pi / 2), abs=1e-5)


def test_speed_stops_on_its_line_at_the_edge_of_the_workspace(rig):
    start = rig.tip("tool")
    with pytest.raises(errors.Unreachable, match="edge of its workspace"):
        rig.go("speed_tips", [TipTwist("tool", vector(0.2, 0, 0), NONE)])
    moved = rig.tip("tool")[:3, 3] - start[:3, 3]
    assert moved == approx([0.116, 0, 0], abs=0.003)
    rig.assert_smooth()
    with pytest.raises(errors.Unreachable):
        rig.start("speed_tips", [TipTwist("tool", vector(0.2, 0, 0), NONE)])


def test_a_plan_that_the_robot_has_outrun_brakes_it_and_is_not_followed(rig):
    running = rig.start("lerp", {"base": 2.0})
    plan = rig.plan("lerp_tips", [TipTarget("tool", vector(0, 0, 0.01), relative="world")])
    rig.run(0.5)
    with pytest.raises(Outrun):
        rig.ask(m.StartGoal("late", "alice", plan))
    rig.run(0.5)
    assert isinstance(rig.results[running], errors.Preempted)
    assert not rig.commanded_velocity().any()
    assert np.diff(rig.commands()[:, 0]).min() >= 0
    rig.assert_smooth()


def test_a_stop_ends_a_goal_that_is_still_being_planned(rig):
    plan = rig.plan("lerp_tips", [TipTarget("tool", vector(0, 0, 0.05), relative="world")])
    rig.ask(m.Reserve("planned", "alice", plan.indices))
    rig.estop()
    rig.ask(m.Reset())
    assert rig.results["planned"].reason == "ESTOPPED"
    with pytest.raises(errors.Cancelled):
        rig.ask(m.StartGoal("planned", "alice", plan, reserved=True))


@pytest.mark.parametrize("seed", range(6))
def test_random_goals_that_replace_each_other_keep_within_the_limits(seed):
    rig, rng = Rig(driver="imitation"), np.random.default_rng(seed)
    rig.go("lerp", rig.robot.poses["ready"])
    ready = rig.commanded()
    for _ in range(8):
        pose = rig.tip("tool", ready + rng.normal(size=7) * 0.25)
        target = TipTarget("tool", pose[:3, 3], pose[:3, :3] if rng.random() < 0.7 else None)
        goal = rig.start(rng.choice(["lerp_tips", "asap_tips", "unsafe_tips"]), [target])
        rig.run(rng.choice([0.05, 0.3, 1.0]))
    rig.finish(goal)
    assert rig.tip("tool")[:3, 3] == approx(pose[:3, 3], abs=1e-6)
    rig.assert_smooth()


@pytest.mark.parametrize("kind", ["speed", "speed_tips"])
def test_a_speed_of_zero_holds_until_cancelled_and_is_no_stall(kind):
    rig = Rig(driver="imitation")
    rig.go("lerp", rig.robot.poses["ready"])
    still = {"base": 0.0} if kind == "speed" else [TipTwist("tool", np.zeros(3), np.zeros(3))]
    before, goal = rig.commanded(), rig.start(kind, still, stall_timeout=0.2)
    rig.run(1)
    assert goal not in rig.results
    assert rig.commanded() == approx(before)
