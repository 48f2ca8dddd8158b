"""A traced course as a smooth track in joint space, with the speed that each part allows."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats
from motiond._braking import braking_speed
from motiond._work import Work
from motiond.motion._limbs import Limb, TipTarget
from motiond.motion._tracing import Trace

# Of each joint's acceleration, this much is for changing speed, and the rest for the bends.
_ALONG, _ACROSS = 0.6, 0.36
_BEHIND, _AHEAD = 8, 24
_BACK_OFF, _CROWDED = 1.1, 0.03
"""Shares of a delta."""


@dataclass(frozen=True)
class TipDeltas:
    """How far a tip may be from a point: as a distance [m], and as an angle [rad]."""

    distance: float
    angle: float


class Curve:
    """A cubic spline through the points, by a length in which all joints accelerate alike.

    One measure says how far the sensors are from a point, both for keeping in step and for
    arriving: the worst of each joint's offset, each tip's distance and each tip's angle, each
    over its delta. Call `prepare` before anything else.

    Attributes:
        lag: That measure from the last sensors to the point being commanded.
        waits: Whether it heeds the sensors at all.
    """

    samples: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7, 0.9)

    def __init__(self, limb: Limb, base: Floats) -> None:
        self._limb, self._base = limb, base
        self.lag, self.waits = 0.0, True

    def prepare(
        self,
        trace: Trace,
        targets: Sequence[TipTarget],
        deltas: tuple[TipDeltas, TipDeltas],
        speed_scale: float,
        least_seconds: float,
    ) -> Work[None]:
        """Fit the spline. `least_seconds` is how long the whole course would take at top speed."""
        joints = self._limb.joints
        self._lead = _measure(joints.interpolation_delta, targets, deltas[0])
        self._tolerance = _measure(joints.on_target_delta, targets, deltas[1])
        yield
        self._features, shares = yield from _thinned(trace, self._lead)
        points = self._features[:, : len(joints)]
        yield
        steps = np.diff(points, axis=0)
        lengths = np.maximum(np.linalg.norm(steps / joints.acceleration, axis=1), 1e-12)[:, None]
        chords = steps / lengths
        inner = (chords[:-1] * lengths[1:] + chords[1:] * lengths[:-1]) / (
            lengths[1:] + lengths[:-1]
        )
        first, last = np.concatenate([chords[:1], inner]), np.concatenate([inner, chords[-1:]])
        square = (3 * chords - 2 * first - last) / lengths
        cube = (first + last - 2 * chords) / lengths**2
        self._terms = np.stack([points[:-1], first, square, cube], axis=1)
        self._knots: list[float] = [0.0, *np.cumsum(lengths).tolist()]
        self.end, self.size = self._knots[-1], len(self._knots)
        self._target: Floats = points[-1]
        yield
        # The slope is a parabola, which stays within the hull of these three.
        slope = np.abs([first, first + square * lengths, last]).max(axis=0) + 1e-12
        bend = np.abs([2 * square, 2 * square + 6 * cube * lengths]).max(axis=0) + 1e-12
        self.rate_change = _ALONG / max(float((slope / joints.acceleration).max()), 1.0)
        tops = np.minimum(
            (joints.velocity * speed_scale / slope).min(axis=1),
            np.sqrt(_ACROSS * joints.acceleration / bend).min(axis=1),
        )
        tops = np.minimum(tops, lengths[:, 0] / np.maximum(np.diff(shares) * least_seconds, 1e-15))
        self._tops: list[float] = tops.tolist()
        # Where a stop from each knot would end, if it were passed as fast as what follows allows.
        stops = np.array(self._knots[:-1]) + tops**2 / (2 * self.rate_change)
        self._stops: list[float] = [
            *np.minimum.accumulate(stops[::-1])[::-1][1:].tolist(),
            math.inf,
        ]

    def at(self, t: float) -> Floats:
        """Return a point; the target exactly, at the end."""
        if t == self.end:
            return self._target
        span = self._span(t)
        u = t - self._knots[span]
        point: Floats = np.array([1, u, u * u, u * u * u]).dot(self._terms[span])
        return point

    def tangent(self, t: float) -> Floats:
        """Return the direction of travel, nearly."""
        tangent: Floats = self._terms[self._span(t), 1]
        return tangent

    def top_rate(self, t: float, period: float) -> float:
        """Return the speed that is allowed here, and that can be shed before any slower part."""
        span = self._span(t)
        room = min(max(self._stops[span] - t, 0.0), 1e6)
        return min(self._tops[span], braking_speed(room, self.rate_change, period))

    def reach(self, sensor: Floats, t: float) -> float | None:
        """Return the furthest point near t that is within the deltas of the sensors, if any is."""
        if not self.waits:
            return self.end
        span = self._span(t)
        first = max(span - _BEHIND, 0)
        offsets = self._features[first : span + _AHEAD] - self._sensed(sensor)
        squares: list[float] = (offsets * offsets).dot(self._lead).max(axis=1).tolist()
        before, after = math.sqrt(squares[span - first]), math.sqrt(squares[span + 1 - first])
        start, end = self._knots[span], self._knots[span + 1]
        self.lag = before + (after - before) * min(max((t - start) / (end - start), 0.0), 1.0)
        # The free joints of a blocked limb move its tip, and with it the reach. Backing off at
        # once would make them hunt.
        stay = t if self.lag < _BACK_OFF else None
        index = len(squares) - 1
        while squares[index] > 1:
            if (index := index - 1) < 0:
                return stay
        reach = self._knots[first + index]
        if index < len(squares) - 1:
            near, far = math.sqrt(squares[index]), math.sqrt(squares[index + 1])
            reach += (self._knots[first + index + 1] - reach) * (1 - near) / (far - near)
        return reach if stay is None else max(reach, stay)

    def is_on_target(self, sensor: Floats) -> bool:
        """Return whether the sensors are within the on-target deltas of the end."""
        offsets = self._features[-1] - self._sensed(sensor)
        return bool((offsets * offsets).dot(self._tolerance).max() < 1)

    def _sensed(self, sensor: Floats) -> Floats:
        self._limb.chain.place(sensor, self._base)
        return np.concatenate((sensor, self._limb.chain.poses().ravel()))

    def _span(self, t: float) -> int:
        return min(max(bisect_right(self._knots, t) - 1, 0), len(self._knots) - 2)


def _thinned(trace: Trace, measure: Floats) -> Work[tuple[Floats, Floats]]:
    """Return the features and shares of the ends, and of the points between that are not crowded.

    Crowded points would turn IK's tolerance into sharp bends.
    """
    last = np.concatenate((trace.points[-1], trace.poses[-1].ravel()))
    features, shares, count = np.empty((len(trace.points) + 1, len(last))), [], 0
    for index, (point, poses) in enumerate(zip(trace.points, trace.poses, strict=True)):
        features[count] = row = np.concatenate((point, poses.ravel()))
        apart = np.array([row - features[count - 1], row - last]) ** 2 if count else None
        if apart is None or apart.dot(measure).max(axis=1).min() > _CROWDED**2:
            shares.append(trace.shares[index])
            count += 1
        if index % 8 == 0:
            yield
    features[count] = last
    return features[: count + 1], np.array([*shares, trace.shares[-1]])


def _measure(joint_deltas: Floats, targets: Sequence[TipTarget], deltas: TipDeltas) -> Floats:
    """Return the matrix that takes squared offsets of features to squared shares of a delta."""
    size = len(joint_deltas)
    matrix = np.zeros((size + 12 * len(targets), size + 2 * len(targets)))
    matrix[:size, :size] = np.diag(joint_deltas**-2.0)
    # Unit vectors at an angle are this far apart; two rotation matrices, root two times as far.
    chord = 2 * math.sin(deltas.angle / 2)
    for index, target in enumerate(targets):
        row, column = size + 12 * index, size + 2 * index
        matrix[row : row + 3, column] = deltas.distance**-2
        if target.rotation is not None:
            matrix[row + 3 : row + 12, column + 1] = chord**-2 / 2
        elif target.axis is not None:
            matrix[row + 5 : row + 12 : 3, column + 1] = chord**-2
    return matrix
