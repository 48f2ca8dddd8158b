"""One streamed command, and the pace that a run of them sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats, Indices, any_set
from motiond._joints import Joints
from motiond.motion._chunks import Chunk, stopping_time
from motiond.motion._limbs import Limb, TipTarget, TipTwist

_OVERDUE, _LONGEST_INTERVAL = 1.5, 0.2
"""A joint spreads its way to a target over this many of the usual intervals between targets."""


@dataclass(frozen=True)
class Command:
    """One streamed command.

    Attributes:
        values: Position, velocity and effort rows over all joints; NaN where there is none.
        indices: The joints that have any value, or that are in a limb.
        arrival, expiry: Times on the tick's clock. For a chunk's joints, that long after its end.
        clamp: Whether to clamp values beyond the limits, and not refuse them.
        tips: Limbs, each with a target for each of its frames.
        chunk: Timed positions of some joints.
        tip_chunks: Limbs, each with a row of targets for each of the chunk's times.
    """

    values: Floats
    indices: Indices
    arrival: float
    expiry: float
    id: int = 0
    clamp: bool = False
    tips: tuple[tuple[Limb, list[TipTarget | TipTwist]], ...] = ()
    chunk: Chunk | None = None
    tip_chunks: tuple[tuple[Limb, Sequence[Sequence[TipTarget]]], ...] = ()

    def within(self, joints: Joints, here: Floats, last: Floats) -> "Command":
        """Return it within the limits, or refuse it. Whole turns count from `last`."""
        (position, velocity, effort), clamp, command = self.values, self.clamp, self
        position = joints.allowed_positions(joints.nearest_turn(position, last), here, clamp)
        velocity = joints.allowed_velocities(velocity, clamp)
        values = np.array([position, velocity, joints.allowed_efforts(effort, clamp)])
        if (chunk := command.chunk) and len(chunk.indices):
            some, points = joints.select(chunk.indices), chunk.positions
            if any_set(some.continuous):
                steps = some.nearest_turn(np.diff(points, axis=0, prepend=[last[chunk.indices]]), 0)
                points = np.where(some.continuous, last[chunk.indices] + steps.cumsum(0), points)
            for extreme in () if clamp else (points.min(axis=0), points.max(axis=0)):
                some.allowed_positions(extreme, here[chunk.indices])
            points = some.allowed_positions(points, here[chunk.indices], clamp=True)
            values[POSITION, chunk.indices] = points[-1]
            command = replace(command, chunk=replace(chunk, positions=points))
        return replace(command, values=values)


class Cadence:
    """Slows each joint with a plain target so that it is still moving when the next is due.

    Attributes:
        speed: What each joint may use, never less than `crawl`.
    """

    def __init__(self, joints: Joints, crawl: Floats) -> None:
        self._joints, self._crawl, self.speed = joints, crawl, joints.velocity.copy()
        self._sent, self._interval = np.full(len(joints), -np.inf), np.zeros(len(joints))

    def note(self, command: Command, last: Floats, position: Floats, velocity: Floats) -> None:
        """Take a command, given the targets before it and the state of the joints."""
        joints, indices, target = self._joints, command.indices, command.values[POSITION]
        plain = (target == target) & np.isnan(command.values[VELOCITY])
        if command.chunk:
            plain[command.chunk.indices] = False
        since = np.minimum(command.arrival - self._sent, 1.0)
        usual = np.where(self._interval > 0, self._interval + (since - self._interval) / 5, since)
        self._interval[indices] = np.where(since <= _LONGEST_INTERVAL, usual, 0)[indices]
        self._sent[indices] = command.arrival

        gap, ramp = target - position, joints.acceleration / joints.jerk
        beyond = gap - velocity * stopping_time(velocity, joints) / 2
        # The last target of a run must still be reached before it expires.
        seconds = np.minimum(self._interval * _OVERDUE, 0.65 * (command.expiry - command.arrival))
        speed = np.maximum(np.abs(gap), np.abs(beyond)) / (seconds + ramp / 2)
        # A target that is only repeated would otherwise be neared ever more slowly.
        speed = np.maximum(speed, np.where(target == last, self.speed, self._crawl))
        paced = np.where(plain & (self._interval > 0), speed, np.inf)
        self.speed[indices] = np.minimum(paced, joints.velocity)[indices]
