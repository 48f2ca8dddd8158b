"""Whatever is moving brakes without a jump when it is cancelled or stopped."""

import pytest

from motiond_client._geometry import Twist, target_messages, twist_messages
from tests.support.rig import Rig

STEP = {"tool": (0, 0.25, 0.05)}
GOALS = {
    **{kind: {"positions": {"base": 2.5}} for kind in ("lerp", "asap", "unsafe", "move")},
    "speed": {"velocities": {"base": 1.0}},
    **{
        f"{kind}_tips": {"targets": target_messages(STEP, "world"), "tip_speed": 0.3}
        for kind in ("lerp", "asap", "unsafe")
    },
    "speed_tips": {"twists": twist_messages({"tool": Twist((0, 0.2, 0))})},
    "follow": {"joints": ["base"], "positions": [2.5]},
    "grip": {"state": 0},
}


@pytest.mark.parametrize("end", ["cancel", "stop"])
@pytest.mark.parametrize("kind", [*GOALS, "chunk", "stream"])
def test_m1_m2_m4_every_motion_brakes_from_its_command_on_the_tick_that_reports_it(kind, end):
    rig = Rig()
    rig.go("lerp", rig.robot.poses["ready"])
    joint = "gripper" if kind == "grip" else "base"
    if kind in GOALS:
        id = rig.goal(**{kind: GOALS[kind]})
    elif kind == "chunk":
        rig.chunk([1, 2], {"base": [1, 2]}, id := rig.open_stream())
    else:
        rig.send(id := rig.open_stream(), velocity={"base": 1.0}, lifetime=2)
    # A load keeps the sensor off the command, so that a jump onto it would show.
    rig.disturb("push", joint, -5)
    rig.run(0.35)
    speed = rig.commanded_velocity(joint)
    assert speed > 0.05
    assert abs(rig.commanded(joint) - rig.position(joint)) > 2e-4
    rig.cancel(id) if end == "cancel" else rig.estop()
    assert id in rig.results
    assert 0 < rig.commanded_velocity(joint) < speed
    rig.run(0.5)
    assert not rig.commanded_velocity().any()
    rig.assert_smooth()


def test_a_joint_that_went_loose_only_on_the_last_tick_brakes_from_its_sensor():
    rig = Rig(driver="imitation", rate=100)
    rig.send(None, velocity={"base": 2.0}, lifetime=2)
    rig.run(0.3)
    rig.set_plugin("gravity", ramp_time=0.05, wait=False)
    goal = rig.goal(free_drive={"joints": ["base"]})
    while not rig.last.status.compliant[0]:
        rig.step()
    rig.cancel(goal)
    start = rig.commanded("base") - rig.commanded_velocity("base") * rig.period
    assert start == pytest.approx(rig.position("base"))


def test_braking_and_coming_back_to_the_line_of_a_tip_goal_is_no_stall():
    rig = Rig(driver="imitation", rate=250)
    rig.go("lerp", rig.robot.poses["ready"])
    rig.send(None, velocity={"base": 2.5}, lifetime=2)
    rig.run(0.4)
    targets = target_messages({"tool": (0, 0, 0.05)}, "world")
    rig.finish(rig.goal(lerp_tips={"targets": targets, "options": {"stall_timeout": 0.2}}))
    rig.assert_smooth()
