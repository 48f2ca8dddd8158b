"""One actuator geared to one joint, and several coupled to several."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, frozen
from motiond.errors import Invalid
from motiond.transmission._messages import Limits, Message, Trajectory

_Value = TypeVar("_Value", float, Floats)
_Message = TypeVar("_Message", bound=Message)
_WORST_CONDITION = 1e6


class _Linkage(ABC):
    """Converts whole messages, by the six methods for position, rate and effort."""

    def apply(self, message: _Message) -> _Message:
        """Return a joint's message in the actuator's terms. What is absent stays absent."""
        return self._converted(message, "apply")

    def unapply(self, message: _Message) -> _Message:
        """Return an actuator's message in the joint's terms."""
        return self._converted(message, "unapply")

    @abstractmethod
    def _span(self, way: str, kind: str, lower: Any, upper: Any) -> tuple[Any, Any]:
        """Return the least and the most that values within a range can become."""

    def _converted(self, message: _Message, way: str) -> _Message:
        if not isinstance(message, Message):
            raise Invalid(f"give a message such as Position; for numbers there is {way}_position")
        changes: dict[str, Any] = {}
        if isinstance(message, Trajectory):
            changes["waypoints"] = tuple(self._converted(each, way) for each in message.waypoints)
        if isinstance(message, Limits):
            ends = self._span(way, "position", message.lower, message.upper)
            changes["lower"], changes["upper"] = ends
        for field in fields(message):
            value, kind = getattr(message, field.name), field.metadata.get("kind")
            if kind and value is not None and field.metadata.get("size"):
                changes[field.name] = self._span(way, kind, np.negative(value), value)[1]
            elif kind and value is not None:
                changes[field.name] = getattr(self, f"{way}_{kind}")(value)
        return replace(message, **changes)


@dataclass(frozen=True)
class Transmission(_Linkage):
    """A lossless gear. `apply_*` goes from the joint to the actuator, and `unapply_*` back.

    Attributes:
        reduction: How far the actuator moves for one radian or metre of the joint.
        offset: The joint's position when the actuator reads zero.
        reversed: Whether the two move in opposite directions.
    """

    reduction: float = 1.0
    offset: float = 0.0
    reversed: bool = False

    def __post_init__(self) -> None:
        if not 1e-9 <= self.reduction <= 1e9:
            raise Invalid(
                f"a reduction of {self.reduction:g} is not possible: it must be above zero, "
                "up to 1e9 "
                "(for an actuator that runs backwards, set reversed)"
            )
        if not math.isfinite(self.offset):
            raise Invalid(f"an offset of {self.offset} is not possible: it must be finite")

    @property
    def ratio(self) -> float:
        """The reduction, negative when reversed."""
        return -self.reduction if self.reversed else self.reduction

    def apply_position(self, position: _Value) -> _Value:
        """Return the actuator's position for a joint's."""
        return self.ratio * (position - self.offset)

    def unapply_position(self, position: _Value) -> _Value:
        """Return the joint's position for an actuator's."""
        return position / self.ratio + self.offset

    def apply_rate(self, rate: _Value) -> _Value:
        """Return the actuator's velocity or acceleration for a joint's."""
        return self.ratio * rate

    def unapply_rate(self, rate: _Value) -> _Value:
        """Return the joint's velocity or acceleration for an actuator's."""
        return rate / self.ratio

    def apply_effort(self, effort: _Value) -> _Value:
        """Return the actuator's torque or force for a joint's."""
        return effort / self.ratio

    def unapply_effort(self, effort: _Value) -> _Value:
        """Return the joint's torque or force for an actuator's."""
        return self.ratio * effort

    def _span(self, way: str, kind: str, lower: Any, upper: Any) -> tuple[Any, Any]:
        low, high = map(getattr(self, f"{way}_{kind}"), (lower, upper))
        return (high, low) if self.reversed else (low, high)


class CoupledTransmission(_Linkage):
    """Actuators' positions = matrix @ (joints' positions - offset), with no loss.

    Values have an item for each joint or actuator, in their last axis. Limits and magnitudes
    become the tightest that hold for every combination of the ones given.
    """

    def __init__(self, matrix: ArrayLike, offset: ArrayLike = 0.0) -> None:
        try:
            self.matrix = frozen(np.array(matrix, dtype=np.float64, ndmin=2))
            self.offset = frozen(np.zeros(len(self.matrix)) + np.array(offset, dtype=np.float64))
            square = self.matrix.shape == self.offset.shape * 2
        except (TypeError, ValueError):
            square = False
        if not square or not np.isfinite([*self.matrix, self.offset]).all():
            raise Invalid("give a square matrix of finite numbers, and an offset for each column")
        if not np.linalg.cond(self.matrix) < _WORST_CONDITION:
            raise Invalid(
                "this matrix is singular, so the actuators would not say where the joints are; "
                "check its signs"
            )
        inverse = np.linalg.inv(self.matrix)
        self._ways = {
            "apply": {"rate": self.matrix, "effort": inverse.T},
            "unapply": {"rate": inverse, "effort": self.matrix.T},
        }

    @classmethod
    def differential(cls, reduction: float = 1.0, offset: ArrayLike = 0.0) -> Self:
        """Return one whose actuators turn by the sum of two joints, and by their difference."""
        return cls(Transmission(reduction).ratio * np.array([[1, 1], [1, -1]]), offset)

    def __repr__(self) -> str:
        return f"CoupledTransmission({self.matrix.tolist()}, {self.offset.tolist()})"

    def apply_position(self, position: ArrayLike) -> Floats:
        """Return the actuators' positions for the joints'."""
        return self.apply_rate(self._checked(position) - self.offset)

    def unapply_position(self, position: ArrayLike) -> Floats:
        """Return the joints' positions for the actuators'."""
        return self.unapply_rate(position) + self.offset

    def apply_rate(self, rate: ArrayLike) -> Floats:
        """Return the actuators' velocities or accelerations for the joints'."""
        return self._product("apply", "rate", rate)

    def unapply_rate(self, rate: ArrayLike) -> Floats:
        """Return the joints' velocities or accelerations for the actuators'."""
        return self._product("unapply", "rate", rate)

    def apply_effort(self, effort: ArrayLike) -> Floats:
        """Return the actuators' torques or forces for the joints'."""
        return self._product("apply", "effort", effort)

    def unapply_effort(self, effort: ArrayLike) -> Floats:
        """Return the joints' torques or forces for the actuators'."""
        return self._product("unapply", "effort", effort)

    def _checked(self, values: ArrayLike) -> Floats:
        if (array := np.asarray(values, dtype=np.float64)).shape[-1:] != self.offset.shape:
            raise Invalid(f"got values of shape {array.shape}; give {len(self.offset)} in each row")
        return array

    def _product(self, way: str, kind: str, values: ArrayLike) -> Floats:
        product: Floats = self._checked(values).dot(self._ways[way][kind].T)
        return product

    def _span(self, way: str, kind: str, lower: Any, upper: Any) -> tuple[Any, Any]:
        zero, matrix = np.zeros(len(self.offset)), self._ways[way][kind.replace("position", "rate")]
        ends = np.array([lower + zero, upper + zero])[:, None]
        terms = matrix * np.where(matrix == 0, 0, ends)
        origin = getattr(self, f"{way}_{kind}")(zero)
        return terms.min(axis=0).sum(axis=1) + origin, terms.max(axis=0).sum(axis=1) + origin
