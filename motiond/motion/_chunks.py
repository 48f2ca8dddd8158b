"""Timed targets as a setpoint that moves through them, from wherever the robot is."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Flags, Floats, Indices, clip
from motiond._joints import Joints
from motiond._spatial import rotation_by
from motiond.motion._limbs import TipTarget

_BLEND = 0.1
"""Points that are due sooner than this only shape the way to the next [s]."""


@dataclass(frozen=True)
class Chunk:
    """Times on the tick's clock, with a row of positions for the joints at `indices` for each."""

    times: Floats
    indices: Indices
    positions: Floats


def stopping_time(velocity: Floats, joints: Joints) -> Floats:
    """Return about how long a jerk-limited stop takes. It covers half of what the speed would."""
    seconds: Floats = np.abs(velocity) / joints.acceleration + joints.acceleration / joints.jerk
    return seconds


class Playback:
    """Cubics that never overshoot the points, so that they keep whatever limits those keep.

    Attributes:
        playing: Which of the chunk's joints have had no newer command.
        landing: Which have the last point as their setpoint.
    """

    def __init__(self, chunk: Chunk, now: float, origin: Floats, joints: Joints) -> None:
        position, velocity = origin
        self.indices, self._joints, self._last = chunk.indices, joints, chunk.positions[-1]
        self.playing: Flags = np.ones(len(chunk.indices), dtype=np.bool_)
        self.landing: Flags = ~self.playing
        self._longest_stop = float(stopping_time(joints.velocity, joints).max())
        times, points = chunk.times, chunk.positions
        first = min(int(times.searchsorted(now + _BLEND)), len(times) - 1)
        slopes = np.zeros_like(points)
        if len(times) > 1:
            spans = np.diff(times)[:, None]
            chords = np.diff(points, axis=0) / spans
            slopes[1:-1] = (chords[:-1] * spans[1:] + chords[1:] * spans[:-1]) / (
                spans[1:] + spans[:-1]
            )
            slopes[0], slopes[-1] = chords[0], chords[-1]
        self._times: list[float] = [min(now, times[first] - 1e-6), *times[first:].tolist()]
        self._points = np.concatenate((position[None], points[first:]))
        self._slopes = np.concatenate((velocity[None], slopes[first:]))
        if len(times) == 1:
            self._slopes[1] = (self._last - position) / (self._times[1] - self._times[0])
        self._span = -1

    def setpoint(self, now: float, position: Floats, velocity: Floats) -> Floats:
        """Return rows of position and velocity, for joints that are now in this state."""
        left, times = self._times[-1] - now, self._times
        if left <= 0:
            self.landing[:] = True
            return np.array([self._last, self._last * 0])
        if (span := max(bisect_right(times, now) - 1, 0)) != self._span:
            self._span, self._terms = span, self._fit(span)
        u = now - times[span]
        rows: Floats = np.array([[1, u, u * u, u * u * u], [0, 1, 2 * u, 3 * u * u]]).dot(
            self._terms
        )
        if left < self._longest_stop:
            # Nothing says that it is safe beyond the last point, so a joint brakes for that.
            seconds = stopping_time(velocity, self._joints)
            near = np.abs(self._last - position) <= np.abs(velocity) * seconds * 0.6
            self.landing |= near & (left <= seconds)
            rows[0], rows[1] = (
                np.where(self.landing, self._last, rows[0]),
                rows[1] * ~self.landing,
            )
        return rows

    @property
    def is_over(self) -> bool:
        """Whether the setpoint will change no more."""
        return not (self.playing & ~self.landing).any()

    def _fit(self, span: int) -> Floats:
        length, start = self._times[span + 1] - self._times[span], self._points[span]
        chord = (self._points[span + 1] - start) / length
        first, last = clip(
            self._slopes[span : span + 2], np.minimum(3 * chord, 0), np.maximum(3 * chord, 0)
        )
        square, cube = (
            (3 * chord - 2 * first - last) / length,
            (first + last - 2 * chord) / length**2,
        )
        return np.array([start, first, square, cube])


class TipPlayback:
    """The same for the tips of one limb, by straight lines."""

    def __init__(
        self,
        times: Floats,
        targets: Sequence[Sequence[TipTarget]],
        now: float,
        poses: Sequence[tuple[Floats, Floats]],
    ) -> None:
        first = min(int(times.searchsorted(now + _BLEND)), len(times) - 1)
        self._times: list[float] = [min(now, times[first] - 1e-6), *times[first:].tolist()]
        self._targets, self._poses, self._span = targets[first:], list(poses), -1

    def targets(self, now: float) -> list[TipTarget]:
        """Return where each tip should be."""
        times = self._times
        if (span := min(max(bisect_right(times, now) - 1, 0), len(times) - 2)) != self._span:
            if span:
                self._poses = [
                    _pose_at(target, *pose)
                    for target, pose in zip(self._targets[span - 1], self._poses, strict=True)
                ]
            pairs = zip(self._targets[span], self._poses, strict=True)
            self._span = span
            self._ways = [target.absolute(*pose).way_from(*pose) for target, pose in pairs]
        share = min(max((now - times[span]) / (times[span + 1] - times[span]), 0.0), 1.0)
        return [way(share) for way in self._ways]


def _pose_at(target: TipTarget, position: Floats, rotation: Floats) -> tuple[Floats, Floats]:
    moved = position + target.offset_from(position)
    return moved, rotation_by(target.turn_from(rotation)).dot(rotation)
