"""The clock of a trajectory, which slows and speeds up no faster than the joints can."""

import math

import numpy as np

from motiond._arrays import Floats
from motiond._braking import braking_speed
from motiond._joints import Joints

_URGENCY = 40.0
"""How fast the clock yields to a robot that lags [1/s]."""


class Pace:
    """At `rate` r, a curve's velocity v becomes v r, and its acceleration a becomes a r^2 + v r'.

    Attributes:
        rate: The seconds of the curve that pass in a second, from 0 to 1.
        change: Its derivative.
    """

    def __init__(self, joints: Joints, period: float, rate: float) -> None:
        self._joints, self._period = joints, period
        self.rate, self.change = rate, 0.0
        self._usual_change = 0.6 * float((joints.acceleration / joints.velocity).min())
        self._usual_bend = 0.3 * float((joints.jerk / joints.velocity).min())

    def advance(self, wanted: float, most: float, derivatives: Floats) -> float:
        """Return how much of the curve passes in this period.

        Args:
            wanted: The rate to ease toward, within the jerk limit as far as the curve leaves room.
            most: The rate to get below as soon as the acceleration limit allows.
            derivatives: The curve's position, velocity, acceleration and jerk, at full rate.
        """
        rate, period, gap = self.rate, self._period, min(wanted, most) - self.rate
        if gap == 0 and self.change == 0:
            return rate * period
        _, velocity, acceleration, jerk = derivatives
        speed = braking_speed(abs(gap), self._usual_bend, period)
        change = math.copysign(min(speed, self._usual_change), gap)
        own = jerk * rate**3 + acceleration * (3 * rate * self.change)
        low, high = _room(velocity, own, own, self._joints.jerk)
        low, high = max(low, -2 * self._usual_bend), min(high, 2 * self._usual_bend)
        change = min(max(change, self.change + low * period), self.change + high * period)
        if rate > most:
            change = min(change, (most - rate) * min(_URGENCY, 1 / period))

        own = acceleration * rate**2
        drift = (jerk * rate**3 + acceleration * (3 * rate * change)) * period
        low, high = _room(velocity, own, own + drift, self._joints.acceleration * 0.98)
        change = min(max(change, low, -rate / period), high, (1 - rate) / period)
        self.rate, self.change = rate + change * period, change
        if abs(self.rate - (target := rate + gap)) < 1e-9:
            self.rate = min(max(target, 0.0), 1.0)
            self.change = 0.0 if abs(change) <= 2 * self._usual_bend * period else change
        return (rate + self.rate) / 2 * period


def _room(gain: Floats, own: Floats, later: Floats, limit: Floats) -> tuple[float, float]:
    """Return the range of x, zero included, that keeps `own` and `later` + gain x in the limit."""
    sign, size = np.sign(gain), np.abs(gain) + 1e-12
    own, later = own * sign, later * sign
    down = np.maximum(limit + np.minimum(own, later), 1e-9) / size
    up = np.maximum(limit - np.maximum(own, later), 1e-9) / size
    return -float(down.min()), float(up.min())
