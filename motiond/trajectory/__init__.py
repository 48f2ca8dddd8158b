"""Smooth curves through waypoints."""

from motiond.trajectory._min_jerk import min_jerk
from motiond.trajectory._quintics import Trajectory

__all__ = ["Trajectory", "min_jerk"]
