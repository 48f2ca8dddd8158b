"""A recorded motion as waypoints: with no noise, and at rest at both ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motiond._arrays import Floats
from motiond.errors import Invalid
from motiond_client.v1 import robot_pb2

_CLEARANCE = 0.002
"""A replay keeps this share of a joint's range from its limits, or its curve would graze them."""
_STEP, _KEEP_ONE_IN, _EASING = 0.005, 10, 0.5
_LONGEST = 6 * 3600
_WIDTH, _REACH = 0.05, 50
"""A Gaussian's deviation [s], and the steps to where it is cut off."""


class Waypoints(NamedTuple):
    """A recorded motion, as `follow(times, positions, grippers=grippers)` takes it."""

    times: Floats
    positions: dict[str, Floats]
    grippers: dict[str, Floats]


def waypoints_of(
    robot: robot_pb2.DescribeResponse,
    names: Sequence[str],
    time: Floats,
    commands: Floats,
    positions: Floats,
    grips: Floats,
) -> Waypoints:
    """Return the motion of some joints, given some ticks of all of them."""
    if not ((np.diff(time) >= 0).all() and 0 < time[-1] - time[0] <= _LONGEST):
        raise Invalid("the log lasts over 6 hours, or its clock jumps; replay a part of it")
    times, passed = _replay_clock(time[-1] - time[0])
    moments, result = time[0] + passed, Waypoints(_thinned(times) - _thinned(times)[0], {}, {})
    grippers = {each.joint: each.name for each in robot.grippers}
    for index, joint in enumerate(robot.joints):
        if joint.name not in names:
            continue
        if joint.name in grippers and not np.isnan(grips[:, index]).all():
            nearest = np.minimum(time.searchsorted(_thinned(moments)), len(time) - 1)
            result.grippers[grippers[joint.name]] = grips[nearest, index]
            continue
        values = (positions if np.isnan(commands[:, index]).any() else commands)[:, index]
        if not (known := np.isfinite(values)).any():
            raise Invalid(f"the log has no position of {joint.name!r}; replay the other joints")
        curve = _smoothed(np.interp(moments, time[known], values[known]))
        if joint.HasField("lower") and joint.HasField("upper"):
            clearance = (joint.upper - joint.lower) * _CLEARANCE
            curve = np.clip(curve, joint.lower + clearance, joint.upper - clearance)
        result.positions[joint.name] = curve
    return result


def _replay_clock(length: float) -> tuple[Floats, Floats]:
    """Return even times, and how far into a recording each is. That clock eases in and out."""
    easing = min(_EASING, length)
    times = np.arange(-2 * _REACH, (length + easing) / _STEP + 2 * _REACH + _KEEP_ONE_IN) * _STEP
    ramp = np.clip(np.minimum(times, length + easing - times) / easing, 0, 1)
    passed = np.cumsum(ramp * ramp * (3 - 2 * ramp) + 1e-15)
    return times, passed / passed[-1] * length


def _thinned(values: Floats) -> Floats:
    """Return what is kept of values at those times: 20 in a second."""
    return values[_REACH:-_REACH:_KEEP_ONE_IN]


def _smoothed(values: Floats) -> Floats:
    """Return the same, with their noise taken out, as a curve's jerk would magnify it."""
    weights = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) * _STEP / _WIDTH) ** 2)
    return _thinned(np.convolve(values, weights / weights.sum(), "same"))
