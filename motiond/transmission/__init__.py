"""Conversion between joints and the actuators that drive them."""

from motiond.transmission._simple import Transmission

__all__ = ["Transmission"]
