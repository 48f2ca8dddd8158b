"""Waypoints as they were asked for, and their checks; with IK for those that are tip poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Flags, Floats, any_set
from motiond._joints import Joints
from motiond._work import Work, pieces
from motiond.ik._search import Budget, Search
from motiond.motion._limbs import Limb, TipTarget
from motiond_client.errors import Invalid, MotiondError, Unreachable

_TOLERANCES, _RESTARTS, _REPEATED = (1e-6, 1e-5), 40, 1e-12


@dataclass(frozen=True)
class Waypoints:
    """What a goal is to pass through.

    Attributes:
        times: Seconds from the start, or None to have them chosen.
        states: Shape (3, joints, 1 + waypoints), with NaN for free. The first is left for the
            start, and the positions of a limb's joints for IK.
        tips: For each waypoint, a target for each of the limb's frames.
        grips: Shape (waypoints, grippers), with NaN for no change.
    """

    times: Floats | None
    states: Floats
    tips: Sequence[Sequence[TipTarget]]
    grips: Floats


def solve_tips(
    tips: Sequence[Sequence[TipTarget]], limb: Limb, whole: Floats, positions: Floats
) -> Work[None]:
    """Fill in a row of `positions` for each waypoint, each time starting from the last."""
    chain, lower, upper = limb.chain, whole.copy(), whole.copy()
    lower[chain.joints], upper[chain.joints] = limb.joints.lower, limb.joints.upper
    for number, targets in enumerate(tips):
        chain.place(whole[chain.joints], chain.base(whole))
        poses = zip(targets, chain.positions, chain.rotations, strict=True)
        objectives = [target.absolute(*pose).objective() for target, *pose in poses]
        search = Search(chain.model, whole, objectives, _TOLERANCES, (lower, upper))
        yield
        result = yield from search.run(Budget(lambda: 0.0, math.inf, _RESTARTS))
        if not result.success:
            misses = [each.position + each.orientation / 5 for each in result.residuals]
            worst = misses.index(max(misses))
            frame, miss = chain.frames[worst], result.residuals[worst]
            raise Unreachable(
                f"{frame!r} misses waypoint {number} by {miss.position * 1000:.3g} mm and "
                f"{math.degrees(miss.orientation):.3g} degrees; choose a nearer one",
                frame=frame,
                waypoint=number,
                distance=miss.position,
                angle=miss.orientation,
            )
        whole = result.positions
        positions[number] = whole[chain.joints]
        yield


def settle(states: Floats, joints: Joints, start: Floats, timed: bool) -> Work[None]:
    """Check waypoints of shape (3, joints, waypoints), and make them fit to solve from `start`."""
    for index, (positions, velocities, accelerations) in enumerate(states.transpose(1, 0, 2)):
        joint = joints.select(np.array([index]))
        name, here = joint.names[0], start[index : index + 1]
        for what, row in zip(
            ("position", "velocity", "acceleration"), states[:, index], strict=True
        ):
            if any_set(infinite := np.isinf(row)):
                number = int(infinite.argmax())
                problem = f"the {what} of {name!r} at waypoint {number} is {row[number]}"
                raise Invalid(f"{problem}; give a finite number, or NaN for free", joint=name)
        yield
        if not any_set(given := positions == positions):
            raise Invalid(f"no waypoint has a position for {name!r}; give one", joint=name)
        if joint.continuous[0]:
            first = positions[given.argmax() :][:1]
            positions += joint.nearest_turn(first, here) - first
        for number in (int(np.nanargmin(positions)), int(np.nanargmax(positions))):
            try:
                joint.allowed_positions(positions[number : number + 1], here)
            except MotiondError as error:
                problem = f"at waypoint {number}, {error}"
                raise type(error)(problem, waypoint=number, **error.details) from None
        yield
        positions[:] = joint.allowed_positions(positions, here, clamp=True)
        # A curve can touch a limit only at rest, and it ends at rest.
        resting = (positions <= joint.lower) | (positions >= joint.upper)
        resting[-1] = True
        for row in (velocities, accelerations):
            row[resting & (row != row)] = 0
            if abs(row[-1]) > 1e-9:
                raise Invalid(
                    f"{name!r} is still moving at the last waypoint; end it at rest, or stream "
                    "chunks to keep moving",
                    joint=name,
                )
            if not timed and any_set(np.abs(row) > 0):
                problem = f"{name!r} has a velocity or an acceleration other than 0"
                raise Invalid(f"{problem}; with those, give the times too", joint=name)
        yield


def stand_still(states: Floats) -> Work[Flags]:
    """Bring the curve to rest wherever a waypoint repeats the last, and return those segments.

    Left free, it would swing through the first and back through the second.
    """
    still = np.zeros(states.shape[2] - 1, dtype=np.bool_)
    for start, end in pieces(len(still), 2000):
        some = states[..., start : end + 1]
        same = (np.abs(np.diff(some[0], axis=1)) < _REPEATED).all(axis=0)
        resting = np.count_nonzero(np.abs(some[1:]) > 0, axis=(0, 1)) == 0
        still[start:end] = same = same & resting[:-1] & resting[1:]
        some[1:, :, :-1][..., same] = some[1:, :, 1:][..., same] = 0
        yield
    return still
