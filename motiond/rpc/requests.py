"""Turns goals and commands into what the tick takes, refusing all that can be known to be bad."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from motiond._arrays import Floats, Indices
from motiond._joints import Joints
from motiond.config.robot import Robot
from motiond.config.schema import LONGEST_LIFETIME
from motiond.errors import Invalid, suggest
from motiond.motion._base import Plan
from motiond.motion._goals import SyncKind, SyncPlan
from motiond.motion._stream import Command
from motiond_client.v1 import motion_pb2 as pb


def plan_of(goal: pb.Goal, robot: Robot) -> Plan:
    """Return the plan for a goal."""
    kind = goal.WhichOneof("motion")
    if kind is None:
        choices = ", ".join(field.name for field in goal.DESCRIPTOR.oneofs_by_name["motion"].fields)
        raise Invalid(f"the goal has no motion; set one of {choices}")
    if kind == "speed":
        plan = _sync_plan(kind, goal.speed.velocities, goal.speed.options, robot)
        return (
            replace(plan, duration=goal.speed.duration) if goal.speed.HasField("duration") else plan
        )
    targets: pb.JointTargets = getattr(goal, kind)
    positions = dict(targets.positions)
    if targets.pose:
        if targets.pose not in robot.poses:
            advice = suggest(targets.pose, robot.poses)
            raise Invalid(f"there is no pose {targets.pose[:80]!r}; {advice}")
        if targets.relative:
            raise Invalid("a named pose cannot be relative; give offsets for joints")
        positions = robot.poses[targets.pose] | positions
    scale = targets.speed_scale if targets.HasField("speed_scale") else 1.0
    return _sync_plan(kind, positions, targets.options, robot, targets.relative, scale)


def command_of(command: pb.Command, robot: Robot) -> Command:
    """Return a streamed command, whose lifetime starts now."""
    joints = robot.joints
    values, named = np.full((3, len(joints)), np.nan), set()
    for row, field in enumerate(("position", "velocity", "effort")):
        for name, value in getattr(command, field).items():
            index = joints.index(name)
            if not math.isfinite(value):
                joints.select(np.array([index])).require_finite(np.array([value]), field)
            values[row, index] = value
            named.add(index)
    if not named:
        raise Invalid("the command names no joint; give a position, a velocity or an effort")
    lifetime = robot.config.safety.command_lifetime
    if command.HasField("lifetime") and not 0 < (lifetime := command.lifetime) <= LONGEST_LIFETIME:
        raise Invalid(f"the lifetime is {lifetime:g}; give over 0 and up to {LONGEST_LIFETIME:g} s")
    now, indices = time.monotonic(), np.array(sorted(named))
    return Command(values, indices, now, now + lifetime, command.id, command.clamp)


def by_joint(values: Mapping[str, float], joints: Joints) -> tuple[Indices, Floats]:
    """Return a map's joints and values in the robot's order, as a map has none of its own."""
    indices = np.sort(joints.indices(values))
    return indices, np.array([values[joints.names[index]] for index in indices], dtype=np.float64)


def _sync_plan(
    kind: SyncKind,
    values: Mapping[str, float],
    options: pb.SyncOptions,
    robot: Robot,
    relative: bool = False,
    speed_scale: float = 1.0,
) -> SyncPlan:
    indices, array = by_joint(values, robot.joints)
    joints, given = robot.joints.select(indices), {f.name: v for f, v in options.ListFields()}

    def delta(name: str, usual: Floats) -> Floats:
        sliding: Floats | float = given.get(f"sliding_{name}", usual)
        turning: Floats | float = given.get(name, usual)
        return np.where(joints.sliding, sliding, turning)

    joints = replace(
        joints,
        interpolation_delta=delta("interpolation_delta", joints.interpolation_delta),
        on_target_delta=delta("on_target_delta", joints.on_target_delta),
    )
    timeout = given.get("stall_timeout", robot.config.syncer.stall_timeout)
    strict = options.strict_sensor_sync
    return SyncPlan(kind, indices, joints, array, timeout, relative, speed_scale, None, strict)
