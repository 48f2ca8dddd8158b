"""The one stage between joints and actuators: a bus's transmissions, and then its shapers."""

import math
from collections.abc import Sequence

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats, Indices, all_set, any_set, clip
from motiond._state import STAMP
from motiond.drivers._mechanism import Mechanism
from motiond.transmission import Affine, Shaper
from motiond.transmission._shapers import FIELDS, Function

_Curve = tuple[int, int, Function]
_Failures = dict[tuple[int, int], str]
_HUGE = 1e300


class Mapping:
    """Works on arrays with a column for each actuator, which in joint terms is for its joint.

    Gears and affine shapers fold into one product and one sum for each way.

    Attributes:
        most: Rows of the greatest velocity and effort that can rightly come out.
        failures: By row and column, how a shaper last raised on the way out.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism, self._driven = mechanism, np.array(mechanism.driven)
        outward, inward = zip(*mechanism.shapers, strict=True)
        self._out_scale, self._out_offset, self._out_curves = _split(outward)
        self._in_scale, self._in_offset, self._in_curves = _split(inward)
        self.most = np.abs(self._out_scale[1:]) * (
            mechanism.actuator_limits() * 1.001 + np.abs(self._out_offset[1:])
        )
        for row, column, _ in self._out_curves:
            self.most[row - 1, column] = _HUGE if row else self.most[row - 1, column]
        self.failures: _Failures = {}
        self.shift(np.zeros(len(mechanism.joints)))

    def shift(self, offsets: Floats) -> None:
        """Have each of the robot's joints read this much more than its transmission says."""
        mechanism, self._offsets = self._mechanism, offsets[self._driven]
        ratio, offset = np.array([(gear.ratio, gear.offset) for gear in mechanism.transmissions]).T
        zero = np.array([offset + self._offsets, 0 * offset, 0 * offset])
        for some, _ in mechanism.couplings:
            zero[POSITION, some] = 0
        share = np.where(mechanism.shares > 0, mechanism.shares, 1)
        gear = np.array([ratio, ratio, share / ratio])
        self._to_actuators = gear * self._out_scale * np.where(mechanism.shares > 0, 1, np.nan)
        self._actuator_offset = (-zero * gear - self._out_offset) * self._out_scale
        back = self._in_scale / gear
        self._to_joints = np.array([*back, np.ones(len(ratio))])
        self._joint_offset = np.array([*(zero - back * self._in_offset), np.zeros(len(ratio))])

    def to_actuators(self, command: Floats, measured: Floats) -> Floats:
        """Convert a command in place, given the board. A shaper that fails gives infinity."""
        for some, coupling in self._mechanism.couplings:
            position, velocity, effort = _completed(
                command[:, some], measured, self._driven[some], self._mechanism.joints.velocity
            )
            command[:, some] = (
                coupling.apply_position(position - self._offsets[some]),
                coupling.apply_rate(velocity),
                coupling.apply_effort(effort),
            )
        command *= self._to_actuators
        command += self._actuator_offset
        return shaped(command, self._out_curves, math.inf, self.failures)

    def to_joints(self, readings: Floats) -> Floats:
        """Convert rows of position, velocity, effort and time. A shaper that fails gives NaN."""
        if self._in_curves:
            readings = shaped(readings.copy(), self._in_curves, math.nan)
        sensed: Floats = readings * self._to_joints
        sensed += self._joint_offset
        for some, coupling in self._mechanism.couplings:
            position, velocity, effort, stamp = sensed[:, some]
            sensed[:STAMP, some] = (
                coupling.unapply_position(position) + self._offsets[some],
                coupling.unapply_rate(velocity),
                coupling.unapply_effort(effort),
            )
            sensed[STAMP, some] = stamp.min()
        return sensed


def curves_of(shapers: Sequence[Shaper]) -> list[_Curve]:
    """Return the row, the column and the function of each value that is shaped."""
    return [
        (row, column, function)
        for column, shaper in enumerate(shapers)
        for row, name in enumerate(FIELDS)
        if (function := getattr(shaper, name))
    ]


def shaped(
    values: Floats, curves: Sequence[_Curve], failure: float, failures: _Failures | None = None
) -> Floats:
    """Apply functions in place to the values that are not NaN."""
    failures = {} if failures is None else failures
    for row, column, function in curves:
        if (value := values.item(row, column)) == value:
            try:
                value = float(function(value))
            except Exception as error:
                value, failures[row, column] = math.nan, f"raised {error!r} for {value:.5g}"
            values[row, column] = value if math.isfinite(value) else failure
    return values


def _split(shapers: Sequence[Shaper]) -> tuple[Floats, Floats, list[_Curve]]:
    scale, offset, curves = np.ones((3, len(shapers))), np.zeros((3, len(shapers))), []
    for row, column, function in curves_of(shapers):
        if isinstance(function, Affine):
            scale[row, column], offset[row, column] = function.scale, function.offset
        else:
            curves.append((row, column, function))
    return scale, offset, curves


def _completed(command: Floats, measured: Floats, joints: Indices, speeds: Floats) -> Floats:
    """Coupled actuators cannot leave just one joint uncommanded, so it is sent what it is doing."""
    if all_set(given := command == command):
        return command
    doing = np.nan_to_num(measured[:STAMP, joints])
    doing[VELOCITY], doing[EFFORT] = clip(doing[VELOCITY], -speeds[joints], speeds[joints]), 0
    for row in range(STAMP):
        if any_set(given[row]):
            command[row] = np.where(given[row], command[row], doing[row])
    return command
