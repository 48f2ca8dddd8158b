"""Conversion between joints and the actuators that drive them."""

from motiond.transmission._linkages import CoupledTransmission, Transmission
from motiond.transmission._messages import (
    BeginMotion,
    Effort,
    EndMotion,
    Hold,
    JointState,
    Limits,
    Position,
    Stop,
    Trajectory,
    Velocity,
    Waypoint,
)
from motiond.transmission._remapper import Remapper
from motiond.transmission._shapers import Affine, Polynomial, Shaper, Table

__all__ = [
    "Affine",
    "BeginMotion",
    "CoupledTransmission",
    "Effort",
    "EndMotion",
    "Hold",
    "JointState",
    "Limits",
    "Polynomial",
    "Position",
    "Remapper",
    "Shaper",
    "Stop",
    "Table",
    "Trajectory",
    "Transmission",
    "Velocity",
    "Waypoint",
]
