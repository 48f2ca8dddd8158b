"""One actuator geared to one joint."""

import math
from dataclasses import dataclass
from typing import TypeVar

from motiond._arrays import Floats
from motiond.errors import Invalid

_Value = TypeVar("_Value", float, Floats)


@dataclass(frozen=True)
class Transmission:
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
        if not 0 < self.reduction < math.inf:
            raise Invalid(
                f"a reduction of {self.reduction:g} is not possible: it must be above zero "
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
