"""What passes through a transmission whole. A value is one number, or an array for several joints.

Each field that a transmission changes says in its metadata what kind of quantity it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from motiond._arrays import Floats

Value: TypeAlias = float | Floats
_POSITION, _RATE, _EFFORT = ({"kind": kind} for kind in ("position", "rate", "effort"))
_SPEED, _STRENGTH = {"kind": "rate", "size": True}, {"kind": "effort", "size": True}


@dataclass(frozen=True)
class Position:
    """A command to go somewhere, with hints of how fast or for how long [s]."""

    position: Value = field(metadata=_POSITION)
    velocity: Value | None = field(default=None, metadata=_RATE)
    duration: float | None = None
    id: int | None = None


@dataclass(frozen=True)
class Velocity:
    """A command to run, for some seconds or until the next."""

    velocity: Value = field(metadata=_RATE)
    duration: float | None = None
    id: int | None = None


@dataclass(frozen=True)
class Effort:
    """A command to push, for some seconds or until the next."""

    effort: Value = field(metadata=_EFFORT)
    duration: float | None = None
    id: int | None = None


@dataclass(frozen=True)
class Hold:
    """A command to keep the position."""

    id: int | None = None


@dataclass(frozen=True)
class Stop:
    """A command to end the motion and go passive."""

    decelerate: bool = False
    id: int | None = None


@dataclass(frozen=True)
class Waypoint:
    """A point of a trajectory, at a time from its start [s]."""

    time: float
    position: Value = field(metadata=_POSITION)
    velocity: Value | None = field(default=None, metadata=_RATE)
    acceleration: Value | None = field(default=None, metadata=_RATE)


@dataclass(frozen=True)
class Trajectory:
    """A command to pass through waypoints."""

    waypoints: Sequence[Waypoint]
    repeat: int | Literal["forever"] = 1
    id: int | None = None


@dataclass(frozen=True)
class JointState:
    """A reading or a setpoint. None means not known."""

    name: str = ""
    position: Value | None = field(default=None, metadata=_POSITION)
    velocity: Value | None = field(default=None, metadata=_RATE)
    effort: Value | None = field(default=None, metadata=_EFFORT)
    time: float | None = None


@dataclass(frozen=True)
class BeginMotion:
    """A motion has begun. `peak_velocity` and `acceleration` are magnitudes."""

    initial_position: Value = field(metadata=_POSITION)
    target_position: Value = field(metadata=_POSITION)
    expected_arrival: float | None = None
    peak_velocity: Value | None = field(default=None, metadata=_SPEED)
    acceleration: Value | None = field(default=None, metadata=_SPEED)
    id: int | None = None


@dataclass(frozen=True)
class EndMotion:
    """A motion has ended."""

    position: Value = field(metadata=_POSITION)
    reason: Literal["completed", "cancelled", "limit_reached", "fault"] = "completed"
    id: int | None = None


@dataclass(frozen=True)
class Limits:
    """A range of positions, and magnitudes for the rest. Infinite means none."""

    lower: Value = -math.inf
    upper: Value = math.inf
    velocity: Value = field(default=math.inf, metadata=_SPEED)
    acceleration: Value = field(default=math.inf, metadata=_SPEED)
    effort: Value = field(default=math.inf, metadata=_STRENGTH)


Message: TypeAlias = (
    Position
    | Velocity
    | Effort
    | Hold
    | Stop
    | Waypoint
    | Trajectory
    | JointState
    | BeginMotion
    | EndMotion
    | Limits
)
