"""Poses, targets and twists, to and from messages."""

import math
from typing import Literal

import numpy as np

from motiond._arrays import Floats, all_set, finite_array
from motiond._spatial import checked_direction, quaternion_of, rotation_of
from motiond.errors import Invalid
from motiond.model._chain import Chain, joints_moving
from motiond.motion._limbs import TipTarget, TipTwist
from motiond_client.v1 import geometry_pb2 as pb

_AXES: dict[int, Literal["world", "tool"] | None] = {
    pb.AXES_UNSPECIFIED: None,
    pb.AXES_WORLD: "world",
    pb.AXES_TOOL: "tool",
}
_FURTHEST = 1e4


def vector_message(values: Floats) -> pb.Vector3:
    """Return a vector as a message."""
    x, y, z = values.tolist()
    return pb.Vector3(x=x, y=y, z=z)


def pose_message(position: Floats, quaternion: Floats) -> pb.Pose:
    """Return a pose as a message."""
    w, x, y, z = quaternion.tolist()
    return pb.Pose(position=vector_message(position), orientation=pb.Quaternion(w=w, x=x, y=y, z=z))


def matrix_message(pose: Floats) -> pb.Pose:
    """Return a 4x4 pose as a message."""
    return pose_message(pose[:3, 3], quaternion_of(pose[:3, :3]))


def pose_messages(observer: Chain, whole: Floats) -> list[pb.Pose]:
    """Return the poses of some frames. A frame that depends on a NaN position is all NaN."""
    known = np.isfinite(whole)
    complete = all_set(known)
    whole = whole if complete else np.where(known, whole, 0)
    observer.place(whole, observer.base(whole))
    poses = list(map(pose_message, observer.positions, observer.quaternions))
    for index, frame in enumerate(() if complete else observer.frames):
        if not all_set(known[list(joints_moving(observer.model, frame))]):
            poses[index] = pose_message(np.full(3, np.nan), np.full(4, np.nan))
    return poses


def target_of(frame: str, target: pb.TipTarget) -> TipTarget:
    """Return a checked target."""
    position = rotation = axis = None
    if target.HasField("position"):
        position = vector_of(target.position, f"the position of {frame[:80]!r}")
    if target.HasField("axis"):
        what = f"the axis of {frame[:80]!r}"
        axis = checked_direction(vector_of(target.axis, what), what)
    elif target.HasField("orientation"):
        given = target.orientation
        if not abs((length := math.hypot(given.w, given.x, given.y, given.z)) - 1) <= 0.01:
            raise Invalid(
                f"the orientation of {frame[:80]!r} has length {length:.4g}; give a unit quaternion"
            )
        rotation = rotation_of(np.array([given.w, given.x, given.y, given.z]) / length)
    elif position is None:
        raise Invalid(f"the target of {frame[:80]!r} is empty; give a position, or an orientation")
    return TipTarget(frame, position, rotation, axis, _axes(target.relative))


def twist_of(frame: str, twist: pb.Twist) -> TipTwist:
    """Return a checked twist."""
    what = f"the twist of {frame[:80]!r}"
    angular = vector_of(twist.angular, what) if twist.HasField("angular") else None
    return TipTwist(frame, vector_of(twist.linear, what), angular, _axes(twist.axes) == "tool")


def vector_of(vector: pb.Vector3, what: str) -> Floats:
    """Return a checked vector."""
    values = finite_array([vector.x, vector.y, vector.z], (3,), what)
    if math.hypot(*values) > _FURTHEST:
        raise Invalid(f"{what} is {values.tolist()}, which no robot can mean; units are SI")
    return values


def _axes(number: int) -> Literal["world", "tool"] | None:
    if number not in _AXES:
        raise Invalid(f"there are no axes number {number}; use AXES_WORLD or AXES_TOOL")
    return _AXES[number]
