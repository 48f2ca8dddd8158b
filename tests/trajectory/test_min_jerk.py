import itertools
import math

import numpy as np
import pytest
from pytest import approx

from motiond.errors import Invalid
from motiond.trajectory import min_jerk
from tests.support.data import hebi_reference


def squared_jerk(trajectory):
    """Integrate numerically, from nothing but sampled accelerations."""
    times = trajectory.times
    t = np.concatenate(
        [np.linspace(a, b, 400, endpoint=False) for a, b in itertools.pairwise(times)]
    )
    t = np.append(t, times[-1])
    return (np.diff(trajectory.state(t)[2], axis=0) ** 2 / np.diff(t)[:, None]).sum(axis=0)


@pytest.mark.parametrize("case", hebi_reference("trajectories"))
def test_it_agrees_with_hebi_py(case):
    given = (case["input"][key] for key in ("position", "velocity", "acceleration"))
    trajectory = min_jerk(
        case["times"], *(rows and list(zip(*rows, strict=True)) for rows in given)
    )
    states = trajectory.state(case["sample_times"])
    for ours, key in zip(states, ("position", "velocity", "acceleration"), strict=True):
        assert ours == approx(np.array(case["expected"][key]), abs=1e-8)


def test_rest_to_rest_by_hand():
    trajectory = min_jerk([1, 3], [0, 4])
    assert (trajectory.duration, trajectory.times.tolist()) == (2, [1, 3])
    assert trajectory.state(2) == approx((2, 1.875 * 4 / 2, 0))
    assert trajectory.state(-math.inf) == approx((0, 0, 0))
    assert trajectory.state(9) == approx((4, 0, 0))


@pytest.mark.parametrize("seed", range(30))
def test_it_meets_what_is_given_and_no_other_choice_is_smoother(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 20))
    times = np.cumsum(rng.uniform(0.3, 2, count))
    given = np.where(rng.random((3, count, 3)) < 0.5, np.nan, rng.normal(size=(3, count, 3)))
    given[0, :3] = rng.normal(size=(3, 3))
    best = min_jerk(times, *given)
    states, free = np.array(best.state(times)), np.isnan(given)
    assert states[~free] == approx(given[~free], abs=1e-9)
    assert np.array(best.state(times - 1e-10)) == approx(states, abs=1e-6)
    change = rng.normal(size=given.shape) * free * 0.01
    for other in (states + change, states - change):
        assert (squared_jerk(min_jerk(times, *other)) >= squared_jerk(best)).all()


def test_many_close_waypoints_far_from_zero_lose_no_accuracy():
    t = 1e4 + np.arange(10_001) / 1024
    wave = np.sin(t - 1e4), np.cos(t - 1e4), -np.sin(t - 1e4)
    ends = [np.where((t == t[0]) | (t == t[-1]), rate, np.nan) for rate in wave[1:]]
    _, velocity, acceleration = min_jerk(t, 100 + wave[0], *ends).state(t)
    assert np.abs(velocity - wave[1]).max() < 1e-9
    assert np.abs(acceleration - wave[2]).max() < 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0], [0]), "two or more"),
        (([0, 1, 1], [0, 1, 2]), r"times\[2\] is 1, after 1"),
        (([0, math.nan], [0, 1]), r"times\[1\] is nan"),
        (([0, 1], [[0, 0], [1, math.inf]]), r"positions\[1, 1\] is inf"),
        (([0, 1, 2], [[0, 1, 2]]), "a row for each waypoint"),
        (([0, 1], [[0, 0], [1]]), "as many in each row"),
        (([0, 1], [[0, 0], [1, 1]], [0, 0]), r"velocities has shape \(2,\)"),
        (([0, 1], [[0, None], [1, None]]), "joint 1 has too many free values.* give it a position"),
        (([0, 1], [0, 1], [None] * 2, [None] * 2), "give it another"),
        (([0, 1, 2], [0, None, 1], [None, 1, None], [None] * 3), "give it another"),
    ],
)
def test_mistakes_say_where(arguments, message):
    with pytest.raises(Invalid, match=message):
        min_jerk(*arguments)
