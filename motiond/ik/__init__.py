"""Inverse kinematics that says whether it succeeded."""

from motiond.ik._objectives import (
    CustomObjective,
    JointLimitObjective,
    Objective,
    OrientationObjective,
    PoseObjective,
    PositionObjective,
    PostureObjective,
    Residual,
    TipAxisObjective,
)
from motiond.ik._search import IkResult
from motiond.ik._solve import solve_ik

__all__ = [
    "CustomObjective",
    "IkResult",
    "JointLimitObjective",
    "Objective",
    "OrientationObjective",
    "PoseObjective",
    "PositionObjective",
    "PostureObjective",
    "Residual",
    "TipAxisObjective",
    "solve_ik",
]
