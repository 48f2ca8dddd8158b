"""Whole messages, limits and couplings, with no robot."""

import itertools
import math
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx

from motiond import transmission as t
from motiond.errors import Invalid

GEAR = t.Transmission(reduction=50, offset=0.1, reversed=True)


@pytest.mark.parametrize(
    ("joint", "motor"),
    [
        (t.Position(0.3, 0.5, duration=2, id=7), t.Position(-10, -25, duration=2, id=7)),
        (t.Position(0.3), t.Position(-10)),
        (t.Velocity(0.2, 1.5), t.Velocity(-10, 1.5)),
        (t.Effort(5, 1.5), t.Effort(-0.1, 1.5)),
        (t.Hold(3), t.Hold(3)),
        (t.Stop(decelerate=True), t.Stop(decelerate=True)),
        (t.JointState("a", -0.4, None, 5, 9.0), t.JointState("a", 25, None, -0.1, 9.0)),
        (t.BeginMotion(0.1, 0.3, 8.0, 0.4, 2), t.BeginMotion(0, -10, 8.0, 20, 100)),
        (t.EndMotion(0.3, "cancelled"), t.EndMotion(-10, "cancelled")),
        (t.Limits(-1, 1, 2, 3, 5), t.Limits(-45, 55, 100, 150, 0.1)),
        (t.Limits(lower=-1), t.Limits(upper=55)),
        (t.Limits(upper=1), t.Limits(lower=-45)),
    ],
)
def test_worked_messages(joint, motor):
    assert astuple(GEAR.apply(joint)) == approx(astuple(motor))
    assert astuple(GEAR.unapply(motor)) == approx(astuple(joint))


def test_a_trajectory_goes_point_by_point_and_what_is_absent_stays_so():
    path = t.Trajectory([t.Waypoint(0, 0.1), t.Waypoint(1, 0.3, 0.2, -1)], "forever", id=4)
    motor = GEAR.apply(path)
    assert (motor.repeat, motor.id) == ("forever", 4)
    assert astuple(motor.waypoints[0]) == (0, 0, None, None)
    assert astuple(motor.waypoints[1]) == approx((1, -10, -10, 50))
    assert astuple(GEAR.unapply(motor).waypoints[1]) == approx((1, 0.3, 0.2, -1))


def test_a_number_is_no_message():
    with pytest.raises(Invalid, match="apply_position"):
        GEAR.apply(0.3)


def test_a_differential():
    wrist = t.CoupledTransmission.differential(2, offset=[0.1, 0])
    assert wrist.apply_position([0.4, 0.1]) == approx([0.8, 0.4])
    assert wrist.apply_effort([4, 0]) == approx([1, 1])
    assert wrist.apply(t.Velocity([0, 1])).velocity == approx([2, -2])
    limits = wrist.apply(t.Limits(lower=[0.1, -1], upper=[math.inf, 1], velocity=1))
    assert np.array([limits.lower, limits.upper]).tolist() == [[-2, -2], [math.inf] * 2]
    assert limits.velocity == approx([4, 4])


def coupled(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 3
    return (
        rng,
        size,
        t.CoupledTransmission(rng.normal(size=(size, size)) * 9, rng.normal(size=size)),
    )


@pytest.mark.parametrize("seed", range(30))
def test_any_coupling_has_exact_round_trips_and_equal_power(seed):
    rng, size, coupling = coupled(seed)
    state = t.JointState("", *rng.normal(size=(3, 6, size)))
    motor = coupling.apply(state)
    assert np.array(astuple(coupling.unapply(motor))[1:4]) == approx(
        np.array(astuple(state)[1:4]), abs=1e-10
    )
    power = (state.velocity * state.effort).sum(axis=1)
    assert (motor.velocity * motor.effort).sum(axis=1) == approx(power, abs=1e-10)
    later = coupling.apply_position(state.position + state.velocity)
    assert later - motor.position == approx(motor.velocity)


@pytest.mark.parametrize("seed", range(10))
def test_coupled_limits_are_those_of_the_corners(seed):
    rng, size, coupling = coupled(seed)
    lower, upper = np.sort(rng.normal(size=(2, size)), axis=0)
    corners = coupling.apply_position(list(itertools.product(*zip(lower, upper, strict=True))))
    limits = coupling.apply(t.Limits(lower, upper))
    assert (limits.lower, limits.upper) == (approx(corners.min(0)), approx(corners.max(0)))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2], [2, 4]], "singular"),
        ([[0, 0], [0, 0]], "singular"),
        ([[1, 2, 3], [4, 5, 6]], "square"),
        ([[1, 2], [3]], "square"),
        ([[1, 0], [0, math.nan]], "finite"),
    ],
)
def test_an_impossible_matrix_is_refused(matrix, message):
    with pytest.raises(Invalid, match=message):
        t.CoupledTransmission(matrix)
