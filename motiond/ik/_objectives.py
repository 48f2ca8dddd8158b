"""What IK can be asked for.

An objective is a requirement, which must be met for success, or a preference, which uses only
the freedom that the requirements leave. Weights settle conflicts within each of the two kinds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, all_set, clip, finite_array
from motiond._spatial import checked_direction, checked_pose, checked_rotation, quaternion_of
from motiond.errors import Invalid

_NUDGE = 1e-6


@dataclass(frozen=True)
class Residual:
    """By how much one objective is missed. What does not apply to it is zero.

    Attributes:
        position: A tip's distance from its target [m].
        orientation: The angle from its target orientation or axis [rad].
        error: The norm of any other objective's errors.
    """

    position: float = 0.0
    orientation: float = 0.0
    error: float = 0.0


class Objective:
    """The base of every objective. For one of your own, use `CustomObjective`."""

    def __init__(self, weight: float) -> None:
        if not 1e-6 <= weight <= 1e6:
            raise Invalid(f"a weight of {weight} is not possible; give one from 1e-6 to 1e6")
        self.weight = weight


class TipObjective(Objective):
    """A frame's position, its orientation or one of its axes; or its position with either."""

    def __init__(
        self,
        frame: str,
        position: Floats | None = None,
        rotation: Floats | None = None,
        axis: tuple[Floats, Floats] | None = None,
        weight: float = 1.0,
        orientation_weight: float = 1.0,
    ) -> None:
        super().__init__(weight)
        self.frame, self._position, self._rotation, self._axis = frame, position, rotation, axis
        self._orientation_weight = weight * Objective(orientation_weight).weight
        self._undo = None if rotation is None else quaternion_of(rotation.T)


class PositionObjective(TipObjective):
    """Requires a frame's origin to be at a point in the world."""

    def __init__(self, frame: str, position: ArrayLike, weight: float = 1.0) -> None:
        super().__init__(frame, finite_array(position, (3,), "position"), weight=weight)


class OrientationObjective(TipObjective):
    """Requires a frame to have a 3x3 rotation in the world."""

    def __init__(self, frame: str, rotation: ArrayLike, weight: float = 1.0) -> None:
        super().__init__(frame, rotation=checked_rotation(rotation, "rotation"), weight=weight)


class TipAxisObjective(TipObjective):
    """Requires one of a frame's axes, by default z, to point in a direction in the world."""

    def __init__(
        self, frame: str, direction: ArrayLike, weight: float = 1.0, *, axis: ArrayLike = (0, 0, 1)
    ) -> None:
        pair = checked_direction(axis, "axis"), checked_direction(direction, "direction")
        super().__init__(frame, axis=pair, weight=weight)


class PoseObjective(TipObjective):
    """Requires a frame to have a 4x4 pose. `orientation_weight` scales that half of it."""

    def __init__(
        self, frame: str, pose: ArrayLike, weight: float = 1.0, *, orientation_weight: float = 1.0
    ) -> None:
        checked = checked_pose(pose, "pose")
        position, rotation = checked[:3, 3].copy(), checked[:3, :3]
        super().__init__(frame, position, rotation, None, weight, orientation_weight)


class CustomObjective(Objective):
    """Any errors that should be zero, as a function of all the model's positions.

    Args:
        errors: Returns one number, or always the same count of them.
        tolerance: The norm that counts as met. With None, this is only a preference.
        jacobian: Returns their derivatives, shape (count, n). By default, finite differences.
    """

    def __init__(
        self,
        errors: Callable[[Floats], ArrayLike],
        weight: float = 1.0,
        *,
        tolerance: float | None = 1e-4,
        jacobian: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        super().__init__(weight)
        if tolerance is not None and not 0 < tolerance <= 1e100:
            raise Invalid(f"a tolerance of {tolerance} is not possible; give one above zero")
        self._function, self._derivative, self._tolerance = errors, jacobian, tolerance

    def _errors(self, positions: Floats) -> Floats:
        values = np.ravel(self._function(positions.copy()))
        return finite_array(values, values.shape, "a custom objective's errors")

    def _jacobian(self, positions: Floats, errors: Floats) -> Floats:
        shape = len(errors), len(positions)
        if self._derivative is not None:
            given = np.atleast_2d(self._derivative(positions.copy()))
            return finite_array(given, shape, "a custom objective's Jacobian")
        nudged = positions + _NUDGE * np.eye(len(positions))
        slopes: Floats = (np.array([self._errors(each) for each in nudged]) - errors).T / _NUDGE
        return slopes


class PostureObjective(CustomObjective):
    """Prefers the joints to be near these positions. NaN is no preference for that joint."""

    def __init__(self, positions: ArrayLike, weight: float = 1.0) -> None:
        self._wanted = _row(positions, "a posture", math.nan)
        if np.isinf(self._wanted).any():
            raise Invalid("a posture must be finite, or NaN for a joint that does not matter")
        slopes = np.diag(np.isfinite(self._wanted) * 1.0)
        super().__init__(self._offsets, weight, tolerance=None, jacobian=lambda _: slopes)

    def _offsets(self, positions: Floats) -> Floats:
        require_size(self._wanted, len(positions), "a posture")
        return np.nan_to_num(positions - self._wanted)


class JointLimitObjective(CustomObjective):
    """Narrows the model's limits. NaN or None is no further limit.

    With no weight the answer is always inside them. With one, that is only a preference.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, weight: float | None = None) -> None:
        super().__init__(self._excess, 1.0 if weight is None else weight, tolerance=None)
        self._lower, self._upper = _row(lower, "lower", -math.inf), _row(upper, "upper", math.inf)
        require_size(self._upper, len(self._lower), "upper")
        if not all_set(ordered := self._lower <= self._upper):
            raise Invalid(f"lower[{ordered.argmin()}] is above upper[{ordered.argmin()}]")
        self._strict = weight is None

    def _excess(self, positions: Floats) -> Floats:
        require_size(self._lower, len(positions), "each limit")
        return positions - clip(positions, self._lower, self._upper)


def require_size(values: Floats, size: int, what: str) -> None:
    """Raise unless there is a value for each joint."""
    if len(values) != size:
        raise Invalid(f"{what} should have {size} values, one for each joint, not {len(values)}")


def _row(values: ArrayLike, what: str, absent: float) -> Floats:
    try:
        row = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        row = np.empty((0, 0))
    if row.ndim != 1:
        raise Invalid(f"{what} should be a number for each joint")
    return np.where(np.isnan(row), absent, row)
