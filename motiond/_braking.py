"""How fast a joint may go if it has to stop within a distance."""

from typing import TypeVar

from motiond._arrays import Floats

_Value = TypeVar("_Value", float, Floats)

FAR = 1e9
"""A distance that stands in for an infinite one."""


def braking_speed(distance: _Value, acceleration: _Value, period: float) -> _Value:
    """Return the highest speed for the next period that still allows a stop within `distance`.

    This is exact for a speed that drops by `acceleration * period` at each step, where the usual
    sqrt(2 a d) overshoots and then chatters. `distance` is finite, and not below zero.
    """
    drop = acceleration * period
    steps = ((1 + distance / drop * (8 / period)) ** 0.5 - 1) // 2
    speed: _Value = distance / (steps + 1) / period + drop * steps / 2
    return speed
