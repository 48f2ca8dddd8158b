"""Rotations and poses: building them, and checking those that users give."""

import math

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, finite_array
from motiond.errors import Invalid

_IDENTITY = np.eye(3)
# Six digits pass, as HRDF asks: 0.707107 does, and 0.70711 does not.
_STRICT = 2e-6


def turn(axis: str, angle: float) -> Floats:
    """Return the 3x3 rotation about "x", "y" or "z"."""
    first, second = {"x": (1, 2), "y": (2, 0), "z": (0, 1)}[axis]
    rotation = np.eye(3)
    rotation[first, first] = rotation[second, second] = math.cos(angle)
    rotation[second, first], rotation[first, second] = math.sin(angle), -math.sin(angle)
    return rotation


def rotation_from_rpy(roll: float, pitch: float, yaw: float) -> Floats:
    """Return the 3x3 matrix that turns about the fixed x, y and z axes in that order."""
    return turn("z", yaw) @ turn("y", pitch) @ turn("x", roll)


def rpy_of(rotation: Floats) -> tuple[float, float, float]:
    """Return angles for `rotation_from_rpy` that give this rotation."""
    yaw = math.atan2(rotation[1, 0], rotation[0, 0])
    level = turn("z", -yaw) @ rotation
    return math.atan2(-level[1, 2], level[1, 1]), math.atan2(-level[2, 0], level[0, 0]), yaw


def pose_of(position: ArrayLike = (0, 0, 0), rotation: ArrayLike = _IDENTITY) -> Floats:
    """Return a 4x4 pose."""
    pose = np.eye(4)
    pose[:3, 3], pose[:3, :3] = position, rotation
    return pose


def inverse(pose: Floats) -> Floats:
    """Return the inverse of a 4x4 pose."""
    return pose_of(-pose[:3, 3] @ pose[:3, :3], pose[:3, :3].T)


def quaternion_of(rotation: Floats) -> Floats:
    """Return a 3x3 rotation as (w, x, y, z)."""
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, rotation.flatten())
    return quaternion


def rotation_of(quaternion: Floats) -> Floats:
    """Return a unit quaternion (w, x, y, z) as a 3x3 rotation."""
    rotation = np.empty(9)
    mujoco.mju_quat2Mat(rotation, quaternion)
    return rotation.reshape(3, 3)


def rotation_by(vector: Floats) -> Floats:
    """Return the 3x3 rotation about a vector, by its length."""
    quaternion = np.array([1.0, 0, 0, 0])
    mujoco.mju_quatIntegrate(quaternion, vector, 1.0)
    return rotation_of(quaternion)


def rotation_vector(rotation: Floats) -> Floats:
    """Return the shortest turn that makes a 3x3 rotation: the inverse of `rotation_by`."""
    vector = np.empty(3)
    mujoco.mju_quat2Vel(vector, quaternion_of(rotation), 1.0)
    return vector


def swing(start: Floats, end: Floats) -> Floats:
    """Return the shortest turn from one unit vector to another, as a rotation vector."""
    normal = np.empty(3)
    mujoco.mju_cross(normal, start, end)
    sine, cosine = math.sqrt(normal.dot(normal)), start.dot(end)
    if sine > 1e-9:
        return normal * (math.atan2(sine, cosine) / sine)
    if cosine > 0:
        return normal
    mujoco.mju_cross(normal, start, _IDENTITY[np.abs(start).argmin()])
    return normal * (math.pi / math.sqrt(normal.dot(normal)))


def checked_rotation(values: ArrayLike, what: str, strict: bool = False) -> Floats:
    """Return a 3x3 rotation, or raise if it is none."""
    rotation = finite_array(values, (3, 3), what)
    _require_rotation(rotation.tolist(), what, strict)
    return rotation


def checked_pose(values: ArrayLike, what: str) -> Floats:
    """Return a 4x4 pose, or raise if it is none."""
    pose = finite_array(values, (4, 4), what)
    *rows, last = pose.tolist()
    _require_rotation([row[:3] for row in rows], f"the top left of {what}", False)
    if math.dist(last, (0, 0, 0, 1)) > 1e-6:
        raise Invalid(f"the last row of {what} should be 0, 0, 0, 1; is it transposed?")
    return pose


def _require_rotation(rows: list[list[float]], what: str, strict: bool) -> None:
    (a, b, c), (d, e, f), (g, h, i) = rows
    skews = a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, a * d + b * e + c * f
    third = math.dist((g, h, i), (b * f - c * e, c * d - a * f, a * e - b * d))
    if not max(*map(abs, skews), third) <= (_STRICT if strict else 1e-3):
        digits = "six" if strict else "four"
        raise Invalid(
            f"{what} is not a rotation: its rows must be right-handed unit vectors at right "
            f"angles, to {digits} digits"
        )


def checked_direction(values: ArrayLike, what: str) -> Floats:
    """Return a vector scaled to unit length, or raise if it has none."""
    vector = finite_array(values, (3,), what)
    if not 1e-9 < (length := math.hypot(*vector)) < math.inf:
        raise Invalid(f"{what} has no direction; give a vector such as (0, 0, -1)")
    return vector / length
