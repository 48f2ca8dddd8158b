"""What `motiond move --tip` makes of its words."""

import numpy as np

from motiond._names import suggest
from motiond._units import parse_quantity
from motiond.errors import Invalid
from motiond_client import Pose, Quaternion, Robot, TipTarget

_KEYS = ("x", "y", "z", "roll", "pitch", "yaw")


async def tip_target(robot: Robot, tip: str, words: list[str], relative: bool) -> TipTarget:
    """Return the target. What is not named stays as it is, if the limb has the joints for that."""
    given = _values(words)
    start = (await robot.feedback()).position_command
    held = {
        name: value for name, value in zip(robot.joints, start, strict=True) if np.isfinite(value)
    }
    now = Pose() if relative else (await robot.fk(held, [tip]))[tip]
    usual = [*now.position, *now.orientation.to_rpy()]
    values = [given.get(key, value) for key, value in zip(_KEYS, usual, strict=True)]
    if given.keys().isdisjoint(_KEYS[3:]) and _joints_moving(robot, tip) < 6:
        return values[:3]
    return Pose(values[:3], Quaternion.from_rpy(*values[3:]))


def describe_pose(pose: Pose) -> str:
    """Return a pose in the words that `move --tip` takes."""
    lengths = [f"{value * 1000:z.1f}mm" for value in pose.position]
    angles = [f"{value:z.1f}deg" for value in np.degrees(pose.orientation.to_rpy())]
    return " ".join(map("=".join, zip(_KEYS, lengths + angles, strict=True)))


def _values(words: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for word in words:
        key, equals, text = (part.strip() for part in word.partition("="))
        if not equals or key not in _KEYS:
            raise Invalid(f"{word!r} should be like z=20cm or yaw=45deg; {suggest(key, _KEYS)}")
        if key in values:
            raise Invalid(f"{key} is given twice; give it once")
        values[key] = parse_quantity(text).of(key, key in _KEYS[:3])
    return values


def _joints_moving(robot: Robot, tip: str) -> int:
    joints, link = set(), robot.links.get(tip)
    while link is not None:
        joints.add(link.joint)
        link = robot.links.get(link.parent or "")
    return len(joints & set(robot.joints))
