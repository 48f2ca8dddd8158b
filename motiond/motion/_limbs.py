"""The model as the daemon sees it: in the robot's own joints, with its tips and their targets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from motiond._arrays import Floats, Indices, all_set
from motiond._joints import Joints
from motiond._spatial import rotation_by, rotation_vector, swing
from motiond.errors import Invalid
from motiond.ik._objectives import TipObjective
from motiond.model import Model
from motiond.model._chain import Chain, chain_of, independent_groups, joints_moving
from motiond_client.errors import NoFeedback

Z = np.array([0.0, 0, 1])


@dataclass(frozen=True)
class TipTarget:
    """Where a frame should be. With no position it stays; with no rotation or axis it may turn.

    `axis` is the direction of its z axis. If `relative`, all are changes, in that frame's axes.
    """

    frame: str
    position: Floats | None = None
    rotation: Floats | None = None
    axis: Floats | None = None
    relative: Literal["world", "tool"] | None = None

    def absolute(self, position: Floats, rotation: Floats) -> "TipTarget":
        """Return it in the world, with a position, for a frame that is now at this pose."""
        axes = rotation if self.relative == "tool" else np.eye(3)
        moved = position if self.position is None else self.position
        turned = self.rotation
        if self.relative and self.position is not None:
            moved = position + axes @ self.position
        if self.relative and turned is not None:
            turned = axes @ turned @ axes.T @ rotation
        axis = None if self.axis is None else axes @ self.axis
        return TipTarget(self.frame, moved.copy(), turned, axis)

    def offset_from(self, position: Floats) -> Floats:
        """Return the way from a point to this absolute target."""
        return np.zeros(3) if self.position is None else self.position - position

    def turn_from(self, rotation: Floats) -> Floats:
        """Return the shortest turn that takes a frame to this absolute target, in world axes."""
        if self.rotation is not None:
            return rotation_vector(self.rotation @ rotation.T)
        return np.zeros(3) if self.axis is None else swing(rotation[:, 2].copy(), self.axis)

    def objective(self, weight: float = 1.0) -> TipObjective:
        """Return this absolute target for IK."""
        axis = None if self.axis is None else (Z, self.axis)
        return TipObjective(self.frame, self.position, self.rotation, axis, weight)

    def way_from(self, position: Floats, rotation: Floats) -> Callable[[float], "TipTarget"]:
        """Return the straight, shortest way from a pose to this absolute target, from 0 to 1."""
        span, turn = self.offset_from(position), self.turn_from(rotation)

        def at(share: float) -> TipTarget:
            moved = position + span * share
            if self.rotation is None and self.axis is None:
                return TipTarget(self.frame, moved)
            turned = rotation_by(turn * share).dot(rotation)
            if self.axis is None:
                return TipTarget(self.frame, moved, turned)
            return TipTarget(self.frame, moved, axis=turned[:, 2].copy())

        return at


@dataclass(frozen=True)
class TipTwist:
    """How fast a frame should move, in world axes or its own. With no `angular` it may turn."""

    frame: str
    linear: Floats
    angular: Floats | None = None
    in_tool: bool = False

    def way_from(
        self, position: Floats, rotation: Floats, seconds: float
    ) -> Callable[[float], TipTarget]:
        """Return the way that it takes a frame from a pose in so many seconds, from 0 to 1."""
        return lambda share: self._after(position, rotation, share * seconds)

    def _after(self, position: Floats, rotation: Floats, seconds: float) -> TipTarget:
        way = self.linear * seconds
        if self.angular is None:
            return TipTarget(self.frame, position + (rotation @ way if self.in_tool else way))
        turn = self.angular * seconds
        if not self.in_tool:
            return TipTarget(self.frame, position + way, rotation_by(turn) @ rotation)
        if (angle := float(np.linalg.norm(turn))) > 1e-6:
            # Its axes turn with it, so it goes along a screw.
            across = np.cross(turn, way)
            way = way + across * (1 - np.cos(angle)) / angle**2
            way += np.cross(turn, across) * (angle - np.sin(angle)) / angle**3
        return TipTarget(self.frame, position + rotation @ way, rotation @ rotation_by(turn))


@dataclass(frozen=True)
class Limb:
    """Some frames and the joints that move them, which are the robot's columns at `indices`.

    `joints` has the position limits that IK is to keep to.
    """

    chain: Chain
    indices: Indices
    joints: Joints


class Limbs:
    """Joins the robot's joints to its model. The model's other joints stay where they start.

    Attributes:
        tips: The frames that are meant by default.
        ik_joints: The robot's joints, with position limits that a client may have narrowed.
    """

    def __init__(self, model: Model, joints: Joints, start: Floats, tips: tuple[str, ...]) -> None:
        self.model, self.joints, self.tips, self._start = model, joints, tips, start
        self.in_model: Indices = np.array([model.joints.index(name) for name in joints.names])
        self._column_of = {int(index): column for column, index in enumerate(self.in_model)}
        self.narrow(joints.lower, joints.upper)

    def narrow(self, lower: Floats, upper: Floats) -> None:
        """Set the limits for IK and for tip motions that begin from now on."""
        self.ik_joints = replace(self.joints, lower=lower, upper=upper)
        self._limbs: dict[object, Limb] = {}

    def whole(self, positions: Floats) -> Floats:
        """Return the positions of all the model's joints, given the robot's."""
        whole = self._start.copy()
        whole[self.in_model] = positions
        return whole

    def require_known(self, positions: Floats) -> None:
        """Raise if a joint has never been measured."""
        if not all_set(known := np.isfinite(positions)):
            name = self.joints.names[known.argmin()]
            raise NoFeedback(
                f"{name!r} has sent no feedback; check its power and cable", joint=name
            )

    def observer(self, frames: Sequence[str]) -> Chain:
        """Return a chain of frames over all of the model's joints."""
        if len(set(frames)) < len(frames):
            raise Invalid("a frame is named twice; name each once")
        return chain_of(self.model, frames, range(len(self.model.joints)))

    def limb(self, frames: Sequence[str], only: frozenset[int] | None = None) -> Limb:
        """Return the limb of some frames. `only` restricts it to some of the robot's columns."""
        if (key := (tuple(frames), only)) not in self._limbs:
            moving = frozenset[int]().union(*(self._moving(frame, only) for frame in frames))
            chain = chain_of(self.model, frames, moving)
            indices = np.array([self._column_of[int(index)] for index in chain.joints])
            if len(self._limbs) > len(self.model.frames):
                self._limbs.clear()
            self._limbs[key] = Limb(chain, indices, self.ik_joints.select(indices))
        return self._limbs[key]

    def behind(self, frames: Sequence[str]) -> Indices:
        """Return the robot's columns of all the joints that move any of these frames."""
        moving = frozenset[int]().union(*(joints_moving(self.model, frame) for frame in frames))
        return np.array(
            sorted(self._column_of[i] for i in moving & self._column_of.keys()), dtype=np.intp
        )

    def apart(self, frames: Sequence[str], only: frozenset[int] | None = None) -> list[Limb]:
        """Return the frames as limbs that share no joint."""
        groups = independent_groups([self._moving(frame, only) for frame in frames])
        return [self.limb([frames[index] for index in group], only) for group in groups]

    def _moving(self, frame: str, only: frozenset[int] | None) -> frozenset[int]:
        free = self.ik_joints.upper - self.ik_joints.lower > 1e-9
        columns = {index: self._column_of.get(index) for index in joints_moving(self.model, frame)}
        moving = frozenset(
            index
            for index, column in columns.items()
            if column is not None and free[column] and (only is None or column in only)
        )
        if not moving:
            raise Invalid(f"none of the joints that may be used moves {frame!r}", frame=frame)
        return moving
