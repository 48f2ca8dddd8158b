"""A joint that is outside its limits cannot go back out, and no goal may wait for it to."""

import pytest

from motiond.runtime import messages as m
from motiond_client import errors
from motiond_client._geometry import target_messages
from tests.support.rig import Rig
from tests.support.robots import write_desk_arm

GOALS = {
    **{
        kind: {"positions": {"base": 0, "elbow": 0.1}, "relative": True}
        for kind in ("lerp", "asap", "unsafe", "move")
    },
    **{
        f"{kind}_tips": {"targets": target_messages({"tool": (0, 0, 0.02)}, "world")}
        for kind in ("lerp", "asap", "unsafe")
    },
}


@pytest.fixture
def rig(tmp_path):
    rig = Rig(write_desk_arm(tmp_path, "joints: {base: {position: [-1, 1]}}"), rate=100)
    rig.ask(m.Disable())
    rig.disturb("place", "base", 1.5)
    rig.ask(m.Enable())
    return rig


@pytest.mark.parametrize("kind", GOALS)
def test_a_goal_that_needs_it_where_it_has_just_been_ends_and_says_why(rig, kind):
    rig.send(None, velocity={"base": -0.3}, lifetime=2)
    rig.run(0.2)
    goal = rig.goal(**{kind: GOALS[kind]})
    with pytest.raises(errors.OutOfLimits, match="'base' is at 1.4.* limit is 1 rad.* only inward"):
        rig.finish(goal, within=3)


def test_a_goal_that_only_passes_that_way_goes_on(rig):
    rig.send(None, velocity={"base": -0.5}, lifetime=2)
    rig.run(0.2)
    rig.go("lerp", {"base": 0.9, "shoulder": -1.0}, speed_scale=0.2)
    assert rig.commanded("base") == 0.9
