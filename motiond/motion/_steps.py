"""The geometry of staying in step: the furthest point that is near every sensor."""

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, all_set, clip
from motiond.errors import Invalid

_STILL = 1e-12
_ROUNDING = 1e-9


class Line:
    """The points `start + t * (target - start)` in joint space, for t from 0 to 1."""

    def __init__(self, start: Floats, target: Floats, delta: Floats) -> None:
        self.start, self.target, self.span = start, target, target - start
        # A joint that stays still gets a hair of travel, and then allows either every t or none.
        self.inverse: Floats = 1 / np.where(np.abs(self.span) < _STILL, _STILL, self.span)
        self._width = delta * np.abs(self.inverse)
        self._generous = self._width * (1 + _ROUNDING)

    def at(self, t: float) -> Floats:
        """Return a point; the target exactly, at 1."""
        return self.target if t == 1 else self.start + self.span * t

    def reach(self, sensor: Floats) -> float | None:
        """Return the highest t with every joint within delta of its sensor, or None if none is.

        Each joint allows an interval of t, so this is the top of their intersection.
        """
        centre = (sensor - self.start) * self.inverse
        highs, lows = centre + self._generous, centre - self._generous
        first = highs.argmin()
        high, low = highs.item(first), lows.item(lows.argmax())
        if high < low or high < 0 or low > 1:
            return None
        return 1.0 if high >= 1 else max(centre.item(first) + self._width.item(first), 0.0)


def pull_back(sensor: Floats, point: Floats, delta: Floats) -> Floats:
    """Return the furthest point from the sensor straight toward `point` that is within delta."""
    way = point - sensor
    longest = float((np.abs(way) / delta).max())
    return point if longest <= 1 else sensor + way / longest


def lerp_step(
    start: ArrayLike,
    target: ArrayLike,
    sensor: ArrayLike,
    delta: ArrayLike,
    last_on_line: ArrayLike | None = None,
) -> Floats:
    """Return the point furthest along start -> target with every joint within delta of its sensor.

    If the robot is too far from the line for there to be one, the result leads straight back
    toward `last_on_line`, which is `start` by default. Positions have shape (n,); `delta` is one
    number, or one for each joint.
    """
    back = start if last_on_line is None else last_on_line
    width, begin, end, sensed, anchor = _checked(
        delta, start=start, target=target, sensor=sensor, last_on_line=back
    )
    line = Line(begin, end, width)
    reach = line.reach(sensed)
    return pull_back(sensed, anchor, width) if reach is None else line.at(reach)


def asap_step(target: ArrayLike, sensor: ArrayLike, delta: ArrayLike) -> Floats:
    """Return the target, with each joint kept within delta of its own sensor."""
    width, end, sensed = _checked(delta, target=target, sensor=sensor)
    return clip(end, sensed - width, sensed + width)


def _checked(delta: ArrayLike, **positions: ArrayLike) -> list[Floats]:
    """Return delta for each joint, then a copy of each of the positions."""
    arrays = [np.array(values, dtype=np.float64) for values in positions.values()]
    for name, array in zip(positions, arrays, strict=True):
        if array.ndim != 1 or not array.size or array.shape != arrays[0].shape:
            raise Invalid(f"{name} has shape {array.shape}; give one position for each joint")
        if not all_set(finite := np.isfinite(array)):
            index = finite.argmin()
            raise Invalid(f"{name}[{index}] is {array[index]}; it must be finite")
    width = np.array(delta, dtype=np.float64)
    if width.shape not in ((), arrays[0].shape) or not np.all((width > 0) & np.isfinite(width)):
        raise Invalid(f"delta is {width}; give one number above zero, or one for each joint")
    return [np.broadcast_to(width, arrays[0].shape), *arrays]
