"""The library syncer, with delta 0.1 and tolerance 0.05."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx

from motiond.errors import Invalid, SensorSyncWarning
from motiond.motion import JointSyncer, asap_step, lerp_step
from motiond_client import NoFeedback

TARGET = {"a": 1, "b": 0.5}
pytestmark = pytest.mark.filterwarnings("error")


def at(a, b=0.0):
    return {"a": a, "b": b}


@pytest.fixture
def syncer():
    return JointSyncer(0.1, 0.05)


def test_the_deltas_default_to_five_and_four_degrees():
    syncer = JointSyncer()
    assert syncer.lerp_toward({"a": 1}, {"a": 0}).command["a"] == approx(math.radians(5))
    assert not syncer.lerp_toward({"a": 1}, {"a": 1 - math.radians(4.1)}).done
    assert syncer.lerp_toward({"a": 1}, {"a": 1 - math.radians(3.9)}).done


def test_a_lerp_waits_for_a_stuck_joint_and_yields_to_a_push(syncer):
    steps = [
        (at(0, 0), at(0.1, 0.05)),
        (at(0, 0), at(0.1, 0.05)),
        (at(0.1, 0), at(0.2, 0.1)),
        (at(0.2, 0), at(0.2, 0.1)),
        (at(0.2, -0.5), at(0.2, -0.4)),
        (at(0.6, 0.3), at(0.7, 0.35)),
        (at(0, 0), at(0.1, 0.05)),
    ]
    for sensor, command in steps:
        assert syncer.lerp_toward(TARGET, sensor).command == approx(command, abs=1e-12)


def test_a_perfect_follower_is_sent_the_target_on_step_ten(syncer):
    sensor, sent = at(0), []
    while not (step := syncer.lerp_toward(TARGET, sensor)).done:
        sent.append(sensor := step.command)
    assert len(sent) == 10
    assert sent[-1] == TARGET


def test_asap_keeps_each_joint_near_its_own_sensor(syncer):
    assert syncer.asap_toward(at(1, 0.05), at(0)).command == approx(at(0.1, 0.05))
    assert syncer.asap_toward(at(1, 0.05), at(0, -0.5)).command == approx(at(0.1, -0.4))


def test_unsafe_sends_the_target(syncer):
    assert syncer.unsafe_toward(TARGET, at(0)).command == TARGET
    assert not syncer.unsafe_toward(TARGET, at(0)).done
    assert syncer.unsafe_toward(TARGET, TARGET).done


def test_after_a_push_it_goes_back_to_its_line_before_going_on(syncer):
    syncer.lerp_toward(at(1), at(0))
    sensor, path = at(0.1, 0.5), []
    for _ in range(5):
        sensor = syncer.lerp_toward(at(1), sensor).command
        path.append([sensor["a"], sensor["b"]])
    assert np.allclose(path, [[0.1, 0.4], [0.1, 0.3], [0.1, 0.2], [0.1, 0.1], [0.2, 0]])


def test_it_still_clamps_once_the_target_has_been_sent(syncer):
    assert syncer.lerp_toward(at(0.08), at(0)).command == at(0.08)
    step = syncer.lerp_toward(at(0.08), at(-2))
    assert step.command == approx(at(-1.9))
    assert not step.done


@pytest.mark.parametrize(
    ("sensor", "warns", "command"), [(0.099, 0, 0.199), (0.1, 1, 0.2), (0.3, 1, 0.4)]
)
def test_a_new_move_warns_if_the_joint_was_moved_from_outside(syncer, sensor, warns, command):
    syncer.lerp_toward({"a": 0}, {"a": 0})
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert syncer.lerp_toward({"a": 1}, {"a": sensor}).command["a"] == approx(command)
    assert [each.category for each in caught] == [SensorSyncWarning] * warns


def test_the_warning_as_an_error_changes_nothing(syncer):
    syncer.lerp_toward({"a": 0}, {"a": 0})
    with pytest.raises(SensorSyncWarning):
        syncer.lerp_toward({"a": 1}, {"a": 0.5})
    assert syncer.abs_from_rel({"a": 0.2}, {"a": 0.5}) == {"a": 0.2}
    syncer.clear()
    assert syncer.abs_from_rel({"a": 0.2}, {"a": 0.5}) == {"a": 0.7}


def test_retargeting_a_stalled_move_does_not_warn(syncer):
    syncer.asap_toward({"a": 1}, {"a": 0})
    assert syncer.asap_toward({"a": 2}, {"a": 0}).command == {"a": 0.1}


def test_speed_advances_in_step_and_holds_when_the_sensor_freezes(syncer):
    sensor = at(0)
    for count in (1, 2, 3):
        sensor = syncer.speed_toward(TARGET, sensor, 0.01).command
        assert sensor == approx(at(0.01 * count, 0.005 * count))
    for _ in range(50):
        step = syncer.speed_toward(TARGET, sensor, 0.01)
    assert step.command == approx(at(0.13, 0.065))


def test_a_low_speed_does_not_run_away_from_a_stalled_joint(syncer):
    for _ in range(4000):
        step = syncer.speed_toward({"a": 0.15}, {"a": 0}, 0.001)
    assert step.command["a"] == approx(0.1)


def test_speed_goes_on_from_the_sensor_after_either_kind_of_clear(syncer):
    syncer.lerp_toward({"a": 0}, {"a": 0})
    with pytest.warns(SensorSyncWarning):
        assert syncer.speed_toward({"a": 1}, {"a": 1}, 0.01).command["a"] == approx(1.01)
    syncer.clear()
    assert syncer.speed_toward({"a": 1}, {"a": 2}, 0.01).command["a"] == approx(2.01)
    assert syncer.speed_toward({"a": 1}, {"a": 2}, 0.01).command["a"] == approx(2.02)


@pytest.mark.parametrize("method", ["lerp_toward", "asap_toward", "unsafe_toward"])
def test_odd_targets_and_sensors(syncer, method):
    toward = getattr(syncer, method)
    assert toward({}, {}).done
    with pytest.raises(Invalid, match="'a' is nan"):
        toward({"a": math.nan}, at(0))
    for sensor in ({}, {"a": None}, {"a": math.nan}):
        with pytest.raises(NoFeedback, match="'a'"):
            toward({"a": 1}, sensor)


def test_a_target_that_the_caller_changes_in_place_is_a_new_move(syncer):
    target = at(1)
    sensor = syncer.lerp_toward(target, at(0)).command
    target.update(a=0.1, b=1)
    assert syncer.lerp_toward(target, sensor).command == approx(at(0.1, 0.1))


def test_ready_takes_any_collection_of_names():
    assert JointSyncer.ready(["a", "b", "c"], {"a": 0, "b": None}) == (False, {"b", "c"})
    assert JointSyncer.ready({"a": 3}, {"a": 0}) == (True, set())


@pytest.mark.parametrize("seed", range(100))
def test_the_closed_form_agrees_with_sampling_the_line(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    start, delta = rng.normal(size=size), rng.uniform(0.05, 0.3, size)
    target = start + rng.normal(size=size) * (rng.random(size) < 0.8)
    sensor = start + rng.uniform(-0.1, 1.1) * (target - start) + rng.normal(size=size) * 0.1
    points = start + np.linspace(0, 1, 20001)[:, None] * (target - start)
    near = points[(np.abs(points - sensor) <= delta).all(axis=1)]
    step = lerp_step(start, target, sensor, delta)
    assert (np.abs(step - sensor) <= delta + 1e-9).all()
    if len(near):
        assert step == approx(near[-1], abs=3e-4)


def test_the_functions_refuse_bad_arrays():
    assert asap_step([1, 0.05], [0, -0.5], 0.1) == approx([0.1, -0.4])
    with pytest.raises(Invalid, match=r"sensor\[1\] is nan"):
        lerp_step([0, 0], [1, 1], [0, math.nan], 0.1)
    with pytest.raises(Invalid, match="sensor has shape"):
        asap_step([1, 1], [0], 0.1)
    with pytest.raises(Invalid, match="delta"):
        asap_step([1], [0], 0)
