"""Which of a robot's parts are near each other, the floor, or the walls of a box."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import mujoco
import numpy as np

from motiond._arrays import Floats, Indices
from motiond._notes import Notes
from motiond._spatial import quaternion_of, rotation_by
from motiond.model._chain import joints_moving
from motiond.model._mechanics import Placed
from motiond.model._model import Model, one_turn
from motiond.model._spec import build_spec
from motiond.model._tree import JointKind, Shape

Pair = tuple[str, str]
FLOOR, WORKSPACE = "the floor", "the edge of the workspace"
_SELF, _FLOOR, _WALL = 1, 2, 4
_POINT, _HULL_POINTS = 1e-6, 64


@dataclass(frozen=True)
class Zones:
    """What a robot must keep out of. `box` has its lowest corner and then its highest."""

    self_collision: bool
    floor: float | None
    box: Floats | None
    margin: float
    ignored: tuple[Pair, ...]


class Contacts(Placed):
    """A pair's gap is its distance less the margin; for a tip and a wall, its distance.

    Attributes:
        leverage: The furthest that any part can move for a radian or metre of each joint.
        pairs: How many pairs of the robot's own parts are checked.
        is_empty: Whether there is nothing to check.
    """

    def __init__(
        self, model: Model, varying: Indices, start: Floats, tips: Sequence[str], zones: Zones
    ) -> None:
        self._model, self._zones, self._notes = model, zones, Notes()
        self._within: float = math.nan
        self._arguments = model, varying, start
        used = set(varying.tolist())
        self._moving = {name: joints_moving(model, name) & used for name in model.frames}
        self._shapes = {body.name: list(body.shapes) for body in model._tree.bodies}
        self._tips, self._ignored = tips, {frozenset(pair) for pair in zones.ignored}
        try:
            self._compile()
        except ValueError:
            self._drop_shapes("a collision mesh cannot be read", _is_unreadable)
            self._compile()
        if touching := [pair for pair in self.gaps(start[varying]) if pair[1] in model.frames]:
            for pair in touching:
                self._notes.add("parts that touch at the start may always touch", "/".join(pair))
            self._ignored |= set(map(frozenset, touching))
            self._compile()
        self.notes, self.leverage = self._notes.sentences(), self._leverage()

    def gaps(self, positions: Floats, within: float = 0.0) -> dict[Pair, float]:
        """Return the gap of each pair of parts for which it is less than `within`."""
        if within != self._within:
            self._within, self._mj.opt.o_margin = within, self._zones.margin + within
        self.place(positions)
        mujoco.mj_collision(self._mj, self._data)
        gaps: dict[Pair, float] = {}
        if self._data.ncon:
            contacts, names = self._data.contact, self._names
            for geoms, distance in zip(contacts.geom.tolist(), contacts.dist.tolist(), strict=True):
                # The walls and the floor come first in the model, and last in a pair.
                pair, gap = (names[max(geoms)], names[min(geoms)]), distance - self._zones.margin
                gaps[pair] = min(gaps.get(pair, gap), gap)
        return gaps

    def joints_between(self, pair: Pair) -> frozenset[int]:
        """Return the model's joints that move one of a pair and not the other."""
        return self._moving[pair[0]] ^ self._moving.get(pair[1], frozenset())

    def _drop_shapes(self, why: str, test: Callable[[Shape], bool]) -> None:
        for name, shapes in self._shapes.items():
            self._shapes[name] = [shape for shape in shapes if not test(shape)]
            if len(self._shapes[name]) < len(shapes):
                self._notes.add(f"{why}, so that shape is not checked", name)

    def _compile(self) -> None:
        self._drop_shapes("a collision mesh is missing", lambda shape: shape.is_missing)
        model, zones, spec = self._model, self._zones, build_spec(self._model._tree)
        self._names: list[str] = []
        for name, kind, point, normal in self._planes():
            tilt = np.cross([0, 0, 1], normal) * math.pi / 2 if normal[2] >= 0 else [math.pi, 0, 0]
            turn = quaternion_of(rotation_by(np.array(tilt, dtype=np.float64)))
            plane = {"type": mujoco.mjtGeom.mjGEOM_PLANE, "size": (0, 0, 1), "conaffinity": 0}
            spec.worldbody.add_geom(pos=point, quat=turn, contype=kind, **plane)
            self._names.append(name)
        lifted = self._lifted() if zones.floor is not None else set()
        bodies = dict(zip(model.frames, _depth_first(spec.worldbody), strict=True))
        for name, body in bodies.items():
            body.name, own = f"body {name}", _SELF * zones.self_collision
            meets = _FLOOR * (name in lifted)
            for shape in self._shapes[name] if own | meets else ():
                _add_shape(spec, body, shape, own, own | meets)
                self._names.append(name)
            walls = _WALL * (zones.box is not None and name in self._tips)
            if walls or (meets and (name in self._tips or not self._shapes[name])):
                body.add_geom(size=(_POINT, 0, 0), contype=0, conaffinity=walls | meets)
                self._names.append(name)
        shaped = [name for name in bodies if self._shapes[name] and zones.self_collision]
        self.pairs = 0
        for pair in combinations(shaped, 2):
            # Neighbours touch by design, and it is their joint's limits that keep them apart.
            if len(self.joints_between(pair)) <= 1 or frozenset(pair) in self._ignored:
                spec.add_exclude(bodyname1=f"body {pair[0]}", bodyname2=f"body {pair[1]}")
            else:
                self.pairs += 1
        self.is_empty = not self.pairs and zones.floor is None and zones.box is None
        spec.option.enableflags |= mujoco.mjtEnableBit.mjENBL_OVERRIDE
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_MULTICCD
        super().__init__(spec.compile(), *self._arguments)
        self._within = math.nan

    def _planes(self) -> Iterable[tuple[str, int, Floats, Floats]]:
        zones, axes = self._zones, np.eye(3)
        if zones.floor is not None:
            yield FLOOR, _FLOOR, axes[2] * zones.floor, axes[2]
        if zones.box is not None:
            for corner, inward in zip(zones.box, (1, -1), strict=True):
                for axis in axes * inward:
                    yield WORKSPACE, _WALL, corner - axis * (zones.margin + _POINT), axis

    def _lifted(self) -> set[str]:
        """Return the parts whose height can change."""
        model, varying, start = self._arguments
        low, high = one_turn(model.lower, model.upper)
        poses = np.tile(start, (6, 1))
        poses[:, varying] = np.random.default_rng(0).uniform(low, high, poses.shape)[:, varying]
        return {
            name
            for name in model.frames
            if np.ptp([model.fk(pose, name)[2] for pose in poses], axis=0).max() > 1e-6
        }

    def _leverage(self) -> Floats:
        bodies, mj = self._model._tree.bodies, self._mj
        reach = np.zeros(len(bodies) + 1)
        sizes = np.linalg.norm(mj.geom_pos, axis=1) + mj.geom_rbound
        np.maximum.at(reach, mj.geom_bodyid, sizes)
        levers = []
        for index, body in reversed(list(enumerate(bodies, start=1))):
            further = float(np.linalg.norm(body.origin[:3, 3])) + reach[index]
            if joint := body.joint:
                slides = joint.kind is JointKind.PRISMATIC
                levers.append(1.0 if slides else reach[index])
                further += min(max(abs(joint.lower), abs(joint.upper)), 1.0) * slides
            reach[body.parent + 1] = max(reach[body.parent + 1], further)
        leverage: Floats = np.array(levers[::-1]).dot(np.abs(self._coupling))
        return leverage


def _depth_first(parent: mujoco.MjsBody) -> Iterable[mujoco.MjsBody]:
    waiting = list(parent.bodies)[::-1]
    while waiting:
        yield (body := waiting.pop())
        waiting += list(body.bodies)[::-1]


def _add_shape(
    spec: mujoco.MjSpec, body: mujoco.MjsBody, shape: Shape, kind: int, meets: int
) -> None:
    geom = body.add_geom(
        type=getattr(mujoco.mjtGeom, f"mjGEOM_{shape.kind.upper()}"),
        pos=shape.origin[:3, 3],
        quat=quaternion_of(shape.origin[:3, :3]),
        contype=kind,
        conaffinity=meets,
    )
    if shape.kind != "mesh":
        geom.size = shape.size
        return
    geom.meshname = f"mesh {len(spec.meshes)}"
    mesh = spec.add_mesh(name=geom.meshname, scale=shape.size, maxhullvert=_HULL_POINTS)
    mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_CONVEX
    if shape.points is None:
        mesh.file = str(shape.file)
    else:
        mesh.uservert = shape.points.ravel()


def _is_unreadable(shape: Shape) -> bool:
    spec = mujoco.MjSpec()
    _add_shape(spec, spec.worldbody, shape, 1, 1)
    try:
        spec.compile()
    except ValueError:
        return True
    return False
