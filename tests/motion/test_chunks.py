"""Streams from slow, late and uneven clients, in the real tick."""

import numpy as np
import pytest
from pytest import approx

from motiond_client import errors
from motiond_client._paths import tip_paths
from tests.support.policy import follow_sine
from tests.support.rig import Rig
from tests.support.robots import write_urdf

AHEAD = np.arange(1, 11) / 10


@pytest.fixture
def rig():
    return Rig(driver="imitation")


@pytest.mark.parametrize(
    ("how", "rate", "delay", "most_lag", "most_ripple"),
    [
        ("targets", 30, 0, 0.13, 0.1),
        ("targets", 10, 0, 0.21, 0.12),
        ("chunks", 30, 0, 0.015, 0.12),
        ("stamped chunks", 30, 0, 0.002, 0.05),
        ("stamped chunks", 10, 0.15, 0.002, 0.05),
    ],
)
def test_a_sine_with_jitter_is_followed_within_the_jerk_limit(
    how, rate, delay, most_lag, most_ripple
):
    rig, lag, _, ripple = follow_sine(how, rate, delay=delay, seconds=4)
    assert abs(lag) <= most_lag
    assert ripple < most_ripple
    rig.assert_smooth(jerk=True)


def test_slow_single_targets_do_not_stop_and_go(rig):
    stream = rig.open_stream()
    for step in range(20):
        rig.send(stream, position={"base": 0.02 * step})
        rig.run(0.099)
    assert np.diff(rig.commands()[-1000:, 0]) * 1000 == approx(0.2, rel=0.1)


def test_a_chunk_is_passed_on_time_and_ends_at_rest_on_its_last_point(rig):
    stream = rig.open_stream()
    rig.chunk(AHEAD, {"base": AHEAD**2}, stream)
    rig.run(0.499)
    assert rig.commanded("base") == approx(0.25, abs=3e-3)
    rig.run(0.7)
    assert (rig.commands()[1:, 0].max(), rig.commanded("base")) == approx((1, 1), abs=1e-9)
    assert rig.last.status.uses[0]
    rig.run(0.1)
    assert rig.last.status.uses[0] is None
    rig.assert_smooth(jerk=True)


def test_a_new_chunk_replaces_the_rest_of_the_old_one_for_its_own_joints(rig):
    rig.chunk(AHEAD, {"base": AHEAD, "elbow": AHEAD})
    rig.run(0.4)
    rig.chunk(AHEAD, {"base": -AHEAD / 2})
    rig.run(1.5)
    assert rig.commanded()[[0, 2]] == approx([-0.5, 1.0])
    assert rig.commands()[1:, 0].max() < 0.5
    rig.assert_smooth(jerk=True)


def test_stale_points_are_skipped(rig):
    rig.chunk(AHEAD, {"base": [2, 2, 2, 2, 0, 0, 0, 0, 0, -0.01]}, since=rig.now - 0.55)
    rig.run(1)
    assert rig.commands()[1:, 0].max() == 0
    assert rig.commanded("base") == approx(-0.01)


def test_a_chunk_that_has_expired_changes_nothing_and_says_so(rig):
    rig.chunk(AHEAD, {"base": AHEAD})
    assert "0.5 s after its last time" in str(
        rig.chunk(AHEAD, {"base": -AHEAD}, since=rig.now - 1.5)
    )
    rig.run(1.3)
    assert rig.commanded("base") == approx(1)


def test_a_chunk_beyond_a_limit_is_refused_whole_or_clamped(rig):
    with pytest.raises(errors.OutOfLimits, match="'shoulder' cannot go to 2 rad"):
        rig.chunk([1, 2, 3], {"shoulder": [1, 2, 1]})
    assert not rig.commanded().any()
    rig.chunk([1, 2, 3], {"shoulder": [1, 2, 1]}, clamp=True)
    rig.run(3.2)
    assert rig.commands()[1:, 1].max() == approx(1.7, abs=1e-4)
    rig.assert_smooth()


def test_m5_a_chunk_crosses_the_seam_of_a_continuous_joint(tmp_path):
    rig = Rig(write_urdf(tmp_path, ("wheel", "continuous", "")), driver="imitation", rate=100)
    times = np.arange(1, 9)
    rig.chunk(times, {"wheel": (times + np.pi) % (2 * np.pi) - np.pi})
    rig.run(8.2)
    assert rig.commanded("wheel") == approx(8)


def test_a_tip_follows_a_chunk_of_poses(rig):
    rig.go("lerp", rig.robot.poses["ready"])
    poses = np.tile(start := rig.tip("tool"), (10, 1, 1))
    poses[:, 1, 3] += 0.1 * AHEAD
    rig.chunk(AHEAD, {}, tips=tip_paths({"tool": poses}))
    rig.run(0.6)
    assert rig.tip("tool") == approx(poses[5], abs=2e-3)
    rig.run(0.7)
    assert rig.tip("tool")[:3, 3] - start[:3, 3] == approx([0, 0.1, 0], abs=2e-4)


@pytest.mark.parametrize(
    ("times", "columns", "fields", "message"),
    [
        ([], {}, {}, "the chunk has 0 times"),
        ([0.2, 0.1], {"base": [0, 0]}, {}, r"times\[1\] is 0.1, after 0.2"),
        ([0.1], {"base": [0, 0]}, {}, "2 positions; for 1 times and 1 joints, give 1"),
        ([0.1, 0.2], {"base": [0, np.nan]}, {}, r"position at times\[1\] of 'base' is nan"),
        ([100], {"base": [0]}, {}, "ends 100 s from now"),
        ([0.1], {"base": [0]}, {"since": 1.7e9}, "give a time from feedback"),
        ([0.1], {"base": [0]}, {"position": {"base": 0}}, "in the chunk and beside it"),
    ],
)
def test_a_bad_chunk_is_named(rig, times, columns, fields, message):
    with pytest.raises(errors.Invalid, match=message):
        rig.chunk(times, columns, **fields)
