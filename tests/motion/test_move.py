"""Time-optimal, jerk-limited moves in the real tick."""

import numpy as np
import pytest
from pytest import approx

from motiond_client import errors
from tests.support.rig import Rig


def test_it_takes_the_least_time_and_all_joints_arrive_together():
    rig = Rig()
    began = rig.now
    rig.go("move", {"base": 2.0, "elbow": -0.5, "gripper": 0.01})
    # The base is the slowest: its distance at top speed, and one ramp of speed and of acceleration.
    assert rig.now - began == approx(2 / 2.5 + 2.5 / 10 + 10 / 200, abs=0.004)
    shares = rig.commands()[1:, [0, 2, 6]] / [2.0, -0.5, 0.01]
    assert np.ptp(shares, axis=1).max() < 1e-6
    assert shares[-1].tolist() == [1, 1, 1]
    rig.assert_smooth(jerk=True)


@pytest.mark.parametrize("seed", range(8))
def test_it_can_be_retargeted_on_any_tick(seed):
    rig, rng = Rig(driver="imitation"), np.random.default_rng(seed)
    joints = rig.joints
    for _ in range(40):
        target = joints.lower + rng.uniform(0.3, 0.7, len(joints)) * (joints.upper - joints.lower)
        goal = rig.start("move", dict(zip(joints.names[:6], target, strict=False)))
        rig.run(rng.choice([0, 0.001, 0.03, 0.2]))
    rig.finish(goal)
    assert rig.commanded()[:6].tolist() == target[:6].tolist()
    rig.assert_smooth(jerk=True)


def test_a_move_and_a_stream_take_over_from_each_other_within_the_jerk_limit():
    rig = Rig(driver="imitation")
    for sign in (1, -1, 1):
        rig.start("move", {"base": 2.0 * sign})
        rig.run(0.07)
        rig.send(None, position={"base": -2.0 * sign})
        rig.run(0.13)
    rig.assert_smooth(jerk=True)


def test_a_jam_faults_it_or_if_near_the_target_stalls_it():
    rig = Rig()
    rig.disturb("jam", "elbow")
    with pytest.raises(errors.Stalled, match="elbow"):
        rig.go("move", {"elbow": 0.08}, stall_timeout=0.3)
    with pytest.raises(errors.Fault, match="elbow"):
        rig.go("move", {"elbow": 1.0})


def test_a_move_too_slow_for_ruckig_still_moves():
    rig = Rig(driver="imitation")
    rig.start("move", {"base": 2.0}, speed_scale=1e-5)
    rig.run(0.1)
    assert rig.commanded_velocity("base") == approx(2.5e-5)
