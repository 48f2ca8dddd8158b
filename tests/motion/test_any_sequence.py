"""Whatever clients do, in whatever order, the command stays continuous and within its limits."""

from contextlib import suppress

import numpy as np
import pytest

from motiond.runtime import messages as m
from motiond_client import errors
from motiond_client._geometry import Twist, target_messages, twist_messages
from motiond_client._paths import tip_paths
from tests.support.rig import Rig

NAMES = ["base", "shoulder", "elbow", "forearm_roll", "wrist_pitch", "wrist_roll"]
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


def act(rig, rng, goals):
    names = [str(name) for name in rng.choice(NAMES, rng.integers(1, 7), replace=False)]
    joints, count = rig.joints.select(rig.joints.indices(names)), rng.integers(1, 8)
    points = rng.uniform(joints.lower, joints.upper, (count, len(names))) * rng.choice([0.2, 1])
    columns, first = (
        dict(zip(names, points.T, strict=True)),
        dict(zip(names, points[0], strict=True)),
    )
    times = np.cumsum(rng.uniform(0.01, 1, count)) * rng.choice([0.1, 1])
    late = rng.choice([0, 0.005, 0.03])
    match rng.integers(12):
        case 0:
            goals.append(
                rig.goal(late, **{str(rng.choice(["lerp", "asap", "move"])): {"positions": first}})
            )
        case 1 | 2 | 3:
            options = {"repeat": int(rng.integers(1, 3)), "speed_override": rng.choice([0.3, 1])}
            goals.append(
                rig.follow(times if rng.random() < 0.6 else None, columns, late, **options)
            )
        case 4:
            path = tip_paths({"tool": rng.uniform(-0.1, 0.1, (2, 3))}, "world")
            goals.append(rig.goal(late, follow={"tips": path}))
        case 5 | 6:
            rig.chunk(times, columns, since=rig.now - rng.uniform(0, 0.3))
        case 7:
            for _ in range(5):
                rig.send(
                    None, position={name: at * rng.uniform(0.9, 1) for name, at in first.items()}
                )
                rig.run(rng.uniform(0.01, 0.1))
        case 8 if goals:
            rig.cancel(goals[-1])
        case 9 | 10 if goals:
            for _ in range(3):
                rig.ask(m.Adjust(goals[-1], rng.random() < 0.3, rng.choice([0, rng.random(), 1])))
                rig.run(rng.uniform(0, 0.3))
        case 11:
            goals.append(rig.goal(grip={"state": rng.random()}))


@pytest.mark.parametrize("seed", range(24))
def test_goals_cancels_chunks_and_overrides_at_random(seed):
    rate, driver = [(1000, "imitation"), (250, "imitation"), (100, "sim")][seed % 3]
    rig = Rig(driver=driver, rate=rate, keep_out=seed % 2)
    rng, goals, corrections = np.random.default_rng(seed), [], []
    guard = rig.controller._guard
    apply = guard.apply

    def watched(state, now):
        wanted = state.wanted_position.copy()
        problem = apply(state, now)
        corrections.append(np.abs(wanted - state.commanded_position) / rig.joints.acceleration)
        return problem

    guard.apply = watched
    for _ in range(40):
        refusals = errors.OutOfLimits, errors.KeepOut, errors.Unreachable, errors.Unsupported
        with suppress(*refusals, errors.Preempted, errors.Cancelled):
            act(rig, rng, goals)
        rig.run(rng.choice([0, 0.01, 0.1, 0.5]))
    assert rig.state == "enabled"
    assert len(goals) > 4
    rig.assert_smooth()
    commands, velocities = rig.commands()[1:], np.array(rig.history)[2:, 5]
    assert np.abs(np.diff(commands, axis=0) / rig.period - velocities).max() < 1e-6
    # The motions keep the limits themselves, and the guard seldom has to trim a step.
    assert np.mean(np.max(corrections, axis=1) > 0.01 * rig.period**2) < 0.03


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
