"""Waypoint goals in the real tick."""

import numpy as np
import pytest
from pytest import approx

from motiond.runtime import messages as m
from motiond.trajectory import min_jerk
from motiond_client import errors
from motiond_client._paths import tip_paths
from tests.support.rig import Rig
from tests.support.robots import write_urdf

REFUSE, NAN = "TOO_FAST_REFUSE", np.nan


@pytest.fixture
def rig():
    return Rig(driver="imitation")


def seconds_of(rig, goal):
    began = rig.now
    rig.finish(goal, within=100)
    return rig.now - began


def passes(rig, columns):
    """Return how near the command came to each waypoint."""
    commands = rig.commands()[1:, rig.joints.indices(columns)]
    return [np.abs(commands - row).max(axis=1).min() for row in np.array([*columns.values()]).T]


def test_it_is_the_minimum_jerk_curve_at_the_times_that_were_given(rig):
    goal = rig.follow([1, 1.5, 3], {"base": [0.5, NAN, -0.2], "elbow": [0.2, 0.4, 0.6]})
    assert seconds_of(rig, goal) == approx(3, abs=0.003)
    curve = min_jerk([0, 1, 1.5, 3], [[0, 0], [0.5, 0.2], [NAN, 0.4], [-0.2, 0.6]])
    assert rig.commands()[2:3002, [0, 2]] == approx(curve.state(np.arange(1, 3001) / 1000)[0])
    assert rig.commanded()[[0, 2]].tolist() == [-0.2, 0.6]
    assert rig.progress[goal] == approx(np.linspace(0, 1, len(rig.progress[goal])), abs=0.04)


def test_given_velocities_are_met(rig):
    rig.follow([1, 2], {"base": [0.5, 1.0]}, velocities=[0.2, NAN])
    rig.run(0.999)
    assert rig.commanded_velocity("base") == approx(0.2, abs=2e-3)


def test_a_first_waypoint_at_time_zero_near_the_robot_is_the_start(rig):
    goal = rig.follow([0, 1], {"base": [0.002, 0.5]}, too_fast=REFUSE)
    assert seconds_of(rig, goal) == approx(1, abs=0.003)
    rig.assert_smooth(jerk=True)


def test_too_fast_is_stretched_until_one_limit_is_just_met(rig):
    goal = rig.follow([0.1], {"base": [2.0]})
    assert seconds_of(rig, goal) == approx(1.875 * 2 / 2.5, rel=0.03)
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize(
    ("times", "positions", "message"),
    [
        ([1.4], [2.0], "waypoint 0, 'base' would need a velocity of 2.69.* limit is 2.5 rad/s"),
        ([0.3], [0.3], "waypoint 0, 'base' would need a jerk of 666.67"),
        (
            [2.5, 2.9, 8],
            [2.0, 2.8, 0],
            "waypoint 2, 'base' would overshoot to 4.* limit is 2.9 rad",
        ),
    ],
)
def test_the_whole_curve_is_checked_before_anything_moves(rig, times, positions, message):
    with pytest.raises(errors.OutOfLimits, match=message):
        rig.follow(times, {"base": positions}, too_fast=REFUSE)
    rig.run(0.01)
    assert not rig.commanded().any()


@pytest.mark.parametrize("moving", [False, True])
def test_m3_a_far_start_that_is_due_at_once_is_retimed_or_refused(rig, moving):
    times = np.arange(200) / 100
    path = {"base": min_jerk([0, times[-1]], [1.5, 1.8]).state(times)[0]}
    if moving:
        rig.start("move", {"base": -2.0})
        rig.run(0.4)
    with pytest.raises(errors.OutOfLimits, match="waypoint [01],"):
        rig.follow(times, path, too_fast=REFUSE)
    with pytest.raises(errors.Invalid, match="times.0. is -0.5"):
        rig.follow(times - 0.5, path)
    # Only the way there takes longer, and the recording keeps its own times.
    assert 3 < seconds_of(rig, rig.follow(times, path)) < 4.2
    assert rig.commands()[-1992:-1:10, 0] == approx(path["base"], abs=1e-3)
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize(
    ("path", "most"),
    [
        ({"base": [1.0]}, 0.8),
        ({"base": [1.0, 1.0, -1.0, 0.0], "elbow": [0.0, 1.0, 1.0, 0.0]}, 4),
        ({"base": np.linspace(0, 2, 300)}, 2),
        ({"base": np.sin(a := np.linspace(0, 2 * np.pi, 200)), "elbow": 1 - np.cos(a)}, 5),
        ({"gripper": [0.035, 0.0, 0.035]}, 3),
    ],
)
def test_times_are_chosen_from_the_limits(rig, path, most):
    assert seconds_of(rig, rig.follow(None, path)) < most
    assert max(passes(rig, path)) < 2e-3
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize("seed", range(10))
def test_replacing_one_in_flight_keeps_even_the_jerk_limit(rig, seed):
    rng = np.random.default_rng(seed)
    for _ in range(12):
        count = rng.integers(1, 5)
        path = {name: rng.uniform(-0.5, 0.5, count) for name in ("base", "elbow")}
        times = rng.choice([0.05, 0.5, 1]) * np.arange(1, count + 1) if rng.random() < 0.7 else None
        goal = rig.follow(times, path, late=rng.choice([0, 0.004, 0.05]))
        rig.run(rng.uniform(0, 0.6))
    rig.finish(goal)
    assert rig.commanded("base") == path["base"][-1]
    rig.assert_smooth(jerk=True)


def test_it_repeats_and_a_continuous_joint_keeps_turning(tmp_path):
    rig = Rig(write_urdf(tmp_path, ("wheel", "continuous", "")), driver="imitation", rate=100)
    rig.go("lerp", {"wheel": 4 * np.pi + 0.1}, relative=True)
    goal = rig.follow(None, {"wheel": [0.1, np.pi, 2 * np.pi + 0.1]}, repeat=3)
    rig.finish(goal, within=60)
    assert rig.commanded("wheel") == approx(10 * np.pi + 0.1)
    assert np.diff(rig.commands()[1:, 0]).min() > -1e-9
    assert sorted(rig.progress[goal]) == rig.progress[goal]
    rig.assert_smooth()


def test_forever_goes_on_until_cancelled(rig):
    goal = rig.follow([0.5, 1], {"base": [0.1, 0]}, forever=True)
    rig.run(3.5)
    assert goal not in rig.results
    assert rig.commanded("base") == approx(0.1, abs=1e-3)
    rig.assert_smooth(jerk=True)


def test_pause_and_override_change_the_clock_and_never_the_path(rig):
    goal = rig.follow([2], {"base": [1.0], "elbow": [2.0]})
    rig.run(0.8)
    rig.ask(m.Adjust(goal, True, None))
    rig.run(0.8)
    assert not rig.commanded_velocity().any()
    rig.run(6)
    rig.ask(m.Adjust(goal, False, 0.25))
    rig.run(0.6)
    reached = rig.commanded("base")
    t = np.linspace(0, 2, 20001)
    positions, velocities, _ = min_jerk([0, 2], [0, 1]).state(t)
    full_speed = np.interp(reached, positions, velocities)
    assert rig.commanded_velocity("base") == approx(full_speed / 4, rel=0.01)
    rig.ask(m.Adjust(goal, None, 1.0))
    rig.finish(goal)
    assert rig.commands()[1:, 2] == approx(2 * rig.commands()[1:, 0])
    rig.assert_smooth(jerk=True)


def test_it_can_begin_at_an_override_of_zero(rig):
    goal = rig.follow([1], {"base": [0.5]}, speed_override=0)
    rig.run(6)
    assert not rig.commanded().any()
    rig.ask(m.Adjust(goal, None, 0.5))
    assert seconds_of(rig, goal) == approx(2.15, abs=0.1)


def test_only_a_follow_can_be_paused(rig):
    with pytest.raises(errors.Unsupported, match="only a follow"):
        rig.ask(m.Adjust(rig.start("lerp", {"base": 1.0}), True, None))


def test_the_clock_slows_for_a_slow_joint_and_the_others_stay_in_step():
    rig = Rig()
    rig.disturb("slow", "elbow", 0.1)
    assert seconds_of(rig, rig.follow([1.5], {"base": [1.0], "elbow": [1.0]})) > 3
    assert rig.commands()[1:, 0] == approx(rig.commands()[1:, 2])
    assert np.abs(rig.commands() - rig.positions())[1:].max() < np.radians(5.5)
    rig.assert_smooth()


def test_a_jam_stops_the_clock_and_then_stalls_it():
    rig = Rig()
    goal = rig.follow([1.5], {"base": [1.5], "elbow": [1.5]}, options={"stall_timeout": 1})
    rig.run(0.7)
    rig.disturb("jam", "elbow", duration=0.8)
    rig.finish(goal)
    goal = rig.follow([1.5], {"base": [0], "elbow": [0]}, options={"stall_timeout": 1})
    rig.disturb("jam", "elbow")
    with pytest.raises(errors.Stalled, match="'elbow' has stayed"):
        rig.finish(goal)
    assert rig.state == "enabled"
    rig.assert_smooth()


def test_m6_an_arm_moved_during_a_pause_does_not_snap_back():
    rig = Rig()
    goal = rig.follow([2], {"base": [1.0]}, speed_override=0)
    rig.disturb("jam", "base")
    rig.disturb("place", "base", -0.3)
    rig.run(0.6)
    assert rig.commanded("base") == approx(-0.3 + np.radians(5), abs=0.01)
    rig.ask(m.Adjust(goal, None, 1.0))
    rig.disturb("release", "base")
    rig.finish(goal)
    assert np.abs(rig.commands() - rig.positions())[610:].max() < np.radians(6)
    rig.assert_smooth()


def test_waypoints_may_be_tip_poses_and_carry_gripper_states(rig):
    rig.go("lerp", rig.robot.poses["ready"])
    corners = [rig.tip("tool") for _ in range(3)]
    for pose, offset in zip(corners, [(0, 0.1, 0), (0, 0.1, -0.1), (-0.05, 0, -0.1)], strict=True):
        pose[:3, 3] += offset
    grips = {"gripper": {"states": [0, NAN, 0.6]}}
    goal = rig.goal(
        follow={"times": [1, 2, 3], "tips": tip_paths({"tool": corners}), "grippers": grips}
    )
    for pose, opening in zip(corners, [0.035, 0.035, 0.014], strict=True):
        rig.run(1)
        assert rig.tip("tool") == approx(pose, abs=1e-3)
        assert rig.commanded("gripper") == approx(opening, abs=1e-5)
    rig.finish(goal)
    far = tip_paths({"tool": [(0.3, 0, 0.3), (2, 0, 0.13)]})
    with pytest.raises(errors.Unreachable, match="'tool' misses waypoint 1 by 1.3"):
        rig.goal(follow={"tips": far})


@pytest.mark.parametrize(
    ("times", "columns", "fields", "message"),
    [
        ([1, 1], {"base": [0, 1]}, {}, r"times\[1\] is 1, after 1"),
        ([1, NAN], {"base": [0, 1]}, {}, r"times\[1\] is nan"),
        ([1.7e9], {"base": [1]}, {}, "not a date"),
        ([1], {"base": [0, 1]}, {}, "2 for positions, 1 for times"),
        ([1], {"base": [np.inf]}, {}, "position of 'base' at waypoint 0 is inf"),
        ([1], {"base": [NAN]}, {}, "no waypoint has a position for 'base'"),
        ([1, 2], {"base": [0, 45]}, {}, "at waypoint 1, 'base' cannot go to 45 rad.*degrees"),
        ([1], {"base": [1]}, {"velocities": [1]}, "still moving at the last waypoint"),
        (None, {"base": [1, 2]}, {"velocities": [1, 0]}, "give the times too"),
        ([1], {"base": [1]}, {"repeat": 0}, "repeat is 0"),
        ([1], {"base": [1]}, {"speed_override": 50}, "speed_override is 50"),
        ([1], {"base": [1]}, {"grippers": {"gripper": {"states": [2]}}}, "2 is no state"),
        ([1], {"gripper": [0]}, {"grippers": {"gripper": {"states": [1]}}}, "named twice"),
        ([], {}, {}, "there are 0 waypoints"),
    ],
)
def test_bad_waypoints_are_named(rig, times, columns, fields, message):
    with pytest.raises(errors.MotiondError, match=message):
        rig.follow(times, columns, **fields)


@pytest.mark.parametrize("times", [[2, 3, 4, 5], None])
def test_a_repeated_waypoint_is_a_standstill_in_which_to_grip(rig, times):
    rig.go("lerp", rig.robot.poses["ready"] | {"gripper": 0.035})
    first, heights = len(rig.history), [0.25, 0.1, 0.1, 0.25]
    tips = tip_paths({"tool": [(0.35, 0, z) for z in heights]})
    grips = {"gripper": {"states": [0, NAN, 1, NAN]}}
    rig.finish(rig.goal(follow={"times": times, "tips": tips, "grippers": grips}))
    commands = rig.commands()[first::5]
    z = np.array([rig.tip("tool", row)[2, 3] for row in commands])
    closing = (commands[:, 6] > 0) & (commands[:, 6] < 0.035)
    assert z.min() == approx(0.1, abs=1e-4)
    assert z[closing] == approx(0.1, abs=1e-4)
    assert closing.sum() > 80
