"""Turns streamed commands into what the tick takes, refusing all that can be known to be bad."""

import math

import numpy as np

from motiond._arrays import all_set
from motiond.config.buses import require_effort
from motiond.config.robot import Robot
from motiond.config.schema import LONGEST_LIFETIME
from motiond.motion._chunks import Chunk
from motiond.motion._command import Command
from motiond.motion._limbs import TipTarget
from motiond.rpc.geometry import target_of
from motiond.rpc.requests import tips_of
from motiond.trajectory._min_jerk import checked_times
from motiond_client.errors import Invalid, Stale
from motiond_client.v1 import motion_pb2 as pb

_MOST_POINTS, _MOST_POSES, _FURTHEST_AHEAD = 1000, 64, 10.0


def command_of(
    command: pb.Command, robot: Robot, now: float, usual_lifetime: float
) -> tuple[Command, Stale | None]:
    """Return a command that arrives now. One that has expired is emptied, with a warning."""
    joints = robot.joints
    values, named = np.full((3, len(joints)), np.nan), set()
    for row, field in enumerate(("position", "velocity", "effort")):
        for index, value in joints.by_column(getattr(command, field)).items():
            if not math.isfinite(value):
                joints.select(np.array([index])).require_finite(np.array([value]), field)
            values[row, index] = value
            named.add(index)
    if command.effort:
        require_effort(robot.buses, joints.by_column(command.effort), "the effort")
    chunk, paths = None, dict[str, list[TipTarget]]()
    if command.HasField("chunk"):
        chunk, paths = _chunk(command.chunk, robot, now), _paths(command.chunk, robot)
        if both := named.intersection(chunk.indices.tolist()):
            name = joints.names[min(both)]
            raise Invalid(f"{name!r} is in the chunk and beside it; keep one", joint=name)
        named.update(chunk.indices.tolist())
    tips = tips_of(command.tip_targets, command.tip_twists, robot)
    limbs, timed = robot.limbs.apart(list(tips)), robot.limbs.apart(list(paths))
    for limb in (*limbs, *timed):
        if both := named.intersection(limb.indices.tolist()):
            name, frame = joints.names[min(both)], limb.chain.frames[0]
            raise Invalid(f"{name!r} is needed to move {frame!r}; command one of them", joint=name)
        named.update(limb.indices.tolist())
    if not named:
        raise Invalid("the command names no joint; give a position, a velocity, an effort or a tip")
    lifetime = usual_lifetime
    if command.HasField("lifetime") and not 0 < (lifetime := command.lifetime) <= LONGEST_LIFETIME:
        raise Invalid(f"the lifetime is {lifetime:g}; give over 0 and up to {LONGEST_LIFETIME:g} s")
    if chunk and (age := now - chunk.times[-1]) >= lifetime:
        warning = Stale(
            f"a chunk was ignored: it arrived {age:.3g} s after its last time; send longer "
            "chunks, or count their times from newer feedback",
            value=age,
            limit=lifetime,
        )
        return Command(values * np.nan, np.empty(0, np.intp), now, now, command.id), warning
    steered = tuple((limb, [tips[frame] for frame in limb.chain.frames]) for limb in limbs)
    played = tuple(
        (limb, list(zip(*(paths[frame] for frame in limb.chain.frames), strict=True)))
        for limb in timed
    )
    indices, expiry = np.array(sorted(named)), now + lifetime
    taken = Command(values, indices, now, expiry, command.id, command.clamp, steered, chunk, played)
    return taken, None


def _chunk(message: pb.Chunk, robot: Robot, now: float) -> Chunk:
    count, indices = len(message.times), robot.joints.indices(message.joints)
    if not 0 < count <= _MOST_POINTS:
        raise Invalid(f"the chunk has {count} times; give from 1 to {_MOST_POINTS}")
    if len(message.positions) != count * len(indices):
        raise Invalid(
            f"the chunk has {len(message.positions)} positions; for {count} times and "
            f"{len(indices)} joints, give {count * len(indices)}"
        )
    since = message.since if message.HasField("since") else now
    if not 0 < since <= now:
        raise Invalid(f"since is {since:g}, and it is now {now:.3f}; give a time from feedback")
    times = checked_times(message.times[:]) + since
    if times[-1] - now > _FURTHEST_AHEAD:
        raise Invalid(
            f"the chunk ends {times[-1] - now:.3g} s from now, and {_FURTHEST_AHEAD:g} s is the "
            "most; times are in seconds, and for a longer way there is follow"
        )
    positions = np.reshape(message.positions[:], (count, len(indices)))
    if not all_set(finite := np.isfinite(positions)):
        row = int(finite.all(axis=1).argmin())
        robot.joints.select(indices).require_finite(positions[row], f"position at times[{row}]")
    return Chunk(times, indices, positions)


def _paths(message: pb.Chunk, robot: Robot) -> dict[str, list[TipTarget]]:
    if len(message.tips) * len(message.times) > _MOST_POSES:
        raise Invalid(f"a chunk may have {_MOST_POSES} tip poses in all; send it in parts")
    paths = {}
    for frame in sorted(message.tips, key=robot.model._body):
        if len(targets := message.tips[frame].targets) != len(message.times):
            raise Invalid(f"{frame!r} has {len(targets)} targets for {len(message.times)} times")
        paths[frame] = [target_of(frame, target) for target in targets]
        if any(target.relative for target in paths[frame]):
            raise Invalid(f"the targets of {frame!r} in a chunk cannot be relative", frame=frame)
    return paths
