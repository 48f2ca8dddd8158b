"""Turns waypoints into a request, and later, a piece at a time, into arrays."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._joints import Joints
from motiond._work import Work, pieces
from motiond.config.robot import Robot
from motiond.errors import Invalid
from motiond.motion._follow import FollowRequest
from motiond.motion._grippers import Gripper, find_gripper
from motiond.motion._syncing import SyncOptions
from motiond.motion._waypoints import Waypoints
from motiond.rpc.geometry import target_of
from motiond.trajectory._min_jerk import checked_times
from motiond_client.v1 import motion_pb2 as pb

_MOST_WAYPOINTS, _VALUES_AT_ONCE = 50_000, 2000
# The curve is solved before its limits are checked, and far beyond this, that overflows.
_LARGEST = 1e15
_FIELDS = ("positions", "velocities", "accelerations")


def follow_of(
    message: pb.Waypoints, robot: Robot, joints: Joints, options: SyncOptions
) -> FollowRequest:
    """Return the request, having checked all that does not take long."""
    named, frames = joints.indices(message.joints), sorted(message.tips, key=robot.model._body)
    limb = robot.limbs.limb(frames) if frames else None
    if "" in message.grippers:
        raise Invalid("the gripper of these states has no name; give it")
    grippers = tuple(find_gripper(name, robot.grippers) for name in sorted(message.grippers))
    counts = {f"the tip {frame!r}": len(message.tips[frame].targets) for frame in frames}
    for field in _FIELDS:
        if (size := len(getattr(message, field))) or (len(named) and field == "positions"):
            if not len(named) or size % len(named):
                raise Invalid(f"{size} {field} do not make whole rows for {len(named)} joints")
            counts[field] = size // len(named)
    counts |= {f"the gripper {name!r}": len(row.states) for name, row in message.grippers.items()}
    counts |= {"times": len(message.times)} if message.times else {}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{count} for {what}" for what, count in counts.items())
        raise Invalid(f"the numbers of waypoints differ: {listed}")
    if not 0 < (count := next(iter(counts.values()), 0)) <= _MOST_WAYPOINTS:
        raise Invalid(f"there are {count} waypoints; give from 1 to {_MOST_WAYPOINTS}")
    if message.too_fast not in pb.TooFast.values():
        raise Invalid(f"there is no choice number {message.too_fast} for too_fast")
    moved = np.concatenate((named, limb.indices)) if limb else named
    return FollowRequest(
        robot.limbs,
        joints,
        moved,
        partial(_load, message, count, len(moved), frames, grippers),
        options,
        limb,
        grippers,
        stretch=message.too_fast != pb.TOO_FAST_REFUSE,
        repeat=None if message.forever else message.repeat if message.HasField("repeat") else 1,
        speed_override=message.speed_override if message.HasField("speed_override") else 1.0,
    )


def _load(
    message: pb.Waypoints, count: int, size: int, frames: list[str], grippers: Sequence[Gripper]
) -> Work[Waypoints]:
    states, width = np.empty((3, size, count + 1)), len(message.joints)
    for start, end in pieces(count + 1, 8 * _VALUES_AT_ONCE // size):
        states[..., start:end] = np.nan
        yield
    for rows, field in zip(states, _FIELDS, strict=True):
        if values := getattr(message, field):
            yield from _read(values, rows[:width, 1:].T, field)
    times = None
    if message.times:
        yield from _read(message.times, (times := np.empty(count))[:, None], "times")
        if checked_times(times)[0] < 0:
            raise Invalid(f"times[0] is {times[0]:g}; times count from the start of the goal")
        if times[0] > 1e9:
            raise Invalid(f"times[0] is {times[0]:g}; give seconds from now, not a date")
    grips = np.empty((count, len(grippers)))
    for column, gripper in enumerate(grippers):
        given = message.grippers[gripper.name].states
        yield from _read(given, grips[:, column : column + 1], "states")
        if any_set(outside := np.abs(grips[:, column] - 0.5) > 0.5):
            gripper.check(grips[outside.argmax(), column])
    tips = []
    for number in range(count if frames else 0):
        tips.append([target_of(frame, message.tips[frame].targets[number]) for frame in frames])
        yield
    return Waypoints(times, states, tips, grips)


def _read(values: Sequence[float], rows: Floats, field: str) -> Work[None]:
    width = rows.shape[1]
    for start, end in pieces(len(rows), _VALUES_AT_ONCE // width):
        rows[start:end] = some = np.reshape(values[start * width : end * width], (-1, width))
        if any_set(absurd := (np.abs(some) > _LARGEST) & np.isfinite(some)):
            index = start * width + int(absurd.argmax())
            raise Invalid(f"{field}[{index}] is {values[index]:g}, which no robot can mean")
        yield
