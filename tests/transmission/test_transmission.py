import math

import numpy as np
import pytest
from pytest import approx

from motiond.drivers._imitation import ImitationDriver
from motiond.errors import Invalid
from motiond.runtime import messages as m
from motiond.transmission import Transmission
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config

GEARED = "transmissions: [{joint: a, actuator: motor, reduction: 50, offset: 0.1, reversed: true}]"


def test_worked_numbers():
    gear = Transmission(reduction=50, offset=0.1, reversed=True)
    applied = gear.apply_position(0.3), gear.apply_rate(0.2), gear.apply_effort(5)
    assert applied == approx((-10, -10, -0.1))
    assert (gear.unapply_position(25), gear.unapply_effort(-0.1)) == approx((-0.4, 5))


@pytest.mark.parametrize("seed", range(20))
def test_round_trips_and_equal_power(seed):
    rng = np.random.default_rng(seed)
    gear = Transmission(rng.uniform(0.1, 200), rng.normal(), bool(seed % 2))
    position, rate, effort = rng.normal(size=(3, 5))
    assert gear.unapply_position(gear.apply_position(position)) == approx(position)
    assert gear.unapply_rate(gear.apply_rate(rate)) == approx(rate)
    assert gear.unapply_effort(gear.apply_effort(effort)) == approx(effort)
    assert gear.apply_rate(rate) * gear.apply_effort(effort) == approx(rate * effort)


@pytest.mark.parametrize("reduction", [0, -1, math.nan, math.inf])
def test_an_impossible_reduction_is_refused(reduction):
    with pytest.raises(Invalid, match="reduction"):
        Transmission(reduction)


def test_the_actuator_is_sent_its_own_units(tmp_path):
    rig = Rig(write_config(tmp_path, GEARED), driver="imitation")
    rig.go("lerp", {"a": 0.3, "b": 0.3})
    assert rig.drivers[0].read(0)[0] == approx([-10, 0.3, 0])
    rig.send(None, velocity={"a": 0.2}, effort={"a": 5.0})
    rig.run(0.2)
    assert rig.drivers[0].read(0)[1:, 0] == approx([-10, -0.1])
    assert rig.last.board[1:3, 0] == approx([0.2, 5])


def test_in_the_physics_a_geared_joint_moves_as_a_direct_one_does(tmp_path):
    paths = []
    for body in ("", GEARED):
        rig = Rig(write_config(tmp_path, body, hinge("a", axis="0 1 0"), hinge("b")))
        rig.go("lerp", {"a": 1.0, "b": -1.0})
        rig.send(None, effort={"a": -0.5})
        rig.run(0.5)
        paths.append(np.array(rig.history)[:, :3])
    assert paths[0] == approx(paths[1], abs=1e-6)


def test_joints_on_two_buses_in_another_order_stay_in_step(tmp_path):
    body = "buses: {one: {driver: sim, actuators: [c, a]}, two: {driver: imitation}}"
    rig = Rig(write_config(tmp_path, body), driver=None)
    rig.go("lerp", {"a": 0.1, "b": 0.2, "c": 0.3})
    assert rig.drivers[0].read(rig.now)[0] == approx([0.3, 0.1], abs=0.01)
    assert rig.drivers[1].read(rig.now)[0] == approx([0.2])


def test_a_command_beyond_the_actuators_own_range_is_never_sent(tmp_path):
    class Short(ImitationDriver):
        def __init__(self, setup):
            super().__init__(setup)
            self.lower[0] = -20

    rig = Rig(write_config(tmp_path, GEARED), make_driver=Short)
    rig.start("lerp", {"a": 1.0})
    rig.run(2)
    assert "actuator 'motor' cannot take a position of -20.0" in str(rig.cause)
    assert rig.positions()[:, 0].max() <= 0.5
    rig.ask(m.Reset())
    rig.go("lerp", {"a": 0.0})
