"""Turns goals into what the tick takes, refusing all that can be known to be bad."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from motiond._arrays import Floats, Indices
from motiond._joints import Joints
from motiond._names import suggest
from motiond.config.buses import require_effort
from motiond.config.robot import Robot
from motiond.errors import Invalid
from motiond.motion._base import Plan, Planner
from motiond.motion._curve import TipDeltas
from motiond.motion._free_drive import DAMPING, FreeDrivePlan
from motiond.motion._goals import SyncPlan
from motiond.motion._grippers import GripPlan, find_gripper
from motiond.motion._limbs import TipTarget, TipTwist
from motiond.motion._resting import ExertPlan, RestPlan
from motiond.motion._syncing import SyncOptions
from motiond.motion._tip_goals import TipRequest
from motiond.rpc.geometry import target_of, twist_of
from motiond.rpc.waypoints import follow_of
from motiond_client.v1 import geometry_pb2
from motiond_client.v1 import motion_pb2 as pb

_LARGEST_DELTA = 1000


def plan_of(goal: pb.Goal, robot: Robot) -> Plan | Planner:
    """Return the plan for a goal, or what will make it."""
    kind = goal.WhichOneof("motion")
    if kind is None:
        choices = ", ".join(field.name for field in goal.DESCRIPTOR.oneofs_by_name["motion"].fields)
        raise Invalid(f"the goal has no motion; set one of {choices}")
    motion = getattr(goal, kind)
    if kind == "free_drive":
        arm = np.flatnonzero(~robot.joints.gripper)
        indices = robot.joints.indices(motion.joints) if motion.joints else arm
        damping = motion.damping if motion.HasField("damping") else DAMPING
        require_effort(robot.buses, indices, "free_drive")
        return FreeDrivePlan(indices, robot.joints.select(indices), damping)
    if kind in ("hold", "relax"):
        indices = robot.joints.indices(motion.joints or robot.joints.names)
        decelerate = kind == "hold" or motion.decelerate
        return RestPlan(kind, indices, robot.joints.select(indices), decelerate)
    if kind == "exert":
        indices, efforts = by_joint(motion.efforts, robot.joints)
        require_effort(robot.buses, indices, "exert")
        duration = motion.duration if motion.HasField("duration") else None
        return ExertPlan(indices, robot.joints.select(indices), efforts, duration)
    if kind == "grip":
        return _grip(motion, robot)
    given = {f.name: value for part in (motion, motion.options) for f, value in part.ListFields()}
    options = SyncOptions(
        given.get("stall_timeout", robot.config.syncer.stall_timeout),
        given.get("speed_scale", 1.0),
        given.get("duration"),
        motion.options.strict_sensor_sync,
    )
    _check_deltas(motion.options)
    joints = _with_deltas(robot.joints, given)
    if kind == "follow":
        return follow_of(motion, robot, joints, options)
    if kind in ("move", "lerp", "asap", "unsafe", "speed"):
        indices, values = by_joint(
            motion.velocities if kind == "speed" else _positions(motion, robot), joints
        )
        return SyncPlan(kind, indices, joints.select(indices), values, options, "relative" in given)
    lead, tolerance = (
        TipDeltas(given.get(f"{key}_delta", usual.distance), given.get(f"{key}_angle", usual.angle))
        for key, usual in zip(("tip_interpolation", "tip_on_target"), robot.tip_deltas, strict=True)
    )
    tips = tips_of(given.get("targets", {}), given.get("twists", {}), robot)
    only, speed = only_joints(motion.joints, joints), given.get("tip_speed")
    return TipRequest(
        kind, robot.limbs, joints, [*tips.values()], options, lead, tolerance, only, speed
    )


def by_joint(values: Mapping[str, float], joints: Joints) -> tuple[Indices, Floats]:
    """Return a map's joints and values in the robot's order, as a map has none of its own."""
    columns = joints.by_column(values)
    indices = np.array(sorted(columns), dtype=np.intp)
    return indices, np.array([columns[index] for index in indices], dtype=np.float64)


def only_joints(names: Sequence[str], joints: Joints) -> frozenset[int] | None:
    """Return the columns that a request allows to move, or None if it allows all."""
    return frozenset(joints.indices(names).tolist()) if names else None


def _grip(grip: pb.Grip, robot: Robot) -> GripPlan:
    given = {field.name: value for field, value in grip.ListFields()}
    if "state" not in given and not grip.toggle:
        raise Invalid("this grip goal says nothing; give a state from 0 to 1, or toggle")
    options = SyncOptions(given.get("stall_timeout", robot.config.syncer.stall_timeout))
    return GripPlan(
        find_gripper(grip.gripper, robot.grippers), given.get("state"), robot.joints, options
    )


def _positions(targets: pb.JointTargets, robot: Robot) -> Mapping[str, float]:
    if not targets.pose:
        return targets.positions
    if targets.pose not in robot.poses:
        raise Invalid(
            f"there is no pose {targets.pose[:80]!r}; {suggest(targets.pose, robot.poses)}"
        )
    if targets.relative:
        raise Invalid("a named pose cannot be relative; give offsets for joints")
    given = robot.joints.by_column(targets.positions)
    return robot.poses[targets.pose] | {robot.joints.names[i]: value for i, value in given.items()}


def tips_of(
    targets: Mapping[str, geometry_pb2.TipTarget],
    twists: Mapping[str, geometry_pb2.Twist],
    robot: Robot,
) -> dict[str, TipTarget | TipTwist]:
    """Return what each tip is told, in the model's order."""
    tips: dict[str, TipTarget | TipTwist] = {}
    for frame in sorted([*targets, *twists], key=robot.model._body):
        if frame in tips:
            raise Invalid(f"{frame!r} has both a target and a twist; give one", frame=frame)
        tips[frame] = (
            target_of(frame, targets[frame]) if frame in targets else twist_of(frame, twists[frame])
        )
    return tips


def _check_deltas(options: pb.SyncOptions) -> None:
    """Refuse nonsense even where it is unused. A goal checks those that it uses more closely."""
    for field, value in options.ListFields():
        if field.name.endswith(("_delta", "_angle")) and not 0 < value <= _LARGEST_DELTA:
            raise Invalid(f"{field.name} is {value:g}; give a small number above zero, in SI units")


def _with_deltas(joints: Joints, given: Mapping[str, float]) -> Joints:
    def delta(name: str, usual: Floats) -> Floats:
        sliding: Floats | float = given.get(f"sliding_{name}", usual)
        turning: Floats | float = given.get(name, usual)
        return np.where(joints.sliding, sliding, turning)

    return replace(
        joints,
        interpolation_delta=delta("interpolation_delta", joints.interpolation_delta),
        on_target_delta=delta("on_target_delta", joints.on_target_delta),
    )
