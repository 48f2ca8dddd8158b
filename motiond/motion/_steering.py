"""Differential IK for streamed poses and twists, which slows where it cannot keep up."""

import math
from collections.abc import Sequence

import numpy as np

from motiond._arrays import Flags, Floats, any_set, clip
from motiond._braking import braking_speed
from motiond._spatial import rotation_by
from motiond._state import JointState
from motiond.ik._problem import METRES_PER_RADIAN
from motiond.motion._chunks import TipPlayback
from motiond.motion._limbs import Limb, Limbs, TipTarget, TipTwist

_GAIN = 25.0
"""How fast the last of the way to a pose is closed [1/s]."""
_SLOWEST = 0.2
"""Down to this share of its speed a tip keeps its direction. Below it, it does what it can."""
_LOOK_AHEAD = 0.2
"""The furthest that the Jacobian is trusted, as a share of the limb's reach."""
_FURTHEST_AHEAD = 0.1
"""How far relative targets may pile up beyond a tip that cannot follow [m]."""
_ACCELERATION, _BRAKING = 0.7, 0.4
"""Shares of the joints' acceleration. The rest is for the jerk limiter to catch up with."""


class Steering:
    """Moves a setpoint for the joints of one limb, so that its tips do as they are told.

    Each tick asks how far the joints would have to go to get to the pose, or to keep up the twist
    for the time that a stop takes. That way is shortened to what singularities and limits leave,
    and the joints go along it no faster than lets them stop at its end.
    """

    def __init__(self, limbs: Limbs, limb: Limb, state: JointState, period: float) -> None:
        self._limbs, self.limb, self._period = limbs, limb, period
        self.position: Floats = state.commanded_position[limb.indices]
        self.velocity: Floats = state.commanded_velocity[limb.indices]
        stops = sorted((limb.joints.velocity / limb.joints.acceleration).tolist())
        self._horizon: float = max(stops[len(stops) // 2], 4 * period)
        self._targets: Sequence[TipTarget | TipTwist] = ()
        self._playback: TipPlayback | None = None
        self._gain = min(_GAIN, 0.5 / period)

    def aim(self, targets: Sequence[TipTarget | TipTwist], state: JointState) -> None:
        """Take a target for each of the limb's tips. Relative ones count from the last."""
        chain, self._playback = self.limb.chain, None
        self._place(state)
        before: list[TipTarget | TipTwist | None] = [*self._targets] or [None] * len(targets)
        self._targets = [
            target.absolute(*_origin(last, position, rotation))
            if isinstance(target, TipTarget)
            else target
            for target, last, position, rotation in zip(
                targets, before, chain.positions, chain.rotations, strict=True
            )
        ]
        asked = [_turning_freedoms(target) for target in targets]
        self._able = len(self.position) >= 3 * len(asked) + sum(asked)
        # With too few joints for everything, the position comes first.
        turning = METRES_PER_RADIAN * (1 if self._able else 0.1)
        self._weights = np.ravel([[1.0] * 3 + [turning * bool(count)] * 3 for count in asked])
        self._twisting = any(isinstance(target, TipTwist) for target in targets)

    def play(
        self, times: Floats, targets: Sequence[Sequence[TipTarget]], state: JointState, now: float
    ) -> None:
        """Take timed targets, a row for each time."""
        self.aim(targets[-1], state)
        chain = self.limb.chain
        poses = [(row[:3], row[3:].reshape(3, 3)) for row in chain.poses()]
        self._playback = TipPlayback(times, targets, now, poses)

    def step(self, state: JointState, now: float) -> None:
        """Advance the setpoint by the last velocity, and choose the next."""
        if self._playback:
            # A tip trails its target by the inverse of the gain, so it is shown one that far ahead.
            self._targets = self._playback.targets(now + 1 / self._gain)
        joints, period, here = self.limb.joints, self._period, self.position
        lower, upper = np.minimum(joints.lower, here), np.maximum(joints.upper, here)
        self.position = here = clip(here + self.velocity * period, lower, upper)
        self._place(state)
        way = self._way(here - lower, upper - here)

        distance = np.abs(way)
        lead = (here - state.position[self.limb.indices]) * np.sign(way)
        stopping = self.velocity**2 / (2 * _BRAKING * joints.acceleration)
        allowed = np.minimum(joints.interpolation_delta + stopping, 0.6 * joints.following_error)
        room = clip(allowed - lead, 0, distance)
        speed = np.minimum(
            braking_speed(room, _BRAKING * joints.acceleration, period), 0.95 * joints.velocity
        )
        gain = 1 / self._horizon if self._twisting else self._gain
        change = way * min(gain, _least_ratio(speed, distance)) - self.velocity
        most = joints.acceleration * (_ACCELERATION * period)
        self.velocity = self.velocity + change * min(_least_ratio(most, np.abs(change)), 1.0)

    def _place(self, state: JointState) -> None:
        chain = self.limb.chain
        chain.place(self.position, chain.base(self._limbs.whole(state.commanded_position)))

    def _linearise(self) -> "_Linearised":
        chain, errors = self.limb.chain, []
        plain = chain.jacobian()
        jacobian = plain * self._weights[:, None]
        for index, target in enumerate(self._targets):
            position, rotation = chain.positions[index], chain.rotations[index]
            if isinstance(target, TipTwist):
                parts = target.linear, np.zeros(3) if target.angular is None else target.angular
                errors += [
                    (rotation.dot(p) if target.in_tool else p) * self._horizon for p in parts
                ]
                continue
            errors += [target.offset_from(position), target.turn_from(rotation)]
            if target.axis is not None:
                rows = jacobian[6 * index + 3 :][:3]
                rows -= rotation[:, 2:] * rotation[:, 2].dot(rows)
        return _Linearised(plain, jacobian, np.concatenate(errors) * self._weights, self._weights)

    def _way(self, below: Floats, above: Floats) -> Floats:
        """Return how far each joint should go, given its room either way."""
        problem = self._linearise()
        error = problem.error
        if not self._twisting:
            error = error / max(math.sqrt(error.dot(error)) / (_LOOK_AHEAD * problem.reach), 1.0)
        free, last = np.ones(len(below), dtype=np.bool_), np.zeros(len(below))
        way = problem.solve(error, free)
        # A joint that is about at its limit drops out, and the others do what they can.
        while any_set(over := free & (np.where(way > 0, above, below) < np.abs(way) * _SLOWEST)):
            free, last = free & ~over, np.where(over, clip(way, -below, above), last)
            way = np.where(free, problem.solve(error - problem.jacobian.dot(last), free), last)
        way *= min(_least_ratio(np.where(way > 0, above, below), np.abs(way) * free), 1.0)

        achieved = problem.jacobian.dot(way)
        left, size = error - achieved, error.dot(error)
        if self._twisting and self._able and size > 0:
            # What cannot go the way that was asked should hardly go at all.
            way *= (achieved.dot(error) ** 2 / (achieved.dot(achieved) * size + 1e-30)) ** 4
        if left.dot(left) > 0.25 * size > 1e-12:
            roomier = np.minimum(above, math.tau) - np.minimum(below, math.tau)
            way += problem.unfolding(left, self.velocity + roomier * 1e-9)
        return clip(way, -below, above)


class _Linearised:
    """A limb's weighted Jacobian and errors, at one pose."""

    def __init__(self, plain: Floats, jacobian: Floats, error: Floats, weights: Floats) -> None:
        self._plain, self.jacobian, self.error = plain, jacobian, error
        self.reach = max(math.sqrt((jacobian * jacobian).sum(axis=0).max()), 1e-3)
        # About how much each row of the Jacobian can change for a radian of the joints.
        self._bends = np.where(weights == 1, self.reach / 3, weights / 1.5)[:, None]

    def solve(self, error: Floats, free: Flags) -> Floats:
        """Invert the Jacobian, going no further in any direction than its singularity is away."""
        jacobian = self.jacobian * free
        squares, directions = np.linalg.eigh(jacobian.T.dot(jacobian))
        squares, effects = np.maximum(squares, 0), jacobian.dot(directions)
        asked = error.dot(effects) / np.maximum(squares, 1e-12)
        allowed = squares / (np.sqrt(((effects * self._bends) ** 2).sum(axis=0)) + 1e-9)
        share = min(max(_least_ratio(allowed, np.abs(asked) * (squares > 1e-10)), _SLOWEST), 1.0)
        self._weak = (directions * free[:, None])[:, squares < (0.05 * self.reach) ** 2]
        way: Floats = directions.dot(clip(asked * share, -allowed, allowed))
        return way

    def unfolding(self, left: Floats, leaning: Floats) -> Floats:
        """Return a way out of a singularity, if the second derivatives show one.

        A straight arm cannot shorten at all to first order, but it can by bending either way.
        `leaning` says which.
        """
        count, weak = len(leaning), self._weak
        if not weak.size:
            return np.zeros(count)
        curvature = np.zeros((count, count))
        for rows, wanted in zip(
            self._plain.reshape(-1, 6, count), left.reshape(-1, 6), strict=True
        ):
            x, y, z = wanted[:3].tolist()
            crossed = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]).dot(rows[:3])
            curvature += np.triu(rows[3:].T.dot(crossed))
        curvature += np.triu(curvature, 1).T
        gains, mixes = np.linalg.eigh(weak.T.dot(curvature).dot(weak))
        size = math.sqrt(left.dot(left))
        if gains[-1] < 0.02 * size * self.reach:
            return np.zeros(count)
        direction: Floats = weak.dot(mixes[:, -1])
        slope = left.dot(self.jacobian).dot(direction)
        side = slope if abs(slope) > 1e-3 * size * self.reach else leaning.dot(direction)
        return direction * math.copysign(min(size / math.sqrt(2 * gains[-1]), 0.3), side)


def _origin(
    last: TipTarget | TipTwist | None, position: Floats, rotation: Floats
) -> tuple[Floats, Floats]:
    """Return the pose that a new target counts from: the last, unless that has run far ahead."""
    if not isinstance(last, TipTarget):
        return position, rotation
    offset, turn = last.offset_from(position), last.turn_from(rotation)
    offset /= max(math.hypot(*offset) / _FURTHEST_AHEAD, 1.0)
    turn /= max(math.hypot(*turn) * METRES_PER_RADIAN / _FURTHEST_AHEAD, 1.0)
    return position + offset, rotation_by(turn).dot(rotation)


def _least_ratio(allowed: Floats, wanted: Floats) -> float:
    """Return the most that `wanted` may be multiplied by. What hardly moves has no say."""
    ratios = (allowed + (wanted < 1e-9)) / (wanted + 1e-15)
    return ratios.item(ratios.argmin())


def _turning_freedoms(target: TipTarget | TipTwist) -> int:
    if isinstance(target, TipTwist):
        return 0 if target.angular is None else 3
    return 3 if target.rotation is not None else 0 if target.axis is None else 2
