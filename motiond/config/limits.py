"""Each joint's limits: from the config, else from the description, else a gentle default."""

import math
from collections.abc import Sequence

import numpy as np

from motiond._arrays import frozen
from motiond._joints import Joints
from motiond._names import suggest
from motiond._notes import Notes
from motiond._units import Quantity, unit_of
from motiond.config.document import Document
from motiond.config.schema import Config, JointSection
from motiond.errors import Invalid
from motiond.model import Model
from motiond.model._tree import JointKind

# Each pair is for a turning joint and for a sliding one.
_VELOCITY = (1.5, 0.25)
_MOST_ACCELERATION = (15.0, 2.0)
_LEAST_EFFORT = (2.0, 20.0)
_EFFORT_WITHOUT_MASSES = (50.0, 100.0)
_FOLLOWING_ERROR = (0.35, 0.03)
_TIME_TO_FULL_SPEED, _TIME_TO_FULL_ACCELERATION = 0.25, 0.05


def require_joint(name: str, model: Model, used: Sequence[str] | None = None) -> None:
    """Raise unless a config may name this joint."""
    for joint in model._moving:
        if joint.name == name and joint.mimic:
            raise Invalid(f"{name!r} mimics {joint.mimic.leader!r}; name that joint instead")
    if name not in model.joints:
        raise Invalid(f"there is no moving joint {name!r}; {suggest(name, model.joints)}")
    if used is not None and name not in used:
        raise Invalid(f"{name!r} is not in use_joints; add it there")


def resolve_joints(document: Document, config: Config, model: Model, notes: Notes) -> Joints:
    """Return the joints that the daemon is to control."""
    names = model.joints if config.use_joints is None else tuple(config.use_joints)
    for index, name in enumerate(names):
        with document.at("use_joints", index):
            require_joint(name, model)
            if name in names[:index]:
                raise Invalid(f"{name!r} is listed twice")
    if not names:
        raise document.error(("use_joints",), "the robot has no moving joint to control")
    for name in config.joints:
        with document.at("joints", name):
            require_joint(name, model)
    rows = [_Resolver(document, config, model, name, notes).row() for name in names]
    sliding, continuous, *limits = zip(*rows, strict=True)
    grippers = np.isin(names, [each.joint or name for name, each in config.grippers.items()])
    joints = Joints(names, np.array(sliding), np.array(continuous), grippers, *map(frozen, limits))
    _note_overrun_mimics(model, joints, notes)
    return joints


def _note_overrun_mimics(model: Model, joints: Joints, notes: Notes) -> None:
    """Many files have mimic limits that would stop the leader dead, so they are not enforced."""
    for joint in model._moving:
        if (mimic := joint.mimic) and mimic.multiplier and mimic.leader in joints.names:
            index = joints.index(mimic.leader)
            ends = (
                np.array([joints.lower[index], joints.upper[index]]) * mimic.multiplier
                + mimic.offset
            )
            too_fast = abs(mimic.multiplier) * joints.velocity[index] > joint.velocity * 1.01
            if too_fast or ends.min() < joint.lower - 1e-3 or ends.max() > joint.upper + 1e-3:
                notes.add("follows its leader beyond its own limits, which are ignored", joint.name)


class _Resolver:
    def __init__(
        self, document: Document, config: Config, model: Model, name: str, notes: Notes
    ) -> None:
        index = model.joints.index(name)
        self._document, self._syncer, self._name, self._notes = document, config.syncer, name, notes
        self._period = 1 / config.rate
        self._section = config.joints.get(name) or JointSection()
        self._described = model._independent[index]
        self._sliding = self._described.kind is JointKind.PRISMATIC
        self._weight = float(model._peak_loads.gravity[index])
        self._inertia = float(model._peak_loads.inertia[index])
        self._has_masses = any(body.inertial.mass for body in model._tree.bodies)

    def row(self) -> tuple[float, ...]:
        """Return the joint's column of a `Joints` table, without its name."""
        sliding, described = self._sliding, self._described
        velocity = self._given("velocity") or described.velocity
        if velocity == math.inf:
            velocity = _VELOCITY[sliding]
            self._assume(f"no speed limit, so {velocity:g} {unit_of(sliding, 1)}")
        effort = self._effort()
        acceleration = self._given("acceleration") or self._acceleration(velocity, effort)
        jerk = self._given("jerk") or acceleration / _TIME_TO_FULL_ACCELERATION
        delta, tolerance = self._delta("interpolation_delta"), self._delta("on_target_delta")
        widest = max(delta, tolerance)
        usual = max(_FOLLOWING_ERROR[sliding], 2 * widest, 3 * velocity * self._period)
        following = self._given("following_error") or usual
        if following <= widest:
            raise self._document.error(
                ("joints", self._name, "following_error"),
                "should be above the joint's interpolation_delta and on_target_delta "
                f"({widest:.4g} {unit_of(sliding)}), or a syncer that waits would fault",
            )
        limits = velocity, acceleration, jerk, effort, following, delta, tolerance
        return sliding, *self._range(), *limits

    def _assume(self, assumption: str) -> None:
        self._notes.add(assumption, self._name)

    def _given(self, key: str) -> float | None:
        quantity: Quantity | None = getattr(self._section, key)
        with self._document.at("joints", self._name, key):
            return None if quantity is None else quantity.of(self._name, self._sliding)

    def _delta(self, key: str) -> float:
        shared = f"sliding_{key}" if self._sliding else key
        with self._document.at("syncer", shared):
            quantity: Quantity = getattr(self._syncer, shared)
            self._doubt_radians(getattr(self._section, key) or quantity, 0.99)
            return self._given(key) or quantity.of(self._name, self._sliding)

    def _doubt_radians(self, quantity: Quantity, most: float) -> None:
        if quantity.sliding is None and not self._sliding and abs(quantity.value) > most:
            self._assume("a large number with no unit is in radians; for degrees, write 45deg")

    def _range(self) -> tuple[bool, float, float]:
        section, described, name = self._section, self._described, self._name
        with self._document.at("joints", name, "continuous"):
            if section.continuous and self._sliding:
                raise Invalid(f"{name!r} slides, so it cannot be continuous")
            if section.continuous and section.position:
                raise Invalid("a continuous joint has no position limits; keep one of the two")
        if section.position:
            with self._document.at("joints", name, "position"):
                lower, upper = (end.of(name, self._sliding) for end in section.position)
                if lower > upper:
                    raise Invalid(f"the lower limit, {lower:g}, should be below {upper:g}")
            for end in section.position:
                self._doubt_radians(end, 4 * math.pi)
            return False, lower, upper
        continuous = described.kind is JointKind.CONTINUOUS
        if continuous if section.continuous is None else section.continuous:
            return True, -math.inf, math.inf
        if math.isinf(described.upper - described.lower):
            self._assume("no position limits")
        return False, described.lower, described.upper

    def _effort(self) -> float:
        if (effort := self._given("effort") or self._described.effort) < math.inf:
            return effort
        self._assume("no effort limit, so one that suits the load")
        if not self._has_masses:
            return _EFFORT_WITHOUT_MASSES[self._sliding]
        needed = 2 * self._weight + self._inertia * _MOST_ACCELERATION[self._sliding]
        return float(f"{max(needed, _LEAST_EFFORT[self._sliding]):.2g}")

    def _acceleration(self, velocity: float, effort: float) -> float:
        if self._described.acceleration < math.inf:
            return self._described.acceleration
        # Half of the effort that gravity leaves, as the other joints' motion needs some too.
        spare = max(effort - self._weight, effort / 4) / 2
        usual = min(velocity / _TIME_TO_FULL_SPEED, _MOST_ACCELERATION[self._sliding])
        return float(f"{min(usual, spare / max(self._inertia, 1e-9)):.3g}")
